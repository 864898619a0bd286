"""Chooses a cut of a region of several seats, and the seats of its sides, by their odds."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, int64, put
from ..cuts import chosen_rank
from ..scalar.sides import cut_of_rank
from ..seats import SharedSeats
from .trees import Cuts


class CutOdds(NamedTuple):
    """The odds of each of a tree's cuts, and their sum."""

    by_cut: Array
    total: Array


def empty_odds(cuts: Cuts) -> CutOdds:
    return CutOdds(int64(cuts.edge), int64(0))


def odds_of(shared: SharedSeats, cuts: Cuts, old: CutOdds) -> CutOdds:
    def weigh(cut: Array, so_far: CutOdds) -> CutOdds:
        odds = shared.odds(get(cuts.weight, cut))
        return CutOdds(put(so_far.by_cut, cut, odds), so_far.total + odds)

    return each(cuts.size, weigh, old._replace(total=int64(0)))


class _CutScan(NamedTuple):
    cut: Array
    rank: Array


def chosen_division(
    shared: SharedSeats, key: Array, cuts: Cuts, odds: CutOdds
) -> tuple[Array, Array]:
    """Draw a cut in proportion to its odds. Return its edge, and its first end's share."""
    rank = chosen_rank(key, odds.total)
    edge = cut_of_rank(
        lambda cut: get(cuts.edge, cut), cuts.size, rank, lambda cut: get(odds.by_cut, cut)
    )

    def locate(cut: Array, state: _CutScan) -> _CutScan:
        this_edge = get(cuts.edge, cut)
        earlier_odds = jnp.where(this_edge < edge, get(odds.by_cut, cut), 0)
        return _CutScan(jnp.where(this_edge == edge, cut, state.cut), state.rank - earlier_odds)

    cut, left = each(cuts.size, locate, _CutScan(int32(0), rank))
    return edge, shared.share_at(get(cuts.weight, cut), left)
