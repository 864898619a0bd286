"""Running a batch of SMC's attempts, or of its moves, with the reference implementation."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dualwalk_reference import smc
from dualwalk_reference.chain import borders
from dualwalk_reference.chance import Seeded
from dualwalk_reference.partial_plans import Goal, PartialPlan
from dualwalk_reference.penalties import no_penalty

from ..district_statistics.places import split_weights
from ..graph.model import Integers
from ..problems.base import energy_sums
from ..problems.for_engines import (
    county_list,
    districting_of,
    one_district_row,
    reference_conditions,
    reference_places,
    reference_regions,
)
from ..running.by_reference import plain_graph
from ..running.processors import Processor
from .partial_plans import PartialPlans, kept_ties
from .task import Children, SmcTask, StageAttempts, StageKey


def _tilted_energy(task: SmcTask, district: frozenset[int]) -> float:
    assert task.problem.energy is not None
    sums = one_district_row(task.problem, district)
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
        reference_conditions(task.problem),
        reference_regions(task.problem),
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


def reference_plan(task: SmcTask, table: PartialPlans, row: int, regions: int) -> PartialPlan:
    """Return the plan in a row of a table, in the reference's type."""
    seats = _lists(task, table.sizes[row, :regions], table.holders[row, : len(task.listed)])
    ties = table.ties[row, : kept_ties(task, regions)]
    return PartialPlan(table.plans[row, : len(task.problem.graph.nodes)], seats, ties)


def _write(task: SmcTask, table: PartialPlans, row: int, particle: PartialPlan) -> None:
    by_row = particle.plan, particle.sizes, _holders(task, particle), particle.ties
    for column, values in zip(table, by_row, strict=False):
        column[row, : len(values)] = values
    table.cut_edges[row] = len(borders(plain_graph(task.problem.graph), particle.plan)) // 2


def children(
    task: SmcTask,
    _: Processor,
    stage: StageKey,
    table: PartialPlans,
    attempts: StageAttempts,
    free: Integers,
) -> Children:
    """Do as `compiled.children` does."""
    goal, new_region = (
        evolve(goal_of(task), penalty=no_penalty, places=(), conditions=()),
        stage.regions,
    )
    width, places = task.energy_width, task.problem.weighted_places
    weight_at, sizes, sums, splits = dict[int, float](), [], [], []
    for place, (number, row, region) in enumerate(np.column_stack(attempts).tolist()):
        parent = reference_plan(task, table, row, stage.regions)
        if child := smc.attempt(goal, parent, region, Seeded(stage.key).at(number)):
            _write(task, table, free[len(weight_at)], child.partial)
            weight_at[place] = float(child.weight)
            plan, sides = np.array(child.partial.plan), [region, new_region]
            sizes.append(np.take(child.partial.sizes, sides))
            sums.append(energy_sums(task.problem, plan)[sides, :width])
            splits.append(split_weights(places, plan[None], np.isin(plan, sides))[0])
    return Children(
        attempt=np.array(list(weight_at), np.int64),
        row=free[: len(weight_at)],
        weights=np.array(list(weight_at.values())),
        sizes=np.array(sizes, np.int16).reshape(-1, 2),
        sums=np.array(sums).reshape(len(weight_at), 2, width),
        split_weights=np.array(splits),
    )


def move(task: SmcTask, stage: StageKey, first: int, table: PartialPlans) -> int:
    """Do as `compiled.move` does."""
    goal, changes = goal_of(task), 0
    for row in range(len(table.plans)):
        old = reference_plan(task, table, row, stage.regions)
        for number in range(task.moves):
            new = smc.move(goal, old, smc.TREES_PER_MOVE, Seeded(stage.key).at(first + row, number))
            changes += (new.plan, new.seats) != (old.plan, old.seats)
            old = new
        _write(task, table, row, old)
    return changes
