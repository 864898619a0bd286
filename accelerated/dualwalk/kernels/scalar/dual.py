"""The dual method: find a tree's cuts while drawing only the part of it that could hold them.

Walks on the faces draw the dual tree, whose edges are *deleted* from the graph. The edges that
remain are the spanning tree, and the search calls them *doors*. Unlike the paper's Algorithm 1, it
keeps no region tree. `docs/reference/spec-searches.md` specifies it.

A face that has joined the dual tree has a potential: the flow along its way to the root face.
Across a dart with both of its faces joined, flow plus the rise in potential is the weight beyond
the dart if it is a door leading away from the start vertex, minus that for its twin, and 0 if the
edge was deleted.

So the search joins the faces around one vertex, which decides all of its edges (makes it atomic),
and moves on through each *heavy* door: one with at least `low` beyond it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, loop, put
from ..cuts import is_cut
from ..randomness import Arrows
from ..records import CutRule, DualTables
from .sides import clear, cut_of_rank, propagate_sides
from .walk import (
    Stacks,
    Walk,
    deal_lazily,
    empty_stacks,
    last_exit,
    last_slot,
    mark_joined,
    walk_dealing,
)


class Faces(NamedTuple):
    """The dual tree so far, and what gives the potentials of its faces.

    A path is retraced only once, when its whole flow is still unknown. So a joined face keeps the
    start of its path as its tag, and in `path_flow` the flow from that start to itself. The start's
    own potential is in `potential`.
    """

    stacks: Stacks
    path_flow: Array
    potential: Array


def potential_of(faces: Faces, face: Array) -> Array:
    return get(faces.potential, faces.stacks.tag_of(face)) - get(faces.path_flow, face)


class _Retrace(NamedTuple):
    face: Array
    flow: Array
    stacks: Stacks
    path_flow: Array


def join(
    tables: DualTables, arrows: Arrows, origin: Array, faces: Faces, start: Array
) -> tuple[Array, Faces]:
    """Make sure that a face has joined the tree, and return its potential."""
    hit, stacks = walk_dealing(tables.sites, arrows, origin, Walk(start, faces.stacks))

    def retrace(state: _Retrace) -> _Retrace:
        slot = last_slot(tables.sites, arrows, state.stacks, state.face)
        return _Retrace(
            face=state.stacks.parent_of(state.face),
            flow=state.flow + get(tables.exit_flow, slot),
            stacks=mark_joined(state.stacks, state.face, start),
            path_flow=put(state.path_flow, state.face, state.flow),
        )

    initial = _Retrace(start, jnp.zeros_like(tables.total), stacks, faces.path_flow)
    final = loop(lambda state: state.face != hit, retrace, initial)
    faces = Faces(final.stacks, final.path_flow, faces.potential)
    potential = final.flow + potential_of(faces, hit)
    # If the face had joined before and began its own path, this writes what was there already.
    return potential, faces._replace(potential=put(faces.potential, start, potential))


class DualSearch(NamedTuple):
    """The state and result of a search.

    Attributes:
        faces: The dual tree so far.
        doors: The queue of heavy doors, as darts.
        beyond: The weight beyond each of them.
        edges: The edges that are cuts.
        cuts: How many of those there are.
    """

    faces: Faces
    doors: Array
    beyond: Array
    edges: Array
    cuts: Array

    @property
    def stacks(self) -> Stacks:
        return self.faces.stacks


def empty_search(tables: DualTables) -> DualSearch:
    by_face, by_vertex = (
        jnp.zeros_like(tables.sites.first),
        jnp.zeros_like(tables.fixed_tree.vertex),
    )
    flows = by_face.astype(tables.total.dtype)
    faces = Faces(empty_stacks(tables.sites, has_second=False), flows, flows)
    return DualSearch(faces, by_vertex, by_vertex.astype(flows.dtype), by_vertex, int32(0))


class _Visit(NamedTuple):
    """A visit to a vertex, going round it from `dart` to `entry`.

    `unseen` is the weight yet to be found beyond its doors. Of the heavy doors, `queued` have been
    found and `entered` have been gone through.
    """

    dart: Array
    entry: Array
    unseen: Array
    queued: Array
    entered: Array
    found: DualSearch


def search(
    tables: DualTables, rule: CutRule, arrows: Arrows, origin: Array, old: DualSearch
) -> DualSearch:
    """Find the cuts of the tree whose arrows begin at `origin`. `old` is only scratch space."""

    def inspect(state: _Visit) -> _Visit:
        """Weigh one dart, and move on to the next, or through the next door in the queue."""
        found = state.found
        across, faces = join(tables, arrows, origin, found.faces, get(tables.face, state.dart ^ 1))
        weight = (
            get(tables.flow, state.dart)
            + across
            - potential_of(faces, get(tables.face, state.dart))
        )
        found = DualSearch(
            faces=faces,
            doors=put(found.doors, state.queued, state.dart),
            beyond=put(found.beyond, state.queued, weight),
            edges=put(found.edges, found.cuts, state.dart >> 1),
            cuts=found.cuts + is_cut(rule, tables.total, weight),
        )
        following, unseen = get(tables.turn, state.dart), state.unseen - weight
        is_done = (following == state.entry) | (unseen < rule.low)
        back = get(found.doors, state.entered) ^ 1
        return _Visit(
            dart=jnp.where(is_done, get(tables.turn, back), following),
            entry=jnp.where(is_done, back, state.entry),
            unseen=jnp.where(is_done, get(found.beyond, state.entered), unseen),
            queued=state.queued + (weight >= rule.low),
            entered=state.entered + is_done,
            found=found,
        )

    fresh = old.faces._replace(stacks=deal_lazily(tables.sites, arrows, origin, old.stacks))
    root = tables.sites.root
    fresh = fresh._replace(
        path_flow=put(fresh.path_flow, root, 0), potential=put(fresh.potential, root, 0)
    )
    _, faces = join(tables, arrows, origin, fresh, get(tables.face, tables.start))
    initial = old._replace(faces=faces, cuts=int32(0))
    first_visit = _Visit(tables.start, tables.start, tables.total, int32(0), int32(0), initial)
    return loop(lambda state: state.entered <= state.queued, inspect, first_visit).found


class _Climb(NamedTuple):
    face: Array
    flips: Array


def sides_of(
    tables: DualTables, arrows: Arrows, found: DualSearch, rank: Array, sides: Array
) -> Array:
    """Return the side of each vertex, for the cut of a given rank.

    The seam is the cut and the ways from its two faces to the root face, less what they share. Down
    the fixed spanning tree, the side changes at each edge of the seam.
    """
    sites, fixed_tree = tables.sites, tables.fixed_tree

    def cross(flips: Array, edge: Array) -> Array:
        child = get(tables.child, edge)
        return put(flips, child, get(flips, child) ^ 1)

    def climb(state: _Climb) -> _Climb:
        edge = last_exit(sites, arrows, found.stacks, state.face) >> 1
        return _Climb(found.stacks.parent_of(state.face), cross(state.flips, edge))

    def climb_from(side: Array, flips: Array) -> Array:
        initial = _Climb(get(tables.face, 2 * cut + side), flips)
        return loop(lambda state: state.face != sites.root, climb, initial).flips

    cut = cut_of_rank(lambda i: get(found.edges, i), found.cuts, rank)
    flips = each(2, climb_from, cross(clear(sides, fixed_tree.size), cut))
    flips = put(flips, get(fixed_tree.vertex, 0), 0)
    return propagate_sides(
        lambda i: (get(fixed_tree.vertex, i), get(fixed_tree.parent, i)), fixed_tree.size, flips
    )
