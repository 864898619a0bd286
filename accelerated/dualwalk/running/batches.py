"""A task's attempts in order, whatever runs them and in whatever batches."""

import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from itertools import count
from typing import NamedTuple

import numpy as np
from attrs import evolve

from . import by_reference, compiled
from .devices import default_devices
from .engines import engine_here
from .gpu_sharing import GpuSharing
from .shapes import MOST_ROWS
from .task import Batch, Task, joined
from .workers import Pending, Placement, Workers, workers

# Nodes times attempts in a batch: some tens of milliseconds of work, and a few megabytes of
# results.
WORK = {"dual": 2**22, "primal": 2**19}
EVERY_SAMPLE = 2**31 - 1


def _call(task: Task, turn: int, demand: int, first: int, size: int, wanted: int) -> Batch:
    engine = engine_here(task.engine)
    if engine == "reference":
        return by_reference.run(task, first, size)
    if engine == "scalar":
        return compiled.scalar_call(task, first, size, wanted)
    devices = default_devices()
    device = devices[turn % len(devices)]
    shape = compiled.lockstep_shape(task, device, demand)
    return compiled.lockstep_call(task, device, shape, first, size)


def run_batch(
    task: Task, first: int, size: int, wanted: int, turn: int = 0, room: int = 0
) -> Batch:
    """Run `size` attempts, or fewer once `wanted` are accepted.

    Devices are taken in turn. A call has `room` for at least that many attempts, if they fit.
    """
    began, parts, done = time.perf_counter(), [], 0
    while done < size and wanted > 0:
        parts.append(part := _call(task, turn, max(size, room), first + done, size - done, wanted))
        done, wanted = done + len(part.cuts), wanted - int(np.count_nonzero(part.seams))
    return evolve(joined(parts), seconds=time.perf_counter() - began)


class _Appetite(NamedTuple):
    """The most attempts in a batch; and how many accelerators of a worker run them, if any do."""

    limit: int
    accelerators: int = 0


def _lockstep_appetite(task: Task) -> _Appetite | None:
    """Only a worker knows its devices, and so whether its batches are the lockstep engine's."""
    if engine_here(task.engine) != "lockstep":
        return None
    devices = default_devices()
    limit = compiled.lockstep_shape(task, devices[0], MOST_ROWS).length
    return _Appetite(limit, 0 if devices[0].platform == "cpu" else len(devices))


def _appetite(pool: Workers, task: Task) -> _Appetite:
    nodes, work = len(task.graph.nodes), WORK["primal" if task.goal == "trees" else task.method]
    if task.engine == "reference":
        return _Appetite(max(1, 256 // nodes))
    return pool.beside(None, _lockstep_appetite).result() or _Appetite(
        max(1, work // max(nodes, 64))
    )


def _finished(batch: Batch) -> Pending[Batch]:
    future: Future[Batch] = Future()
    future.set_result(batch)
    return future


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
    is_local = placement.scheduler is None and task.engine != "reference"
    is_lockstep = is_local and engine_here(task.engine) == "lockstep"
    pending: deque[Pending[Batch]] = deque()
    with workers(run_batch, task, placement, len(default_devices()) if is_lockstep else 1) as pool:
        (limit, accelerators), turns = _appetite(pool, task), count()
        gpu_sharing = GpuSharing(pool) if task.engine == "auto" and not accelerators else None
        first = given = room = 0
        while given != end:
            wanted, likely = outlook() if outlook else (EVERY_SAMPLE, end - given if end else limit)
            if devices := accelerators * max(1, len(pool.hosts())):
                # One batch more than they can run, so that none waits for the caller. A few
                # attempts too many cost a device far less than another call.
                depth, share = devices + 1, -(-(likely + likely // 8) // devices)
            else:
                share = -(-likely // (depth := 2 * pool.count() - 1))
            while len(pending) < depth and first < given + likely:
                if gpu_sharing and (ready := gpu_sharing.batch_at(first, given + likely)):
                    pending.append(_finished(ready.since(first, task.goal)))
                    first = ready.end
                else:
                    size = min(limit, share, limit if end is None else end - first)
                    room = max(room, size)  # A smaller call would be compiled anew.
                    pending.append(pool.submit(first, size, wanted, next(turns), room))
                    first += size
            batch = pending.popleft().result()
            if gpu_sharing:
                gpu_sharing.learn_from(batch)
            given = batch.end
            yield batch
