"""`smc`: checking a request, and drawing its runs."""

from collections.abc import Sequence
from typing import Any, Literal

from ...arguments import Number, one_of, whole_number
from ...errors import InputError
from ...graph.counties import CountiesLike, read_counties
from ...graph.model import Graph
from ...running.memory import available_memory
from ...running.seeds import chosen_seed
from ...running.workers import Placement
from ...splitting.checks import check_graph
from ..penalties import Penalty, PenaltyFunction
from ..plans import district_bounds
from ..tallies import read_tallies
from .collapse import note_collapse
from .results import Particles, pooled
from .runs import each_run, tilted
from .task import SmcTask

MOST_FAILURES = 100_000
MOST_RUNS = 100_000
SPARE_BYTES = 2**29  # For compiling, for the calls under way, and for a round's surplus.
ALWAYS_ALLOWED = 2**26


def smc_task(
    graph: Graph,
    districts: int,
    particles: int,
    *,
    epsilon: Number = 0,
    seed: int | None = None,
    counties: CountiesLike | None = None,
    tally: Sequence[str] = (),
    penalty: PenaltyFunction | None = None,
    moves: int = 0,
    max_attempts: int = MOST_FAILURES,
    engine: str = "auto",
) -> SmcTask:
    check_graph(graph)
    districts, tallied = whole_number("districts", districts, 2), read_tallies(graph, tally)
    least, greatest = district_bounds(graph, districts, epsilon)
    one_of("the engine of smc", engine, ("auto", "reference", "scalar"))
    return SmcTask(
        graph=graph,
        counties=None if counties is None else read_counties(graph, counties, districts),
        districts=districts,
        least=least,
        greatest=greatest,
        particles=whole_number("particles", particles, 1),
        moves=whole_number("moves", moves, 0),
        most_failures=whole_number("max_attempts", max_attempts, 1),
        engine="scalar" if engine == "auto" else engine,
        seed=chosen_seed(seed),
        tallied=tallied,
        penalty=None if penalty is None else Penalty(penalty, tallied),
    )


def check_memory(task: SmcTask, runs_kept: int) -> None:
    """A stage holds its parents, its children and their moves. Pooling runs copies them once."""
    plan, sums = 2 * len(task.graph.nodes), 8 * task.districts * len(task.tallied)
    working = (
        3 * task.label_type.itemsize * len(task.graph.nodes) + 2 * sums + 600 + 40 * task.districts
    )
    kept = runs_kept * (plan + sums + 32)
    each, free = (
        max(working + kept, kept * min(2, runs_kept)),
        max(0, available_memory() - SPARE_BYTES),
    )
    if task.particles * each > max(free, ALWAYS_ALLOWED):
        runs = f" in each of {runs_kept:,} runs" * (runs_kept > 1)
        raise InputError(
            f"{task.particles:,} particles of {len(task.graph.nodes):,} nodes{runs} need about "
            f"{task.particles * each / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} "
            f"GiB are free for them, which is room for {free // each:,}. Ask for fewer, and draw "
            "more runs with the command's --runs, which holds one at a time"
        )


def smc(
    graph: Graph,
    districts: int,
    particles: int,
    *,
    epsilon: Number = 0,
    seed: int | None = None,
    counties: CountiesLike | None = None,
    tally: Sequence[str] = (),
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
        particles: The plans of each run.
        epsilon: Each district is within this fraction of an equal share of the population.
        counties: Keep these whole, but for at most one split for each district after the first.
            They are given as to `split`.
        tally: Columns to sum over each district.
        penalty: A function, written with `jax.numpy`, from one district's tallies by name to a
            number. The district then counts exp(−penalty) times as much in the law, so infinity
            forbids it.
        moves: The merge-split steps that each particle takes in each stage.
        runs: How many independent runs to draw. A run's draws do not depend on how many follow.
        max_attempts: A stage cannot be filled when this many trees in a row give no particle.

    The other arguments are those of `split`. There is no lockstep engine.
    """
    task = smc_task(
        graph,
        districts,
        particles,
        epsilon=epsilon,
        seed=seed,
        counties=counties,
        tally=tally,
        penalty=penalty,
        moves=moves,
        max_attempts=max_attempts,
        engine=engine,
    )
    check_memory(task, runs := whole_number("runs", runs, 1, MOST_RUNS))
    placement = Placement(cores, scheduler)
    drawn = pooled(list(each_run(tilted(task, placement), runs, placement)))
    note_collapse(task, drawn.stages)
    return drawn
