"""The cuda engine: the scalar engine's kernels, with a call in each of many threads of a GPU."""

import time
from typing import Any

import numpy as np
from attrs import evolve

from ..kernels.records import Job, Outcomes
from ..lowering import native
from ..options import option
from .card_memory import MEMORY_SHARE, bytes_to_run, memory_of
from .cards import Card, CardError
from .compiled import as_batch, job_for, row_bytes, scalar_call, scalar_kernel
from .task import Batch, Task

# The most attempts in one thread's call, which share the setting up of its arrays.
CALL_LENGTH = {"counts": 4, "splits": 4, "trees": 1}
# The most calls that share a warp, where they wait for each other. This is the best on an H100.
MOST_LANES = 4
WAVES = 8  # A full launch fills the card this many times over, so that it is seldom part idle.
MOST_RESULT_BYTES = 2**30  # Of a launch's rows, once they are unpacked on the host.
FIRST_REPEATED = 3


def _bound(task: Task, first: int, sizes: Any) -> native.Bound:
    """Bind a task's kernel to calls of these sizes, which make the attempts from `first` on."""
    firsts = native.ByCall(first + np.cumsum(sizes, dtype=np.int64) - sizes)
    by_call: Any = firsts, native.ByCall(np.asarray(sizes, np.int32))
    length = CALL_LENGTH[task.goal]
    job = Job(*job_for(task, 0, 0)[:2], *by_call)
    kernel, arguments, static = scalar_kernel(task, job, length, length=length, rows=length)
    return native.bind(kernel, *arguments, for_gpu=True, for_card=True, **static)


def launch_limit(task: Task, card: Card) -> int:
    """Compile a task's kernel for a card, and return the most attempts that a launch holds."""
    bound, length = _bound(task, 0, [0]), CALL_LENGTH[task.goal]
    card.function(bound.compiled.code)
    (shared, per_call), free = bytes_to_run(bound), card.free_bytes()
    if (calls := int(free * MEMORY_SHARE - shared) // per_call) < 1:
        raise CardError(
            f"the {card.name} has too little free memory: {free:,} bytes, where this graph "
            f"needs {(shared + per_call) / MEMORY_SHARE:,.0f}"
        )
    fitting_host = max(1, MOST_RESULT_BYTES // max(1, row_bytes(task)))
    return min(length * min(calls, card.warps * MOST_LANES * WAVES), fitting_host)


def _launch(task: Task, card: Card, first: int, size: int) -> Any:
    """Run attempts in one launch, spread over the warps, and return the outcomes of each call."""
    per_call = min(CALL_LENGTH[task.goal], -(-size // card.warps))
    sizes = np.minimum(per_call, size - np.arange(0, size, per_call))
    lanes = task.width or min(MOST_LANES, -(-len(sizes) // card.warps))
    shared, per_call = bytes_to_run(bound := _bound(task, first, sizes))
    with memory_of(card, shared + len(sizes) * per_call) as memory:
        by_call = memory.run(bound, len(sizes), lanes)
    if not np.array_equal(by_call.size, sizes):
        raise CardError(f"the {card.name} did not make the attempts that it was given")
    return by_call


def _end_to_end(task: Task, first: int, by_call: Any) -> Batch:
    """Join the outcomes of a launch's calls into one batch."""
    sizes = by_call.size
    is_made = np.arange(by_call.cuts.shape[1]) < sizes[:, None]
    rows = sizes if task.goal == "trees" else np.count_nonzero(by_call.seams, axis=1)
    has_row = np.arange(by_call.rows.shape[1]) < rows[:, None]
    counts = (column[is_made] for column in (by_call.cuts, by_call.steps, by_call.seams))
    return as_batch(task, first, Outcomes(sizes.sum(), *counts, by_call.rows[has_row]), "cuda")  # type: ignore[call-arg]


def _repeat_some(task: Task, card: Card, batch: Batch) -> None:
    """Have this core repeat a batch's first attempts, its first accepted one and its last."""
    accepted = batch.first + np.flatnonzero(batch.seams)[:1]
    for attempt in {*range(batch.first, batch.end)[:FIRST_REPEATED], *accepted, batch.end - 1}:
        here, there = scalar_call(task, attempt, 1, 1), batch.since(attempt, task.goal)
        if not all(
            np.array_equal(ours := getattr(here, name), getattr(there, name)[: len(ours)])
            for name in ("cuts", "steps", "seams", "rows")
        ):
            raise CardError(
                f"the {card.name} drew attempt {attempt:,} differently from the processor, so its "
                f"draws are not used; {option('engine', 'scalar')} does without it"
            )


def cuda_call(task: Task, card: Card, first: int, size: int) -> Batch:
    """Run as many of `size` attempts as one launch holds, and check some of them."""
    with card.lock:
        size, began = min(size, launch_limit(task, card)), time.perf_counter()
        by_call = _launch(task, card, first, size)
    batch = _end_to_end(task, first, by_call)  # Meanwhile the card is free for the next launch.
    seconds = time.perf_counter() - began
    _repeat_some(task, card, batch)
    return evolve(batch, seconds=seconds)
