"""Loads one region of a partial plan into a `Region`, county by county.

Parents that come together are related, so most counties lie in the region as they did in the last
one that held some of them, and often all do. Those are left as they are. So a county that the
region lacks may still have its places: only its length says that it is not there.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, each_from, get, int32, loop, put, when
from ..counties.regions import (
    OUTSIDE,
    Parts,
    Region,
    counties_of,
    empty_region,
    ends_of,
    is_within_a_county,
)
from ..listing import Listing, begin_listing, end_site
from ..records import Capacity, CountyIndex, GraphTables, Sites

# A county lies in one region; or it is split between others; or the region may have a part of it.
UNSPLIT, SPLIT_ELSEWHERE, SPLIT_HERE = 0, 1, 2


class Placed(NamedTuple):
    """By county: how many of its vertices have places, and their weight."""

    size: Array
    weight: Array


def empty_loaded_region(graph: GraphTables, county_index: CountyIndex) -> tuple[Region, Placed]:
    region = empty_region(graph, Capacity(len(graph.first), len(county_index.exits.dart)))
    placed = Placed(region.parts.length, region.parts.length.astype(graph.weight.dtype))
    return region._replace(place=jnp.zeros_like(region.place)), placed


def county_split_by(graph: GraphTables, edge: Array) -> Array:
    """Return the county that an edge lies inside, or −1 if it joins two."""
    county = get(counties_of(graph).county, ends_of(graph, edge)[0])
    return jnp.where(is_within_a_county(graph, edge), county, -1)


def split_counties(
    graph: GraphTables,
    county_index: CountyIndex,
    plan: Array,
    label: Array,
    ties: Array,
    count: Array,
    old: Array,
) -> Array:
    """Say of each county how it is split, for the region `label`, from the plan's `count` ties.

    Each part of a split county holds an end of a tie inside that county. A `count` of −1 says that
    the ties are not known, and then any county may be split here.
    """

    def mark(place: Array, states: Array) -> Array:
        tie = get(ties, place)
        county, (one, other) = county_split_by(graph, tie), ends_of(graph, tie)
        is_here = (get(plan, one) == label) | (get(plan, other) == label)
        state = jnp.where(is_here, SPLIT_HERE, SPLIT_ELSEWHERE)
        return put(states, county, jnp.maximum(get(states, county), state))  # The last is spare.

    at_first = jnp.where(count < 0, SPLIT_HERE, UNSPLIT)
    return each(count, mark, each(county_index.counties, lambda i, s: put(s, i, at_first), old))


class _Loading(NamedTuple):
    """A region that is being loaded. It `is_new` unless it has the members of the one before."""

    region: Region
    placed: Placed
    is_new: Array


class _CountyFill(NamedTuple):
    vertex: Array
    place: Array
    load: Array
    end: Array
    weight: Array


def _place_members(
    graph: GraphTables,
    county_index: CountyIndex,
    plan: Array,
    label: Array,
    states: Array,
    old: _Loading,
) -> _Loading:
    """Give the region's members their places, rewriting only the counties that differ."""
    before = counties_of(graph).before

    def place_vertex(place: Array, state: _CountyFill) -> _CountyFill:
        vertex = get(county_index.vertex, place)
        weight, is_member = get(graph.weight, vertex), get(plan, vertex) == label
        return _CountyFill(
            vertex=put(state.vertex, state.end, vertex),
            place=put(state.place, vertex, jnp.where(is_member, state.end, OUTSIDE)),
            load=put(state.load, state.end, weight),
            end=state.end + is_member,
            weight=state.weight + jnp.where(is_member, weight, 0),
        )

    def visit(county: Array, loading: _Loading) -> _Loading:
        begin, end, state = get(before, county), get(before, county + 1), get(states, county)

        def fill(loading: _Loading) -> _Loading:
            (region, (counts, weights), _), zero = loading, jnp.zeros((), graph.weight.dtype)
            initial = _CountyFill(region.vertex, region.place, region.load, begin, zero)
            vertex, place, load, last, weight = each_from(begin, end, place_vertex, initial)
            is_listed = put(region.is_listed, county, False)
            return _Loading(
                region._replace(vertex=vertex, place=place, load=load, is_listed=is_listed),
                Placed(put(counts, county, last - begin), put(weights, county, weight)),
                jnp.asarray(True),
            )

        def agrees(place: Array) -> Array:
            vertex = get(county_index.vertex, place)
            return (get(plan, vertex) == label) == (get(loading.region.place, vertex) >= 0)

        count, is_part = get(loading.placed.size, county), state == SPLIT_HERE
        is_whole = (state == UNSPLIT) & (get(plan, get(county_index.vertex, begin)) == label)
        first_difference = loop(
            lambda place: (place < end) & agrees(place),
            lambda place: place + 1,
            jnp.where(is_part & (count > 0), begin, end),
        )
        is_stale = is_whole & (count < end - begin)
        is_stale |= is_part & ((count == 0) | (first_difference < end))
        region, placed, is_new = when(is_stale, fill, loading)
        parts, length = region.parts, get(placed.size, county) * (is_whole | is_part)
        return _Loading(
            region._replace(parts=parts._replace(length=put(parts.length, county, length))),
            placed,
            is_new | (length != get(parts.length, county)),
        )

    return each(county_index.counties, visit, old)


class _Insertion(NamedTuple):
    place: Array
    county: Array


def _sorted_parts(
    graph: GraphTables, county_index: CountyIndex, region: Region, weights: Array
) -> Parts:
    """Number the parts in the order of their least vertices.

    It is an insertion sort, in which only split counties can be out of order.
    """

    def least(county: Array) -> Array:
        return get(region.vertex, get(counties_of(graph).before, county))

    def insert(county: Array, listed: _Insertion) -> _Insertion:
        def is_later(state: _Insertion) -> Array:
            return (state.place > 0) & (least(get(state.county, state.place - 1)) > least(county))

        def shift(state: _Insertion) -> _Insertion:
            return _Insertion(
                state.place - 1, put(state.county, state.place, get(state.county, state.place - 1))
            )

        def add_part(listed: _Insertion) -> _Insertion:
            place, counties = loop(is_later, shift, listed)
            return _Insertion(listed.place + 1, put(counties, place, county))

        return when(get(region.parts.length, county) > 0, add_part, listed)

    def number(part: Array, parts: Parts) -> Parts:
        county = get(counties, part)
        weight = put(parts.weight, part, get(weights, county))
        return parts._replace(weight=weight, of_county=put(parts.of_county, county, part))

    size, counties = each(county_index.counties, insert, _Insertion(int32(0), region.parts.county))
    return each(size, number, region.parts._replace(size=size, county=counties))


class _ExitList(NamedTuple):
    slot: Array
    target: Array
    dart: Array


def _contracted_sites(
    county_index: CountyIndex, plan: Array, label: Array, region: Region
) -> Sites:
    """Build the contracted graph, with a site for each part."""
    exits = county_index.exits

    def list_dart(i: Array, state: _ExitList) -> _ExitList:
        tail, head = (get(plan, get(ends, i)) == label for ends in (exits.tail, exits.head))
        part = get(region.parts.of_county, get(exits.county, i))
        return _ExitList(
            slot=state.slot + (tail & head),
            target=put(state.target, state.slot, part),
            dart=put(state.dart, state.slot, get(exits.dart, i)),
        )

    def list_part(part: Array, listing: Listing) -> Listing:
        county, initial = (
            get(region.parts.county, part),
            _ExitList(listing.slot, listing.sites.target, listing.sites.dart),
        )
        span = get(exits.first, county), get(exits.first, county + 1)
        slot, target, dart = each_from(*span, list_dart, initial)
        listed = Listing(listing.sites._replace(target=target, dart=dart), slot, listing.best_score)
        return end_site(listed, listing.slot, slot - listing.slot)

    return each(region.parts.size, list_part, begin_listing(region.between)).sites


def load_region(
    graph: GraphTables,
    county_index: CountyIndex,
    plan: Array,
    label: Array,
    states: Array,
    old: Region,
    placed: Placed,
) -> tuple[Region, Placed]:
    """Load the region `label` of a plan, whose `split_counties` are the `states`.

    Its parts and their graph are what `build_region` would give. It has no fringe or crossings.
    """
    unchanged = _Loading(old, placed, jnp.asarray(False))
    region, placed, is_new = _place_members(graph, county_index, plan, label, states, unchanged)

    def contract(region: Region) -> Region:
        region = region._replace(parts=_sorted_parts(graph, county_index, region, placed.weight))
        return region._replace(between=_contracted_sites(county_index, plan, label, region))

    return when(is_new, contract, region), placed
