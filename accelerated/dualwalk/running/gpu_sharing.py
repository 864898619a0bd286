"""Lets GPUs join a run on the CPU, without the run ever waiting for them.

A range of attempts is reserved for a GPU ahead of the CPU's cores: as far ahead as they should get
while it works. If they arrive first, they carry on through the range as if there were no GPU. Once
its batch is there, they skip what is left of it. Every engine draws the same, so the results do not
depend on which was first.
"""

import logging
from collections.abc import Generator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeAlias

from attrs import define

from .cards import cards, cards_if_any
from .cuda import cuda_call, launch_limit
from .task import Batch, Task
from .workers import Workers

# A GPU is asked to join only if the CPU has this much work left: about twice what it takes to
# start the card and compile for it.
SECONDS_TO_REPAY = 5.0

# A GPU runs ahead by two batches, or up to this many while a slower GPU holds up the order.
MOST_AHEAD = 8

_log = logging.getLogger("dualwalk")

# Yields the future that it waits for, and is sent its result; or yields None, to be resumed later.
GpuCoroutine: TypeAlias = Generator[Future[Any] | None, Any, None]


def say_going_on(error: Exception) -> None:
    reason = str(error).partition("\n")[0] or type(error).__name__
    _log.warning("dualwalk goes on without a GPU: %s", reason)


def count_gpus(_: Task) -> int:
    return len(cards_if_any())


def warm_up(task: Task, gpu: int) -> int:
    """Compile for a GPU, so that its calls show its own speed. Return the most attempts in one."""
    return launch_limit(task, cards()[gpu])


def run_on_gpu(task: Task, gpu: int, first: int, size: int) -> Batch:
    return cuda_call(task, cards()[gpu], first, size)


@define(eq=False)
class _Reservation:
    """The attempts from `first` to `end`, given to a GPU, and their batch once it has arrived."""

    first: int
    end: int
    batch: Batch | None = None


class GpuSharing:
    """Gives GPUs attempts to run ahead of the cores, and collects their batches.

    Each GPU is driven by a coroutine. Those advance only within `batch_at`, which waits for none of
    them.
    """

    def __init__(self, pool: Workers) -> None:
        self._pool, self._asked_hosts = pool, set[str]()
        self._coroutines: dict[GpuCoroutine, Future[Any] | None] = {}
        self._reservations: list[_Reservation] = []
        self._first = self._expected_end = 0
        self._longest_call = 0.0
        self._batches, self._attempts, self._seconds = 0, 0, 0.0

    def record_timing(self, batch: Batch) -> None:
        """Measure the cores' speed, leaving out their first batches, which wait to compile."""
        self._batches += 1
        if batch.engine == "scalar" and self._batches > self._pool.count():
            self._attempts += len(batch.cuts)
            self._seconds += batch.seconds

    def batch_at(self, first: int, expected_end: int) -> Batch | None:
        """Return a GPU's finished batch that holds attempt `first`, if there is one.

        This is also when GPUs are given more work. The run is likely to end by attempt
        `expected_end`.
        """
        self._first, self._expected_end = first, expected_end
        self._reservations = [
            reservation for reservation in self._reservations if reservation.end > first
        ]
        if self._seconds and expected_end - first >= SECONDS_TO_REPAY * self._cpu_rate():
            for host in set(self._pool.hosts()) - self._asked_hosts:
                self._asked_hosts.add(host)
                self._coroutines[self._find_gpus(host)] = None
        for coroutine, awaited in list(self._coroutines.items()):
            if awaited is None or awaited.done():
                self._resume(coroutine)
        for reservation in self._reservations:
            if reservation.first <= first < reservation.end:
                return reservation.batch
        return None

    def _core_rate(self) -> float:
        """Return the attempts that one core runs in a second."""
        return self._attempts / self._seconds

    def _cpu_rate(self) -> float:
        """Return the attempts that all cores together run in a second."""
        return self._core_rate() * self._pool.count()

    def _resume(self, coroutine: GpuCoroutine) -> None:
        """Send a coroutine the result that it waited for, or drop it if that was an error."""
        awaited = self._coroutines.pop(coroutine)
        try:
            result = None if awaited is None else awaited.result()
        except Exception as error:  # Whatever it was, the cores can draw the same without it.
            say_going_on(error)
            return
        with suppress(StopIteration):
            self._coroutines[coroutine] = coroutine.send(result)

    def _find_gpus(self, host: str) -> GpuCoroutine:
        """Ask a host how many GPUs it has, and start a coroutine for each."""
        for gpu in range((yield self._pool.submit_in_background(host, count_gpus))):
            self._coroutines[self._drive_gpu(host, gpu)] = None

    def _next_free_attempt(self, lead: int) -> int:
        """Return the first attempt past every reservation, and past `lead` left to the cores."""
        reserved = sum(
            reservation.end - max(reservation.first, self._first)
            for reservation in self._reservations
        )
        ends = [reservation.end for reservation in self._reservations]
        return max([self._first + reserved + lead, *ends])

    def _drive_gpu(self, host: str, gpu: int) -> GpuCoroutine:
        """Compile on one GPU, then keep it busy, unless it proves slower than one core."""
        limit = yield self._pool.submit_in_background(host, warm_up, gpu)
        reserved_here: list[_Reservation] = []
        lead, most_ahead = 0, 2
        while True:
            reserved_here = [
                reservation for reservation in reserved_here if reservation.end > self._first
            ]
            first = self._next_free_attempt(lead)
            if len(reserved_here) >= most_ahead or first >= self._expected_end:
                yield None
                continue
            size = min(limit, self._expected_end - first)
            reserved_here.append(reservation := _Reservation(first, first + size))
            self._reservations.append(reservation)
            reservation.batch = yield self._pool.submit_in_background(
                host, run_on_gpu, gpu, first, size
            )
            # The card may have had less memory to spare than before.
            reservation.end, seconds = reservation.batch.end, reservation.batch.seconds
            # To drive a GPU takes a core. A call with few attempts may take as long as a full one.
            if limit < seconds * self._core_rate():
                _log.info("dualwalk goes on without a GPU that is slower than one core")
                return
            self._longest_call = max(self._longest_call, seconds)
            lead = int(seconds * self._cpu_rate())
            most_ahead = min(MOST_AHEAD, 1 + round(self._longest_call / seconds))
