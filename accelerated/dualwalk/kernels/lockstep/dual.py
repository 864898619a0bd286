"""The dual method's search for cuts, in lockstep. `scalar.dual` explains the search itself."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..arrays import each, int32, loop
from ..cuts import is_cut
from ..records import CutRule, DualTables, Job
from . import lanes as lockstep
from .lanes import Lanes, Progress, place_of, slot_in, start_in
from .sides import NO_CUT, gather_by_row, propagate_sides
from .vectors import gather, scatter

# A lane whose face has joined waits for the end of the round, and one whose attempt is over waits
# for the end of the pass.
MOVES_PER_ROUND = 6
ROUNDS_PER_PASS = 8


class Found(NamedTuple):
    """By row: the number of cuts, the walk steps, and each face's cell and `path_flow`."""

    cuts: Array
    steps: Array
    cells: Array
    path_flow: Array


class _Walks(NamedTuple):
    """The lanes' walks on the faces, with the flows that give the faces' potentials.

    Attributes:
        lanes: The walks.
        flow: By lane, the flow so far along the path that is being retraced.
        path_flow: By row and face, what `flow` was on reaching that face, except that the start of
            a path keeps its potential there. The last place of a row is spare, and takes the writes
            of a lane that has nothing to write.
    """

    lanes: Lanes
    flow: Array
    path_flow: Array


def _spare_unless(tables: DualTables, lanes: Lanes, face: Array, where: Array) -> Array:
    """Return each lane's place for `face`, or its row's spare place if `where` is false."""
    return place_of(tables.sites, lanes, jnp.where(where, face, len(tables.sites.first) - 1))


def _move(tables: DualTables, job: Job, state: _Walks) -> _Walks:
    """Move every lane by one step, of its walk or of retracing it."""
    sites, lanes = tables.sites, state.lanes
    slot, joins = lockstep.exit_slot(sites, job, lanes), lanes.is_retracing & (lanes.cell >= 0)
    return _Walks(
        lanes=lockstep.arrive(sites, lockstep.leave(sites, lanes, slot)),
        flow=state.flow + jnp.where(joins, gather(tables.exit_flow, slot), 0),
        path_flow=scatter(
            state.path_flow, _spare_unless(tables, lanes, lanes.site, joins), state.flow
        ),
    )


def _potential(tables: DualTables, state: _Walks, face: Array) -> Array:
    here = place_of(tables.sites, state.lanes, face)
    start = place_of(tables.sites, state.lanes, start_in(gather(state.lanes.cells, here)))
    return gather(state.path_flow, start) - jnp.where(
        here == start, 0, gather(state.path_flow, here)
    )


class _Visits(NamedTuple):
    """By lane, a visit to a vertex, with the fields of `scalar.dual._Visit` and a count of cuts.

    It goes round the vertex from `dart` to `entry`, with `unseen` weight yet to find. `dart` is -1
    until the first face of an attempt has joined.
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


class _Searches(NamedTuple):
    """Every lane's search. A lane queues its heavy doors in `doors`, their weights in `beyond`."""

    walks: _Walks
    visits: _Visits
    doors: Array
    beyond: Array


def _inspect(tables: DualTables, rule: CutRule, state: _Searches) -> _Searches:
    """Weigh the dart of each lane whose face has joined, and choose the lane's next face."""
    (lanes, flow, path_flow), old = state.walks, state.visits
    is_ready, dart = lockstep.has_joined(lanes) & ~old.is_over, jnp.maximum(old.dart, 0)
    is_new_path = is_ready & (lanes.site != lanes.start)
    potential = flow + _potential(tables, state.walks, lanes.site)
    path_flow = scatter(
        path_flow, _spare_unless(tables, lanes, lanes.start, is_new_path), potential
    )
    joined = _Walks(lanes, flow, path_flow)
    rise = _potential(tables, joined, lanes.start) - _potential(
        tables, joined, gather(tables.face, dart)
    )
    is_weighing = is_ready & (old.dart >= 0)
    weight = jnp.where(is_weighing, gather(tables.flow, dart) + rise, 0)

    queue = lax.iota(jnp.int32, len(dart)) * tables.capacity
    doors = scatter(state.doors, queue + old.queued, dart)
    beyond = scatter(state.beyond, queue + old.queued, weight)
    head = queue + jnp.minimum(old.entered, old.queued)
    back, behind = gather(doors, head) ^ 1, gather(beyond, head)

    following, unseen = gather(tables.turn, dart), old.unseen - weight
    is_done = is_weighing & ((following == old.entry) | (unseen < rule.low))
    following = jnp.where(is_done, gather(tables.turn, back), following)
    visits = _Visits(
        dart=jnp.where(is_weighing, following, jnp.where(is_ready, tables.start, old.dart)),
        entry=jnp.where(is_done, back, old.entry),
        unseen=jnp.where(is_done, behind, unseen),
        queued=old.queued + (weight >= rule.low),
        entered=old.entered + is_done,
        cuts=old.cuts + is_cut(rule, tables.total, weight),
    )
    start = gather(tables.face, jnp.maximum(visits.dart, 0) ^ 1)
    lanes = lockstep.begin_walks(lanes, start, is_ready & ~visits.is_over)
    walks = _Walks(lockstep.arrive(tables.sites, lanes), jnp.where(is_ready, 0, flow), path_flow)
    return _Searches(walks, visits, doors, beyond)


class _MainLoop(NamedTuple):
    searches: _Searches
    progress: Progress
    cuts: Array


def search(tables: DualTables, rule: CutRule, job: Job, width: int, length: int) -> Found:
    """Count the cuts of each attempt of a job, on `width` lanes and in `length` rows."""
    sites, blank = tables.sites, jnp.zeros(width, jnp.int32)
    unstarted = _Visits(blank - 1, blank + tables.start, blank + tables.total, blank, blank, blank)

    def one_round(_: Array, state: _Searches) -> _Searches:
        walks = each(MOVES_PER_ROUND, lambda _, state: _move(tables, job, state), state.walks)
        return _inspect(tables, rule, state._replace(walks=walks))

    def advance(state: _MainLoop) -> _MainLoop:
        walks, visits, doors, beyond = state.searches
        cuts = scatter(state.cuts, walks.lanes.row, visits.cuts)
        lanes, progress, is_new = lockstep.assign_rows(
            job, walks.lanes, state.progress, visits.is_over
        )
        lanes = lockstep.begin_walks(lanes, tables.face[tables.start], is_new)
        walks = walks._replace(lanes=lockstep.arrive(sites, lanes))
        visits = _Visits(*map(jnp.where, [is_new] * len(visits), unstarted, visits))
        searches = each(ROUNDS_PER_PASS, one_round, _Searches(walks, visits, doors, beyond))
        return _MainLoop(searches, progress, cuts)

    flows = tables.total.dtype
    idle = _Searches(
        walks=_Walks(
            lanes=lockstep.idle_lanes(sites, width, length),
            flow=jnp.zeros(width, flows),
            path_flow=jnp.zeros(length * len(sites.first), flows),
        ),
        visits=unstarted._replace(entered=blank + 1),
        doors=jnp.zeros(width * tables.capacity, jnp.int32),
        beyond=jnp.zeros(width * tables.capacity, flows),
    )
    initial = _MainLoop(idle, lockstep.no_progress(length), jnp.zeros(length, jnp.int32))
    final = loop(lambda state: state.progress.is_busy, advance, initial)
    lanes, _, path_flow = final.searches.walks
    return Found(
        final.cuts,
        final.progress.steps,
        lanes.cells.reshape(length, -1),
        path_flow.reshape(length, -1),
    )


def cut_edges(tables: DualTables, rule: CutRule, cells: Array, path_flow: Array) -> Array:
    """Return, by row and edge, the edge if it is a cut, or else NO_CUT.

    Any edge can be weighed once its faces have joined, and the search joins those of every cut.
    """
    start, edge = start_in(cells), jnp.arange(len(tables.edges.tail), dtype=jnp.int32)
    potential = gather_by_row(path_flow, start) - jnp.where(
        start == jnp.arange(cells.shape[1]), 0, path_flow
    )
    has_joined = cells < 0
    face, across = tables.face[2 * edge], tables.face[2 * edge + 1]
    weight = jnp.abs(tables.flow[2 * edge] + potential[:, across] - potential[:, face])
    is_known = has_joined[:, face] & has_joined[:, across]
    return jnp.where(is_known & is_cut(rule, tables.total, weight), edge, NO_CUT)


class _Climb(NamedTuple):
    faces: Array
    crossings: Array


def sides_of(tables: DualTables, cells: Array, cut: Array) -> Array:
    """Return, by row, the side of each vertex for one cut. See `scalar.dual.sides_of`."""
    sites, fixed_tree = tables.sites, tables.fixed_tree
    row = jnp.arange(len(cut), dtype=jnp.int32)[:, None]

    def climb(state: _Climb) -> _Climb:
        slot, is_moving = slot_in(gather_by_row(cells, state.faces)), state.faces != sites.root
        child = gather(tables.child, gather(sites.dart, slot) >> 1)
        return _Climb(
            faces=jnp.where(is_moving, int32(gather(sites.target, slot)), sites.root),
            crossings=state.crossings.at[row, child].add(int32(is_moving)),
        )

    initial = _Climb(
        faces=tables.face[2 * cut[:, None] + jnp.arange(2)],
        crossings=int32(jnp.arange(tables.capacity) == tables.child[cut][:, None]),
    )
    flips = loop(lambda state: (state.faces != sites.root).any(), climb, initial).crossings & 1
    top, is_real = fixed_tree.vertex[0], jnp.arange(tables.capacity) < fixed_tree.size
    parents = (
        jnp.full(tables.capacity, top)
        .at[jnp.where(is_real, fixed_tree.vertex, top)]
        .set(jnp.where(is_real, fixed_tree.parent, top))
    )
    return propagate_sides(jnp.broadcast_to(parents, flips.shape), top, flips)
