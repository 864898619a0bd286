"""Merges two districts into a small graph of their own."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, put
from ..records import Capacity, Edges, GraphTables, Members
from .districts import Districts, members_of


class InnerDarts(NamedTuple):
    """The darts within the pair, member by member. Those of member i end before `end[i]`.

    Each `dart` has its number in the whole graph, and its `head` is a member's number.
    """

    size: Array
    end: Array
    dart: Array
    head: Array


class Merged(NamedTuple):
    """The subgraph on two districts.

    Attributes:
        members: Its vertices.
        place: By vertex, its number among the members.
        inside: Its darts.
        edges: Its edges other than loops, with the members' numbers as their ends.
        total: Its weight.
    """

    members: Members
    place: Array
    inside: InnerDarts
    edges: Edges
    total: Array

    def darts_of(self, member: Array) -> tuple[Array, Array]:
        """Return where a member's darts begin in `inside`, and how many there are."""
        begin = jnp.where(member > 0, get(self.inside.end, member - 1), 0)
        return begin, get(self.inside.end, member) - begin


def empty_merged(graph: GraphTables, capacity: Capacity) -> Merged:
    zero = int32(0)
    by_vertex, by_dart = (jnp.zeros(length, jnp.int32) for length in capacity)
    by_edge = by_dart[: len(by_dart) // 2]
    return Merged(
        Members(zero, by_vertex),
        jnp.zeros_like(graph.first),
        InnerDarts(zero, by_vertex, by_dart, by_dart),
        Edges(zero, by_edge, by_edge),
        jnp.zeros((), graph.weight.dtype),
    )


def merge(graph: GraphTables, districts: Districts, pair: Array, old: Merged) -> Merged:
    """Build the subgraph on a pair of districts.

    Every list is written at its end whether or not it grows, which needs no branch.
    """
    one, other = pair[0], pair[1]
    members = members_of(districts, one, other, old.members)
    places = each(members.size, lambda i, places: put(places, get(members.vertex, i), i), old.place)

    def visit(member: Array, merged: Merged) -> Merged:
        vertex = get(members.vertex, member)
        first = get(graph.first, vertex)

        def add_dart(j: Array, merged: Merged) -> Merged:
            inside, edges, head = merged.inside, merged.edges, get(graph.head, first + j)
            district, place = get(districts.plan, head), get(places, head)
            is_inside = (district == one) | (district == other)
            return merged._replace(
                inside=inside._replace(
                    size=inside.size + is_inside,
                    dart=put(inside.dart, inside.size, get(graph.dart, first + j)),
                    head=put(inside.head, inside.size, place),
                ),
                edges=Edges(
                    size=edges.size + (is_inside & (head > vertex)),
                    tail=put(edges.tail, edges.size, member),
                    head=put(edges.head, edges.size, place),
                ),
            )

        merged = each(get(graph.first, vertex + 1) - first, add_dart, merged)
        return merged._replace(
            inside=merged.inside._replace(end=put(merged.inside.end, member, merged.inside.size))
        )

    zero, total = int32(0), get(districts.weight, one) + get(districts.weight, other)
    inside, edges = old.inside._replace(size=zero), old.edges._replace(size=zero)
    return each(members.size, visit, Merged(members, places, inside, edges, total))
