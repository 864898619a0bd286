"""A task's attempts in order, whatever runs them and in whatever batches."""

from collections import deque
from collections.abc import Callable, Generator
from itertools import count

from ..tables.padding import capacity_for
from . import by_reference, compiled
from .devices import devices_for, lockstep_shape
from .task import Batch, Task
from .workers import Pending, Placement, workers

# Nodes times attempts in a batch: some tens of milliseconds of work, and a few megabytes of
# results.
WORK = {"dual": 2**22, "primal": 2**19}


def run_batch(task: Task, first: int, size: int, wanted: int, turn: int = 0) -> Batch:
    if task.engine == "reference":
        return by_reference.run(task, first, size)
    return compiled.run(task, first, size, wanted, turn)


def batch_limit(task: Task) -> int:
    nodes = len(task.graph.nodes)
    if task.engine == "reference":
        return max(1, 256 // nodes)
    if task.engine == "lockstep":
        sites = max(nodes, len(task.graph.edges) - nodes + 2) if task.method == "dual" else nodes
        return lockstep_shape(devices_for(task.engine)[0], capacity_for(sites))[1]
    return max(1, WORK["primal" if task.goal == "trees" else task.method] // max(nodes, 64))


def batches(
    task: Task,
    placement: Placement,
    end: int | None,
    outlook: Callable[[], tuple[int, int]] | None = None,
) -> Generator[Batch, None, None]:
    """Attempts from 0 to `end`, or without end.

    `outlook` says how many more samples are wanted, and how many attempts that is likely to take.
    A batch may stop short once it holds that many samples, and then it is the last one needed.
    """
    limit, first = batch_limit(task), 0
    pending: deque[Pending[Batch]] = deque()
    with workers(run_batch, task, placement, len(devices_for(task.engine))) as pool:
        for turn in count():
            depth = 2 * pool.count() - 1
            if first != end:
                wanted, likely = outlook() if outlook else (2**31 - 1, end or limit)
                share = limit if task.engine == "lockstep" else -(-likely // depth)
                size = min(limit, share, limit if end is None else end - first)
                pending.append(pool.submit(first, size, wanted, turn))
                first += size
            if not pending:
                return
            while pending and (len(pending) >= depth or first == end):
                yield pending.popleft().result()
