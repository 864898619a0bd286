"""Builds the primal or dual tables of a merged pair of districts, inside the kernel.

Members are numbered from 0, but darts keep their numbers in the whole graph. That keeps the edges
in order, which is all that the ranking of cuts needs.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, get, int32, loop, put
from ..listing import Listing, begin_listing, empty_sites, end_site, list_exit
from ..records import DualTables, GraphTables, PrimalTables, RootedTree, Sites
from .merging import Merged


def empty_primal(graph: GraphTables, merged: Merged) -> PrimalTables:
    weights = jnp.zeros_like(merged.members.vertex, graph.weight.dtype)
    sites = empty_sites(len(weights), len(merged.inside.dart))
    return PrimalTables(sites, merged.edges, merged.total, weights)


def primal(graph: GraphTables, merged: Merged, old: PrimalTables) -> PrimalTables:
    """Build the pair's sites and weights. The caller takes `edges` and `total` from `merged`."""
    members, inside = merged.members, merged.inside

    def list_member(member: Array, listing: Listing) -> Listing:
        begin, darts = merged.darts_of(member)

        def list_dart(j: Array, listing: Listing) -> Listing:
            return list_exit(listing, get(inside.head, begin + j), get(inside.dart, begin + j))

        listed = each(darts, list_dart, listing)
        return end_site(listed, listing.slot, listed.slot - listing.slot)

    def weigh(member: Array, weight: Array) -> Array:
        return put(weight, member, get(graph.weight, get(members.vertex, member)))

    sites = each(members.size, list_member, begin_listing(old.sites)).sites
    return old._replace(sites=sites, weight=each(members.size, weigh, old.weight))


class DualWorkspace(NamedTuple):
    """The dual tables, and the arrays that are needed only while building them.

    Attributes:
        tables: The tables.
        face_start: By face, its first dart.
        entry: By member, the dart that leads to it in the fixed tree.
        below: By member, the weight of its subtree in the fixed tree.
    """

    tables: DualTables
    face_start: Array
    entry: Array
    below: Array


def empty_dual(graph: GraphTables, merged: Merged) -> DualWorkspace:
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
        fixed_tree=RootedTree(int32(0), by_member, by_member),
        child=by_dart[: len(by_dart) // 2],
    )
    return DualWorkspace(tables, sites.name, by_member, by_member.astype(flow))


def _link_rotations(merged: Merged, old: DualTables) -> DualTables:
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


class _FaceTrace(NamedTuple):
    dart: Array
    face: Array


class _Faces(NamedTuple):
    """The `size` faces of a pair: by dart its `face`, and by face the dart at its `start`."""

    size: Array
    face: Array
    start: Array


def _trace_faces(merged: Merged, tables: DualTables, face_start: Array) -> _Faces:
    """Number the faces, by following each unlabelled dart around its face."""

    def trace(i: Array, faces: _Faces) -> _Faces:
        def label(state: _FaceTrace) -> _FaceTrace:
            return _FaceTrace(
                get(tables.turn, state.dart ^ 1), put(state.face, state.dart, faces.size)
            )

        dart = get(merged.inside.dart, i)
        face = loop(
            lambda state: get(state.face, state.dart) < 0, label, _FaceTrace(dart, faces.face)
        ).face
        is_new = get(faces.face, dart) < 0
        return _Faces(faces.size + is_new, face, put(faces.start, faces.size, dart))

    return each(merged.inside.size, trace, _Faces(int32(0), tables.face, face_start))


class _FaceListing(NamedTuple):
    dart: Array
    length: Array
    listing: Listing


def _face_sites(tables: DualTables, faces: _Faces) -> Sites:
    """List a site for each face. The root is the first face with the most darts."""

    def list_face(face: Array, listing: Listing) -> Listing:
        def list_dart(state: _FaceListing) -> _FaceListing:
            listed = list_exit(state.listing, get(faces.face, state.dart ^ 1), state.dart)
            return _FaceListing(get(tables.turn, state.dart ^ 1), state.length + 1, listed)

        start = get(faces.start, face)
        initial = _FaceListing(start, int32(0), listing)
        final = loop(lambda state: (state.length == 0) | (state.dart != start), list_dart, initial)
        return end_site(final.listing, listing.slot, final.length)

    return each(faces.size, list_face, begin_listing(tables.sites)).sites


class _BreadthFirst(NamedTuple):
    fixed_tree: RootedTree
    entry: Array


def _spanning_tree(merged: Merged, old: DualWorkspace) -> _BreadthFirst:
    """Search breadth first from member 0. `entry` is the dart that found each member."""
    inside, size = merged.inside, merged.members.size

    def visit(i: Array, state: _BreadthFirst) -> _BreadthFirst:
        member = get(state.fixed_tree.vertex, i)
        begin, darts = merged.darts_of(member)

        def reach(j: Array, state: _BreadthFirst) -> _BreadthFirst:
            dart, head = get(inside.dart, begin + j), get(inside.head, begin + j)
            known = get(state.entry, head)
            is_new, (found, vertex, parent) = known == -1, state.fixed_tree
            return _BreadthFirst(
                RootedTree(found + is_new, put(vertex, found, head), put(parent, found, member)),
                put(state.entry, head, jnp.where(is_new, dart, known)),
            )

        return each(darts, reach, state)

    entry = put(each(size, lambda member, entry: put(entry, member, -1), old.entry), 0, -2)
    fixed_tree = old.tables.fixed_tree
    return each(
        size,
        visit,
        _BreadthFirst(RootedTree(int32(1), put(fixed_tree.vertex, 0, 0), fixed_tree.parent), entry),
    )


def dual(graph: GraphTables, merged: Merged, old: DualWorkspace) -> DualWorkspace:
    """Build the pair's faces and flows. The caller takes `edges` and `total` from `merged`."""
    members = merged.members
    tables = _link_rotations(merged, old.tables)
    faces = _trace_faces(merged, tables, old.face_start)
    sites = _face_sites(tables, faces)
    fixed_tree, entry = _spanning_tree(merged, old)

    def weigh(member: Array, below: Array) -> Array:
        return put(below, member, get(graph.weight, get(members.vertex, member)))

    def pass_up(i: Array, workspace: DualWorkspace) -> DualWorkspace:
        place = members.size - 1 - i
        member, tables = get(fixed_tree.vertex, place), workspace.tables
        dart, weight = get(entry, member), get(workspace.below, member)
        flow = put(put(tables.flow, dart, weight), dart ^ 1, -weight)
        return workspace._replace(
            tables=tables._replace(flow=flow, child=put(tables.child, dart >> 1, member)),
            below=add(workspace.below, get(fixed_tree.parent, place), weight),
        )

    tables = tables._replace(
        sites=sites, start=get(merged.inside.dart, 0), face=faces.face, fixed_tree=fixed_tree
    )
    workspace = each(
        members.size - 1,
        pass_up,
        DualWorkspace(tables, faces.start, entry, each(members.size, weigh, old.below)),
    )
    flow = workspace.tables.flow
    exit_flow = each(
        merged.inside.size + 1,
        lambda slot, by_slot: put(by_slot, slot, get(flow, get(sites.dart, slot))),
        tables.exit_flow,
    )
    return workspace._replace(tables=workspace.tables._replace(exit_flow=exit_flow))
