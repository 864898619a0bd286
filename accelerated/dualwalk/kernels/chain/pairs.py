"""Drawing a pair of districts, in a time that grows with their number and not with its square."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, get, int32, loop, put
from ..randomness import scale
from .districts import Districts

Odds = Callable[[Array, Array], Array]
"""The whole weight of an ordered pair. It must be 0 unless the two are neighbours."""


class Neighbours(NamedTuple):
    """Each two districts that share an edge, once, and in no order that matters."""

    size: Array
    one: Array
    other: Array


def _append(listed: Neighbours, one: Array, other: Array, is_kept: Array) -> Neighbours:
    size = listed.size
    return Neighbours(size + is_kept, put(listed.one, size, one), put(listed.other, size, other))


def _with_row(
    districts: Districts,
    one: Array,
    is_new: Callable[[Array], Array],
    old: Neighbours,
) -> Neighbours:
    def look(other: Array, listed: Neighbours) -> Neighbours:
        return _append(
            listed, one, other, is_new(other) & (districts.edges_between(one, other) > 0)
        )

    return each(districts.size, look, old)


def all_neighbours(districts: Districts) -> Neighbours:
    def list_row(one: Array, listed: Neighbours) -> Neighbours:
        return _with_row(districts, one, lambda other: other > one, listed)

    blank = jnp.zeros(len(districts.borders) // 2, jnp.int16)
    return each(districts.size, list_row, Neighbours(int32(0), blank, blank))


def renewed(districts: Districts, pair: Array, old: Neighbours) -> Neighbours:
    """After a pair has been split anew."""

    def keep(i: Array, listed: Neighbours) -> Neighbours:
        kept = _append(listed, get(listed.one, i), get(listed.other, i), jnp.asarray(False))
        ends = jnp.stack([get(kept.one, kept.size), get(kept.other, kept.size)])
        is_stale = (ends[0] == pair[0]) | (ends[0] == pair[1])
        is_stale |= (ends[1] == pair[0]) | (ends[1] == pair[1])
        return kept._replace(size=kept.size + ~is_stale)

    def list_row(side: Array, listed: Neighbours) -> Neighbours:
        return _with_row(districts, get(pair, side), lambda other: other != pair[0], listed)

    return each(2, list_row, each(old.size, keep, old._replace(size=int32(0))))


class Rows(NamedTuple):
    """By district, the odds of the pairs that it comes first in; and their sum."""

    odds: Array
    total: Array


def summed(neighbours: Neighbours, count: Array, odds: Odds, old: Rows) -> Rows:
    def with_pairs(firsts: Array, seconds: Array, rows: Rows) -> Rows:
        def weigh(i: Array, rows: Rows) -> Rows:
            one = int32(get(firsts, i))
            weight = odds(one, int32(get(seconds, i)))
            return Rows(add(rows.odds, one, weight), rows.total + weight)

        return each(neighbours.size, weigh, rows)

    cleared = each(count, lambda district, odds: put(odds, district, 0), old.odds)
    rows = with_pairs(neighbours.one, neighbours.other, Rows(cleared, int32(0)))
    return with_pairs(neighbours.other, neighbours.one, rows)


def empty_rows(districts: Districts) -> Rows:
    return Rows(jnp.zeros_like(districts.least), int32(0))


class _Scanning(NamedTuple):
    place: Array
    left: Array


def _find(weight: Callable[[Array], Array], rank: Array) -> _Scanning:
    """Where the running sum of the weights passes `rank`, and by how much."""
    return loop(
        lambda now: now.left >= weight(now.place),
        lambda now: _Scanning(now.place + 1, now.left - weight(now.place)),
        _Scanning(int32(0), int32(rank)),
    )


def drawn_pair(rows: Rows, odds: Odds, word: Array) -> tuple[Array, Array]:
    """With a uniform rank below its odds."""
    one, left = _find(lambda district: get(rows.odds, district), scale(word, rows.total))
    other, rank = _find(lambda district: odds(one, district), left)
    return jnp.stack([one, other]), rank
