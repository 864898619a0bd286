"""Check that the optimizer takes the reference's steps, and finds the best plan of a full list."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from attrs import evolve

from dualwalk_reference import optimizing
from dualwalk_reference.chance import OPTIMIZING, Seeded
from dualwalk_reference.counties import Plan

from ..district_statistics.places import split_weights
from ..local_search.restarts import each_call
from ..local_search.task import SearchTask, begun, cost_of, search_task
from ..optimizing.objectives import Sought, read_objective
from ..problems.base import energy_sums
from ..problems.for_engines import county_list, districting_of, reference_conditions
from ..running.workers import Placement
from .cases import masses_of
from .findings import Claim, Finding
from .further_rules import LISTED


def best_by_reference(task: SearchTask, start: Plan) -> Plan:
    """Return the best plan of a task's first restart, by the reference's search."""
    problem, chance = task.chain.problem, Seeded(task.chain.seed).at(OPTIMIZING, 0)

    def guide(plan: Plan) -> float:
        assert problem.energy is not None
        of_splits = split_weights(problem.weighted_places, np.array([plan]))[0]
        return float(problem.energy.of(energy_sums(problem, np.array(plan))).sum() + of_splits)

    search = optimizing.Search(
        districting_of(problem),
        county_list(problem),
        reference_conditions(problem),
        lambda plan: cost_of(task, np.array(plan)),
        guide,
    )
    if task.burst:
        return optimizing.by_short_bursts(search, start, task.steps, task.burst, chance)
    return optimizing.annealed(search, start, task.steps, *task.temperatures, chance)


def best_by_kernel(task: SearchTask, start: Plan) -> Plan:
    *_, last = each_call(task, [begun(task, 0, np.array(start))], Placement(cores=1))
    return tuple(last.best_plan.tolist())


def _finds_the_best(burst: int) -> Finding:
    problem, plans = LISTED.problem(), list(masses_of(LISTED))
    objective = read_objective(problem, Sought(maximize="polsby_popper"))
    task = search_task(problem, evolve(objective, temperatures=(0.2, 0.005)), 1, 300, burst)
    costs = [cost_of(task, np.array(plan)) for plan in plans]
    best = best_by_kernel(task, worst := plans[np.argmax(costs)])
    holds = best == best_by_reference(task, worst)
    return Finding(
        holds and math.isclose(cost_of(task, np.array(best)), min(costs)),
        f"{task.steps} steps from the least compact of {len(plans)} plans, on {LISTED.name}",
    )


def search_claims() -> Iterator[Claim]:
    """Yield the built-in claims about `optimize`."""
    yield "annealing finds the best plan, as the reference does", partial(_finds_the_best, 0)
    yield "short bursts find the best plan, as the reference does", partial(_finds_the_best, 10)
