"""The door-following search in lockstep. `scalar.dual` explains the search itself."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..arrays import each, int32, loop, settled
from ..records import DualTables, Job, Rule
from ..rules import is_cut
from . import lanes as lockstep
from .lanes import Lanes, Ledger, place_of, slot_in, start_in
from .sides import NO_CUT, along, inherit
from .vectors import fetch, pick, repeat, write

# A lane whose face has joined waits for the end of the round, and one whose attempt is over waits
# for the end of the pass.
MOVES_PER_ROUND = 6
ROUNDS_PER_PASS = 8


class Found(NamedTuple):
    """By row: the cut count, the walk steps, and the faces' cells and `passed` flows."""

    cuts: Array
    steps: Array
    cells: Array
    passed: Array


class _Joining(NamedTuple):
    """`flow` is what has passed along the path being retraced.

    `passed` keeps that for each face, except that the start of a path keeps its potential there.
    The last place of a row is spare, and takes the writes of a lane that has nothing to write.
    """

    lanes: Lanes
    flow: Array
    passed: Array


def _spare_unless(tables: DualTables, lanes: Lanes, face: Array, where: Array) -> Array:
    return place_of(tables.sites, lanes, jnp.where(where, face, len(tables.sites.first) - 1))


def _move(tables: DualTables, job: Job, now: _Joining) -> _Joining:
    sites, lanes = tables.sites, now.lanes
    slot, joins = lockstep.exit_slot(sites, job, lanes), lanes.is_retracing & (lanes.cell >= 0)
    return _Joining(
        lanes=lockstep.arrive(sites, lockstep.leave(sites, lanes, slot)),
        flow=now.flow + jnp.where(joins, pick(tables.exit_flow, slot), 0),
        passed=write(now.passed, _spare_unless(tables, lanes, lanes.site, joins), now.flow),
    )


def _potential(tables: DualTables, now: _Joining, face: Array) -> Array:
    here = place_of(tables.sites, now.lanes, face)
    start = place_of(tables.sites, now.lanes, start_in(pick(now.lanes.cells, here)))
    return pick(now.passed, start) - jnp.where(here == start, 0, pick(now.passed, here))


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

    @property
    def is_over(self) -> Array:
        return self.entered > self.queued


class _Searching(NamedTuple):
    """Each lane queues its heavy doors in `doors`, and their weights in `beyond`."""

    joining: _Joining
    turning: _Turning
    doors: Array
    beyond: Array


def _inspect(tables: DualTables, rule: Rule, now: _Searching) -> _Searching:
    """Weigh the dart of each lane whose face has joined, and choose the lane's next face."""
    (lanes, flow, passed), old = now.joining, now.turning
    is_ready, dart = lockstep.has_joined(lanes) & ~old.is_over, jnp.maximum(old.dart, 0)
    is_new_path = is_ready & (lanes.site != lanes.start)
    potential = settled(flow + _potential(tables, now.joining, lanes.site))
    passed = write(passed, _spare_unless(tables, lanes, lanes.start, is_new_path), potential)
    joined = _Joining(lanes, flow, passed)
    rise = _potential(tables, joined, lanes.start) - _potential(
        tables, joined, pick(tables.face, dart)
    )
    is_weighing = is_ready & (old.dart >= 0)
    weight = settled(jnp.where(is_weighing, pick(tables.flow, dart) + rise, 0))

    queue = lax.iota(jnp.int32, len(dart)) * tables.capacity
    doors = write(now.doors, queue + old.queued, dart)
    beyond = write(now.beyond, queue + old.queued, weight)
    head = queue + jnp.minimum(old.entered, old.queued)
    back, behind = fetch(doors, head) ^ 1, fetch(beyond, head)

    following, unseen = pick(tables.turn, dart), old.unseen - weight
    is_done = is_weighing & ((following == old.entry) | (unseen < rule.low))
    following = jnp.where(is_done, pick(tables.turn, back), following)
    turning = _Turning(
        dart=jnp.where(is_weighing, following, jnp.where(is_ready, tables.start, old.dart)),
        entry=jnp.where(is_done, back, old.entry),
        unseen=jnp.where(is_done, behind, unseen),
        queued=old.queued + (weight >= rule.low),
        entered=old.entered + is_done,
        cuts=old.cuts + is_cut(rule, tables.total, weight),
    )
    start = pick(tables.face, jnp.maximum(turning.dart, 0) ^ 1)
    lanes = lockstep.begin_walks(lanes, start, is_ready & ~turning.is_over)
    joining = _Joining(lockstep.arrive(tables.sites, lanes), jnp.where(is_ready, 0, flow), passed)
    return _Searching(joining, turning, doors, beyond)


class _Running(NamedTuple):
    searching: _Searching
    ledger: Ledger
    cuts: Array


def search(tables: DualTables, rule: Rule, job: Job, width: int, length: int) -> Found:
    sites, blank = tables.sites, jnp.zeros(width, jnp.int32)
    unstarted = _Turning(blank - 1, blank + tables.start, blank + tables.total, blank, blank, blank)

    def one_round(_: Array, now: _Searching) -> _Searching:
        joining = repeat(MOVES_PER_ROUND, lambda now: _move(tables, job, now), now.joining)
        return _inspect(tables, rule, now._replace(joining=joining))

    def advance(now: _Running) -> _Running:
        joining, turning, doors, beyond = now.searching
        cuts = write(now.cuts, joining.lanes.row, turning.cuts)
        lanes, ledger, is_new = lockstep.hand_over(job, joining.lanes, now.ledger, turning.is_over)
        lanes = lockstep.begin_walks(lanes, tables.face[tables.start], is_new)
        joining = joining._replace(lanes=lockstep.arrive(sites, lanes))
        turning = _Turning(*map(jnp.where, [is_new] * len(turning), unstarted, turning))
        searching = each(ROUNDS_PER_PASS, one_round, _Searching(joining, turning, doors, beyond))
        return _Running(searching, ledger, cuts)

    flows = tables.total.dtype
    idle = _Searching(
        joining=_Joining(
            lanes=lockstep.idle_lanes(sites, width, length),
            flow=jnp.zeros(width, flows),
            passed=jnp.zeros(length * len(sites.first), flows),
        ),
        turning=unstarted._replace(entered=blank + 1),
        doors=jnp.zeros(width * tables.capacity, jnp.int32),
        beyond=jnp.zeros(width * tables.capacity, flows),
    )
    begun = _Running(idle, lockstep.empty_ledger(length), jnp.zeros(length, jnp.int32))
    end = loop(lambda now: now.ledger.is_busy, advance, begun)
    lanes, _, passed = end.searching.joining
    return Found(
        end.cuts, end.ledger.steps, lanes.cells.reshape(length, -1), passed.reshape(length, -1)
    )


def cut_edges(tables: DualTables, rule: Rule, cells: Array, passed: Array) -> Array:
    """By row and edge: the edge if it is a cut, or else NO_CUT.

    Any edge can be weighed once its faces have joined, and the search joins those of every cut.
    """
    start, edge = start_in(cells), jnp.arange(len(tables.edges.tail), dtype=jnp.int32)
    potential = along(passed, start) - jnp.where(start == jnp.arange(cells.shape[1]), 0, passed)
    potential, has_joined = settled((potential, cells < 0))
    own, across = tables.face[2 * edge], tables.face[2 * edge + 1]
    weight = jnp.abs(tables.flow[2 * edge] + potential[:, across] - potential[:, own])
    is_known = has_joined[:, own] & has_joined[:, across]
    return jnp.where(is_known & is_cut(rule, tables.total, weight), edge, NO_CUT)


class _Climbing(NamedTuple):
    faces: Array
    crossings: Array


def sides_of(tables: DualTables, cells: Array, cut: Array) -> Array:
    """By row, the side of each vertex for one cut. `scalar.dual.sides_of` gives the method."""
    sites, lineage = tables.sites, tables.lineage
    row = jnp.arange(len(cut), dtype=jnp.int32)[:, None]

    def climb(now: _Climbing) -> _Climbing:
        slot, is_moving = slot_in(along(cells, now.faces)), now.faces != sites.root
        child = pick(tables.child, pick(sites.dart, slot) >> 1)
        return _Climbing(
            faces=jnp.where(is_moving, int32(pick(sites.target, slot)), sites.root),
            crossings=now.crossings.at[row, child].add(int32(is_moving)),
        )

    begun = _Climbing(
        faces=tables.face[2 * cut[:, None] + jnp.arange(2)],
        crossings=int32(jnp.arange(tables.capacity) == tables.child[cut][:, None]),
    )
    flips = loop(lambda now: (now.faces != sites.root).any(), climb, begun).crossings & 1
    top, is_real = lineage.vertex[0], jnp.arange(tables.capacity) < lineage.size
    parents = (
        jnp.full(tables.capacity, top)
        .at[jnp.where(is_real, lineage.vertex, top)]
        .set(jnp.where(is_real, lineage.parent, top))
    )
    return inherit(jnp.broadcast_to(parents, flips.shape), top, flips)
