"""Batches of SMC's work that carry their own plans, for workers that cannot reach a run's table."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from ..graph.model import Integers
from ..running.processors import Cores, Processor
from ..running.workers import Pending, Workers
from . import by_reference, compiled
from .partial_plans import PartialPlans, copy_with_room, write_rows
from .task import Children, SmcTask, StageAttempts, StageKey, joined, taken

SHORT_BATCH = 8
CELLS, LONG_BATCH = 2**24, 4096  # A batch is at most so many plans' nodes, and so many plans.


def _engine(task: SmcTask) -> ModuleType:
    return by_reference if task.engine == "reference" else compiled


def with_own_parents(
    table: PartialPlans, attempts: StageAttempts
) -> tuple[PartialPlans, StageAttempts]:
    """Copy out the parents that some attempts use, and point the attempts at the copies."""
    used, parent = np.unique(attempts.parent, return_inverse=True)
    return taken(table, used), attempts._replace(parent=parent)


def batch_children(
    task: SmcTask,
    stage: StageKey,
    parents: PartialPlans,
    attempts: StageAttempts,
    processor: Processor | None = None,
    make: Callable[..., Children] | None = None,
) -> tuple[Children, PartialPlans]:
    """Make a batch's attempts, by default on this thread. Return the children and their plans.

    Any `make` takes the place of the engine's function `children`.
    """
    make = make or _engine(task).children
    processor, first = processor or Cores(), len(parents.plans)
    free = first + np.arange(len(attempts.number))
    with processor.temporarily():
        table = copy_with_room(task, parents, first + len(free), processor)
        children = make(task, processor, stage, table, attempts, free)
        plans = taken(table, slice(first, first + len(children.row)))
    return children._replace(row=children.row - first), plans


def batch_moved(
    task: SmcTask, stage: StageKey, first: int, particles: PartialPlans
) -> tuple[PartialPlans, int]:
    """Return the particles after their merge-split steps, and how many steps changed a plan."""
    table = copy_with_room(task, particles, len(particles.plans), Cores())
    return table, _engine(task).move(task, stage, first, table)


def run_batch(task: SmcTask, work: Callable[..., Any], *arguments: Any) -> Any:
    """Call `work` on a worker. This lets one pool run both attempts and moves."""
    return work(task, *arguments)


def batch_spans(task: SmcTask, pool: Workers, size: int) -> list[slice]:
    """Divide `size` attempts or particles into as few batches as give each worker as many."""
    longest = max(1, min(LONG_BATCH, CELLS // len(task.problem.graph.nodes)))
    longest, count = SHORT_BATCH if task.engine == "reference" else longest, pool.count()
    batches = min(math.ceil(size / SHORT_BATCH), count * math.ceil(size / (count * longest)))
    return [slice(size * i // batches, size * (i + 1) // batches) for i in range(batches)]


def results_in_order(pool: Workers, calls: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
    """Submit the calls, a few for each worker at a time, and yield their results in order."""
    pending = deque[Pending[Any]]()
    for call in calls:
        pending.append(pool.submit(*call))
        if len(pending) > 4 * pool.count():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def gathered(
    table: PartialPlans,
    free: Integers,
    batches: Iterable[tuple[Integers, tuple[Children, PartialPlans]]],
) -> Children:
    """Put the children of some batches into a table's first `free` rows.

    Each batch comes after the places of its attempts in the whole list.
    """
    found = list[Children]()
    for places, (children, plans) in batches:
        rows, free = np.split(free, [len(children.row)])
        write_rows(table, rows, plans)
        found.append(children._replace(attempt=places[children.attempt], row=rows[children.row]))
    return joined(found)


def children_by_workers(
    task: SmcTask,
    pool: Workers,
    work: Callable[..., tuple[Children, PartialPlans]],
    stage: StageKey,
    table: PartialPlans,
    attempts: StageAttempts,
    free: Integers,
) -> Children:
    """Have each worker do `work` on batches of attempts, each with the parents that it needs."""
    by_parent = np.argsort(attempts.parent, kind="stable")
    places = [np.sort(by_parent[span]) for span in batch_spans(task, pool, len(free))]
    calls = ((work, stage, *with_own_parents(table, taken(attempts, some))) for some in places)
    return gathered(table, free, zip(places, results_in_order(pool, calls), strict=True))
