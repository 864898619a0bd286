"""Divides a task's attempts into batches, has workers run them, and yields them in order."""

import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from . import by_reference
from .cards import cards
from .compiled import scalar_call
from .cuda import cuda_call, launch_limit
from .gpu_sharing import GpuSharing
from .lockstep import jax_devices, lockstep_call, lockstep_shape
from .lockstep_shapes import MOST_ROWS
from .task import Batch, Task, joined
from .workers import Pending, Placement, Workers, workers

# Nodes times attempts in a batch: some tens of milliseconds of work, and a few megabytes of
# results.
WORK = {"dual": 2**22, "primal": 2**19}
EVERY_SAMPLE = 2**31 - 1  # As the number of samples wanted, this never cuts a batch short.


def _devices(task: Task) -> list[Any]:
    """Return the devices in this process that the task's engine shares its batches among."""
    if task.engine == "cuda":
        return cards()
    return jax_devices() if task.engine == "lockstep" else []


def _call_engine(task: Task, turn: int, demand: int, first: int, size: int, wanted: int) -> Batch:
    """Make one call of the task's engine, which may run fewer than `size` attempts."""
    if task.engine == "reference":
        return by_reference.run(task, first, size)
    if not (devices := _devices(task)):
        return scalar_call(task, first, size, wanted)
    device = devices[turn % len(devices)]
    if task.engine == "cuda":
        return cuda_call(task, device, first, size)
    return lockstep_call(task, device, lockstep_shape(task, device, demand), first, size)


def run_batch(
    task: Task, first: int, size: int, wanted: int, turn: int = 0, min_capacity: int = 0
) -> Batch:
    """Run `size` attempts from number `first`, or fewer once `wanted` are accepted.

    An engine with devices uses the one of number `turn`, modulo their number. Each call of lockstep
    has room for at least `min_capacity` attempts, if they fit on the device.
    """
    began, parts, done = time.perf_counter(), [], 0
    while done < size and wanted > 0:
        part = _call_engine(task, turn, max(size, min_capacity), first + done, size - done, wanted)
        parts.append(part)
        done, wanted = done + len(part.cuts), wanted - int(np.count_nonzero(part.seams))
    return evolve(joined(parts), seconds=time.perf_counter() - began)


class _BatchLimit(NamedTuple):
    """The most attempts in a batch, and how many accelerators of a worker run them, if any do."""

    attempts: int
    accelerators: int = 0


def _device_batch_limit(task: Task) -> _BatchLimit:
    """Return the batch limit of an engine with devices. Only a worker knows its own."""
    devices = _devices(task)
    if task.engine == "cuda":
        return _BatchLimit(launch_limit(task, devices[0]), len(devices))
    limit = lockstep_shape(task, devices[0], MOST_ROWS).length
    return _BatchLimit(limit, 0 if devices[0].platform == "cpu" else len(devices))


def _batch_limit(pool: Workers, task: Task) -> _BatchLimit:
    nodes, work = len(task.graph.nodes), WORK["primal" if task.goal == "trees" else task.method]
    if task.engine == "reference":
        return _BatchLimit(max(1, 256 // nodes))
    if task.engine in ("cuda", "lockstep"):
        limit: _BatchLimit = pool.submit_in_background(None, _device_batch_limit).result()
        return limit
    return _BatchLimit(max(1, work // max(nodes, 64)))


def _finished(batch: Batch) -> Pending[Batch]:
    """Wrap a batch in a future that is already done."""
    future: Future[Batch] = Future()
    future.set_result(batch)
    return future


def batches(
    task: Task,
    placement: Placement,
    end: int | None,
    remaining: Callable[[], tuple[int, int]] | None = None,
) -> Generator[Batch, None, None]:
    """Yield attempts 0 to `end` in order, in batches. If `end` is None, go on for ever.

    `remaining()` returns how many more samples are wanted, and how many attempts that is likely to
    take. A batch may stop short once it holds that many samples, and then it is the last one
    needed.
    """
    local_devices = len(_devices(task)) if placement.scheduler is None else 0
    pending: deque[Pending[Batch]] = deque()
    with workers(run_batch, task, placement, local_devices) as pool:
        (limit, accelerators), turns = _batch_limit(pool, task), count()
        gpu_sharing = GpuSharing(pool) if task.engine == "auto" else None
        first = yielded = min_capacity = 0
        while yielded != end:
            if remaining:
                wanted, likely_attempts = remaining()
            else:
                wanted, likely_attempts = EVERY_SAMPLE, end - yielded if end else limit
            expected_end = yielded + likely_attempts
            if devices := accelerators * max(1, len(pool.hosts())):
                # One batch more than they can run, so that none waits for the caller. A few
                # attempts too many cost a device far less than another call.
                most_pending = devices + 1
                per_batch = -(-(likely_attempts + likely_attempts // 8) // devices)
            else:
                most_pending = 2 * pool.count() - 1
                per_batch = -(-likely_attempts // most_pending)
            while len(pending) < most_pending and first < expected_end:
                if gpu_sharing and (ready := gpu_sharing.batch_at(first, expected_end)):
                    pending.append(_finished(ready.since(first, task.goal)))
                    first = ready.end
                else:
                    size = min(limit, per_batch, limit if end is None else end - first)
                    # A smaller call would be compiled anew.
                    min_capacity = max(min_capacity, size)
                    pending.append(pool.submit(first, size, wanted, next(turns), min_capacity))
                    first += size
            batch = pending.popleft().result()
            if gpu_sharing:
                gpu_sharing.record_timing(batch)
            yielded = batch.end
            yield batch
