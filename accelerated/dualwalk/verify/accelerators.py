"""Check that each GPU or other accelerator draws what the scalar engine draws, and time both."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from attrs import evolve
from loky import cpu_count

from dualwalk_reference.balance import Window

from ..errors import DualwalkError
from ..graph.model import Graph
from ..running.batches import batches, run_batch
from ..running.cards import Card, cards_if_any
from ..running.cuda import cuda_call, launch_limit
from ..running.lockstep import jax_devices, lockstep_call, lockstep_shape
from ..running.lockstep_shapes import MOST_ROWS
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


def _full_launch(card: Card, task: Task) -> Batch:
    return cuda_call(task, card, 0, launch_limit(task, card))


def _full_call(device: Any, task: Task) -> Batch:
    shape = lockstep_shape(task, device, MOST_ROWS)
    lockstep_call(task, device, shape, 0, 0)  # Only compiles.
    return lockstep_call(task, device, shape, 0, shape.length)


def _agrees(draw: Callable[[Task], Batch], task: Task, device_name: str) -> Finding:
    """Draw as much as a device holds at once, and compare all of it with the scalar engine."""
    try:
        drawn = draw(task)
    except DualwalkError as error:
        return Finding(False, str(error))
    expected, scalar_rate = _run_scalar(task, drawn.end)
    return Finding(
        same_draws(drawn, expected) and bool((drawn.steps == expected.steps).all()),
        f"{drawn.end:,} attempts; attempts a second: {drawn.end / drawn.seconds:,.0f} by "
        f"{task.engine} on {device_name}, {scalar_rate:,.0f} by scalar on "
        f"{cpu_count()} cores",
    )


def accelerator_claims(graph: Graph, window: Window, seed: int) -> Iterator[Claim]:
    """Yield a claim for each accelerator and method, and so none on a machine with only CPUs.

    They are timed, so nothing should run beside them.
    """
    tasks = [Task(graph, "splits", method, "cuda", seed, window) for method in methods_for(graph)]
    try:
        cards = cards_if_any()
    except DualwalkError as error:
        cards = []
        yield "NVIDIA's driver starts", partial(Finding, False, str(error))
    for number, card in enumerate(cards):
        for task in tasks:
            check = partial(_agrees, partial(_full_launch, card), task, card.name)
            yield f"{task.method}: cuda on card {number} draws the same", check
    for number, device in enumerate(jax_devices()):
        for task in tasks if device.platform != "cpu" else ():
            draw, task = partial(_full_call, device), evolve(task, engine="lockstep")
            check = partial(_agrees, draw, task, device.device_kind)
            yield f"{task.method}: lockstep on {device.platform} {number} draws the same", check
