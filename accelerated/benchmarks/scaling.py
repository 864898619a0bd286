"""What SMC can gain from many cores or a card: the host's own work, idle cores, and a card's worth.

The first two need neither. They watch the launches of real runs, below the public API.
"""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from threading import local
from typing import Any
from unittest.mock import patch

import dualwalk as dw
from dualwalk.drawing import runs as drawing_runs
from dualwalk.lowering import native
from dualwalk.particles import compiled, stores
from dualwalk.particles.sampler import smc_task
from dualwalk.particles.work import attempt_work
from dualwalk.running.cards import cards_if_any
from dualwalk.running.processors import Cores

from .effective import DISTRICTS
from .graphs import file_of, state_problem
from .targets import GPU_ROUNDS, Row, worth_row
from .timing import CORES, Entry, race, ratio

LAWS = "tree-weighted", "seam-weighted"
MANY_CORES, LARGE_RUN = 64, 20_000


def _host_share(law: str) -> Row:
    """The host's work is all the process's processor time, but for that of workers' kernels."""

    def timed_launch(_: Cores, calls: int, kernel: Any, *arguments: Any, **static: Any) -> None:
        compiled_kernel = native.bind(kernel, *arguments, **static).compiled
        if compiled_kernel not in timed:
            timed.add(compiled_kernel)
            vars(compiled_kernel)["function"] = timing(compiled_kernel.function)
        launch(_, calls, kernel, *arguments, **static)

    def timing(function: Any) -> Any:
        def call(*arguments: Any) -> None:
            began = time.thread_time()
            function(*arguments)
            in_kernels.append(time.thread_time() - began)

        return call

    problem, launch, timed, in_kernels = state_problem("PA", law), Cores.launch, set(), []
    with patch.object(Cores, "launch", timed_launch):
        dw.smc(problem, particles=50, seed=1, cores=1, engine="scalar")
    in_kernels.clear()
    began = time.process_time()
    dw.smc(problem, particles=LARGE_RUN, seed=1, cores=1, engine="scalar")
    host = time.process_time() - began - sum(in_kernels)
    for kernel in timed:
        del vars(kernel)["function"]
    return Row(
        f"the host's work, {LARGE_RUN:,} particles of PA, {law}",
        "under 0.5% of the kernels'",
        f"{host / sum(in_kernels):.2%} ({host:.3f} s against {sum(in_kernels):.1f})",
        host < 0.005 * sum(in_kernels),
    )


def _call_memory(states: list[str]) -> Row:
    sizes = []
    for problem in map(state_problem, states):
        kernel = compiled.bound_kernel(smc_task(problem, 1, seed=1)).compiled
        sizes.append((kernel.scratch_bytes + kernel.results.itemsize) / len(problem.graph.nodes))
    measured = ", ".join(f"{name} {size:.0f}" for name, size in zip(states, sizes, strict=True))
    return Row("bytes of a call of SMC, for each node", "under 100", measured, max(sizes) < 100)


def counted_idle_share(problem: dw.Problem, plan: Any, cores: int, **options: Any) -> float:
    """Judge a plan with so many threads, and return the share of them that SMC's rounds leave idle.

    That is by counted work, as if each had a core. A launch lasts as long as its longest call, a
    run as its launches, and a round as its longest run, or as all its work shared out evenly.
    """

    def counted_children(task: Any, processor: Any, stage: Any, *rest: Any) -> Any:
        now.size, now.work = len(rest[-1]), attempt_work(task.problem, stage.regions)
        now.run = rest[0].plans.ctypes.data, task.seed, len(rounds)
        return children(task, processor, stage, *rest)

    def counted_launch(processor: Cores, calls: int, *rest: Any, **static: Any) -> None:
        if size := vars(now).pop("size", 0):
            rounds[-1]["work"] += size * now.work
            rounds[-1][now.run] += math.ceil(size / calls) * now.work
        launch(processor, calls, *rest, **static)

    def new_round(*given: Any) -> Any:
        rounds.append(defaultdict(float))
        return each_run(*given)

    now, rounds = local(), [defaultdict[Any, float](float)]
    children, launch, each_run = compiled.children, Cores.launch, drawing_runs.each_run
    with (
        patch.object(stores.compiled, "children", counted_children),
        patch.object(Cores, "launch", counted_launch),
        patch.object(drawing_runs, "each_run", new_round),
    ):
        dw.judge(problem, plan, sampler="smc", seed=1, cores=cores, engine="scalar", **options)
    works = [by_run.pop("work") for by_run in rounds[1:]]
    lengths = (
        max(work / cores, *by_run.values()) for work, by_run in zip(works, rounds[1:], strict=True)
    )
    return 1 - sum(works) / (cores * sum(lengths))


def many_cores() -> Iterator[Row]:
    logging.getLogger("dualwalk").setLevel(logging.ERROR)
    if states := [name for name in DISTRICTS if file_of(name).exists()]:
        yield _call_memory(states)
    if "PA" in states:
        yield from map(_host_share, LAWS)
    for name, law in (("MD", LAWS[0]), ("NC", LAWS[0]), ("PA", LAWS[1])):
        if name in states:
            idle = counted_idle_share(
                state_problem(name, law), "SEED", MANY_CORES, votes=("DEM", "REP")
            )
            yield Row(
                f"idle share of {MANY_CORES} cores in judge, {name}, {law}",
                "under 25%",
                f"{idle:.1%}",
                idle < 0.25,
            )
            entry = Entry("judge", name, {"law": law})
            gain = ratio(*race([entry, entry._replace(cores=2)], 1))
            what = f"judge by SMC on two cores against one, {name}, {law}"
            yield Row(what, "at least 1.8", f"{gain:.2f}", gain >= 1.8 if CORES > 1 else None)


def smc_on_a_gpu() -> Iterator[Row]:
    """The target is for an H100."""
    if not cards_if_any():
        yield Row("SMC by the cuda engine", "see the docs", "there is no card", None)
        return
    for name in (name for name in ("NC", "PA", "TX") if file_of(name).exists()):
        sizes = [(LARGE_RUN, 1), (1000, 10)]
        by_cuda = [
            Entry("state smc", name, {"particles": size, "runs": runs, "engine": "cuda"}, 2, 0)
            for size, runs in sizes
        ]
        by_scalar = Entry("state smc", name, {"particles": 500, "engine": "scalar"}, 1, 0)
        one_core, *on_card = race([by_scalar, *by_cuda], GPU_ROUNDS)
        for (size, runs), timing, least in zip(sizes, on_card, (50, None), strict=True):
            what = f"a plan by cuda, {runs} × {size:,} particles, {name}"
            yield worth_row(what, timing, one_core, least)
