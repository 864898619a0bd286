"""What a worker needs to take some steps of a search, and the kernel's call that takes them."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from dualwalk_reference.chance import OPTIMIZING, Seeded
from dualwalk_reference.optimizing import TREES_PER_STEP

from ..chains.compiled import MOST_STEPS, WORK, capacities_of, settings_for, tallies_of
from ..chains.task import ChainTask
from ..district_statistics.outlines import required_outlines
from ..district_statistics.places import split_weights
from ..errors import InputError
from ..kernels.chain import optimizing as kernel
from ..lowering import native
from ..problems.base import BaseProblem, as_sampled, columns_of, derived, energy_sums
from ..problems.conditions import conditions_of
from ..problems.energy import Energy
from ..problems.for_engines import spare_counts
from ..rules.base import OutlineRule
from ..rules.penalty import Penalty
from ..rules.table import of_kind
from ..running.graph_tables import county_graph_tables
from ..tables.padding import padded, power_of_two, scalar
from .objectives import Objective

MOST_BURST = 1000


@frozen(eq=False)
class SearchTask:
    """All that decides the steps of a search.

    Attributes:
        chain: Its seed, and its problem `as_sampled`, whose energy and places are the guide's.
        cost: That of a district.
        steps: Those of each restart.
        burst: Those of each burst, or 0 to anneal.
        temperatures: The first and the last.
        goal: A cost that is low enough to stop at.
    """

    chain: ChainTask
    cost: Energy
    steps: int
    burst: int
    temperatures: tuple[float, float]
    goal: float = -math.inf

    def for_workers(self) -> "SearchTask":
        return evolve(self, chain=self.chain.for_workers())


def _if_forbidden(rule: Penalty, sums: Mapping[str, Any]) -> Any:
    penalty = rule.energy(sums)
    return jnp.where(penalty < jnp.inf, 0.0, penalty)


def search_task(
    problem: BaseProblem, objective: Objective, seed: int, steps: int, burst: int = 0
) -> SearchTask:
    """Set up a search. Of the problem's rules it heeds conditions, and what penalties forbid."""
    forbidding = [
        Penalty(partial(_if_forbidden, rule), rule.tally or tuple(problem.tallies))
        for rule in of_kind(Penalty, problem.rules)
    ]
    kept = (*conditions_of(problem), *forbidding)
    tallies = {**objective.tallies, **{name: problem.tallies[name] for name in columns_of(kept)}}
    searched = derived(
        problem,
        rules=kept,
        tallies=tallies,
        weighted_places=objective.places,
        outlines=required_outlines(problem.graph)
        if isinstance(objective.cost, OutlineRule)
        else None,
        energy=Energy([objective.guide, *kept], tallies, "objective"),
    )
    chain = ChainTask(as_sampled(searched), seed, trees_per_pair=TREES_PER_STEP)
    cost = Energy([objective.cost], tallies, "objective")
    return SearchTask(chain, cost, steps, burst, objective.temperatures or (math.inf, math.inf))


class Restart(NamedTuple):
    """Where one of a task's searches stands, in plans of the problem `as_sampled`.

    Attributes:
        number: Which search it is, from 0.
        done: The steps that it has taken.
        plan: The plan that it stands on.
        best_plan: The best that it has met.
        gains: For its start and each step that lowered the least cost: the step, and that cost.
        unevenness: How far its last call's proposals would have changed the guide, on average.
    """

    number: int
    done: int
    plan: NDArray[np.integer]
    best_plan: NDArray[np.integer]
    gains: tuple[tuple[int, float], ...]
    unevenness: float = 0

    @property
    def best(self) -> float:
        return self.gains[-1][1]


def _costs(task: SearchTask, plan: NDArray[np.integer]) -> tuple[NDArray[np.float64], float]:
    """Return the cost of each district of a plan, and that of its splits."""
    problem = task.chain.problem
    by_district = task.cost.checked(energy_sums(problem, plan))
    return by_district, float(split_weights(problem.weighted_places, plan[None])[0])


def cost_of(task: SearchTask, plan: NDArray[np.integer]) -> float:
    """Return a plan's cost, added up in the kernel's order."""
    by_district, of_splits = _costs(task, plan)
    return float(np.cumsum([of_splits, *by_district])[-1])


def begun(task: SearchTask, number: int, plan: NDArray[np.integer]) -> Restart:
    if (cost := cost_of(task, plan)) == math.inf:
        raise InputError("the objective is infinite for a district of the starting plan")
    return Restart(number, 0, plan, plan, ((0, cost),))


def is_over(task: SearchTask, restart: Restart) -> bool:
    return restart.done == task.steps or restart.best <= task.goal


def continued(task: SearchTask, old: Restart) -> Restart:
    """Take the steps of one call. Where the calls end cannot change any step."""
    chain, problem, burst = task.chain, task.chain.problem, max(1, task.burst)
    tables, room = county_graph_tables(problem.graph, problem.counties), capacities_of(chain)
    size = min(MOST_STEPS, WORK * problem.districts // len(problem.graph.nodes))
    (hot, cold), (costs, of_splits) = task.temperatures, _costs(task, old.plan)
    request = kernel.SearchRequest(
        scalar(Seeded(chain.seed).at(OPTIMIZING, old.number).key, np.uint64),
        scalar(old.done, np.int64),
        scalar(min(max(1, size // burst) * burst, task.steps - old.done)),
        scalar(task.burst),
        *(
            scalar(number, np.float64)
            for number in (
                hot,
                0 if hot == cold else math.log(cold / hot) / task.steps,
                old.best,
                task.goal,
            )
        ),
    )
    standing = kernel.Standing(
        padded(costs, room.districts, np.float64),
        scalar(of_splits, np.float64),
        spare_counts(problem, old.plan),
    )
    assert problem.energy is not None
    record, plan, change = native.call(
        kernel.search_steps,
        *(tables, settings_for(chain, len(tables.first)), tallies_of(chain, len(tables.first))),
        *(request, padded(old.plan, len(tables.first), np.int16), standing),
        room=room,
        longest_burst=power_of_two(16, burst),
        cost=task.cost.ready(),
        guide=problem.energy.ready(),
    )
    if change.is_faulty:
        raise problem.energy.fault(change.last_sums)
    steps, new_costs = (
        each[: record.gains].tolist() for each in (record.gain_step, record.gain_cost)
    )
    return Restart(
        old.number,
        old.done + int(record.size),
        plan[: len(old.plan)].copy(),
        record.best_plan[: len(old.plan)].copy() if record.has_best_plan else old.best_plan,
        (*old.gains, *zip((old.done + step for step in steps), new_costs, strict=True)),
        float(record.unevenness) / max(1, int(record.proposals)),
    )
