"""Choosing a cut of a region of several seats, and the seats of its sides, by their odds."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, int64, put
from ..rules import chosen_rank
from ..scalar.sides import ranked
from ..seats import Sharing
from .trees import Cuts


class Odds(NamedTuple):
    by_cut: Array
    total: Array


def empty_odds(cuts: Cuts) -> Odds:
    return Odds(int64(cuts.edge), int64(0))


def odds_of(sharing: Sharing, cuts: Cuts, old: Odds) -> Odds:
    def weigh(cut: Array, so_far: Odds) -> Odds:
        by_cut = put(so_far.by_cut, cut, sharing.odds(get(cuts.weight, cut)))
        return Odds(by_cut, so_far.total + get(by_cut, cut))

    return each(cuts.size, weigh, old._replace(total=int64(0)))


class _Placing(NamedTuple):
    cut: Array
    rank: Array


def chosen_division(sharing: Sharing, key: Array, cuts: Cuts, odds: Odds) -> tuple[Array, Array]:
    """An edge, and the seats on the side of its first end."""
    rank = chosen_rank(key, odds.total)
    edge = ranked(
        lambda cut: get(cuts.edge, cut), cuts.size, rank, lambda cut: get(odds.by_cut, cut)
    )

    def place(cut: Array, now: _Placing) -> _Placing:
        own = get(cuts.edge, cut)
        passed = jnp.where(own < edge, get(odds.by_cut, cut), 0)
        return _Placing(jnp.where(own == edge, cut, now.cut), now.rank - passed)

    cut, left = each(cuts.size, place, _Placing(int32(0), rank))
    return edge, sharing.seats_at(get(cuts.weight, cut), left)
