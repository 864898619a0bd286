"""A region of the territory, sorted into its counties' parts, and the graph of those parts.

Parts are numbered in the order of their least vertices. A *place* numbers the region's vertices
part by part, and within a part in increasing order.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, get, int32, put
from ..listing import Listing, begin_listing, empty_sites, end_site, list_exit
from ..records import Counties, Members, Sites, Territory

OUTSIDE = -1


class Parts(NamedTuple):
    """By part: its county, weight and number of vertices, and its first place."""

    size: Array
    county: Array
    weight: Array
    length: Array
    begin: Array
    of_county: Array


class Crossings(NamedTuple):
    """The edges between parts, in increasing order: the first dart of each, and its parts."""

    size: Array
    dart: Array
    tail: Array
    head: Array


class Region(NamedTuple):
    """`members` and `load`, their weights, are by place. `between` has a site for each part."""

    parts: Parts
    members: Members
    place: Array
    load: Array
    crossings: Crossings
    between: Sites


def counties_of(territory: Territory) -> Counties:
    assert territory.counties is not None
    return territory.counties


def empty_region(territory: Territory) -> Region:
    zero, by_vertex = int32(0), jnp.zeros_like(territory.first)
    weights, nowhere = jnp.zeros_like(territory.weight), by_vertex + OUTSIDE
    by_edge = jnp.zeros(len(territory.dart) // 2, jnp.int32)
    return Region(
        parts=Parts(zero, by_vertex, weights, by_vertex, by_vertex, nowhere),
        members=Members(zero, by_vertex),
        place=nowhere,
        load=weights,
        crossings=Crossings(zero, by_edge, by_edge, by_edge),
        between=empty_sites(len(by_vertex), len(territory.dart)),
    )


def part_of(territory: Territory, region: Region, vertex: Array) -> Array:
    return get(region.parts.of_county, get(counties_of(territory).county, vertex))


def _parts(territory: Territory, members: Members, old: Parts) -> Parts:
    """`begin` is left at each part's end, for `_placed` to count down."""

    def forget(part: Array, parts: Parts) -> Parts:
        return parts._replace(
            of_county=put(parts.of_county, get(parts.county, part), OUTSIDE),
            weight=put(parts.weight, part, 0),
            length=put(parts.length, part, 0),
        )

    def count(member: Array, parts: Parts) -> Parts:
        vertex = get(members.vertex, member)
        county = get(counties_of(territory).county, vertex)
        known = get(parts.of_county, county)
        of_county = put(parts.of_county, county, jnp.where(known == OUTSIDE, parts.size, known))
        part = get(of_county, county)
        return parts._replace(
            size=jnp.maximum(parts.size, part + 1),
            county=put(parts.county, part, county),
            weight=add(parts.weight, part, get(territory.weight, vertex)),
            length=add(parts.length, part, 1),
            of_county=of_county,
        )

    parts = each(members.size, count, each(old.size, forget, old)._replace(size=int32(0)))

    def accumulate(part: Array, ends: Array) -> Array:
        before = jnp.where(part > 0, get(ends, part - 1), 0)
        return put(ends, part, before + get(parts.length, part))

    return parts._replace(begin=each(parts.size, accumulate, parts.begin))


def _placed(territory: Territory, members: Members, old: Region) -> Region:
    def forget(place: Array, places: Array) -> Array:
        return put(places, get(old.members.vertex, place), OUTSIDE)

    def settle(i: Array, region: Region) -> Region:
        vertex = get(members.vertex, members.size - 1 - i)
        part = part_of(territory, region, vertex)
        begin = add(region.parts.begin, part, -1)
        place = get(begin, part)
        return region._replace(
            parts=region.parts._replace(begin=begin),
            members=Members(members.size, put(region.members.vertex, place, vertex)),
            place=put(region.place, vertex, place),
            load=put(region.load, place, get(territory.weight, vertex)),
        )

    emptied = old._replace(
        parts=_parts(territory, members, old.parts), place=each(old.members.size, forget, old.place)
    )
    return each(members.size, settle, emptied)


def _crossings(territory: Territory, members: Members, region: Region) -> Crossings:
    def visit(member: Array, crossings: Crossings) -> Crossings:
        vertex = get(members.vertex, member)
        first, part = get(counties_of(territory).onward, vertex), part_of(territory, region, vertex)

        def note(j: Array, crossings: Crossings) -> Crossings:
            size, head = crossings.size, get(territory.head, first + j)
            return Crossings(
                size=size + (get(region.place, head) != OUTSIDE),
                dart=put(crossings.dart, size, get(territory.dart, first + j)),
                tail=put(crossings.tail, size, part),
                head=put(crossings.head, size, part_of(territory, region, head)),
            )

        return each(get(territory.first, vertex + 1) - first, note, crossings)

    visited = jnp.where(region.parts.size > 1, members.size, 0)
    return each(visited, visit, region.crossings._replace(size=int32(0)))


class _Slotting(NamedTuple):
    sites: Sites
    end: Array
    best: Array


def _between(parts: Array, crossings: Crossings, old: Sites) -> Sites:
    """A counting sort of the crossings' darts. The root is the first part with the most."""

    def count(edge: Array, degree: Array) -> Array:
        return add(add(degree, get(crossings.tail, edge), 1), get(crossings.head, edge), 1)

    cleared = each(parts, lambda part, degree: put(degree, part, 0), old.degree)
    degrees = each(crossings.size, count, cleared)

    def allot(part: Array, now: _Slotting) -> _Slotting:
        degree = int32(get(degrees, part))
        sites = now.sites._replace(
            root=jnp.where(degree > now.best, part, now.sites.root),
            first=put(now.sites.first, part, now.end + degree),
        )
        return _Slotting(sites, now.end + degree, jnp.maximum(degree, now.best))

    def fill(i: Array, sites: Sites) -> Sites:
        edge, way = crossings.size - 1 - (i >> 1), i & 1
        tail, head = get(crossings.tail, edge), get(crossings.head, edge)
        site = jnp.where(way == 0, tail, head)
        first = put(sites.first, site, get(sites.first, site) - 1)
        return sites._replace(
            first=first,
            target=put(sites.target, get(first, site), tail + head - site),
            dart=put(sites.dart, get(first, site), get(crossings.dart, edge) + way),
        )

    begun = _Slotting(old._replace(size=parts, degree=degrees), int32(1), int32(-1))
    return each(2 * crossings.size, fill, each(parts, allot, begun).sites)


def gather(territory: Territory, members: Members, old: Region) -> Region:
    """The members must be connected, and so must their part of each county."""
    region = _placed(territory, members, old)
    crossings = _crossings(territory, members, region)
    between = _between(region.parts.size, crossings, region.between)
    return region._replace(crossings=crossings, between=between)


def with_weight_hung(territory: Territory, region: Region, vertex: Array, weight: Array) -> Region:
    """As if a branch of that weight hung from one of the region's vertices."""
    heavier = add(region.parts.weight, part_of(territory, region, vertex), weight)
    return region._replace(
        parts=region.parts._replace(weight=heavier),
        load=add(region.load, get(region.place, vertex), weight),
    )


def part_sites(territory: Territory, region: Region, part: Array, old: Sites) -> Sites:
    """A site for each vertex of a part, in order. The root is the first of the busiest."""
    begin = get(region.parts.begin, part)

    def list_vertex(site: Array, now: Listing) -> Listing:
        vertex = get(region.members.vertex, begin + site)
        first = get(territory.first, vertex)

        def list_dart(j: Array, now: Listing) -> Listing:
            place = get(region.place, get(territory.head, first + j))
            target = jnp.where(place == OUTSIDE, site, place - begin)
            return list_exit(now, target, get(territory.dart, first + j))

        listed = each(get(counties_of(territory).crossing, vertex) - first, list_dart, now)
        return end_site(listed, now.slot, listed.slot - now.slot)

    return each(get(region.parts.length, part), list_vertex, begin_listing(old)).sites
