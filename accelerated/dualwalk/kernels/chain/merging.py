"""Merging two districts into a small graph, and writing a new split of it back into the plan."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, get, int32, loop, put
from ..records import Edges
from .districts import END, Districts, Territory, enrol


class Members(NamedTuple):
    """The merged vertices in increasing order, and by vertex its place among them."""

    size: Array
    vertex: Array
    place: Array


class Inside(NamedTuple):
    """The darts within the pair, member by member. Those of member i end before `end[i]`."""

    size: Array
    end: Array
    dart: Array
    head: Array


class Outside(NamedTuple):
    """For each dart that leaves the pair: the member, and the district that it reaches."""

    size: Array
    member: Array
    district: Array


class Merged(NamedTuple):
    members: Members
    inside: Inside
    outside: Outside
    edges: Edges
    total: Array

    def darts_of(self, member: Array) -> tuple[Array, Array]:
        """The first of a member's places in `inside`, and how many there are."""
        begin = jnp.where(member > 0, get(self.inside.end, member - 1), 0)
        return begin, get(self.inside.end, member) - begin


def empty_merged(territory: Territory) -> Merged:
    zero, by_vertex, by_dart = (
        int32(0),
        jnp.zeros_like(territory.first),
        jnp.zeros_like(territory.dart),
    )
    by_edge = by_dart[: len(by_dart) // 2]
    return Merged(
        Members(zero, by_vertex, by_vertex),
        Inside(zero, by_vertex, by_dart, by_dart),
        Outside(zero, by_dart, by_dart),
        Edges(zero, by_edge, by_edge),
        jnp.zeros((), territory.weight.dtype),
    )


class _Merging(NamedTuple):
    lower: Array
    upper: Array
    members: Members


def _members(districts: Districts, pair: Array, old: Members) -> Members:
    def take_lower(now: _Merging) -> _Merging:
        size, vertex, place = now.members
        members = Members(size + 1, put(vertex, size, now.lower), put(place, now.lower, size))
        after = get(districts.following, now.lower)
        return _Merging(jnp.minimum(after, now.upper), jnp.maximum(after, now.upper), members)

    one, other = get(districts.least, pair[0]), get(districts.least, pair[1])
    begun = _Merging(jnp.minimum(one, other), jnp.maximum(one, other), old._replace(size=int32(0)))
    return loop(lambda now: now.lower != END, take_lower, begun).members


def merge(territory: Territory, districts: Districts, pair: Array, old: Merged) -> Merged:
    """Every list is written at its end whether or not it grows, which needs no branch."""
    members, one, other = _members(districts, pair, old.members), pair[0], pair[1]

    def visit(member: Array, merged: Merged) -> Merged:
        vertex = get(members.vertex, member)
        first = get(territory.first, vertex)

        def sort_dart(j: Array, merged: Merged) -> Merged:
            _, inside, outside, edges, _ = merged
            head = get(territory.head, first + j)
            district, place = get(districts.plan, head), get(members.place, head)
            is_inside = (district == one) | (district == other)
            return merged._replace(
                inside=inside._replace(
                    size=inside.size + is_inside,
                    dart=put(inside.dart, inside.size, get(territory.dart, first + j)),
                    head=put(inside.head, inside.size, place),
                ),
                outside=Outside(
                    size=outside.size + ~is_inside,
                    member=put(outside.member, outside.size, member),
                    district=put(outside.district, outside.size, district),
                ),
                edges=Edges(
                    size=edges.size + (is_inside & (head > vertex)),
                    tail=put(edges.tail, edges.size, member),
                    head=put(edges.head, edges.size, place),
                ),
            )

        merged = each(get(territory.first, vertex + 1) - first, sort_dart, merged)
        return merged._replace(
            inside=merged.inside._replace(end=put(merged.inside.end, member, merged.inside.size)),
            total=merged.total + get(territory.weight, vertex),
        )

    zero = int32(0)
    emptied = Merged(
        members,
        old.inside._replace(size=zero),
        old.outside._replace(size=zero),
        old.edges._replace(size=zero),
        jnp.zeros_like(old.total),
    )
    return each(members.size, visit, emptied)


def changes_plan(districts: Districts, members: Members, sides: Array) -> Array:
    def differs(member: Array, so_far: Array) -> Array:
        was_near = get(districts.plan, get(members.vertex, member)) == near
        return so_far | (was_near != (get(sides, member) == get(sides, 0)))

    near = get(districts.plan, get(members.vertex, 0))
    return each(members.size, differs, jnp.asarray(False))


def divide(
    districts: Districts, pair: Array, merged: Merged, sides: Array, seam: Array
) -> Districts:
    """Give the pair its new split. `pair[0]` is the district of the least member, which stays."""
    members, outside = merged.members, merged.outside
    near, far = pair[0], pair[1]

    def district_of(member: Array) -> Array:
        return jnp.where(get(sides, member) == get(sides, 0), near, far)

    def relist(i: Array, districts: Districts) -> Districts:
        member = members.size - 1 - i
        return enrol(districts, get(members.vertex, member), district_of(member))

    def forget(other: Array, borders: Array) -> Array:
        for own in (near, far):
            borders = put(borders, districts.border(own, other), 0)
            borders = put(borders, districts.border(other, own), 0)
        return borders

    def count(i: Array, borders: Array) -> Array:
        own, other = district_of(get(outside.member, i)), get(outside.district, i)
        return add(add(borders, districts.border(own, other), 1), districts.border(other, own), 1)

    borders = each(outside.size, count, each(len(districts.least), forget, districts.borders))
    borders = put(
        put(borders, districts.border(near, far), seam), districts.border(far, near), seam
    )
    least = put(put(districts.least, near, END), far, END)
    return each(members.size, relist, districts._replace(least=least, borders=borders))
