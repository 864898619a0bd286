"""Reading a run's finished plans out of its table, with their tallies."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..caching import cached_per_object
from ..graph.model import Integers
from ..kernels.smc import finishing as kernel
from ..kernels.tallies import Tallies
from ..problems.for_engines import tally_table
from ..running.processors import Processor
from ..tables.padding import scalar
from .compiled import counter, shared, tables_of
from .partial_plans import PartialPlans
from .task import SmcTask

NODES_FOR_A_CALL = 2**20  # Fewer do not repay the waking of another thread.


@cached_per_object
def _tallies(task: SmcTask) -> Tallies:
    return tally_table(task.problem.tallies, len(tables_of(task)[0].first))


def finishing_bytes(task: SmcTask) -> tuple[int, int]:
    """Return the memory that it takes besides the graph's tables: in all, and for each plan."""
    sums = 8 * task.problem.districts * (2 + len(task.problem.tallies))
    return _tallies(task).values.nbytes, 2 * len(task.problem.graph.nodes) + sums + 512


def _district_numbers(task: SmcTask, holders: NDArray[np.int32]) -> NDArray[np.int16]:
    """Return, by plan and region, its number in the reference's `partial_plans.numbered`."""
    seats = np.take(task.listed, np.argsort(holders[:, : len(task.listed)]))
    ranks = np.argsort(np.argsort(seats, kind="stable"))
    numbers = np.zeros(holders.shape, np.int16)
    numbers[:, : len(task.listed)] = np.argsort(task.problem.seats, kind="stable")[ranks]
    return numbers


def finished_plans(
    task: SmcTask, processor: Processor, table: PartialPlans, rows: Integers, at_once: int
) -> tuple[NDArray[np.int16], Mapping[str, NDArray[np.float64]]]:
    """Return the plans in some rows, and by tally their sums. It reads so many `at_once`."""
    problem, graph = task.problem, tables_of(task)[0]
    plans = np.empty((len(rows), len(problem.graph.nodes)), np.int16)
    sums = np.empty((len(rows), len(problem.tallies), problem.districts))
    holders = table.holders[: rows.max() + 1][rows]
    for span in (slice(first, first + at_once) for first in range(0, len(rows), at_once)):
        numbers = shared(_district_numbers(task, holders[span])) if task.listed else None
        size, results = len(rows[span]), (plans[span].ravel(), sums[span].ravel())
        with processor.temporarily(), processor.filling(*results) as out:
            processor.launch(
                processor.calls_for(size, plans[span].size / NODES_FOR_A_CALL),
                kernel.finished,
                *(graph, scalar(problem.districts), _tallies(task), shared(table.plans.ravel())),
                *(shared(np.ascontiguousarray(rows[span])), numbers, scalar(size)),
                *(counter(processor), kernel.Finished(*map(shared, out))),
            )
    return plans, {name: sums[:, place].copy() for place, name in enumerate(problem.tallies)}
