"""Finds the devices that kernels can run on, and gives JAX the settings that kernels need."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from threading import Lock
from typing import Any

import jax

from ..errors import DualwalkError
from .control_groups import core_quotas

ASSUMED_MEMORY = 2**32  # For a device that does not tell.

_locks: dict[Any, Lock] = {}


@cache
def _pid_that_started_jax() -> int:
    """Return the process in which JAX was first asked for devices. A forked child inherits it."""
    return os.getpid()


@contextmanager
def kernel_settings() -> Iterator[None]:
    """Set what kernels assume of JAX, for this thread and this scope only.

    Raises:
        DualwalkError: If this process was forked from one that had started JAX.
    """
    if _pid_that_started_jax() != os.getpid():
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
    """Apply `kernel_settings` and default to the CPU, for tables that are on no device yet."""
    with kernel_settings(), jax.default_device(cpu_device()):
        yield


def available_cores() -> int:
    """Return how many cores this process may run on, within any quota of its container."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *core_quotas()])


def _devices_of(backend: str) -> list[Any]:
    try:
        return list(jax.local_devices(backend=backend))
    except RuntimeError:
        return []


def default_devices() -> list[Any]:
    """Return the devices of the platform that JAX prefers, which the lockstep engine uses."""
    _pid_that_started_jax()
    try:
        return list(jax.local_devices())
    except (RuntimeError, AssertionError) as error:  # The second, if it skipped every platform.
        raise DualwalkError(
            f"JAX cannot start with JAX_PLATFORMS={jax.config.jax_platforms or ''}; set that to "
            f"cpu to do without an accelerator. {error}".strip()
        ) from error


def gpus() -> list[Any]:
    """Return the devices that may join a run unasked."""
    return [
        device
        for device in default_devices()
        if device in _devices_of("cuda") + _devices_of("rocm")
    ]


def has_cpu() -> bool:
    return bool(default_devices() and _devices_of("cpu"))


def cpu_device() -> Any:
    if not has_cpu():
        platforms = jax.config.jax_platforms or default_devices()[0].platform
        raise DualwalkError(
            f"JAX is limited to {platforms}, but chains, starting plans and the scalar engine run "
            f"on the CPU. Allow both, with JAX_PLATFORMS={platforms},cpu"
        )
    return _devices_of("cpu")[0]


def memory_of(device: Any) -> int:
    """Return the bytes that JAX may use on a device."""
    return int((device.memory_stats() or {}).get("bytes_limit", ASSUMED_MEMORY))


def exclusive_use(device: Any) -> AbstractContextManager[Any]:
    """Return a context that locks an accelerator, and does nothing on a CPU.

    A call may fill half of an accelerator, so calls take turns, even those of different runs.
    """
    return nullcontext() if device.platform == "cpu" else _locks.setdefault(device, Lock())
