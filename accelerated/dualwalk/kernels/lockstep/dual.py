"""The door-following search in lockstep. `scalar.dual` explains the search itself."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, int32, loop
from ..records import DualTables, Job, Rule
from ..rules import is_cut
from . import lanes as lockstep
from .lanes import CHOOSING, JOINED, Lanes, offsets, pick, place_of, with_spare, write
from .sides import NO_CUT, along, by_row, inherit

# Lanes wait for their phase to come round, so the phases come about as often as they are needed.
WALKS_PER_RETRACE = 4
RETRACES_PER_ROUND = 4


class Found(NamedTuple):
    """By row: the cut count and walk steps; and, if wanted, the cuts and the faces' exits."""

    cuts: Array
    steps: Array
    edges: Array
    exits: Array


class _Turning(NamedTuple):
    """By lane: going round a vertex from `dart` to `entry`, with `unseen` weight yet to find.

    `dart` is -1 until the first face of an attempt has joined.
    """

    dart: Array
    entry: Array
    unseen: Array
    queued: Array
    entered: Array
    cuts: Array


class _Searching(NamedTuple):
    """`flow` is what has passed along the path being retraced.

    `passed` keeps that for each face, except that the start of a path keeps its potential there.
    """

    lanes: Lanes
    turning: _Turning
    flow: Array
    passed: Array
    doors: Array
    beyond: Array
    found: Found


def _potential(tables: DualTables, now: _Searching, face: Array) -> Array:
    sites = tables.sites
    start = int32(jnp.maximum(lockstep.read(sites, now.lanes, face) - JOINED, 0))
    own = jnp.where(face == start, 0, pick(now.passed, place_of(sites, face)))
    return pick(now.passed, place_of(sites, start)) - own


def _retrace(tables: DualTables, job: Job, now: _Searching, keep: bool) -> _Searching:
    sites = tables.sites
    lanes, joined = lockstep.retrace(sites, job, now.lanes)
    passed = write(now.passed, place_of(sites, joined.site), now.flow, joined.mask)
    flow = now.flow + jnp.where(joined.mask, pick(tables.flow, joined.dart), 0)
    now = now._replace(lanes=lanes, passed=passed)
    ended = joined.mask & (lanes.phase == CHOOSING)
    potential = flow + _potential(tables, now, lanes.site)
    found = now.found
    if keep:
        place = lanes.row * len(sites.first) + joined.site
        found = found._replace(exits=write(found.exits, place, joined.dart, joined.mask))
    passed = write(passed, place_of(sites, lanes.start), potential, ended)
    return now._replace(flow=jnp.where(ended, 0, flow), passed=passed, found=found)


def _unstarted(tables: DualTables, width: int) -> _Turning:
    blank = jnp.zeros(width, jnp.int32)
    return _Turning(blank - 1, blank + tables.start, blank + tables.total, blank, blank, blank)


def _inspect(tables: DualTables, rule: Rule, job: Job, now: _Searching, keep: bool) -> _Searching:
    """Weigh the dart of each lane whose walk is over, and choose the lane's next face."""
    lanes, old, found = now.lanes, now.turning, now.found
    width, choosing = len(lanes.row), lanes.phase == CHOOSING
    weighing, dart = choosing & (old.dart >= 0), jnp.maximum(old.dart, 0)
    rise = _potential(tables, now, lanes.start) - _potential(tables, now, pick(tables.face, dart))
    weight = jnp.where(weighing, pick(tables.flow, dart) + rise, 0)
    heavy, cut = weight >= rule.low, is_cut(rule, tables.total, weight)
    queue = offsets(width, tables.capacity)
    doors = write(now.doors, queue + old.queued, dart, heavy)
    beyond = write(now.beyond, queue + old.queued, weight, heavy)

    following, unseen = pick(tables.turn, dart), old.unseen - weight
    is_done = weighing & ((following == old.entry) | (unseen < rule.low))
    back = pick(doors, queue + old.entered) ^ 1
    following = jnp.where(is_done, pick(tables.turn, back), following)
    turning = _Turning(
        dart=jnp.where(weighing, following, jnp.where(choosing, tables.start, old.dart)),
        entry=jnp.where(is_done, back, old.entry),
        unseen=jnp.where(is_done, pick(beyond, queue + old.entered), unseen),
        queued=old.queued + heavy,
        entered=old.entered + is_done,
        cuts=old.cuts + cut,
    )

    finished = turning.entered > turning.queued
    found = found._replace(
        cuts=write(found.cuts, lanes.row, turning.cuts, finished),
        steps=write(found.steps, lanes.row, lanes.steps, finished),
    )
    if keep:
        place = lanes.row * tables.capacity + old.cuts
        found = found._replace(edges=write(found.edges, place, dart >> 1, cut))
    start = pick(tables.face, jnp.where(finished, tables.start, jnp.maximum(turning.dart, 0) ^ 1))
    pairs = zip(_unstarted(tables, width), turning, strict=True)
    return now._replace(
        lanes=lockstep.restart(tables.sites, job, lanes, start, finished),
        turning=_Turning(*(jnp.where(finished, fresh, going) for fresh, going in pairs)),
        doors=doors,
        beyond=beyond,
        found=found,
    )


def search(tables: DualTables, rule: Rule, job: Job, width: int, length: int, keep: bool) -> Found:
    sites, faces = tables.sites, len(tables.sites.first)

    def move(_: Array, now: _Searching) -> _Searching:
        lanes = each(
            WALKS_PER_RETRACE, lambda _, lanes: lockstep.walk(sites, job, lanes), now.lanes
        )
        return _retrace(tables, job, now._replace(lanes=lanes), keep)

    def advance(now: _Searching) -> _Searching:
        return _inspect(tables, rule, job, each(RETRACES_PER_ROUND, move, now), keep)

    begun = _Searching(
        lanes=lockstep.first_lanes(sites, job, width, tables.face[tables.start]),
        turning=_unstarted(tables, width),
        flow=jnp.zeros(width, tables.total.dtype),
        passed=with_spare(width * faces, tables.total.dtype),
        doors=with_spare(width * tables.capacity, jnp.int32),
        beyond=with_spare(width * tables.capacity, tables.total.dtype),
        found=Found(
            cuts=with_spare(length, jnp.int32),
            steps=with_spare(length, jnp.int64),
            edges=with_spare(keep * length * tables.capacity, jnp.int32) + NO_CUT,
            exits=with_spare(keep * length * faces, jnp.int32),
        ),
    )
    cuts, steps, edges, exits = loop(lambda now: lockstep.any_busy(now.lanes), advance, begun).found
    return Found(cuts[:-1], steps[:-1], by_row(edges, length), by_row(exits, length))


class _Climbing(NamedTuple):
    faces: Array
    crossings: Array


def sides_of(tables: DualTables, exits: Array, cut: Array, wanted: Array) -> Array:
    """By row, the side of each vertex for one cut. `scalar.dual.sides_of` gives the method."""
    root, lineage = tables.sites.root, tables.lineage
    row = jnp.arange(len(cut))[:, None]

    def climb(now: _Climbing) -> _Climbing:
        dart, moving = along(exits, now.faces), now.faces != root
        return _Climbing(
            faces=jnp.where(moving, tables.face[dart ^ 1], root),
            crossings=now.crossings.at[row, tables.child[dart >> 1]].add(moving.astype(jnp.uint8)),
        )

    edge = jnp.where(wanted, cut, 0)[:, None]
    begun = _Climbing(
        faces=jnp.where(wanted[:, None], tables.face[2 * edge + jnp.arange(2)], root),
        crossings=jnp.zeros((len(cut), tables.capacity), jnp.uint8)
        .at[row, tables.child[edge]]
        .set(1),
    )
    flips = loop(lambda now: (now.faces != root).any(), climb, begun).crossings & 1
    top, is_real = lineage.vertex[0], jnp.arange(tables.capacity) < lineage.size
    parents = (
        jnp.full(tables.capacity, top)
        .at[jnp.where(is_real, lineage.vertex, top)]
        .set(jnp.where(is_real, lineage.parent, top))
    )
    return inherit(jnp.broadcast_to(parents, flips.shape), top, flips)
