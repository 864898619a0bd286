"""A plan, kept so that a step reads only the two districts that it merges."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..arrays import add, each, get, int32, loop, put
from ..randomness import scale

END = np.int32(2**31 - 1)

# How a pair is drawn.
BY_CUT_EDGE, BY_ADJACENCY, FROM_ALL_PAIRS = 0, 1, 2


class Territory(NamedTuple):
    """The whole graph. The darts of vertex v are in slots `first[v]` to `first[v + 1] - 1`.

    They are in rotation order for the dual method, and in increasing order for the primal.
    """

    size: Array
    weight: Array
    first: Array
    dart: Array
    head: Array


class Districts(NamedTuple):
    """Each district is a list of increasing vertices, from `least` through `following` to END.

    `borders` is a flat square table of the edges between each two districts.
    """

    plan: Array
    least: Array
    following: Array
    borders: Array

    def border(self, one: Array, other: Array) -> Array:
        return one * len(self.least) + other


def enrol(districts: Districts, vertex: Array, district: Array) -> Districts:
    """Put a vertex at the front of a district's list."""
    following = put(districts.following, vertex, get(districts.least, district))
    # Adding 0 ties the write of `least` to the read above, so that XLA does not copy the array.
    least = put(districts.least, district, vertex + jnp.minimum(get(following, vertex), 0))
    return districts._replace(
        plan=put(districts.plan, vertex, district), least=least, following=following
    )


def from_plan(territory: Territory, plan: Array, capacity: int) -> Districts:
    def visit(i: Array, districts: Districts) -> Districts:
        vertex = territory.size - 1 - i
        own, first = int32(get(plan, vertex)), get(territory.first, vertex)

        def count(j: Array, borders: Array) -> Array:
            other = int32(get(plan, get(territory.head, first + j)))
            return add(borders, districts.border(own, other), other != own)

        borders = each(get(territory.first, vertex + 1) - first, count, districts.borders)
        return enrol(districts._replace(borders=borders), vertex, own)

    empty = Districts(
        plan=jnp.zeros_like(plan),
        least=jnp.full(capacity, END),
        following=jnp.zeros(len(plan), jnp.int32),
        borders=jnp.zeros(capacity * capacity, jnp.int32),
    )
    return each(territory.size, visit, empty)


class _Scanning(NamedTuple):
    place: Array
    left: Array


def _find(weights: Array, rank: Array) -> _Scanning:
    """Where the running sum of the weights passes `rank`, and by how much."""
    return loop(
        lambda now: now.left >= get(weights, now.place),
        lambda now: _Scanning(now.place + 1, now.left - get(weights, now.place)),
        _Scanning(int32(0), int32(rank)),
    )


def choose_pair(districts: Districts, count: Array, how: Array, word: Array) -> Array:
    """Two of the `count` districts, which need not be distinct or adjacent under FROM_ALL_PAIRS."""

    def weighted(_: Array, pair: Array) -> Array:
        table = districts.borders.reshape(len(districts.least), -1)
        table = jnp.where(how == BY_ADJACENCY, jnp.minimum(table, 1), table)
        rows = table.sum(axis=1, dtype=jnp.int32)
        one, left = _find(rows, scale(word, rows.sum()))
        return jnp.stack([one, _find(get(table, one), left).place])

    drawn = int32(scale(word, count * count))
    return each(how != FROM_ALL_PAIRS, weighted, jnp.stack([drawn // count, drawn % count]))
