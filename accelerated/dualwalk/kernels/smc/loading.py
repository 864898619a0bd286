"""Loads one region of a partial plan into a `Region`, county by county.

Parents that come together are related, so most counties lie in the region as they did in the last
one, and often all do. Those are left as they are.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, each_from, get, int32, loop, put, when
from ..counties.regions import OUTSIDE, Parts, Region, counties_of
from ..listing import Listing, begin_listing, end_site
from ..records import CountyIndex, GraphTables, Sites


class CountyStatus(NamedTuple):
    """By county: the weight of its part of the region, and whether the plan may split it."""

    weight: Array
    is_split: Array


def empty_status(graph: GraphTables) -> CountyStatus:
    return CountyStatus(jnp.zeros_like(graph.weight), jnp.zeros(len(graph.first), jnp.uint8))


class LoadedRegion(NamedTuple):
    """A region and its counties. It `is_new` unless it has just the members of the one before."""

    region: Region
    status: CountyStatus
    is_new: Array


class _CountyFill(NamedTuple):
    vertex: Array
    place: Array
    load: Array
    end: Array
    weight: Array
    differences: Array


def _place_members(
    graph: GraphTables,
    county_index: CountyIndex,
    label_of: Callable[[Array], Array],
    label: Array,
    old: LoadedRegion,
) -> LoadedRegion:
    """Give the region's members their places, rewriting only the counties that may differ."""
    before = counties_of(graph).before

    def visit(county: Array, loaded: LoadedRegion) -> LoadedRegion:
        begin, end = get(before, county), get(before, county + 1)
        first_label = label_of(get(county_index.vertex, begin))

        def place_vertex(place: Array, state: _CountyFill) -> _CountyFill:
            vertex = get(county_index.vertex, place)
            weight, vertex_label = get(graph.weight, vertex), label_of(vertex)
            return _CountyFill(
                vertex=put(state.vertex, state.end, vertex),
                place=put(
                    state.place, vertex, jnp.where(vertex_label == label, state.end, OUTSIDE)
                ),
                load=put(state.load, state.end, weight),
                end=state.end + (vertex_label == label),
                weight=state.weight + jnp.where(vertex_label == label, weight, 0),
                differences=state.differences | (vertex_label ^ first_label),
            )

        def fill(loaded: LoadedRegion) -> LoadedRegion:
            (region, (weights, is_split), _), zero = loaded, jnp.zeros((), graph.weight.dtype)
            initial = _CountyFill(region.vertex, region.place, region.load, begin, zero, int32(0))
            vertex, place, load, last, weight, differences = each_from(
                begin, end, place_vertex, initial
            )
            parts = region.parts._replace(length=put(region.parts.length, county, last - begin))
            return LoadedRegion(
                region._replace(parts=parts, vertex=vertex, place=place, load=load),
                CountyStatus(put(weights, county, weight), put(is_split, county, differences != 0)),
                jnp.asarray(True),
            )

        def agrees(place: Array) -> Array:
            vertex = get(county_index.vertex, place)
            return (label_of(vertex) == label) == (get(loaded.region.place, vertex) >= 0)

        is_split = get(loaded.status.is_split, county) > 0
        first_difference = loop(
            lambda place: agrees(place) & (place < end),
            lambda place: place + 1,
            jnp.where(is_split, begin, end),
        )
        length = get(loaded.region.parts.length, county)
        is_as_it_was = jnp.where(
            is_split, first_difference == end, length == (end - begin) * (first_label == label)
        )
        return when(~is_as_it_was, fill, loaded)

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


def _contracted_sites(county_index: CountyIndex, region: Region) -> Sites:
    """Build the contracted graph, with a site for each part."""

    def list_dart(i: Array, state: _ExitList) -> _ExitList:
        places = get(region.place, get(county_index.exits.tail, i)) | get(
            region.place, get(county_index.exits.head, i)
        )
        return _ExitList(
            slot=state.slot + (places >= 0),
            target=put(
                state.target,
                state.slot,
                get(region.parts.of_county, get(county_index.exits.county, i)),
            ),
            dart=put(state.dart, state.slot, get(county_index.exits.dart, i)),
        )

    def list_part(part: Array, listing: Listing) -> Listing:
        county, initial = (
            get(region.parts.county, part),
            _ExitList(listing.slot, listing.sites.target, listing.sites.dart),
        )
        span = get(county_index.exits.first, county), get(county_index.exits.first, county + 1)
        slot, target, dart = each_from(*span, list_dart, initial)
        listed = Listing(listing.sites._replace(target=target, dart=dart), slot, listing.best_score)
        return end_site(listed, listing.slot, slot - listing.slot)

    return each(region.parts.size, list_part, begin_listing(region.between)).sites


def load_region(
    graph: GraphTables,
    county_index: CountyIndex,
    label_of: Callable[[Array], Array],
    label: Array,
    old: LoadedRegion,
) -> LoadedRegion:
    """Load the region of the vertices for which `label_of(vertex)` is `label`.

    It is what `build_region` would give, but for its fringe and crossings. `old.status.is_split`
    must already mark each county that may be split.
    """
    region, status, is_new = _place_members(graph, county_index, label_of, label, old)

    def contract(region: Region) -> Region:
        region = region._replace(parts=_sorted_parts(graph, county_index, region, status.weight))
        return region._replace(between=_contracted_sites(county_index, region))

    return LoadedRegion(when(is_new, contract, region), status, is_new)
