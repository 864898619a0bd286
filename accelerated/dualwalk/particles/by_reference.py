"""Running a batch of SMC's attempts, or of its moves, with the reference implementation."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dualwalk_reference.chain import borders
from dualwalk_reference.chance import Seeded
from dualwalk_reference.partial_plans import Goal, PartialPlan
from dualwalk_reference.penalties import no_penalty
from dualwalk_reference.smc import TREES_PER_MOVE, attempt, move

from ..district_statistics.places import split_weights
from ..district_statistics.tallies import district_sums, one_district_sums
from ..problems.base import has_ties
from ..problems.for_engines import county_list, districting_of, reference_places
from ..running.by_reference import plain_graph
from .task import Children, PartialPlans, SmcTask, StageAttempts, as_rows


def _tilted_energy(task: SmcTask, district: frozenset[int]) -> float:
    assert task.problem.energy is not None
    sums = one_district_sums(task.problem.tallies, district)
    return float((task.problem.energy.checked(sums) - task.tilt.of(sums))[0])


def goal_of(task: SmcTask) -> Goal:
    """Return a task's target law in the reference's type, with the tilt taken off its energy."""
    return Goal(
        districting_of(task.problem),
        county_list(task.problem),
        task.problem.districts,
        partial(_tilted_energy, task) if task.problem.energy else no_penalty,
        task.problem.law,
        task.region_choice,
        reference_places(task.problem),
    )


def _lists(
    task: SmcTask, sizes: NDArray[np.int16], holders: NDArray[np.int16]
) -> list[Sequence[int]]:
    """Return the seats that each region of a partial plan lists."""
    if not task.listed:
        return [[1] * size for size in sizes]
    return [np.extract(holders == region, task.listed).tolist() for region in range(len(sizes))]


def _holders(task: SmcTask, particle: PartialPlan) -> list[int]:
    held = ((count, region) for region, seats in enumerate(particle.seats) for count in seats)
    return [region for _, region in sorted(held)] if task.listed else []


def reference_plans(task: SmcTask, batch: PartialPlans) -> list[PartialPlan]:
    ties = batch.ties if has_ties(task.problem) else batch.ties[:, :0]
    return list(
        map(PartialPlan, batch.plans, map(partial(_lists, task), batch.sizes, batch.holders), ties)
    )


def _partial_plans(task: SmcTask, particles: list[PartialPlan], regions: int) -> PartialPlans:
    graph = plain_graph(task.problem.graph)
    ties = np.array([particle.ties for particle in particles], np.int32)
    holders = np.array([_holders(task, particle) for particle in particles], np.int16)
    return PartialPlans(
        plans=as_rows(task, np.array([particle.plan for particle in particles])),
        sizes=np.array([particle.sizes for particle in particles], np.int16).reshape(-1, regions),
        holders=holders.reshape(len(particles), len(task.listed)),
        cut_edges=np.array(
            [len(borders(graph, particle.plan)) // 2 for particle in particles], np.int64
        ),
        ties=ties.reshape(len(particles), regions - 1 if has_ties(task.problem) else 0),
    )


def children(task: SmcTask, key: int, parents: PartialPlans, attempts: StageAttempts) -> Children:
    """Make the attempts, and return the children of those that succeed. No rule is applied."""
    goal, new_region = evolve(goal_of(task), penalty=no_penalty, places=()), parents.sizes.shape[1]
    columns, child_at, sums = task.energy_columns, {}, []
    places, weights = task.problem.weighted_places, []
    parent_plans = reference_plans(task, parents)
    for place, (number, parent, region) in enumerate(np.column_stack(attempts).tolist()):
        if child := attempt(goal, parent_plans[parent], region, Seeded(key).at(number)):
            child_at[place] = child
            plan, sides = np.array(child.partial.plan), [region, new_region]
            sums.append(district_sums(columns, plan, new_region + 1).T[sides])
            weights.append(split_weights(places, plan[None], np.isin(plan, sides))[0])
    return Children(
        attempt=np.array(list(child_at), np.int64),
        partials=_partial_plans(
            task, [child.partial for child in child_at.values()], new_region + 1
        ),
        weights=np.array([float(child.weight) for child in child_at.values()]),
        sums=np.array(sums).reshape(len(child_at), 2, len(columns)),
        split_weights=np.array(weights),
    )


def moved(task: SmcTask, key: int, first: int, particles: PartialPlans) -> tuple[PartialPlans, int]:
    """Return the particles after their merge-split steps, and how many steps changed a plan."""
    goal, changes = goal_of(task), 0
    current = reference_plans(task, particles)
    for place, old in enumerate(current):
        for number in range(task.moves):
            current[place] = move(goal, old, TREES_PER_MOVE, Seeded(key).at(first + place, number))
            if (current[place].plan, current[place].seats) != (old.plan, old.seats):
                changes += 1
            old = current[place]
    return _partial_plans(task, current, particles.sizes.shape[1]), changes
