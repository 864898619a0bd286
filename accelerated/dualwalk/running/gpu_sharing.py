"""GPUs that join a run on the CPU, and that are never waited for.

A GPU is given a stretch of attempts ahead of the CPU's cores: as far ahead as they should get while
it works. If they arrive first, they carry on through the stretch as if there were no GPU. Once its
batch is there, they skip what is left of it. Every engine draws the same, so nobody can tell.
"""

import logging
from collections.abc import Generator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeAlias

from attrs import define

from ..kernels.lockstep.batches import Shape
from . import compiled
from .devices import gpus
from .task import Batch, Task
from .workers import Workers

# The CPU's remaining work that calls for a GPU. Its kernel takes about half of this to compile.
SECONDS_TO_REPAY = 20.0

# A GPU runs ahead by two batches, or up to this many while a slower GPU holds up the order.
MOST_AHEAD = 8

_log = logging.getLogger("dualwalk")

# Yields what it waits for, or None to be asked again later, and is sent the result.
Errand: TypeAlias = Generator[Future[Any] | None, Any, None]


def count_gpus(_: Task) -> int:
    return len(gpus())


def warm_up(task: Task, gpu: int, demand: int) -> Shape:
    """Compile, so that the calls after this one show the GPU's own speed."""
    shape = compiled.lockstep_shape(task, gpus()[gpu], demand)
    compiled.lockstep_call(task, gpus()[gpu], shape, 0, 0)
    return shape


def run_on_gpu(task: Task, gpu: int, shape: Shape, first: int, size: int) -> Batch:
    return compiled.lockstep_call(task, gpus()[gpu], shape, first, size)


@define(eq=False)
class _Stretch:
    first: int
    end: int
    batch: Batch | None = None


class GpuSharing:
    def __init__(self, pool: Workers) -> None:
        self._pool, self._asked = pool, set[str]()
        self._errands: dict[Errand, Future[Any] | None] = {}
        self._stretches: list[_Stretch] = []
        self._first = self._horizon = 0
        self._longest_call = 0.0
        self._batches, self._attempts, self._seconds = 0, 0, 0.0

    def learn_from(self, batch: Batch) -> None:
        """Time the cores, but for their first batches, which wait for a compilation."""
        self._batches += 1
        if batch.engine == "scalar" and self._batches > self._pool.count():
            self._attempts += len(batch.cuts)
            self._seconds += batch.seconds

    def batch_at(self, first: int, horizon: int) -> Batch | None:
        """A GPU's finished batch that holds attempt `first`. The run should end by `horizon`."""
        self._first, self._horizon = first, horizon
        self._stretches = [stretch for stretch in self._stretches if stretch.end > first]
        if self._seconds and horizon - first >= SECONDS_TO_REPAY * self._cpu_rate():
            for host in set(self._pool.hosts()) - self._asked:
                self._asked.add(host)
                self._errands[self._recruit(host)] = None
        for errand, awaited in list(self._errands.items()):
            if awaited is None or awaited.done():
                self._resume(errand)
        return next((own.batch for own in self._stretches if own.first <= first < own.end), None)

    def _core_rate(self) -> float:
        return self._attempts / self._seconds

    def _cpu_rate(self) -> float:
        return self._core_rate() * self._pool.count()

    def _resume(self, errand: Errand) -> None:
        awaited = self._errands.pop(errand)
        try:
            result = awaited and awaited.result()
        except Exception as error:  # Whatever it was, the cores can draw the same without it.
            reason = str(error).partition("\n")[0] or type(error).__name__
            _log.warning("dualwalk goes on without a GPU: %s", reason)
            return
        with suppress(StopIteration):
            self._errands[errand] = errand.send(result)

    def _recruit(self, host: str) -> Errand:
        for gpu in range((yield self._pool.beside(host, count_gpus))):
            self._errands[self._serve(host, gpu)] = None

    def _place_after(self, lead: int) -> int:
        """Past every stretch, and past `lead` attempts that are left to the cores."""
        claimed = sum(own.end - max(own.first, self._first) for own in self._stretches)
        return max([self._first + claimed + lead, *(own.end for own in self._stretches)])

    def _serve(self, host: str, gpu: int) -> Errand:
        shape = yield self._pool.beside(host, warm_up, gpu, self._horizon - self._first)
        own: list[_Stretch] = []
        lead, ahead = 0, 2
        while True:
            own = [stretch for stretch in own if stretch.end > self._first]
            first = self._place_after(lead)
            if len(own) >= ahead or first >= self._horizon:
                yield None
                continue
            size = min(shape.length, self._horizon - first)
            own.append(stretch := _Stretch(first, first + size))
            self._stretches.append(stretch)
            stretch.batch = yield self._pool.beside(host, run_on_gpu, gpu, shape, first, size)
            seconds = stretch.batch.seconds
            # To drive a GPU takes a core. A part-empty call may take as long as a full one.
            if shape.length < seconds * self._core_rate():
                _log.info("dualwalk goes on without a GPU that is slower than one core")
                return
            self._longest_call = max(self._longest_call, seconds)
            lead = int(seconds * self._cpu_rate())
            ahead = min(MOST_AHEAD, 1 + round(self._longest_call / seconds))
