"""Finding plans for chains to start from by SMC, which seldom gives up."""

from collections.abc import Iterator

from attrs import evolve

from dualwalk_reference.chance import STARTING_RUNS, Seeded

from ..graph.model import Integers
from ..notes import note
from ..particles.runs import with_no_rules
from ..particles.sampler import smc_task
from ..particles.scheduling import each_run
from ..particles.task import SmcTask
from ..problems.base import BaseProblem
from ..running.workers import Placement

RESCUE_PARTICLES = 1000


def starts_by_smc(task: SmcTask, count: int, placement: Placement) -> Iterator[Integers]:
    """Yield some plans, each drawn by weight from a run of its own.

    These runs are independent of those that the task itself would draw.
    """
    apart = evolve(task, seed=Seeded(task.seed).at(STARTING_RUNS).key, resampled=1)
    for run in each_run(apart, range(count), placement):
        yield run.assignments[0].astype("int64")


def start_by_smc(problem: BaseProblem, seed: int, placement: Placement) -> Integers:
    """Return one plan, which takes no account of any rule."""
    task = smc_task(problem, RESCUE_PARTICLES, seed=seed, engine=placement.engine)
    (plan,) = starts_by_smc(with_no_rules(task), 1, placement)
    note("start", "no plan was found by cutting off districts, so it is drawn by SMC")
    return plan
