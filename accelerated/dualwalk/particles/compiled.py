"""Running SMC's kernels on a table of partial plans: attempts, moves, and the finished plans."""

from typing import Any

import numpy as np

from dualwalk_reference.smc import TREES_PER_MOVE

from ..caching import cached_per_object
from ..district_statistics.tallies import tally_capacity
from ..graph.model import Integers, total_weight
from ..kernels.places import PlaceTable
from ..kernels.records import GraphTables
from ..kernels.seats import Balance
from ..kernels.smc import attempts as attempt_kernel
from ..kernels.smc import moves as move_kernel
from ..kernels.smc.rows import PlanRows
from ..kernels.smc.weighing import ChildTable, Weighting
from ..kernels.tallies import Tallies
from ..lowering import native
from ..lowering.sharing import Shared
from ..problems.base import first_regions, has_ties, with_seats
from ..problems.for_engines import place_table, seat_table, tally_table
from ..running.graph_tables import county_graph_tables, county_index
from ..running.processors import Cores, Processor
from ..tables.padding import padded, scalar
from .partial_plans import PartialPlans, kept_ties, region_capacity, spare_in, whole_graph
from .task import Children, SmcTask, StageAttempts, StageKey
from .work import attempt_work

MOST_AT_A_TIME = 32  # The attempts that a call takes from the list at once,
LEAST_TURNS = 16  # if it can then come back for more this many times.
LEAST_CALL_WORK = 5000  # Less does not repay the waking of another thread.


@cached_per_object
def tables_of(task: SmcTask) -> tuple[GraphTables, Balance, Tallies, PlaceTable | None]:
    graph_tables = county_graph_tables(task.problem.graph, task.problem.counties)
    problem = with_seats(task.problem, task.listed)
    numbers = problem.districts, sum(problem.seats), total_weight(problem.graph), *problem.bounds
    seats = seat_table(problem, region_capacity(task))
    balance = Balance._make([*(scalar(number, np.int64) for number in numbers), seats])
    tallies = tally_table(task.energy_columns, len(graph_tables.first), problem.outlines)
    places = place_table(task.problem, len(graph_tables.first))
    return graph_tables, balance, tallies, places


def shared(array: Any) -> Any:
    """Mark an array as `Shared`, with the type that kernels' records ask for."""
    return Shared(array)


def counter(processor: Processor) -> Any:
    """Return a shared array of one entry, which is 0."""
    array = processor.empty((1,), np.int32)
    array[:] = 0
    return shared(array)


def _plan_rows(task: SmcTask, table: PartialPlans) -> PlanRows:
    rows = PlanRows(*map(shared, table._replace(plans=table.plans.ravel())))
    return rows if task.listed else rows._replace(holders=None)


def _attempt_arguments(
    task: SmcTask,
    processor: Processor,
    stage: StageKey,
    table: PartialPlans,
    attempts: StageAttempts,
    free: Integers,
) -> tuple[attempt_kernel.AttemptInputs, Any, Any]:
    """Return the inputs of the kernel of attempts, and allocate its outputs."""
    size, rows, tallies = len(free), _plan_rows(task, table), task.energy_width
    at_a_time = max(1, min(MOST_AT_A_TIME, size // (LEAST_TURNS * processor.width)))
    numbers = scalar(size), scalar(at_a_time), scalar(stage.key, np.uint64)
    typed = zip((*attempts, free), (np.int64, np.int32, np.int32, np.int64), strict=True)
    columns = (shared(np.ascontiguousarray(column, dtype)) for column, dtype in typed)
    inputs = attempt_kernel.AttemptInputs(
        *tables_of(task),
        county_index(task.problem.graph, task.problem.counties),
        Weighting(
            scalar(has_ties(task.problem), bool), scalar(task.region_choice == "uniform", bool)
        ),
        rows,
        scalar(stage.regions),
        scalar(stage.regions - first_regions(task.problem)),
        scalar(has_ties(task.problem) or not task.moves, bool),
        attempt_kernel.AttemptList(*numbers, *columns),
    )

    def empty(dtype: type[np.number], *shape: int) -> Any:
        return shared(processor.empty(shape, dtype))

    by_child = ChildTable(
        weight=empty(np.float64, size),
        sizes=empty(np.int16, size, 2),
        sums=empty(np.float64, size * 2 * tallies),
        split_weight=empty(np.float64, size),
    )
    outputs = attempt_kernel.AttemptOutputs(
        counter(processor), empty(np.int32, size), by_child, rows
    )
    return inputs, counter(processor), outputs


def attempt_bytes(task: SmcTask) -> int:
    """Return the memory of each attempt of a launch, besides its child's row."""
    return 24 + 24 + 16 * task.energy_width


def bound_kernel(task: SmcTask, for_gpu: bool = False) -> native.Bound:
    """Compile the kernel of a task's attempts, without making any."""
    task, first = task.as_sampled(), np.zeros(1, np.int64)
    arguments = _attempt_arguments(
        task, Cores(), StageKey(0, 1), whole_graph(task), StageAttempts(first, first, first), first
    )
    return native.bind(attempt_kernel.children, *arguments, for_gpu=for_gpu, for_card=for_gpu)


def children(
    task: SmcTask,
    processor: Processor,
    stage: StageKey,
    table: PartialPlans,
    attempts: StageAttempts,
    free: Integers,
) -> Children:
    """Make the attempts on parents in a table, and return the children of those that succeed.

    Their plans go in the first of the `free` rows, which are as many as the attempts. No rule is
    applied.
    """
    work = len(free) * attempt_work(task.problem, stage.regions)
    calls = processor.calls_for(len(free), work / LEAST_CALL_WORK)
    with processor.temporarily():
        inputs, taken, out = _attempt_arguments(task, processor, stage, table, attempts, free)
        processor.launch(
            calls, attempt_kernel.children, inputs, taken, out, for_card=processor.is_card
        )
        size, tallies = int(out.children.array[:][0]), task.energy_width
        weights, sizes, sums, split_weights = (column.array for column in out.table)
        return Children(
            attempt=out.attempt.array[:size],
            row=free[:size],
            weights=weights[:size],
            sizes=sizes[:size],
            sums=sums[: size * 2 * tallies].reshape(size, 2, tallies),
            split_weights=split_weights[:size],
        )


def move_arguments(
    task: SmcTask, stage: StageKey, first: int, table: PartialPlans
) -> tuple[Any, ...]:
    """Return the arguments of the kernel of moves, for particles numbered from `first`."""
    slopes = padded(task.tilt.slopes, tally_capacity(task.energy_width), np.float64)
    moves = move_kernel.Moves(
        size=scalar(len(table.plans)),
        regions=scalar(stage.regions),
        key=scalar(stage.key, np.uint64),
        first=scalar(first, np.int64),
        steps=scalar(task.moves, np.int64),
        trees=scalar(TREES_PER_MOVE, np.int64),
        ties=scalar(kept_ties(task, stage.regions)),
        spare=tuple(map(shared, spare_in(task, table, stage.regions).T.astype(np.int32, "C"))),
    )
    tilt = slopes, scalar(task.tilt.offset, np.float64)
    return *tables_of(task), moves, _plan_rows(task, table), tilt


def move(task: SmcTask, stage: StageKey, first: int, table: PartialPlans) -> int:
    """Give each plan of a table its merge-split steps, and return how many steps changed one.

    `first` is the index of the first of them in its stage.
    """
    energy = task.problem.energy.ready() if task.problem.energy else None
    arguments = move_arguments(task, stage, first, table)
    _, changes, energy_change = native.call(move_kernel.moved, *arguments, energy=energy)
    if energy and energy_change.is_faulty:
        raise energy.fault(energy_change.last_sums)
    return int(changes)
