"""Timing in fresh processes that are pinned to their cores.

Rivals take turns, and a ratio is the median over the rounds, so a machine whose speed drifts slows
both sides alike.
"""

import logging
import multiprocessing
import os
import resource
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

CORES = sorted(os.sched_getaffinity(0))
LOCKSTEP_CALL = 256  # Part of a lockstep call costs the same however few attempts fill it.
LEAST_STEPS = 1024  # And so does the start of a chain.


class Entry(NamedTuple):
    """`samplers.JOBS[kind](graph, **options)`, on some cores, in turns of about `seconds`."""

    kind: str
    graph: str
    options: dict[str, Any]
    cores: int = 1
    seconds: float = 0.25


class Timing(NamedTuple):
    """Seconds for each unit of work, by round; seconds of set-up and compiling; peak megabytes."""

    rounds: list[float]
    first_call: float
    megabytes: float

    @property
    def mean(self) -> float:
        return float(np.mean(self.rounds))


_worker: dict[str, Any] = {}


def _turn(size: int) -> float:
    began = time.perf_counter()
    done = _worker["job"](size)
    return (time.perf_counter() - began) / done


def _warm_up(entry: Entry) -> tuple[float, int]:
    """The seconds of the first call, and the size of a turn."""
    os.sched_setaffinity(0, CORES[: entry.cores])
    from .samplers import JOBS  # After pinning, so that every thread pool inherits it.

    logging.getLogger("dualwalk").setLevel(logging.ERROR)
    _worker["job"] = JOBS[entry.kind](entry.graph, **entry.options)
    began = time.perf_counter()
    _turn(1)
    cold = time.perf_counter() - began
    least = LOCKSTEP_CALL if entry.options.get("engine") == "lockstep" else 1
    least = LEAST_STEPS if entry.kind == "chain" else least
    for size in (least * 4**power for power in range(12)):
        began, per_unit = time.perf_counter(), _turn(size)
        if time.perf_counter() - began > entry.seconds / 4:
            break
    return cold, least * max(1, round(entry.seconds / per_unit / least))


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def race(entries: Sequence[Entry], rounds: int) -> list[Timing]:
    with ExitStack() as stack:
        pools = [
            stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
            for _ in entries
        ]
        warm = [
            pool.submit(_warm_up, entry).result()
            for pool, entry in zip(pools, entries, strict=True)
        ]
        times = [
            [pool.submit(_turn, size).result() for pool, (_, size) in zip(pools, warm, strict=True)]
            for _ in range(rounds)
        ]
        return [
            Timing(list(by_round), cold, pool.submit(_peak_megabytes).result())
            for by_round, (cold, _), pool in zip(zip(*times, strict=True), warm, pools, strict=True)
        ]


def ratio(one: Timing, other: Timing) -> float:
    return float(np.median(np.divide(one.rounds, other.rounds)))


def whole_command(arguments: Sequence[object], cache: str) -> tuple[float, float]:
    """The seconds and peak megabytes of one run of the command, with a given store of kernels."""
    environment, began = {**os.environ, "JAX_COMPILATION_CACHE_DIR": cache}, time.perf_counter()
    run = subprocess.Popen(
        [sys.executable, "-m", "dualwalk", *map(str, arguments)],
        env=environment,
        stdout=subprocess.DEVNULL,
    )
    _, run.returncode, usage = os.wait4(run.pid, 0)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, run.args)
    return time.perf_counter() - began, usage.ru_maxrss / 1024
