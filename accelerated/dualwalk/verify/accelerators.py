"""Check that each GPU or other accelerator draws what the scalar engine draws, and time both."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from attrs import evolve

from dualwalk_reference.balance import Window

from ..errors import DualwalkError
from ..graph.model import Graph
from ..running.batches import batches, run_batch
from ..running.compiled import lockstep_call, lockstep_shape
from ..running.devices import available_cores, default_devices
from ..running.shapes import MOST_ROWS
from ..running.task import Batch, Task, joined
from ..running.workers import Placement
from .agreement import same_draws
from .claims import methods_for
from .findings import Claim, Finding


def _run_scalar(task: Task, attempts: int) -> tuple[Batch, float]:
    """Return the scalar engine's draws for a task, and its attempts a second on all cores."""
    task = evolve(task, engine="scalar")
    run_batch(task, 0, 1, 1)
    began = time.perf_counter()
    drawn = list(batches(task, Placement(), attempts))
    seconds = time.perf_counter() - began
    return joined(drawn), attempts / seconds


def _full_call(task: Task, device: Any) -> Finding:
    """Run one full-size lockstep call on a device, and compare it with the scalar engine."""
    shape = lockstep_shape(task, device, MOST_ROWS)
    try:
        lockstep_call(task, device, shape, 0, 0)  # Only compiles.
        drawn = lockstep_call(task, device, shape, 0, shape.length)
    except DualwalkError as error:
        return Finding(False, str(error))
    rate = shape.length / drawn.seconds
    expected, scalar_rate = _run_scalar(task, shape.length)
    return Finding(
        same_draws(drawn, expected) and bool((drawn.steps == expected.steps).all()),
        f"{shape.length:,} attempts in {shape.width:,} lanes; attempts a second: {rate:,.0f} by "
        f"lockstep on {device.device_kind}, {scalar_rate:,.0f} by scalar on {available_cores()} "
        "cores",
    )


def accelerator_claims(graph: Graph, window: Window, seed: int) -> Iterator[Claim]:
    """Yield a claim for each accelerator and method, and so none on a machine with only CPUs.

    They are timed, so nothing should run beside them.
    """
    for number, device in enumerate(default_devices()):
        for method in methods_for(graph):
            if device.platform != "cpu":
                yield (
                    f"{method}: {device.platform} {number} reuses lanes and draws the same",
                    partial(
                        _full_call, Task(graph, "splits", method, "lockstep", seed, window), device
                    ),
                )
