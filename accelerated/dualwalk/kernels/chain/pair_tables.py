"""The tables of a merged pair, built on the device.

Members are numbered from 0, but darts keep their numbers in the whole graph. That keeps the edges
in order, which is all that the ranking of cuts needs.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, get, int32, loop, put
from ..listing import Listing, begin_listing, empty_sites, end_site, list_exit
from ..records import DualTables, GraphTables, Lineage, PrimalTables, Sites
from .merging import Merged


def empty_primal(graph: GraphTables, merged: Merged) -> PrimalTables:
    weights = jnp.zeros_like(merged.members.vertex, graph.weight.dtype)
    sites = empty_sites(len(weights), len(merged.inside.dart))
    return PrimalTables(sites, merged.edges, merged.total, weights)


def primal(graph: GraphTables, merged: Merged, old: PrimalTables) -> PrimalTables:
    members, inside = merged.members, merged.inside

    def list_member(member: Array, now: Listing) -> Listing:
        begin, darts = merged.darts_of(member)

        def list_dart(j: Array, now: Listing) -> Listing:
            return list_exit(now, get(inside.head, begin + j), get(inside.dart, begin + j))

        listed = each(darts, list_dart, now)
        return end_site(listed, now.slot, listed.slot - now.slot)

    def weigh(member: Array, weight: Array) -> Array:
        return put(weight, member, get(graph.weight, get(members.vertex, member)))

    sites = each(members.size, list_member, begin_listing(old.sites)).sites
    return old._replace(sites=sites, weight=each(members.size, weigh, old.weight))


class DualRoom(NamedTuple):
    """The tables, and what is needed only while building them."""

    tables: DualTables
    face_start: Array
    entry: Array
    below: Array


def empty_dual(graph: GraphTables, merged: Merged) -> DualRoom:
    by_member, by_dart = jnp.zeros_like(merged.members.vertex), jnp.zeros_like(graph.dart)
    slots, flow = len(merged.inside.dart), merged.total.dtype
    # There are no more faces than edges and one, and the darts' capacity allows for that many.
    sites = empty_sites(slots // 2, slots)
    tables = DualTables(
        sites=sites,
        edges=merged.edges,
        total=merged.total,
        start=int32(0),
        face=by_dart,
        turn=by_dart,
        flow=by_dart.astype(flow),
        exit_flow=jnp.zeros(slots, flow),
        lineage=Lineage(int32(0), by_member, by_member),
        child=by_dart[: len(by_dart) // 2],
    )
    return DualRoom(tables, sites.name, by_member, by_member.astype(flow))


def _turned(merged: Merged, old: DualTables) -> DualTables:
    """Link each member's darts in a ring, and forget what earlier pairs wrote about them."""
    inside = merged.inside

    def link_member(member: Array, tables: DualTables) -> DualTables:
        begin, darts = merged.darts_of(member)

        def link(j: Array, tables: DualTables) -> DualTables:
            dart = get(inside.dart, begin + j)
            following = get(inside.dart, jnp.where(j + 1 < darts, begin + j + 1, begin))
            return tables._replace(
                turn=put(tables.turn, dart, following),
                face=put(tables.face, dart, -1),
                flow=put(tables.flow, dart, 0),
                child=put(tables.child, dart >> 1, 0),
            )

        return each(darts, link, tables)

    return each(merged.members.size, link_member, old)


class _Tracing(NamedTuple):
    dart: Array
    face: Array


class _Faces(NamedTuple):
    size: Array
    face: Array
    start: Array


def _trace_faces(merged: Merged, tables: DualTables, face_start: Array) -> _Faces:
    def trace(i: Array, faces: _Faces) -> _Faces:
        def label(now: _Tracing) -> _Tracing:
            return _Tracing(get(tables.turn, now.dart ^ 1), put(now.face, now.dart, faces.size))

        dart = get(merged.inside.dart, i)
        face = loop(lambda now: get(now.face, now.dart) < 0, label, _Tracing(dart, faces.face)).face
        is_new = get(face, dart) == faces.size
        return _Faces(faces.size + is_new, face, put(faces.start, faces.size, dart))

    return each(merged.inside.size, trace, _Faces(int32(0), tables.face, face_start))


class _Circling(NamedTuple):
    dart: Array
    length: Array
    listing: Listing


def _face_sites(tables: DualTables, faces: _Faces) -> Sites:
    def list_face(face: Array, listing: Listing) -> Listing:
        def list_dart(now: _Circling) -> _Circling:
            listed = list_exit(now.listing, get(faces.face, now.dart ^ 1), now.dart)
            return _Circling(get(tables.turn, now.dart ^ 1), now.length + 1, listed)

        start = get(faces.start, face)
        begun = _Circling(start, int32(0), listing)
        end = loop(lambda now: (now.length == 0) | (now.dart != start), list_dart, begun)
        return end_site(end.listing, listing.slot, end.length)

    return each(faces.size, list_face, begin_listing(tables.sites)).sites


class _Spreading(NamedTuple):
    lineage: Lineage
    entry: Array


def _spanning_tree(merged: Merged, old: DualRoom) -> _Spreading:
    """Search breadth first from member 0. `entry` is the dart that found each member."""
    inside, size = merged.inside, merged.members.size

    def visit(i: Array, now: _Spreading) -> _Spreading:
        member = get(now.lineage.vertex, i)
        begin, darts = merged.darts_of(member)

        def reach(j: Array, now: _Spreading) -> _Spreading:
            dart, head = get(inside.dart, begin + j), get(inside.head, begin + j)
            known = get(now.entry, head)
            entry = put(now.entry, head, jnp.where(known == -1, dart, known))
            found, vertex, parent = now.lineage
            is_new = get(entry, head) == dart
            return _Spreading(
                Lineage(found + is_new, put(vertex, found, head), put(parent, found, member)), entry
            )

        return each(darts, reach, now)

    entry = put(each(size, lambda member, entry: put(entry, member, -1), old.entry), 0, -2)
    lineage = old.tables.lineage
    return each(
        size, visit, _Spreading(Lineage(int32(1), put(lineage.vertex, 0, 0), lineage.parent), entry)
    )


def dual(graph: GraphTables, merged: Merged, old: DualRoom) -> DualRoom:
    members = merged.members
    tables = _turned(merged, old.tables)
    faces = _trace_faces(merged, tables, old.face_start)
    sites = _face_sites(tables, faces)
    lineage, entry = _spanning_tree(merged, old)

    def weigh(member: Array, below: Array) -> Array:
        return put(below, member, get(graph.weight, get(members.vertex, member)))

    def pass_up(i: Array, room: DualRoom) -> DualRoom:
        place = members.size - 1 - i
        member, tables = get(lineage.vertex, place), room.tables
        below = add(room.below, get(lineage.parent, place), get(room.below, member))
        dart, weight = get(entry, member), get(below, member)
        flow = put(put(tables.flow, dart, weight), dart ^ 1, -weight)
        return room._replace(
            tables=tables._replace(flow=flow, child=put(tables.child, dart >> 1, member)),
            below=below,
        )

    tables = tables._replace(
        sites=sites, start=get(merged.inside.dart, 0), face=faces.face, lineage=lineage
    )
    room = each(
        members.size - 1,
        pass_up,
        DualRoom(tables, faces.start, entry, each(members.size, weigh, old.below)),
    )
    flow = room.tables.flow
    exit_flow = each(
        merged.inside.size + 1,
        lambda slot, by_slot: put(by_slot, slot, get(flow, get(sites.dart, slot))),
        tables.exit_flow,
    )
    return room._replace(tables=room.tables._replace(exit_flow=exit_flow))
