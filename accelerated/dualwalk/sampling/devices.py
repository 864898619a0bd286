"""Where kernels run, and how many lanes fit there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import jax

from ..arguments import one_of
from ..errors import DualwalkError
from ..kernels.lockstep.batches import NARROW
from .checks import Engine, EngineOption

CPU_WIDTH = 4 if NARROW else 64
MOST_WIDTH = 2**16
ROWS_PER_LANE = 8
CPU_MEMORY = 2**29

# An upper estimate of a row's bytes for each site: its results, its copies, and its share of a
# lane.
ROW_BYTES_PER_SITE = 64


@cache
def _started_in() -> int:
    """The process in which JAX was first asked for its devices. A forked child inherits this."""
    return os.getpid()


@contextmanager
def kernel_settings() -> Iterator[None]:
    """What kernels assume of JAX, for this thread and this scope only."""
    if _started_in() != os.getpid():
        raise DualwalkError(
            "this process was forked from one that had already used dualwalk, and JAX's threads "
            "do not survive a fork. Start processes with spawn, as in "
            'multiprocessing.get_context("spawn"), or let dualwalk use the cores with cores='
        )
    with (
        jax.enable_x64(True),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
    ):
        yield


@contextmanager
def cpu_settings() -> Iterator[None]:
    """For scalar kernels whose tables have not been placed on a device."""
    with kernel_settings(), jax.default_device(devices_for("scalar")[0]):
        yield


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def chosen_engine(engine: EngineOption) -> Engine:
    one_of("engine", engine, ("auto", "reference", "scalar", "lockstep"))
    if engine == "auto":
        return "scalar" if devices_for("lockstep")[0].platform == "cpu" else "lockstep"
    return engine


def devices_for(engine: Engine) -> list[Any]:
    _started_in()
    return list(jax.local_devices(backend=None if engine == "lockstep" else "cpu"))


def lockstep_shape(device: Any, capacity: int) -> tuple[int, int]:
    """The number of lanes, and of attempts in a call, within half of the device's memory."""
    is_cpu = device.platform == "cpu"
    memory = CPU_MEMORY if is_cpu else (device.memory_stats() or {}).get("bytes_limit", 2**32) // 2
    rows = max(1, min(memory // ROW_BYTES_PER_SITE, 2**30) // capacity)
    length = 1 << (rows.bit_length() - 1)
    if is_cpu:  # Few lanes stay in the cache, and many rows keep them all busy.
        return min(CPU_WIDTH, length), min(length, 1024 if CPU_WIDTH > NARROW else 256)
    length = min(length, MOST_WIDTH * ROWS_PER_LANE)
    return max(1, length // ROWS_PER_LANE), length
