"""Sorts a region of the graph into its counties, and builds the graph between them.

A *part* is what one county has in the region. Parts are numbered in the order of their least
vertices. Each county has a range of *places*, one for each of its vertices, and its part takes the
first of them, in increasing order.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, each_from, get, int32, numbers_below, put
from ..listing import empty_sites
from ..records import Capacity, CountyTables, GraphTables, Members, PartTables, Sites

OUTSIDE = -1


class Parts(NamedTuple):
    """The `size` parts of a region.

    Attributes:
        size: The number of parts.
        county: By part, its county.
        weight: By part, its weight.
        of_county: By county, its part.
        length: By county, how many of its vertices are in the region.
    """

    size: Array
    county: Array
    weight: Array
    of_county: Array
    length: Array


class Crossings(NamedTuple):
    """The edges between parts, in increasing order: the first dart of each, and its parts."""

    size: Array
    dart: Array
    tail: Array
    head: Array


class Region(NamedTuple):
    """A set of vertices, sorted into parts.

    Attributes:
        parts: The parts.
        vertex: By place, the vertex there.
        place: By vertex, its place, or OUTSIDE.
        load: By place, the vertex's weight, with that of any branches hung on it.
        fringe: The members that have an edge to a greater vertex of another county.
        crossings: The edges between parts.
        between: The contracted graph, with a site for each part.
        listed: The tables of sites of the parts that are not whole counties.
        is_listed: By county, whether its table is there yet.
    """

    parts: Parts
    vertex: Array
    place: Array
    load: Array
    fringe: Members
    crossings: Crossings
    between: Sites
    listed: PartTables
    is_listed: Array


def counties_of(graph: GraphTables) -> CountyTables:
    assert graph.counties is not None
    return graph.counties


def ends_of(graph: GraphTables, edge: Array) -> tuple[Array, Array]:
    tail = counties_of(graph).tail
    return get(tail, 2 * edge), get(tail, 2 * edge + 1)


def is_within_a_county(graph: GraphTables, edge: Array) -> Array:
    one, other = (get(counties_of(graph).county, end) for end in ends_of(graph, edge))
    return one == other


def empty_region(graph: GraphTables, capacity: Capacity) -> Region:
    """Allocate a region. Its `capacity` is for its members, and for the darts between its parts."""
    counties, zero = counties_of(graph), int32(0)
    by_county, by_edge = jnp.zeros_like(counties.before), jnp.zeros(capacity.darts // 2, jnp.int32)
    by_part, by_vertex = by_county[: capacity.vertices], numbers_below(*[len(graph.first)] * 2)
    return Region(
        parts=Parts(zero, by_part, by_part.astype(graph.weight.dtype), by_county, by_county),
        vertex=by_vertex,
        place=by_vertex + OUTSIDE,
        load=jnp.zeros_like(graph.weight),
        fringe=Members(zero, jnp.zeros(capacity.vertices, jnp.int32)),
        crossings=Crossings(zero, by_edge, by_edge, by_edge),
        between=empty_sites(len(by_part), capacity.darts),
        listed=PartTables(*map(jnp.zeros_like, counties.whole)),
        is_listed=jnp.zeros(len(by_county), bool),
    )


def part_of(graph: GraphTables, region: Region, vertex: Array) -> Array:
    return get(region.parts.of_county, get(counties_of(graph).county, vertex))


def places_of(graph: GraphTables, region: Region, part: Array) -> tuple[Array, Array]:
    """Return a part's first place, and how many it has."""
    county = get(region.parts.county, part)
    return get(counties_of(graph).before, county), get(region.parts.length, county)


def _clear_region(graph: GraphTables, old: Region) -> Region:
    """Take every member out of a region, in a time that follows its size and not the graph's."""

    def clear_place(place: Array, places: Array) -> Array:
        return put(places, get(old.vertex, place), OUTSIDE)

    def clear_part(part: Array, region: Region) -> Region:
        parts, (begin, length) = region.parts, places_of(graph, region, part)
        return region._replace(
            parts=parts._replace(length=put(parts.length, get(parts.county, part), 0)),
            place=each_from(begin, begin + length, clear_place, region.place),
            is_listed=put(region.is_listed, get(parts.county, part), False),
        )

    region, zero = each(old.parts.size, clear_part, old), int32(0)
    return region._replace(
        parts=region.parts._replace(size=zero), fringe=region.fringe._replace(size=zero)
    )


def _place_members(graph: GraphTables, members: Members, empty: Region) -> Region:
    """Give each member its place in an empty region, and list the parts and the fringe."""
    counties = counties_of(graph)

    def place_member(member: Array, region: Region) -> Region:
        vertex, parts, fringe = get(members.vertex, member), region.parts, region.fringe
        county = get(counties.county, vertex)
        earlier = get(parts.length, county)
        place = get(counties.before, county) + earlier
        has_edge_onward = get(counties.onward, vertex) < get(graph.first, vertex + 1)
        return region._replace(
            parts=parts._replace(
                size=parts.size + (earlier == 0),
                county=put(parts.county, parts.size, county),
                length=put(parts.length, county, earlier + 1),
            ),
            vertex=put(region.vertex, place, vertex),
            place=put(region.place, vertex, place),
            load=put(region.load, place, get(graph.weight, vertex)),
            fringe=Members(fringe.size + has_edge_onward, put(fringe.vertex, fringe.size, vertex)),
        )

    return each(members.size, place_member, empty)


def _weigh_parts(graph: GraphTables, region: Region) -> Parts:
    def weigh(part: Array, parts: Parts) -> Parts:
        (begin, length), zero = (
            places_of(graph, region, part),
            jnp.zeros((), region.load.dtype),
        )
        weight = each_from(
            begin, begin + length, lambda place, so_far: so_far + get(region.load, place), zero
        )
        return parts._replace(
            weight=put(parts.weight, part, weight),
            of_county=put(parts.of_county, get(parts.county, part), part),
        )

    return each(region.parts.size, weigh, region.parts)


def _crossings(graph: GraphTables, region: Region) -> Crossings:
    def visit(member: Array, crossings: Crossings) -> Crossings:
        vertex = get(region.fringe.vertex, member)
        first, part = (
            get(counties_of(graph).onward, vertex),
            part_of(graph, region, vertex),
        )

        def add_crossing(slot: Array, crossings: Crossings) -> Crossings:
            size, head = crossings.size, get(graph.head, slot)
            return Crossings(
                size=size + (get(region.place, head) != OUTSIDE),
                dart=put(crossings.dart, size, get(graph.dart, slot)),
                tail=put(crossings.tail, size, part),
                head=put(crossings.head, size, part_of(graph, region, head)),
            )

        return each_from(first, get(graph.first, vertex + 1), add_crossing, crossings)

    return each(region.fringe.size, visit, region.crossings._replace(size=int32(0)))


class _SlotAllocation(NamedTuple):
    sites: Sites
    end: Array
    best_score: Array


def _contracted_sites(parts: Array, crossings: Crossings, old: Sites) -> Sites:
    """Build the contracted graph, by a counting sort of the crossings' darts.

    The root is the first part with the most darts.
    """

    def count(edge: Array, degree: Array) -> Array:
        return add(add(degree, get(crossings.tail, edge), 1), get(crossings.head, edge), 1)

    cleared = each(parts, lambda part, degree: put(degree, part, 0), old.degree)
    degrees = each(crossings.size, count, cleared)

    def allot(part: Array, state: _SlotAllocation) -> _SlotAllocation:
        degree = int32(get(degrees, part))
        sites = state.sites._replace(
            root=jnp.where(degree > state.best_score, part, state.sites.root),
            first=put(state.sites.first, part, state.end + degree),
        )
        return _SlotAllocation(sites, state.end + degree, jnp.maximum(degree, state.best_score))

    def fill(i: Array, sites: Sites) -> Sites:
        edge, way = crossings.size - 1 - (i >> 1), i & 1
        tail, head = get(crossings.tail, edge), get(crossings.head, edge)
        site = jnp.where(way == 0, tail, head)
        slot = get(sites.first, site) - 1
        return sites._replace(
            first=put(sites.first, site, slot),
            target=put(sites.target, slot, tail + head - site),
            dart=put(sites.dart, slot, get(crossings.dart, edge) + way),
        )

    initial = _SlotAllocation(old._replace(size=parts, degree=degrees), int32(1), int32(-1))
    return each(2 * crossings.size, fill, each(parts, allot, initial).sites)


def build_region(
    graph: GraphTables,
    members: Members,
    old: Region,
    hung: tuple[Array, Array] | None = None,
) -> Region:
    """Sort some members of the graph into a region.

    The members must be connected, and so must their part of each county. `hung` is a member, and
    the weight of a branch that is taken to hang from it.
    """
    region = _place_members(graph, members, _clear_region(graph, old))
    if hung is not None:
        region = region._replace(load=add(region.load, get(region.place, hung[0]), hung[1]))
    region = region._replace(parts=_weigh_parts(graph, region))
    crossings = _crossings(graph, region)
    between = _contracted_sites(region.parts.size, crossings, region.between)
    return region._replace(crossings=crossings, between=between)
