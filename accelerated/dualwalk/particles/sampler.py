"""`smc`: checking a request, and drawing its runs."""

from collections.abc import Sequence
from typing import Any, get_args

from dualwalk_reference.partial_plans import RegionChoice
from dualwalk_reference.ties import PlanLaw

from ..arguments import Number, one_of, whole_number
from ..errors import InputError
from ..graph.model import Graph
from ..problems.base import BaseProblem
from ..problems.problem import Problem
from ..problems.shorthand import as_problem
from ..reading.columns.county_labels import CountiesLike
from ..rules.base import Rule
from ..rules.penalty import PenaltyFunction
from ..running.seeds import chosen_seed
from ..running.workers import Placement
from .collapse import note_collapse
from .results import Particles, pooled
from .runs import tilted
from .scheduling import check_memory, each_run
from .task import SmcEngine, SmcTask

MOST_FAILURES = 100_000
MOST_RUNS = MOST_MOVES = 100_000


def smc_task(
    problem: BaseProblem,
    particles: Any,
    *,
    seed: int | None = None,
    moves: int = 0,
    region_choice: RegionChoice | None = None,
    max_attempts: int = MOST_FAILURES,
    engine: str = "auto",
) -> SmcTask:
    """Check the settings of SMC for a problem. They are as for `smc`."""
    one_of("the engine of smc", engine, get_args(SmcEngine))
    choice = "uniform" if region_choice is None else region_choice
    return SmcTask(
        problem=problem,
        particles=whole_number("particles", particles, 1),
        moves=whole_number("moves", moves, 0, MOST_MOVES),
        region_choice=one_of("region_choice", choice, get_args(RegionChoice)),
        most_failures=whole_number("max_attempts", max_attempts, 1),
        engine=engine,
        seed=chosen_seed(seed),
    )


def smc(
    graph: Graph | Problem,
    districts: int | Sequence[int] | None = None,
    particles: int | None = None,
    *,
    epsilon: Number | None = None,
    seed: int | None = None,
    counties: CountiesLike | None = None,
    law: PlanLaw | None = None,
    rules: Sequence[Rule] | None = None,
    tally: Sequence[str] | None = None,
    penalty: PenaltyFunction | None = None,
    moves: int = 0,
    region_choice: RegionChoice | None = None,
    runs: int = 1,
    max_attempts: int = MOST_FAILURES,
    engine: SmcEngine = "auto",
    cores: int | None = None,
    scheduler: Any = None,
) -> Particles:
    """Draw weighted plans by sequential Monte Carlo, with no plan to start from.

    As the particles grow in number, their weighted law tends to the problem's. The sampler is
    consistent and not exact: the plans of a run are related, and only independent runs show the
    error. Signs of a collapse are logged as warnings of the "dualwalk" logger.

    Args:
        graph: A `Problem`, as in `smc(problem, particles=1000)`; or a graph.
        districts: With a graph, how many districts a plan has, or a list of their seats.
        particles: The plans of each run.
        epsilon: With a graph, as for `Problem`, but 0 by default.
        seed: From 0 to 2⁶⁴ − 1. If it is left out, one is drawn and put in the result.
        counties: With a graph, as for `Problem`.
        law: With a graph, as for `Problem`.
        rules: With a graph, as for `Problem`.
        tally: With a graph, as for `Problem`.
        penalty: With a graph, as for `Problem`.
        moves: The merge-split steps that each particle takes in each stage.
        region_choice: How a stage chooses which region of a particle to divide: by default
            "uniform" among the unfinished ones, or by their "seats": their number of districts
            less one. The law is the same, and "uniform" is usually worth more.
        runs: How many independent runs to draw. A run's draws do not depend on how many follow.
        max_attempts: A stage cannot be filled when this many trees in a row give no particle.
        engine: "scalar" for the cores, "cuda" for NVIDIA's cards, or the far slower "reference".
            "auto" uses a card where that saves time, and otherwise the cores. All draw the same.
        cores: How many threads to use. The default is one for each core. Each draws a run of its
            own, if there are enough runs and the memory for them.
        scheduler: The address or client of a Dask cluster to run on.

    Returns:
        The weighted plans of all the runs. District d has the problem's `seats[d]`.

    Raises:
        InputError: An argument cannot be used, the particles would not fit in memory, or the
            penalty of a district is NaN or minus infinity.
        NoSplitError: A stage cannot be filled.
    """
    problem = as_problem(
        graph,
        districts,
        epsilon=epsilon,
        counties=counties,
        law=law,
        rules=rules,
        tally=tally,
        penalty=penalty,
    )
    if particles is None:
        raise InputError("smc needs a number of particles, as in smc(problem, particles=1000)")
    task = smc_task(
        problem,
        particles,
        seed=seed,
        moves=moves,
        region_choice=region_choice,
        max_attempts=max_attempts,
        engine=engine,
    )
    check_memory(task, runs := whole_number("runs", runs, 1, MOST_RUNS))
    placement = Placement(cores, scheduler)
    drawn = pooled(list(each_run(tilted(task, placement), range(runs), placement, runs)))
    note_collapse(task, drawn.stages, drawn.log_totals)
    return drawn
