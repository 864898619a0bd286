"""Taking up a region of a partial plan, county by county.

Parents that come together are related, so most counties lie in the region as they did in the last
one, wholly or not at all. Those are left as they are.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, each_from, get, int32, loop, put
from ..counties.regions import OUTSIDE, Parts, Region, counties_of
from ..listing import Listing, begin_listing, end_site
from ..records import CountyIndex, GraphTables, Sites


class Survey(NamedTuple):
    """By county: the weight of its part of the region, and whether the plan may split it."""

    weight: Array
    is_split: Array


def empty_survey(graph: GraphTables) -> Survey:
    return Survey(jnp.zeros_like(graph.weight), jnp.zeros(len(graph.first), jnp.uint8))


class Taken(NamedTuple):
    region: Region
    survey: Survey


class _Filling(NamedTuple):
    vertex: Array
    place: Array
    load: Array
    end: Array
    weight: Array
    differences: Array


def _placed(
    graph: GraphTables,
    county_index: CountyIndex,
    label_of: Callable[[Array], Array],
    label: Array,
    old: Taken,
) -> Taken:
    before = counties_of(graph).before

    def visit(county: Array, now: Taken) -> Taken:
        begin, end = get(before, county), get(before, county + 1)
        first = label_of(get(county_index.vertex, begin))

        def settle(place: Array, now: _Filling) -> _Filling:
            vertex = get(county_index.vertex, place)
            weight, own = get(graph.weight, vertex), label_of(vertex)
            return _Filling(
                vertex=put(now.vertex, now.end, vertex),
                place=put(now.place, vertex, jnp.where(own == label, now.end, OUTSIDE)),
                load=put(now.load, now.end, weight),
                end=now.end + (own == label),
                weight=now.weight + jnp.where(own == label, weight, 0),
                differences=now.differences | (own ^ first),
            )

        def fill(_: Array, now: Taken) -> Taken:
            (region, (weights, is_split)), zero = now, jnp.zeros((), graph.weight.dtype)
            begun = _Filling(region.vertex, region.place, region.load, begin, zero, int32(0))
            vertex, place, load, last, weight, differences = each_from(begin, end, settle, begun)
            parts = region.parts._replace(length=put(region.parts.length, county, last - begin))
            return Taken(
                region._replace(parts=parts, vertex=vertex, place=place, load=load),
                Survey(put(weights, county, weight), put(is_split, county, differences != 0)),
            )

        is_split, length = (
            get(now.survey.is_split, county) > 0,
            get(now.region.parts.length, county),
        )
        first_member = loop(
            lambda place: (label_of(get(county_index.vertex, place)) != label) & (place < end),
            lambda place: place + 1,
            jnp.where(is_split, begin, end),
        )
        is_as_it_was = (first_member == end) & (length == (end - begin) * (first == label))
        return each(~is_as_it_was, fill, now)

    return each(county_index.counties, visit, old)


class _Inserting(NamedTuple):
    place: Array
    county: Array


def _parts(graph: GraphTables, county_index: CountyIndex, region: Region, weights: Array) -> Parts:
    """An insertion sort by least vertex, in which only split counties can be out of order."""

    def least(county: Array) -> Array:
        return get(region.vertex, get(counties_of(graph).before, county))

    def insert(county: Array, listed: _Inserting) -> _Inserting:
        def is_later(now: _Inserting) -> Array:
            return (now.place > 0) & (least(get(now.county, now.place - 1)) > least(county))

        def shift(now: _Inserting) -> _Inserting:
            return _Inserting(
                now.place - 1, put(now.county, now.place, get(now.county, now.place - 1))
            )

        def add_part(_: Array, listed: _Inserting) -> _Inserting:
            place, counties = loop(is_later, shift, listed)
            return _Inserting(listed.place + 1, put(counties, place, county))

        return each(get(region.parts.length, county) > 0, add_part, listed)

    def number(part: Array, parts: Parts) -> Parts:
        own = get(counties, part)
        weight = put(parts.weight, part, get(weights, own))
        return parts._replace(weight=weight, of_county=put(parts.of_county, own, part))

    size, counties = each(county_index.counties, insert, _Inserting(int32(0), region.parts.county))
    return each(size, number, region.parts._replace(size=size, county=counties))


class _Exits(NamedTuple):
    slot: Array
    target: Array
    dart: Array


def _between(county_index: CountyIndex, region: Region) -> Sites:
    def list_dart(i: Array, now: _Exits) -> _Exits:
        places = get(region.place, get(county_index.exits.tail, i)) | get(
            region.place, get(county_index.exits.head, i)
        )
        return _Exits(
            slot=now.slot + (places >= 0),
            target=put(
                now.target, now.slot, get(region.parts.of_county, get(county_index.exits.county, i))
            ),
            dart=put(now.dart, now.slot, get(county_index.exits.dart, i)),
        )

    def list_part(part: Array, now: Listing) -> Listing:
        county, begun = (
            get(region.parts.county, part),
            _Exits(now.slot, now.sites.target, now.sites.dart),
        )
        span = get(county_index.exits.first, county), get(county_index.exits.first, county + 1)
        slot, target, dart = each_from(*span, list_dart, begun)
        listed = Listing(now.sites._replace(target=target, dart=dart), slot, now.best)
        return end_site(listed, now.slot, slot - now.slot)

    return each(region.parts.size, list_part, begin_listing(region.between)).sites


def load_region(
    graph: GraphTables,
    county_index: CountyIndex,
    label_of: Callable[[Array], Array],
    label: Array,
    old: Taken,
) -> Taken:
    """The region that `gather` would give, but for its fringe and crossings.

    The old survey's `is_split` must already mark each county that may be split.
    """
    region, survey = _placed(graph, county_index, label_of, label, old)
    region = region._replace(parts=_parts(graph, county_index, region, survey.weight))
    return Taken(region._replace(between=_between(county_index, region)), survey)
