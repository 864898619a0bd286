"""Jobs that use an NVIDIA card below the public API: the cuda engine's tuning, and its peer.

The peer is CUDA source with a function for each method, which makes the same walks in one flat loop
and only counts cuts.
"""

import subprocess
from collections.abc import Callable

import numpy as np
from attrs import evolve

from dualwalk.running.batches import run_batch
from dualwalk.running.card_memory import CardArray, aligned, memory_of
from dualwalk.running.cards import BLOCK, cards
from dualwalk.running.compiled import job_for, tables_of
from dualwalk.running.task import Task
from dualwalk.splitting.checks import split_window

from . import graphs

MOST_PER_THREAD = 255  # The peer numbers a thread's attempts in a byte.
PEER_THREADS_PER_WARP = 64  # It needs few registers, so twice as many warps fit.
CHECKED = 16


def _task(name: str) -> Task:
    graph = graphs.dualwalk_graph(name)
    window = split_window(graph, graphs.epsilon_for(name), None)
    return Task(graph, "counts", graphs.method_for(name), "cuda", 1, window)


def lanes_job(name: str, lanes: int) -> Callable[[int], int]:
    """The cuda engine, with so many calls to a warp."""
    task = evolve(_task(name), width=lanes)
    return lambda size: len(run_batch(task, 0, size, size).cuts)


def peer_arguments(task: Task) -> tuple[list[int], list[np.ndarray]]:
    """Return the numbers and the tables that describe a task to the peer."""
    tables, is_dual = tables_of(task), task.method == "dual"
    sites, bounds = tables.sites, [tables.total, task.window.low, task.window.high]
    site = np.column_stack([sites.first, sites.degree.astype(np.int32) << 20 | sites.name])
    slot = np.column_stack([sites.target, tables.exit_flow if is_dual else sites.dart])
    rest = [tables.face, tables.turn, tables.flow] if is_dual else [tables.weight]
    numbers = [sites.size, sites.root, *([tables.start] if is_dual else []), *bounds]
    return [*map(int, numbers)], [table.astype(np.int32) for table in (site, slot, *rest)]


def peer_job(name: str) -> Callable[[int], int]:
    task, card = _task(name), cards()[0]
    line = ["nvcc", "--ptx", "-o", "/dev/stdout", graphs.CUDA_YARDSTICK]
    function = card.function(
        subprocess.run(line, check=True, stdout=subprocess.PIPE).stdout, task.method
    )
    (numbers, tables), key = peer_arguments(task), int(job_for(task, 0, 0).key)
    per_thread = 8 * numbers[0]
    room = min(card.warps * PEER_THREADS_PER_WARP, card.free_bytes() // 2 // per_thread)
    threads = room // BLOCK * BLOCK
    expected = run_batch(evolve(task, engine="scalar"), 0, CHECKED, CHECKED).steps

    def job(size: int) -> int:
        size = min(max(size, CHECKED), threads * MOST_PER_THREAD // 2)
        areas = [threads * per_thread, 4 * size, 4 * size, 4]
        with memory_of(card, sum(map(aligned, [*areas, *(t.nbytes for t in tables)]))) as memory:
            *arrays, taken = *memory.addresses_of(tables), *map(memory.zeros, areas)
            card.run(function, threads, [key, size, taken, *numbers, *arrays])
            cuts, steps = (CardArray(card, at, (size,), np.dtype("i4"))[:] for at in arrays[-2:])
        assert np.array_equal(steps[:CHECKED], expected), "the peer made other walks"
        return len(cuts)

    return job
