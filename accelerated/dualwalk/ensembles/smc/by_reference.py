"""A batch of attempts or of moves, by the reference."""

from functools import partial

import numpy as np
from attrs import evolve

from dualwalk_reference.chain import Districting, borders
from dualwalk_reference.chance import Seeded
from dualwalk_reference.partial_plans import Goal, PartialPlan
from dualwalk_reference.penalties import no_penalty
from dualwalk_reference.smc import TREES_PER_MOVE, attempt, move

from ...running.by_reference import plain_graph
from ..by_reference import county_list
from ..tallies import district_sums, sums_of
from .task import Attempts, Children, Partials, SmcTask, as_rows, unknown_splits


def _tilted_penalty(task: SmcTask, district: frozenset[int]) -> float:
    assert task.problem.penalty is not None
    sums = sums_of(task.problem.tallies, district)
    return float((task.problem.penalty.checked(sums) - task.tilt.of(sums))[0])


def goal_of(task: SmcTask) -> Goal:
    return Goal(
        Districting(plain_graph(task.problem.graph), None, *task.problem.bounds),
        county_list(task.problem),
        task.problem.districts,
        partial(_tilted_penalty, task) if task.problem.penalty else no_penalty,
    )


def _partials(task: SmcTask, listed: list[PartialPlan], regions: int) -> Partials:
    graph = plain_graph(task.problem.graph)
    return Partials(
        plans=as_rows(task, np.array([own.plan for own in listed])),
        seats=np.array([own.seats for own in listed], np.int16).reshape(-1, regions),
        cut_edges=np.array([len(borders(graph, own.plan)) // 2 for own in listed], np.int64),
        split=unknown_splits(len(listed)),
    )


def children(task: SmcTask, key: int, parents: Partials, attempts: Attempts) -> Children:
    """The caller applies the penalty."""
    goal, new = evolve(goal_of(task), penalty=no_penalty), parents.seats.shape[1]
    tallied, born, sums = task.problem.tallies if task.problem.penalty else {}, {}, []
    for place, (number, parent, region) in enumerate(np.column_stack(attempts).tolist()):
        own = PartialPlan(parents.plans[parent], parents.seats[parent])
        if child := attempt(goal, own, region, Seeded(key).at(number)):
            born[place] = child
            sums.append(
                district_sums(tallied, np.array(child.partial.plan), new + 1).T[[region, new]]
            )
    return Children(
        attempt=np.array(list(born), np.int64),
        partials=_partials(task, [own.partial for own in born.values()], new + 1),
        weights=np.array([float(own.weight) for own in born.values()]),
        sums=np.array(sums).reshape(len(born), 2, len(tallied)),
    )


def moved(task: SmcTask, key: int, first: int, partials: Partials) -> tuple[Partials, int]:
    goal, listed, count = goal_of(task), list(map(PartialPlan, partials.plans, partials.seats)), 0
    for place, old in enumerate(listed):
        for number in range(task.moves):
            listed[place] = move(goal, old, TREES_PER_MOVE, Seeded(key).at(first + place, number))
            count, old = count + (listed[place] != old), listed[place]
    return _partials(task, listed, partials.seats.shape[1]), count
