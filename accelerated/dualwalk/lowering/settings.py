"""The settings of JAX under which kernels are traced, or run by XLA."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import jax

from ..errors import DualwalkError


@cache
def _first_user() -> int:
    """Return the process that first used a kernel. A forked child inherits the answer."""
    return os.getpid()


def refuse_if_forked() -> None:
    """Raise an error in a child that may have inherited a lock from a thread that it lacks."""
    if _first_user() != os.getpid():
        raise DualwalkError(
            "this process was forked from one that had already used dualwalk, whose threads do "
            "not survive a fork. Start processes with spawn, as in "
            'multiprocessing.get_context("spawn"), or let dualwalk use the cores with cores='
        )


@contextmanager
def kernel_settings() -> Iterator[None]:
    """Set what kernels assume of JAX, for this thread and this scope only."""
    refuse_if_forked()
    with (
        jax.enable_x64(True),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
    ):
        yield


@contextmanager
def cpu_settings() -> Iterator[None]:
    """Apply `kernel_settings`, and have XLA use the CPU. Unlike those alone, this starts XLA."""
    with kernel_settings():
        try:
            cpu = jax.local_devices(backend="cpu")[0]
        except (RuntimeError, AssertionError) as error:  # The second, if it skipped every platform.
            raise DualwalkError(
                "a penalty or a hinge needs JAX on the CPU, which did not start with "
                f"JAX_PLATFORMS={jax.config.jax_platforms or ''}; set that to cpu. {error}".strip()
            ) from error
        with jax.default_device(cpu):
            yield
