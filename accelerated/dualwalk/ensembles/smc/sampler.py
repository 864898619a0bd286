"""`smc`: checking a request, and drawing its runs."""

from collections.abc import Sequence
from typing import Any, Literal

from ...arguments import Number, one_of, whole_number
from ...errors import InputError
from ...graph.counties import CountiesLike
from ...graph.model import Graph
from ...running.memory import available_memory
from ...running.seeds import chosen_seed
from ...running.workers import Placement
from ..penalties import PenaltyFunction
from ..problem import Problem, as_problem, check
from .collapse import note_collapse
from .results import Particles, pooled
from .runs import each_run, tilted
from .task import SmcTask

MOST_FAILURES = 100_000
MOST_RUNS = 100_000
SPARE_BYTES = 2**29  # For compiling, for the calls under way, and for a round's surplus.
ALWAYS_ALLOWED = 2**26  # Bytes that are never refused, however few seem to be free.


def smc_task(
    problem: Problem,
    particles: Any,
    *,
    seed: int | None = None,
    moves: int = 0,
    max_attempts: int = MOST_FAILURES,
    engine: str = "auto",
) -> SmcTask:
    """Check the settings of SMC for a problem. They are as for `smc`."""
    check(problem)
    one_of("the engine of smc", engine, ("auto", "reference", "scalar"))
    return SmcTask(
        problem=problem,
        particles=whole_number("particles", particles, 1),
        moves=whole_number("moves", moves, 0),
        most_failures=whole_number("max_attempts", max_attempts, 1),
        engine="scalar" if engine == "auto" else engine,
        seed=chosen_seed(seed),
    )


def check_memory(task: SmcTask, runs_kept: int) -> None:
    """Refuse particles for which there is no room, if so many finished runs are kept at once.

    A stage holds its parents, its children and their moves. Pooling runs copies them once.
    """
    nodes, districts = len(task.problem.graph.nodes), task.problem.districts
    plan_bytes, sum_bytes = 2 * nodes, 8 * districts * len(task.problem.tallies)
    working = 3 * task.label_type.itemsize * nodes + 2 * sum_bytes + 600 + 40 * districts
    kept = runs_kept * (plan_bytes + sum_bytes + 32)
    per_particle = max(working + kept, kept * min(2, runs_kept))
    free = max(0, available_memory() - SPARE_BYTES)
    if task.particles * per_particle > max(free, ALWAYS_ALLOWED):
        runs = f" in each of {runs_kept:,} runs" if runs_kept > 1 else ""
        raise InputError(
            f"{task.particles:,} particles of {nodes:,} nodes{runs} need about "
            f"{task.particles * per_particle / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} "
            f"GiB are free for them, which is room for {free // per_particle:,}. Ask for fewer, "
            "and draw more runs with the command's --runs, which holds one at a time"
        )


def smc(
    graph: Graph | Problem,
    districts: int | None = None,
    particles: int | None = None,
    *,
    epsilon: Number | None = None,
    seed: int | None = None,
    counties: CountiesLike | None = None,
    tally: Sequence[str] | None = None,
    penalty: PenaltyFunction | None = None,
    moves: int = 0,
    runs: int = 1,
    max_attempts: int = MOST_FAILURES,
    engine: Literal["auto", "reference", "scalar"] = "auto",
    cores: int | None = None,
    scheduler: Any = None,
) -> Particles:
    """Draw weighted plans by sequential Monte Carlo, with no plan to start from.

    As the particles grow in number, their weighted law tends to π, the law of merge-split. The
    sampler is consistent and not exact: the plans of a run are related, and only independent runs
    show the error. Signs of a collapse are logged as warnings of the "dualwalk" logger.

    Args:
        graph: A `Problem`, as in `smc(problem, particles=1000)`; or a graph.
        districts: With a graph, how many districts a plan has.
        particles: The plans of each run.
        epsilon: With a graph, as for `Problem`, but 0 by default.
        seed: From 0 to 2⁶⁴ − 1. If it is left out, one is drawn and put in the result.
        counties: With a graph, as for `Problem`.
        tally: With a graph, as for `Problem`.
        penalty: With a graph, as for `Problem`.
        moves: The merge-split steps that each particle takes in each stage.
        runs: How many independent runs to draw. A run's draws do not depend on how many follow.
        max_attempts: A stage cannot be filled when this many trees in a row give no particle.
        engine: "scalar", which "auto" means, or the far slower "reference". They draw the same.
        cores: How many threads to use. The default is one for each core.
        scheduler: The address or client of a Dask cluster to run on.

    Returns:
        The weighted plans of all the runs.

    Raises:
        InputError: An argument cannot be used, the particles would not fit in memory, or the
            penalty of a district is NaN or minus infinity.
        NoSplitError: A stage cannot be filled.
    """
    if isinstance(graph, Problem) and particles is None:
        raise InputError(
            "a Problem already states its districts; give the particles by name, as in "
            "smc(problem, particles=1000)"
        )
    problem = as_problem(
        graph, districts, epsilon=epsilon, counties=counties, tally=tally, penalty=penalty
    )
    task = smc_task(
        problem, particles, seed=seed, moves=moves, max_attempts=max_attempts, engine=engine
    )
    check_memory(task, runs := whole_number("runs", runs, 1, MOST_RUNS))
    placement = Placement(cores, scheduler)
    drawn = pooled(list(each_run(tilted(task, placement), runs, placement)))
    note_collapse(task, drawn.stages)
    return drawn
