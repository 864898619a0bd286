"""Taking a segment of a chain with the reference implementation."""

from functools import partial

import numpy as np

from dualwalk_reference.chain import Districting, borders
from dualwalk_reference.chance import CHAINS, Seeded
from dualwalk_reference.counties import Plan
from dualwalk_reference.laws import TooManyCutsError
from dualwalk_reference.plane_graph import PlaneGraph

from ..errors import InputError
from ..running.by_reference import plain_graph, plane_graph
from .changes import Changes, Segment
from .moves import State, StepRules
from .prices import reference_places
from .problem import Problem, places_with_a_price, several_seats, tally_sums
from .tallies import one_district_sums
from .task import ChainTask, Position

MOST_STEPS = 16


def county_list(problem: Problem) -> list[int]:
    """Return each node's county. Without counties, the reference takes the graph as one."""
    if problem.counties is None:
        return [0] * len(problem.graph.nodes)
    return list(problem.counties.of_node.tolist())


def _penalty(problem: Problem, district: frozenset[int]) -> float:
    """Return the penalty of the district that has these nodes."""
    if problem.penalty is None:
        return 0.0
    return float(problem.penalty.checked(one_district_sums(problem.tallies, district))[0])


def districting_of(problem: Problem, plane: PlaneGraph | None = None) -> Districting:
    seats = several_seats(problem)
    by_district = problem.district_bounds if seats else ()
    return Districting(plain_graph(problem.graph), plane, *problem.bounds, seats, by_district)


def _rules(task: ChainTask) -> StepRules:
    problem = task.problem
    plane = plane_graph(problem.graph) if task.method == "dual" else None
    return StepRules(
        districting=districting_of(problem, plane),
        counties=county_list(problem),
        penalty=partial(_penalty, problem),
        pairs=task.pairs,
        trees_per_pair=task.trees_per_pair,
        most_trees=task.most_trees,
        most_cuts=task.most_cuts,
        places=reference_places(places_with_a_price(problem)),
    )


def _changes(problem: Problem, plans: list[Plan]) -> Changes:
    """Return what differs between each plan and the next, in the form that a kernel gives."""
    before, after = np.array(plans)[:-1], np.array(plans)[1:]
    move, movers = np.nonzero(before != after)
    ends = np.cumsum(np.bincount(move, minlength=len(after)))
    pairs = np.column_stack([labels[move, movers][ends - 1] for labels in (before, after)])
    sums = [tally_sums(problem, plan)[:, pair] for plan, pair in zip(after, pairs, strict=True)]
    return Changes(pairs, ends, movers, np.array(sums).reshape(len(sums), len(problem.tallies), 2))


def run(task: ChainTask, start: Position, size: int) -> Segment:
    """Take up to `size` steps from a position."""
    plans, moved, cut_edges = [tuple(start.plan.tolist())], list[bool](), list[int]()
    rules, ties, is_stuck, excess = _rules(task), start.ties, False, 0
    for step in range(start.done, start.done + min(size, MOST_STEPS)):
        chance = Seeded(task.seed).at(CHAINS, start.chain, step)
        try:
            state = task.move.reference(rules, State(plans[-1], ties), chance)
        except TooManyCutsError as error:
            state, excess = None, error.count
        except InputError:
            if not moved:
                raise
            break  # The steps before a faulty penalty are handed over first.
        if state is None:
            is_stuck = not excess
            break
        plan, ties = state
        moved.append(plan != plans[-1])
        cut_edges.append(len(borders(rules.districting.graph, plan)) // 2)
        if moved[-1]:
            plans.append(plan)
    return Segment(
        start=start,
        end=Position(start.chain, start.done + len(moved), np.array(plans[-1], np.int16), ties),
        moved=np.array(moved, bool),
        cut_edges=np.array(cut_edges, np.int32),
        trees=np.zeros(len(moved), np.int64),
        moves=_changes(task.problem, plans),
        first_sums=tally_sums(task.problem, start.plan),
        is_stuck=is_stuck,
        excess=excess,
    )
