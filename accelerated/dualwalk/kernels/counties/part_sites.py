"""The graph that a tree walks on inside one part of a region.

It has a site for each of the part's vertices, in order. The root is the first with the most exits.
A whole county's table is ready-made, and any other is listed when a tree first needs it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..arrays import each, each_from, get, get_at, int32, loop, put, put_at, when, window
from ..records import GraphTables, PartTables, Sites
from .regions import Region, counties_of, places_of


def _is_whole(graph: GraphTables, region: Region, part: Array) -> Array:
    begin, length = places_of(graph, region, part)
    return begin + length == get(counties_of(graph).before, get(region.parts.county, part) + 1)


class _ExitList(NamedTuple):
    slot: Array
    target: Array


class _SiteList(NamedTuple):
    first: Array
    degree: Array
    exits: _ExitList
    root: Array
    most_exits: Array


def with_part_listed(graph: GraphTables, region: Region, part: Array) -> Region:
    """List a part's table of sites, unless it has one."""
    counties, county = counties_of(graph), get(region.parts.county, part)
    begin, length = places_of(graph, region, part)

    def list_dart(slot: Array, exits: _ExitList) -> _ExitList:
        place = get_at(region.place, get_at(graph.head, slot))
        return _ExitList(exits.slot + (place >= 0), put_at(exits.target, exits.slot, place - begin))

    def list_vertex(site: Array, old: _SiteList) -> _SiteList:
        vertex = get(region.vertex, begin + site)
        slots = get(graph.first, vertex), get(counties.loops, vertex)
        exits = each_from(*slots, list_dart, old.exits)
        degree = exits.slot - old.exits.slot
        return _SiteList(
            first=put_at(old.first, begin + site, old.exits.slot),
            degree=put_at(old.degree, begin + site, degree),
            exits=exits,
            root=jnp.where(degree > old.most_exits, site, old.root),
            most_exits=jnp.maximum(degree, old.most_exits),
        )

    def list_part(region: Region) -> Region:
        roots, first, degree, target = region.listed
        exits = _ExitList(get(counties.slots, county), target)
        sites = each(length, list_vertex, _SiteList(first, degree, exits, int32(0), int32(-1)))
        listed = PartTables(
            put(roots, county, sites.root), sites.first, sites.degree, sites.exits.target
        )
        return region._replace(listed=listed, is_listed=put(region.is_listed, county, True))

    return when(~_is_whole(graph, region, part) & ~get(region.is_listed, county), list_part, region)


def part_sites(graph: GraphTables, region: Region, part: Array, capacity: int) -> Sites:
    """Return the sites of a part that has a table, which is read where it lies.

    The exits' darts are left out, since only a cut's is needed: `exit_dart` finds it.
    """
    (begin, length), is_whole = places_of(graph, region, part), _is_whole(graph, region, part)
    both = zip(counties_of(graph).whole, region.listed, strict=True)
    root, first, degree, target = (lax.select(is_whole, *tables) for tables in both)
    return Sites(
        size=length,
        root=get(root, get(region.parts.county, part)),
        name=jnp.arange(capacity, dtype=jnp.int32),
        first=window(first, begin, capacity),
        degree=window(degree, begin, capacity),
        target=target,
        dart=target,
    )


class _ExitScan(NamedTuple):
    slot: Array
    left: Array


def exit_dart(graph: GraphTables, region: Region, place: Array, rank: Array) -> Array:
    """Return the dart of exit number `rank`, of those that the site at a place has."""

    def count(state: _ExitScan) -> _ExitScan:
        is_exit = get(region.place, get(graph.head, state.slot)) >= 0
        return _ExitScan(state.slot + 1, state.left - is_exit)

    initial = _ExitScan(get(graph.first, get(region.vertex, place)), int32(rank))
    return get(graph.dart, loop(lambda state: state.left >= 0, count, initial).slot - 1)
