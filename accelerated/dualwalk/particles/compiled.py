"""Running a batch of SMC's attempts, or of its merge-split moves, in compiled kernels."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.smc import TREES_PER_MOVE

from ..caching import cached_per_object
from ..district_statistics.tallies import tally_capacity
from ..graph.model import total_weight
from ..kernels.places import PlaceTable
from ..kernels.records import CountyIndex, GraphTables
from ..kernels.seats import ONE, Balance
from ..kernels.smc import attempts as attempt_kernel
from ..kernels.smc import moves as move_kernel
from ..kernels.tallies import Tallies
from ..lowering import native
from ..problems.base import has_ties, with_seats
from ..problems.for_engines import place_table, seat_table, tally_table
from ..running.graph_tables import county_graph_tables, county_index
from ..tables.padding import capacity_for, padded, power_of_two, scalar
from .task import (
    Children,
    PartialPlans,
    SmcTask,
    StageAttempts,
    as_rows,
    as_table,
    joined,
    taken,
    whole_graph,
)

CELLS, MOST_ROWS = 2**22, 1024  # Of the plans in one call, which costs a millisecond besides.


def rows_in_a_call(task: SmcTask) -> int:
    """Return how many plans one call of a kernel has room for."""
    return min(MOST_ROWS, max(1, CELLS // capacity_for(len(task.problem.graph.nodes))))


def attempts_in_a_call(task: SmcTask) -> int:
    """Return how many attempts one call has room for. Most give no child, and share a parent."""
    return 4 * rows_in_a_call(task)


def _capacity(task: SmcTask) -> int:
    """Return the length of a kernel's arrays by region or by district."""
    return power_of_two(32, task.problem.districts)


@cached_per_object
def _tables(task: SmcTask) -> tuple[GraphTables, Balance, Tallies, PlaceTable | None]:
    graph_tables = county_graph_tables(task.problem.graph, task.problem.counties)
    problem = with_seats(task.problem, task.listed)
    numbers = problem.districts, sum(problem.seats), total_weight(problem.graph), *problem.bounds
    balance = Balance._make(
        [*(scalar(number, np.int64) for number in numbers), seat_table(problem, _capacity(task))]
    )
    tallies = tally_table(task.energy_columns, len(graph_tables.first))
    places = place_table(task.problem, len(graph_tables.first))
    return graph_tables, balance, tallies, places


@cached_per_object
def _county_index(task: SmcTask) -> CountyIndex:
    return county_index(task.problem.graph, task.problem.counties)


def _parents(task: SmcTask, parents: PartialPlans) -> attempt_kernel.Parents:
    """Return partial plans as a kernel takes them, in padded tables."""
    size, regions = parents.sizes.shape
    nodes, rows = len(task.problem.graph.nodes), rows_in_a_call(task)
    plans: Any = np.empty((rows, capacity_for(nodes)), task.label_type)  # No padding is read.
    sizes: Any = np.zeros((rows, _capacity(task)), np.int32)
    plans[:size, :nodes] = as_table(task, parents.plans)
    sizes[:size, :regions] = parents.sizes
    holders: Any = None
    if task.listed:
        holders = np.zeros_like(sizes)
        holders[:size, : len(task.listed)] = parents.holders
    ties, known = np.zeros_like(sizes), parents.ties.shape[1]
    ties[:size, :known] = parents.ties
    return attempt_kernel.Parents(
        scalar(regions), plans, sizes, holders, ties, scalar(known == regions - 1, bool)
    )


def _partial_plans(task: SmcTask, out: Any, regions: int, ties: NDArray[np.int32]) -> PartialPlans:
    """Copy the partial plans out of a kernel's output, so that its arrays can be freed."""
    size, holders = len(ties), out.holders if task.listed else out.sizes
    return PartialPlans(
        plans=as_rows(task, out.plans[:size, : len(task.problem.graph.nodes)]),
        sizes=out.sizes[:size, :regions].astype(np.int16),
        holders=holders[:size, : len(task.listed)].astype(np.int16),
        cut_edges=out.cut_edges[:size].astype(np.int64),
        ties=ties,
    )


def _call_spans(task: SmcTask, size: int) -> Iterator[slice]:
    """Divide `size` rows into slices that each fit in one call."""
    rows = rows_in_a_call(task)
    return (slice(first, first + rows) for first in range(0, size, rows))


def attempt_arguments(
    task: SmcTask, key: int, parents: PartialPlans, attempts: StageAttempts
) -> tuple[Any, ...]:
    """Return the arguments of the kernel of attempts, with only the parents that those use."""
    used, parent = np.unique(attempts.parent, return_inverse=True)
    columns = (
        padded(column, attempts_in_a_call(task), np.int64)
        for column in attempts._replace(parent=parent)
    )
    request = attempt_kernel.AttemptRequest(scalar(len(parent)), scalar(key, np.uint64), *columns)
    weighting = attempt_kernel.Weighting(
        scalar(has_ties(task.problem), bool), scalar(task.region_choice == "uniform", bool)
    )
    batch = _parents(task, taken(parents, used))
    inputs = *_tables(task), _county_index(task), weighting, batch, request
    return (attempt_kernel.AttemptInputs(*inputs),)


def compile_kernel(task: SmcTask) -> None:
    """Compile the kernel of a task's attempts, without making any."""
    task, one_attempt = task.on_merged_units(), StageAttempts(*np.zeros((3, 1), np.int64))
    native.bind(
        attempt_kernel.children, *attempt_arguments(task, 0, whole_graph(task), one_attempt)
    )


def _weights(out: Any, size: int) -> NDArray[np.float64]:
    """Return the importance weights, before any rule, of the first `size` children of a call."""
    factors = np.array([out.odds, out.look_ahead, out.ways_back, out.denominator], np.float64)
    odds, look_ahead, ways_back, denominator = factors[:, :size]
    return np.asarray(odds * denominator / (ONE * look_ahead * ways_back))


def children(task: SmcTask, key: int, parents: PartialPlans, attempts: StageAttempts) -> Children:
    """Make the attempts, and return the children of those that succeed. No rule is applied."""
    regions, tallies = parents.sizes.shape[1], len(task.energy_columns)
    batches, left = [], np.arange(len(attempts.number))
    while left.size:
        parents_so_far = np.cumsum(np.diff(attempts.parent[left], prepend=-1) != 0)
        rows = left[parents_so_far <= rows_in_a_call(task)][: attempts_in_a_call(task)]
        # Neighbouring parents are related, so their regions of one label are often the same.
        rows = rows[np.argsort(attempts.region[rows], kind="stable")]
        arguments = attempt_arguments(task, key, parents, taken(attempts, rows))
        out, done = native.call(attempt_kernel.children, *arguments)
        size, left = int(out.size), np.concatenate([np.sort(rows[done:]), left[len(rows) :]])
        succeeded = rows[out.attempt[:size]]
        inherited = parents.ties[attempts.parent[succeeded]]
        ties = np.column_stack([inherited, out.cut[:size].astype(np.int32)])
        sums = out.sums[: 2 * size * tallies].reshape(size, 2, tallies).copy()
        partials = _partial_plans(task, out, regions + 1, ties)
        batches.append(
            Children(succeeded, partials, _weights(out, size), sums, out.split_weight[:size].copy())
        )
    return joined(batches)


def move_arguments(task: SmcTask, key: int, first: int, particles: PartialPlans) -> tuple[Any, ...]:
    """Return the arguments of the kernel of moves, for particles numbered from `first`."""
    slopes = padded(task.tilt.slopes, tally_capacity(len(task.energy_columns)), np.float64)
    tilt = slopes, scalar(task.tilt.offset, np.float64)
    moves = move_kernel.Moves(
        size=scalar(len(particles.plans)),
        key=scalar(key, np.uint64),
        first=scalar(first, np.int64),
        steps=scalar(task.moves, np.int64),
        trees=scalar(TREES_PER_MOVE, np.int64),
        has_ties=scalar(has_ties(task.problem), bool),
    )
    return *_tables(task), _parents(task, particles), moves, tilt


def moved(task: SmcTask, key: int, first: int, particles: PartialPlans) -> tuple[PartialPlans, int]:
    """Return the particles after their merge-split steps, and how many steps changed a plan.

    `first` is the index of the first of them in its stage.
    """
    energy = task.problem.energy.ready() if task.problem.energy else None
    batches, changes = [], 0
    for span in _call_spans(task, len(particles.plans)):
        batch = taken(particles, span)
        arguments = move_arguments(task, key, first + span.start, batch)
        out, energy_change = native.call(move_kernel.moved, *arguments, energy=energy)
        if energy and energy_change.is_faulty:
            raise energy.fault(energy_change.last_sums)
        size, regions = batch.sizes.shape
        ties = out.ties[:size, : regions - 1 if has_ties(task.problem) else 0].copy()
        batches.append(_partial_plans(task, out, regions, ties))
        changes += int(out.changes)
    return joined(batches), changes
