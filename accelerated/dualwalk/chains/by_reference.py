"""Taking a segment of a chain with the reference implementation."""

from functools import partial
from typing import NamedTuple

import numpy as np

from dualwalk_reference.chain import Districting, borders, recom_step, reversible_step
from dualwalk_reference.chance import CHAINS, Seeded
from dualwalk_reference.counties import Plan
from dualwalk_reference.laws import TooManyCutsError
from dualwalk_reference.merge_split import merge_split_step
from dualwalk_reference.seam_weighted import seam_weighted_step
from dualwalk_reference.ties import Ties

from ..errors import InputError
from ..problems.base import BaseProblem, tally_sums
from ..problems.for_engines import (
    county_list,
    districting_of,
    one_district_row,
    reference_conditions,
    reference_places,
)
from ..running.by_reference import plane_graph
from ..variants import RECOM, REVERSIBLE
from .changes import Changes, Segment
from .task import ChainTask, Position

MOST_STEPS = 16


class State(NamedTuple):
    """Where a chain stands, in the reference's types. Only the seam-weighted law has `ties`."""

    plan: Plan
    ties: Ties = ()


def _energy(problem: BaseProblem, district: frozenset[int]) -> float:
    if problem.energy is None:
        return 0.0
    return float(problem.energy.checked(one_district_row(problem, district))[0])


def _step(task: ChainTask, districting: Districting, old: State, chance: Seeded) -> State | None:
    """Take one step, or return None if the chain is stuck."""
    problem, trees = task.problem, task.trees_per_pair
    if task.variant == RECOM:
        plan = recom_step(districting, old.plan, task.pairs, trees, task.most_trees, chance)
        return None if plan is None else State(plan)
    if task.variant == REVERSIBLE:
        return State(reversible_step(districting, old.plan, task.most_cuts, chance))
    where = districting, county_list(problem), old.plan
    rules = partial(_energy, problem), reference_places(problem), reference_conditions(problem)
    if not old.ties:
        return State(merge_split_step(*where, trees, chance, *rules).plan)
    tied = seam_weighted_step(*where, old.ties, trees, chance, *rules)
    return State(tied.trial.plan, tied.ties)


def _changes(problem: BaseProblem, plans: list[Plan]) -> Changes:
    """Return what differs between each plan and the next, in the form that a kernel gives."""
    before, after = np.array(plans)[:-1], np.array(plans)[1:]
    change, movers = np.nonzero(before != after)
    ends = np.cumsum(np.bincount(change, minlength=len(after)))
    pairs = np.column_stack([labels[change, movers][ends - 1] for labels in (before, after)])
    sums = [tally_sums(problem, plan)[:, pair] for plan, pair in zip(after, pairs, strict=True)]
    return Changes(pairs, ends, movers, np.array(sums).reshape(len(sums), len(problem.tallies), 2))


def run(task: ChainTask, start: Position, size: int) -> Segment:
    """Take up to `size` steps from a position."""
    plans, moved, cut_edges = [tuple(start.plan.tolist())], list[bool](), list[int]()
    plane = plane_graph(task.problem.graph) if task.method == "dual" else None
    districting, ties, is_stuck, excess = districting_of(task.problem, plane), start.ties, False, 0
    for step in range(start.done, start.done + min(size, MOST_STEPS)):
        chance = Seeded(task.seed).at(CHAINS, start.chain, step)
        try:
            state = _step(task, districting, State(plans[-1], ties), chance)
        except TooManyCutsError as error:
            state, excess = None, error.count
        except InputError:
            if not moved:
                raise
            break  # The steps before a faulty energy are handed over first.
        if state is None:
            is_stuck = not excess
            break
        plan, ties = state
        moved.append(plan != plans[-1])
        cut_edges.append(len(borders(districting.graph, plan)) // 2)
        if moved[-1]:
            plans.append(plan)
    return Segment(
        start=start,
        end=Position(start.chain, start.done + len(moved), np.array(plans[-1], np.int16), ties),
        moved=np.array(moved, bool),
        cut_edges=np.array(cut_edges, np.int32),
        changes=_changes(task.problem, plans),
        first_sums=tally_sums(task.problem, start.plan),
        is_stuck=is_stuck,
        excess=excess,
    )
