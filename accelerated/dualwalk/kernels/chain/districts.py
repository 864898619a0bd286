"""A plan, stored so that a step reads and writes only the two districts that it merges."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..arrays import add, each, each_from, get, int32, int64, loop, put, when
from ..records import GraphTables, Members

END = np.int32(2**31 - 1)


class Districts(NamedTuple):
    """A plan, with each district's members, weight and borders.

    Attributes:
        size: The number of districts.
        plan: By vertex, its district.
        least: By district, its least vertex, which begins a linked list of its members.
        following: By vertex, the next greater member of its district, or END.
        weight: By district, its weight.
        borders: A flat square table of districts. The low half of a cell counts the edges between
            two districts, and the high half those of them that lie inside a county. Its diagonal
            means nothing.
        cut_edges: The number of edges between districts.
        gain: Scratch space for `swap`.
    """

    size: Array
    plan: Array
    least: Array
    following: Array
    weight: Array
    borders: Array
    cut_edges: Array
    gain: Array

    def cell(self, one: Array, other: Array) -> Array:
        """Return the index in `borders` of two districts."""
        return one * len(self.least) + other

    def border(self, one: Array, other: Array) -> Array:
        """Read the cell of two districts, or 0 if they are the same."""
        return jnp.where(one == other, 0, get(self.borders, self.cell(one, other)))


def edges_of(border: Array) -> Array:
    """Count all the edges of a border."""
    return int32(border)


def edges_in_a_county(border: Array) -> Array:
    """Count the edges of a border that lie inside a county."""
    return int32(border >> 32)


def _border_increment(graph: GraphTables, vertex: Array, slot: Array) -> Array:
    """Return what the dart in one of a vertex's slots adds to a cell of the borders."""
    if graph.counties is None:
        return int64(1)
    return 1 + (int64(slot < get(graph.counties.crossing, vertex)) << 32)


def _prepend_member(districts: Districts, vertex: Array, district: Array) -> Districts:
    """Put a vertex at the front of a district's list."""
    following = put(districts.following, vertex, get(districts.least, district))
    return districts._replace(least=put(districts.least, district, vertex), following=following)


def from_plan(graph: GraphTables, plan: Array, size: Array, capacity: int) -> Districts:
    """Index a plan of `size` districts, in arrays with room for `capacity` districts."""

    def visit(i: Array, districts: Districts) -> Districts:
        vertex = graph.size - 1 - i
        district, first = int32(get(plan, vertex)), get(graph.first, vertex)

        def count_dart(j: Array, state: Districts) -> Districts:
            other = int32(get(plan, get(graph.head, first + j)))
            return state._replace(
                borders=add(
                    state.borders,
                    state.cell(district, other),
                    _border_increment(graph, vertex, first + j),
                ),
                cut_edges=state.cut_edges + (district < other),
            )

        districts = each(get(graph.first, vertex + 1) - first, count_dart, districts)
        return _prepend_member(districts, vertex, district)._replace(
            plan=put(districts.plan, vertex, district),
            weight=add(districts.weight, district, get(graph.weight, vertex)),
        )

    empty = Districts(
        size=size,
        plan=jnp.zeros_like(plan),
        least=jnp.full(capacity, END),
        following=jnp.zeros(len(plan), jnp.int32),
        weight=jnp.zeros(capacity, graph.weight.dtype),
        borders=jnp.zeros(capacity * capacity, jnp.int64),
        cut_edges=int32(0),
        gain=jnp.zeros(capacity, jnp.int64),
    )
    return each(graph.size, visit, empty)


class _ListMerge(NamedTuple):
    lower: Array
    upper: Array
    members: Members


def members_of(districts: Districts, one: Array, other: Array, old: Members) -> Members:
    """List the vertices of two districts in increasing order, or of one that is named twice."""

    def take_lower(state: _ListMerge) -> _ListMerge:
        members = Members(
            state.members.size + 1, put(state.members.vertex, state.members.size, state.lower)
        )
        after = get(districts.following, state.lower)
        return _ListMerge(jnp.minimum(after, state.upper), jnp.maximum(after, state.upper), members)

    first, second = get(districts.least, one), get(districts.least, other)
    upper = jnp.where(one == other, END, jnp.maximum(first, second))
    initial = _ListMerge(jnp.minimum(first, second), upper, old._replace(size=int32(0)))
    return loop(lambda state: state.lower != END, take_lower, initial).members


class Movers(NamedTuple):
    """The vertices in `vertex[begin:end]`, each of which goes to the pair's other district."""

    begin: Array
    end: Array
    vertex: Array


def swap(graph: GraphTables, districts: Districts, pair: Array, movers: Movers) -> Districts:
    """Move each mover to the pair's other district. To do so twice is to undo it.

    Everything is updated but the districts' lists of members: see `update_member_lists`. `gain`
    gathers, by district, the border with it that the pair's first hands to its second.
    """

    def reassign(i: Array, state: Districts) -> Districts:
        vertex = get(movers.vertex, i)
        old = get(state.plan, vertex)
        new = pair.sum() - old
        plan, sign = put(state.plan, vertex, new), jnp.where(new == pair[1], 1, -1)

        def transfer_dart(slot: Array, gain: Array) -> Array:
            head = get(graph.head, slot)
            increment = jnp.where(head == vertex, 0, sign * _border_increment(graph, vertex, slot))
            return add(gain, get(plan, head), increment)

        slots = get(graph.first, vertex), get(graph.first, vertex + 1)
        weight = get(graph.weight, vertex)
        return state._replace(
            plan=plan,
            weight=add(add(state.weight, old, -weight), new, weight),
            gain=each_from(*slots, transfer_dart, state.gain),
        )

    def clear(district: Array, gain: Array) -> Array:
        return put(gain, district, 0)

    cleared = districts._replace(gain=each(districts.size, clear, districts.gain))
    moved = each_from(movers.begin, movers.end, reassign, cleared)

    def update_border(other: Array, borders: Array) -> Array:
        gain = get(moved.gain, other)

        def hand_over(borders: Array) -> Array:
            for district, change in ((pair[0], -gain), (pair[1], gain)):
                borders = add(borders, moved.cell(district, other), change)
                borders = add(borders, moved.cell(other, district), change)
            return borders

        return when(gain != 0, hand_over, borders)

    return moved._replace(
        borders=each(moved.size, update_border, moved.borders),
        cut_edges=moved.cut_edges + int32(get(moved.gain, pair[0]) - get(moved.gain, pair[1])),
    )


def update_member_lists(districts: Districts, pair: Array, members: Members) -> Districts:
    """Bring the lists of a pair, whose members these are, into line with the plan."""

    def prepend(i: Array, districts: Districts) -> Districts:
        vertex = get(members.vertex, members.size - 1 - i)
        return _prepend_member(districts, vertex, int32(get(districts.plan, vertex)))

    least = put(put(districts.least, pair[0], END), pair[1], END)
    return each(members.size, prepend, districts._replace(least=least))
