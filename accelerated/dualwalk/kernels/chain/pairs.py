"""Draws a pair of adjacent districts, in a time that grows with their number and not its square."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, get, int32, int64, loop, put, when
from ..randomness import scale
from .districts import Districts

PairOdds = Callable[[Array, Array, Array], Array]
"""From an ordered pair and its border to a whole weight, which is 0 if they have no border."""


class Neighbours(NamedTuple):
    """The pairs of districts that have a border, each with the lesser first, in any order."""

    size: Array
    lesser: Array
    greater: Array
    border: Array

    def at(self, i: Array) -> tuple[Array, Array, Array]:
        return int32(get(self.lesser, i)), int32(get(self.greater, i)), get(self.border, i)

    def with_next(self, lesser: Array, greater: Array, border: Array) -> "Neighbours":
        """Write a pair just past the end, for the caller to keep by adding to the size."""
        return self._replace(
            lesser=put(self.lesser, self.size, lesser),
            greater=put(self.greater, self.size, greater),
            border=put(self.border, self.size, border),
        )


def _add_neighbours_of(
    districts: Districts, one: Array, is_new: Callable[[Array], Array], old: Neighbours
) -> Neighbours:
    """Append the pairs of district `one` with each of its neighbours for which `is_new` holds."""

    def look(other: Array, listed: Neighbours) -> Neighbours:
        border = districts.border(one, other)

        def append(listed: Neighbours) -> Neighbours:
            longer = listed.with_next(jnp.minimum(one, other), jnp.maximum(one, other), border)
            return longer._replace(size=listed.size + 1)

        return when(is_new(other) & (border > 0), append, listed)

    return each(districts.size, look, old)


def all_neighbours(districts: Districts) -> Neighbours:
    def list_row(one: Array, listed: Neighbours) -> Neighbours:
        return _add_neighbours_of(districts, one, lambda other: other > one, listed)

    blank = jnp.zeros(len(districts.borders) // 2, jnp.int16)
    return each(districts.size, list_row, Neighbours(int32(0), blank, blank, int64(blank)))


def update_neighbours(districts: Districts, pair: Array, old: Neighbours) -> Neighbours:
    """Bring the list up to date after a pair has been split anew."""

    def keep(i: Array, listed: Neighbours) -> Neighbours:
        lesser, greater, border = listed.at(i)
        kept = listed.with_next(lesser, greater, border)
        is_stale = (lesser == pair[0]) | (lesser == pair[1])
        is_stale |= (greater == pair[0]) | (greater == pair[1])
        return kept._replace(size=kept.size + ~is_stale)

    def list_row(side: Array, listed: Neighbours) -> Neighbours:
        return _add_neighbours_of(
            districts, get(pair, side), lambda other: other != pair[0], listed
        )

    return each(2, list_row, each(old.size, keep, old._replace(size=int32(0))))


class RowSums(NamedTuple):
    """By district, the summed `odds` of the pairs in which it comes first; and their `total`."""

    odds: Array
    total: Array


def sum_odds(
    neighbours: Neighbours, count: Array, odds: PairOdds, old: RowSums, *, both_ways: bool
) -> RowSums:
    """Sum the odds of all adjacent pairs, by their first district, for `count` districts.

    Unless `both_ways`, a pair with the greater district first must have no odds.
    """

    def weigh(way: int, i: Array, rows: RowSums) -> RowSums:
        *ends, border = neighbours.at(i)
        weight = odds(ends[way], ends[1 - way], border)
        return RowSums(add(rows.odds, ends[way], weight), rows.total + weight)

    rows = RowSums(each(count, lambda district, odds: put(odds, district, 0), old.odds), int32(0))
    for way in range(1 + both_ways):
        rows = each(neighbours.size, partial(weigh, way), rows)
    return rows


def empty_row_sums(districts: Districts) -> RowSums:
    return RowSums(jnp.zeros_like(districts.least), int32(0))


class _Scan(NamedTuple):
    place: Array
    left: Array


def _find(weight: Callable[[Array], Array], rank: Array) -> _Scan:
    """Find where the running sum of the weights passes `rank`, and what is left of the rank."""
    return loop(
        lambda state: state.left >= weight(state.place),
        lambda state: _Scan(state.place + 1, state.left - weight(state.place)),
        _Scan(int32(0), int32(rank)),
    )


def drawn_pair(
    districts: Districts, rows: RowSums, odds: PairOdds, word: Array
) -> tuple[Array, Array]:
    """Draw an ordered pair in proportion to its odds, and a uniform rank below those odds."""
    one, left = _find(lambda district: get(rows.odds, district), scale(word, rows.total))
    other, rank = _find(lambda district: odds(one, district, districts.border(one, district)), left)
    return jnp.stack([one, other]), rank
