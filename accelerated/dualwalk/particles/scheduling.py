"""Drawing several runs of SMC: how many fit in memory, and drawing those side by side.

Between launches, a run waits for the host to line up its particles. Meanwhile another keeps the
cores or the card busy, so runs side by side finish sooner than runs that take turns.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing
from functools import partial

from attrs import evolve

from dualwalk_reference.chance import PARTICLES, Seeded

from ..errors import InputError
from ..problems.base import BaseProblem, edges_between_regions
from ..progress import Progress
from ..running.memory import available_memory
from ..running.workers import Placement, Workers, workers
from .batches import run_batch
from .card_choice import CardChoice
from .partial_plans import row_bytes
from .results import Particles, unmerged
from .runs import draw_run, progress_of_run
from .task import SmcTask

SPARE_BYTES = 2**29  # For compiling, for the calls under way, and for a long launch's children.
ALWAYS_ALLOWED = 2**26  # Bytes that are never refused, however few seem to be free.


def _bytes_per_particle(task: SmcTask) -> tuple[int, int]:
    """Return the memory for a particle while its run is drawn, and once that is finished.

    A stage holds its parents, its children, and those of a launch that may not be kept.
    """
    nodes, districts = len(task.problem.graph.nodes), task.problem.districts
    plan_bytes, sum_bytes = 2 * nodes, 8 * districts * len(task.problem.tallies)
    working = 3 * row_bytes(task.as_sampled()) + 2 * sum_bytes + 600 + 20 * districts
    return working, plan_bytes + sum_bytes + 32


def check_memory(task: SmcTask, runs_kept: int) -> None:
    """Refuse particles for which there is no room, if so many finished runs are kept at once.

    Pooling runs copies them once.
    """
    working, finished = _bytes_per_particle(task)
    kept = runs_kept * finished
    per_particle = max(working + kept, kept * min(2, runs_kept))
    free = max(0, available_memory() - SPARE_BYTES)
    if task.particles * per_particle > max(free, ALWAYS_ALLOWED):
        runs = f" in each of {runs_kept:,} runs" if runs_kept > 1 else ""
        raise InputError(
            f"{task.particles:,} particles of {len(task.problem.graph.nodes):,} nodes{runs} need "
            f"about {task.particles * per_particle / 2**30:,.1f} GiB of memory, and "
            f"{free / 2**30:,.1f} GiB are free for them, which is room for "
            f"{free // per_particle:,}. Ask for fewer, and draw more runs with the "
            "command dualwalk smc, which holds only as many as fit"
        )


def runs_that_fit(task: SmcTask, runs_kept: int) -> int:
    """Return how many runs the memory lets be drawn side by side, and at least one.

    Each may leave a finished run waiting for its turn, beside the `runs_kept` by the caller.
    """
    working, finished = (task.particles * size for size in _bytes_per_particle(task))
    room = (available_memory() - runs_kept * finished) // (working + 2 * finished + SPARE_BYTES)
    return max(1, room)


class _Run:
    """One run, which is drawn on a thread of its own, so that its reader can hear Ctrl-C."""

    def __init__(
        self, cards: CardChoice, number: int, runs: int, pool: Workers, threads: Executor
    ) -> None:
        self._name = f"particles of run {number + 1} of {runs}" if runs > 1 else "particles"
        self._task, self._cards = cards.task, cards
        self._number, self._pool, self._done = number, pool, 0
        self._show: Progress = lambda _: None
        self._future = threads.submit(self._draw)

    def _report(self, done: int) -> None:
        self._done = done
        self._show(done)

    def _draw(self) -> Particles:
        chance = Seeded(self._task.seed).at(PARTICLES, self._number)
        return draw_run(self._cards, self._pool, chance, self._number, self._report)

    @property
    def is_under_way(self) -> bool:
        return self._future.running()

    def result(self) -> Particles:
        """Return the run when it is finished, and until then show its progress."""
        with progress_of_run(self._task, self._name) as self._show:
            self._show(self._done)
            return self._future.result()


def _side_by_side(
    cards: CardChoice, numbers: Sequence[int], at_once: Callable[[], int]
) -> Generator[Particles, None, None]:
    """Draw some runs at once. Those under way share the workers, so a last one has them all."""
    pool, started, to_start = cards.pool, deque[_Run](), deque(numbers)

    def workers_for_a_run() -> int:
        return math.ceil(pool.count() / max(1, sum(run.is_under_way for run in started.copy())))

    def start_more() -> None:
        """A run that is drawn alone is begun only when it is asked for, to spare the memory."""
        while to_start and len(started) < (most := at_once()) - (most == 1):
            started.append(_Run(cards, to_start.popleft(), numbers[-1] + 1, share, threads))

    share = evolve(pool, count=workers_for_a_run)
    threads = ThreadPoolExecutor(len(numbers) or 1, thread_name_prefix="dualwalk-run")
    try:
        start_more()
        while started or to_start:
            if not started:
                started.append(_Run(cards, to_start.popleft(), numbers[-1] + 1, share, threads))
            finished = [started[0].result()]
            started.popleft()
            start_more()
            yield finished.pop()  # So that this does not hold the run while the next is drawn.
    finally:  # Runs that are under way end with the pool, which takes no more of their launches.
        threads.shutdown(wait=False, cancel_futures=True)


def _on_the_users_graph(problem: BaseProblem, run: Particles) -> Particles:
    if problem.merge:
        return unmerged(run, problem.merge)
    return evolve(run, cut_edges=run.cut_edges + edges_between_regions(problem))


def each_run(
    task: SmcTask, numbers: Sequence[int], placement: Placement, runs_kept: int = 1
) -> Generator[Particles, None, None]:
    """Draw the runs that have these numbers, and yield them in order.

    `runs_kept` is how many finished runs the caller will hold at once.
    """
    of_units = task.as_sampled()
    with (
        workers(run_batch, of_units, placement) as pool,
        CardChoice(of_units, pool, len(numbers)) as cards,
    ):
        fitting = runs_that_fit(task, runs_kept)

        def at_once() -> int:
            return min(len(numbers), fitting, cards.runs_at_once() or pool.count())

        with closing(_side_by_side(cards, numbers, at_once)) as runs:
            yield from map(partial(_on_the_users_graph, task.problem), runs)
