"""The dual method: follow the heavy doors, with no region tree.

A joined face has a potential: the flow along its way to the root face. Across a dart with both of
its faces joined, flow plus the rise in potential is the weight beyond the dart if it is a door
leading away from the start vertex, minus that for its twin, and 0 if the edge was deleted.

So the search joins the faces around one vertex, which makes it atomic, and moves on through each
door with at least `low` beyond it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, loop, put
from ..randomness import Arrows
from ..records import DualTables, Rule
from ..rules import is_cut
from .sides import clear, inherit, ranked
from .walk import (
    Stacks,
    empty_stacks,
    last_exit,
    last_slot,
    mark_joined,
    note_of,
    parent_of,
    undealt,
    walk_dealing,
)


class Faces(NamedTuple):
    """A path is retraced only once, when its whole flow is still unknown.

    So a joined face keeps the start of its path as its note, and in `passed` the flow from that
    start to itself. The start's own potential is in `potential`.
    """

    stacks: Stacks
    passed: Array
    potential: Array


def potential_of(faces: Faces, face: Array) -> Array:
    return get(faces.potential, note_of(faces.stacks.link, face)) - get(faces.passed, face)


class _Joining(NamedTuple):
    face: Array
    flow: Array
    link: Array
    passed: Array


def join(
    tables: DualTables, arrows: Arrows, origin: Array, faces: Faces, start: Array
) -> tuple[Array, Faces]:
    """Make sure that a face has joined the tree, and return its potential."""
    hit, stacks = walk_dealing(tables.sites, arrows, origin, faces.stacks, start)

    def retrace(now: _Joining) -> _Joining:
        link = mark_joined(now.link, now.face, start)
        return _Joining(
            face=parent_of(link, now.face),
            flow=now.flow
            + get(tables.exit_flow, last_slot(tables.sites, arrows, stacks, now.face)),
            link=link,
            passed=put(now.passed, now.face, now.flow),
        )

    begun = _Joining(start, jnp.zeros_like(tables.total), stacks.link, faces.passed)
    end = loop(lambda now: now.face != hit, retrace, begun)
    faces = Faces(stacks._replace(link=end.link), end.passed, faces.potential)
    # If the face had joined before and began its own path, this writes what was there already.
    potential = put(faces.potential, start, end.flow + potential_of(faces, hit))
    return get(potential, start), faces._replace(potential=potential)


class Search(NamedTuple):
    """`doors` queues the heavy doors, and `beyond` their weights. `edges` lists the cuts."""

    faces: Faces
    doors: Array
    beyond: Array
    edges: Array
    cuts: Array

    @property
    def stacks(self) -> Stacks:
        return self.faces.stacks


def empty_search(tables: DualTables) -> Search:
    by_face, by_vertex = jnp.zeros_like(tables.sites.first), jnp.zeros_like(tables.lineage.vertex)
    flows = by_face.astype(tables.total.dtype)
    faces = Faces(empty_stacks(tables.sites), flows, flows)
    return Search(faces, by_vertex, by_vertex.astype(flows.dtype), by_vertex, int32(0))


class _Turning(NamedTuple):
    """Going round a vertex from `dart` to `entry`, with `unseen` weight yet to find."""

    dart: Array
    entry: Array
    unseen: Array
    queued: Array
    entered: Array
    found: Search


def search(tables: DualTables, rule: Rule, arrows: Arrows, origin: Array, old: Search) -> Search:
    def inspect(now: _Turning) -> _Turning:
        found = now.found
        across, faces = join(tables, arrows, origin, found.faces, get(tables.face, now.dart ^ 1))
        weight = (
            get(tables.flow, now.dart) + across - potential_of(faces, get(tables.face, now.dart))
        )
        found = Search(
            faces=faces,
            doors=put(found.doors, now.queued, now.dart),
            beyond=put(found.beyond, now.queued, weight),
            edges=put(found.edges, found.cuts, now.dart >> 1),
            cuts=found.cuts + is_cut(rule, tables.total, weight),
        )
        following, unseen = get(tables.turn, now.dart), now.unseen - weight
        is_done = (following == now.entry) | (unseen < rule.low)
        back = get(found.doors, now.entered) ^ 1
        return _Turning(
            dart=jnp.where(is_done, get(tables.turn, back), following),
            entry=jnp.where(is_done, back, now.entry),
            unseen=jnp.where(is_done, get(found.beyond, now.entered), unseen),
            queued=now.queued + (weight >= rule.low),
            entered=now.entered + is_done,
            found=found,
        )

    fresh = old.faces._replace(stacks=undealt(tables.sites, arrows, origin, old.stacks))
    root = tables.sites.root
    fresh = fresh._replace(
        passed=put(fresh.passed, root, 0), potential=put(fresh.potential, root, 0)
    )
    _, faces = join(tables, arrows, origin, fresh, get(tables.face, tables.start))
    begun = old._replace(faces=faces, cuts=int32(0))
    first = _Turning(tables.start, tables.start, tables.total, int32(0), int32(0), begun)
    return loop(lambda now: now.entered <= now.queued, inspect, first).found


class _Climbing(NamedTuple):
    face: Array
    flips: Array


def sides_of(tables: DualTables, arrows: Arrows, found: Search, rank: Array, sides: Array) -> Array:
    """The side of each vertex, for the cut of a given rank.

    The seam is the cut and the ways from its two faces to the root face, less what they share. Down
    the fixed spanning tree, the side changes at each edge of the seam.
    """
    sites, lineage = tables.sites, tables.lineage

    def cross(flips: Array, edge: Array) -> Array:
        child = get(tables.child, edge)
        return put(flips, child, get(flips, child) ^ 1)

    def climb(now: _Climbing) -> _Climbing:
        edge = last_exit(sites, arrows, found.stacks, now.face) >> 1
        return _Climbing(parent_of(found.stacks.link, now.face), cross(now.flips, edge))

    def climb_from(side: Array, flips: Array) -> Array:
        begun = _Climbing(get(tables.face, 2 * cut + side), flips)
        return loop(lambda now: now.face != sites.root, climb, begun).flips

    cut = ranked(lambda i: get(found.edges, i), found.cuts, rank)
    flips = each(2, climb_from, cross(clear(sides, lineage.size), cut))
    flips = put(flips, get(lineage.vertex, 0), 0)
    return inherit(lambda i: (get(lineage.vertex, i), get(lineage.parent, i)), lineage.size, flips)
