"""Brings a starting plan within its problem's conditions, by annealing towards each in turn."""

from attrs import evolve

from dualwalk_reference.chance import SEEDING, Seeded

from ..errors import NoSplitError, counted
from ..graph.model import Integers
from ..local_search.objectives import counting_for
from ..local_search.restarts import each_call
from ..local_search.task import begun, search_task
from ..problems.base import BaseProblem, derived
from ..problems.conditions import conditions_of, spare_districts
from ..progress import progress_of
from ..running.workers import Placement

STEPS_FOR_A_DISTRICT = 250, 1000, 4000  # In each of the searches for one condition.
ANNEALING = 2**32  # The address of their seeds, which no restart has.


def meeting_conditions(problem: BaseProblem, plan: Integers, seed: int) -> Integers:
    """Return a plan that meets the conditions, which is the given one if that does."""
    conditions, merging = conditions_of(problem), problem.merge
    for number, rule in enumerate(conditions):
        with_earlier = derived(problem, rules=tuple(conditions[:number]))
        objective = counting_for(rule, -1, problem.tallies)
        for steps in STEPS_FOR_A_DISTRICT:
            if spare_districts(problem, plan)[number] >= 0:
                break
            key = Seeded(seed).at(SEEDING, ANNEALING, number, steps).key
            task = search_task(with_earlier, objective, key, steps * problem.districts)
            task = evolve(task, goal=-rule.count)
            now = start = begun(task, 0, plan[merging.first_nodes] if merging else plan)
            with progress_of(f"steps towards {rule.summary[1]}", task.steps) as report:
                for now in each_call(task, [start], Placement(cores=1)):
                    report(now.done)
            plan = now.best_plan[merging.of_node if merging else ...].astype(plan.dtype)
        if (spare := int(spare_districts(problem, plan)[number])) < 0:
            others = ", beside the earlier conditions" if number else ""
            raise NoSplitError(
                f"no plan was found with {rule.summary[1]}{others}. The best of "
                f"{sum(STEPS_FOR_A_DISTRICT) * problem.districts:,} steps of annealing had "
                f"{counted(rule.count + spare, 'such district')}. Ask for less. Or leave out the "
                "condition, maximize majority_districts with optimize, and start from its plan"
            )
    return plan
