"""The lockstep engine: many walks in the lanes of vectors, on any of JAX's devices.

XLA runs it on an accelerator. On a CPU it is lowered like any other kernel, which is much quicker.
"""

import time
from threading import Lock
from typing import Any

import jax
import numpy as np
from attrs import evolve

from ..errors import DualwalkError
from ..kernels.lockstep import batches as kernels
from ..kernels.lockstep.batches import Shape
from ..kernels.records import Tables
from ..lowering import native
from ..lowering.settings import kernel_settings, refuse_if_forked
from ..options import option
from ..tables.trimming import trimmed
from .compiled import KernelCall, as_batch, job_for, rule_of, tables_of
from .lockstep_shapes import accelerator_shape, cpu_shape
from .task import Batch, Task

ASSUMED_MEMORY = 2**32  # For a device that does not tell.

# A call may fill half of an accelerator, so calls take turns, even those of different runs.
_locks: dict[Any, Lock] = {}


def jax_devices() -> list[Any]:
    """Return the devices of the platform that JAX prefers."""
    refuse_if_forked()
    try:
        return list(jax.local_devices())
    except (RuntimeError, AssertionError) as error:  # The second, if it skipped every platform.
        raise DualwalkError(
            f"JAX cannot start with JAX_PLATFORMS={jax.config.jax_platforms or ''}; set that to "
            f"cpu to do without an accelerator. {error}".strip()
        ) from error


def is_lowered(device: Any) -> bool:
    return bool(device.platform == "cpu")


def lockstep_tables(task: Task) -> Tables:
    return trimmed(tables_of(task))


def lockstep_shape(task: Task, device: Any, demand: int) -> Shape:
    """Return the lanes and rows of a call on this device, when `demand` attempts are to be run."""
    if device.platform == "cpu":
        width, length = cpu_shape(lockstep_tables(task))
    else:
        memory = int((device.memory_stats() or {}).get("bytes_limit", ASSUMED_MEMORY))
        width, length = accelerator_shape(lockstep_tables(task), task.goal, memory, demand)
    return Shape(task.width or width, max(length, task.width or 0))


def lockstep_kernel(task: Task, shape: Shape, first: int, size: int) -> KernelCall:
    tables, job = lockstep_tables(task), job_for(task, first, size)
    if task.goal == "trees":
        return kernels.trees, (tables.sites, job), {"shape": shape}
    keep = task.goal == "splits"
    return kernels.attempts, (tables, rule_of(task), job), {"shape": shape, "keep": keep}


def run_on_device(task: Task, device: Any, shape: Shape, first: int, size: int) -> Any:
    """Call a task's kernel, and return its outcomes."""
    kernel, arguments, static = lockstep_kernel(task, shape, first, size)
    if is_lowered(device):
        return native.call(kernel, *arguments, may_copy=True, **static)
    with kernel_settings():
        return jax.device_get(kernel(*jax.device_put(arguments, device), **static))


def lockstep_call(task: Task, device: Any, shape: Shape, first: int, size: int) -> Batch:
    """Run as many of `size` attempts as the shape holds, in one call on a device."""
    with Lock() if device.platform == "cpu" else _locks.setdefault(device, Lock()):
        began = time.perf_counter()
        try:
            outcomes = run_on_device(task, device, shape, first, min(size, shape.length))
        except jax.errors.JaxRuntimeError as error:
            raise DualwalkError(
                f"the lockstep engine failed on {device.device_kind}, though the scalar engine "
                f"({option('engine', 'scalar')}) draws the same: {error}"
            ) from error
    if task.goal == "splits":
        outcomes = outcomes._replace(rows=outcomes.rows[np.flatnonzero(outcomes.seams)])
    return evolve(as_batch(task, first, outcomes, "lockstep"), seconds=time.perf_counter() - began)
