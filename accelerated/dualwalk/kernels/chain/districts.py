"""A plan, kept so that a step reads and writes only the two districts that it merges."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..arrays import add, each, get, int32, int64, loop, put
from ..records import Members, Territory

END = np.int32(2**31 - 1)


class Districts(NamedTuple):
    """Each district is a list of increasing vertices, from `least` through `following` to END.

    `borders` is a flat square table. The low half of a cell counts the edges between two districts,
    and the high half those of them that lie inside a county. Its diagonal means nothing.
    """

    plan: Array
    least: Array
    following: Array
    weight: Array
    borders: Array
    cut_edges: Array

    def cell(self, one: Array, other: Array) -> Array:
        return one * len(self.least) + other

    def edges_between(self, one: Array, other: Array) -> Array:
        return jnp.where(one == other, 0, int32(get(self.borders, self.cell(one, other))))

    def edges_in_a_county(self, one: Array, other: Array) -> Array:
        return int32(get(self.borders, self.cell(one, other)) >> 32)


def _worth(territory: Territory, vertex: Array, slot: Array) -> Array:
    """What a dart adds to a cell of the borders."""
    if territory.counties is None:
        return int64(1)
    return 1 + (int64(slot < get(territory.counties.crossing, vertex)) << 32)


def _enrol(districts: Districts, vertex: Array, district: Array) -> Districts:
    """Put a vertex at the front of a district's list."""
    following = put(districts.following, vertex, get(districts.least, district))
    # Adding 0 ties the write of `least` to the read above, so that XLA does not copy the array.
    least = put(districts.least, district, vertex + jnp.minimum(get(following, vertex), 0))
    return districts._replace(least=least, following=following)


def from_plan(territory: Territory, plan: Array, capacity: int) -> Districts:
    def visit(i: Array, districts: Districts) -> Districts:
        vertex = territory.size - 1 - i
        own, first = int32(get(plan, vertex)), get(territory.first, vertex)

        def count(j: Array, now: Districts) -> Districts:
            other = int32(get(plan, get(territory.head, first + j)))
            return now._replace(
                borders=add(
                    now.borders, now.cell(own, other), _worth(territory, vertex, first + j)
                ),
                cut_edges=now.cut_edges + (own < other),
            )

        districts = each(get(territory.first, vertex + 1) - first, count, districts)
        return _enrol(districts, vertex, own)._replace(
            plan=put(districts.plan, vertex, own),
            weight=add(districts.weight, own, get(territory.weight, vertex)),
        )

    empty = Districts(
        plan=jnp.zeros_like(plan),
        least=jnp.full(capacity, END),
        following=jnp.zeros(len(plan), jnp.int32),
        weight=jnp.zeros(capacity, territory.weight.dtype),
        borders=jnp.zeros(capacity * capacity, jnp.int64),
        cut_edges=int32(0),
    )
    return each(territory.size, visit, empty)


class _Merging(NamedTuple):
    lower: Array
    upper: Array
    members: Members


def members_of(districts: Districts, one: Array, other: Array, old: Members) -> Members:
    """Of two districts, or of one that is named twice."""

    def take_lower(now: _Merging) -> _Merging:
        members = Members(
            now.members.size + 1, put(now.members.vertex, now.members.size, now.lower)
        )
        after = get(districts.following, now.lower)
        return _Merging(jnp.minimum(after, now.upper), jnp.maximum(after, now.upper), members)

    first, second = get(districts.least, one), get(districts.least, other)
    upper = jnp.where(one == other, END, jnp.maximum(first, second))
    begun = _Merging(jnp.minimum(first, second), upper, old._replace(size=int32(0)))
    return loop(lambda now: now.lower != END, take_lower, begun).members


class Movers(NamedTuple):
    """The vertices in places `begin` to `end - 1`, which each go to the pair's other district."""

    begin: Array
    end: Array
    vertex: Array


def swap(territory: Territory, districts: Districts, pair: Array, movers: Movers) -> Districts:
    """Move them in all but the districts' lists. To do so twice is to undo it."""

    def move(i: Array, districts: Districts) -> Districts:
        vertex = get(movers.vertex, movers.begin + i)
        plan = put(districts.plan, vertex, pair.sum() - get(districts.plan, vertex))
        new, first = int32(get(plan, vertex)), get(territory.first, vertex)
        old, weight = int32(pair.sum()) - new, get(territory.weight, vertex)

        def recount(j: Array, now: Districts) -> Districts:
            head, borders = get(territory.head, first + j), now.borders
            other, is_edge = int32(get(plan, head)), head != vertex
            worth = is_edge * _worth(territory, vertex, first + j)
            for own, change in ((old, -worth), (new, worth)):
                borders = add(
                    add(borders, now.cell(own, other), change), now.cell(other, own), change
                )
            more = is_edge * (int32(other == old) - int32(other == new))
            return now._replace(borders=borders, cut_edges=now.cut_edges + more)

        moved = districts._replace(
            plan=plan, weight=add(add(districts.weight, old, -weight), new, weight)
        )
        return each(get(territory.first, vertex + 1) - first, recount, moved)

    return each(movers.end - movers.begin, move, districts)


def relist(districts: Districts, pair: Array, members: Members) -> Districts:
    """Bring the lists of a pair, whose members these are, into line with the plan."""

    def enrol(i: Array, districts: Districts) -> Districts:
        vertex = get(members.vertex, members.size - 1 - i)
        return _enrol(districts, vertex, int32(get(districts.plan, vertex)))

    end = END + jnp.minimum(members.size, 0)  # After the members were read from these lists.
    least = put(put(districts.least, pair[0], end), pair[1], end)
    return each(members.size, enrol, districts._replace(least=least))
