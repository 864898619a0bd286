"""Compiles the kernels of both samplers side by side, before either is needed."""

from operator import call
from typing import Any

from ..chains import compiled as compiled_chain
from ..particles import compiled as compiled_smc
from ..particles.sampler import smc_task
from ..progress import progress_of
from ..running.workers import workers
from .chains import chain_task
from .settings import DrawSettings


def compile_kernels(settings: DrawSettings) -> None:
    """Compile them on this machine's threads. The workers of a cluster compile their own."""
    if settings.placement.scheduler is not None:
        return
    jobs: list[tuple[Any, Any]] = [
        (compiled_chain.compile_kernel, chain_task(settings)),
        (compiled_smc.bound_kernel, smc_task(settings.problem, 1, seed=settings.seed)),
    ]
    with workers(call, call, settings.placement) as pool, progress_of("compiling"):
        for pending in [pool.submit(*job) for job in jobs]:
            pending.result()
