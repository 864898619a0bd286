"""Sets up SMC for `judge`: the size of its pilot, and where it charges the rules."""

from attrs import evolve

from ..caching import cached_per_object
from ..errors import InputError
from ..files.records import PLANS_KEPT_PER_RUN
from ..notes import note
from ..particles.runs import tilted, trial_run, with_no_rules
from ..particles.sampler import smc_task
from ..particles.scheduling import check_memory
from ..particles.task import SmcTask
from ..problems.base import sampled_graph
from ..running.workers import Placement
from .district_keys import district_keys, node_keys
from .settings import DrawSettings, rounded_up

# A run of the pilot has this many particles over the nodes times the districts, within two bounds.
PILOT_CELLS, LEAST_PILOT_PARTICLES, MOST_PILOT_PARTICLES = 2**17, 16, 1000
# A problem has few plans if at most this fraction of a trial's are distinct. It is tried only up to
# so many nodes times districts.
MOST_DISTINCT, MOST_CELLS_FOR_FEW_PLANS = 0.75, 512


def _has_few_plans(task: SmcTask, placement: Placement) -> bool:
    """Whether a problem's plans are so few that a run with no rules repeats many of them."""
    nodes = len(sampled_graph(task.problem).nodes)
    if nodes * task.problem.districts > MOST_CELLS_FOR_FEW_PLANS or not (
        run := trial_run(task, task.particles, placement)
    ):
        return False
    keys = node_keys(nodes)
    distinct = {district_keys(plan, keys).tobytes() for plan in run.assignments}
    return len(distinct) <= MOST_DISTINCT * task.particles


@cached_per_object
def _base_task(settings: DrawSettings) -> SmcTask:
    """Return the task of SMC, with any rules charged where it is safest.

    Charged stage by stage, a strong rule may favour partial plans that cannot be finished, and
    so starve plans that the law favours, in every run alike. Where there are few plans, a run can
    reach them all without it, and it is charged at the end.
    """
    problem, choice, placement = settings.problem, settings.region_choice, settings.placement
    task = smc_task(
        problem,
        MOST_PILOT_PARTICLES,
        seed=settings.seed,
        region_choice=choice,
        engine=placement.engine,
    )
    is_charged = problem.energy or problem.weighted_places
    if is_charged and choice == "uniform" and _has_few_plans(task, placement):
        return evolve(with_no_rules(task), deferred=problem)
    return tilted(task, placement)


@cached_per_object
def task_of(settings: DrawSettings, particles: int) -> SmcTask:
    """Return the task of runs of this size, which give just the plans that are kept."""
    kept = min(PLANS_KEPT_PER_RUN, particles)
    return evolve(_base_task(settings), particles=particles, resampled=kept)


def pilot_size(settings: DrawSettings) -> int:
    """Return the particles of the first runs, which are fewer the more that each costs."""
    size = PILOT_CELLS / (len(sampled_graph(settings.problem).nodes) * settings.problem.districts)
    return rounded_up(min(MOST_PILOT_PARTICLES, max(LEAST_PILOT_PARTICLES, size)), 10)


@cached_per_object
def has_room_for(settings: DrawSettings, particles: int) -> bool:
    """Whether a run of this size fits in memory. If not, that is noted once."""
    try:
        check_memory(task_of(settings, particles), 1)
    except InputError:
        note("memory", f"there is no room for {particles:,} particles", is_doubtful=True)
        return False
    return True
