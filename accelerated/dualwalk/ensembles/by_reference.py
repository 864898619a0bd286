"""A segment of a chain, taken by the reference."""

from functools import partial

import numpy as np

from dualwalk_reference.chain import Districting, borders, recom_step, reversible_step
from dualwalk_reference.chance import CHAINS, Seeded
from dualwalk_reference.counties import Plan
from dualwalk_reference.laws import TooManyCutsError
from dualwalk_reference.merge_split import merge_split_step

from ..errors import InputError
from ..running.by_reference import plain_graph, plane_graph
from .moves import Moves, Segment
from .tallies import sums_of
from .task import ChainTask, Position

MOST_STEPS = 16


def _penalty(task: ChainTask, district: frozenset[int]) -> float:
    return float(task.penalty.checked(sums_of(task.tallied, district))[0]) if task.penalty else 0.0


def _step(task: ChainTask, plan: Plan, chance: Seeded) -> Plan | None:
    plane = plane_graph(task.graph) if task.method == "dual" else None
    districting = Districting(plain_graph(task.graph), plane, task.least, task.greatest)
    if task.variant == "merge-split":
        counties = [0] * len(plan) if task.counties is None else task.counties.of_node.tolist()
        penalty = partial(_penalty, task)
        trial = merge_split_step(districting, counties, plan, task.trees_per_pair, chance, penalty)
        return trial.plan
    if task.variant == "reversible":
        return reversible_step(districting, plan, task.most_cuts, chance)
    return recom_step(districting, plan, task.pairs, task.trees_per_pair, task.most_trees, chance)


def _moves(task: ChainTask, plans: list[Plan]) -> Moves:
    before, after = np.array(plans)[:-1], np.array(plans)[1:]
    move, movers = np.nonzero(before != after)
    ends = np.cumsum(np.bincount(move, minlength=len(after)))
    pairs = np.column_stack([own[move, movers][ends - 1] for own in (before, after)])
    sums = [task.sums(plan)[:, pair] for plan, pair in zip(after, pairs, strict=True)]
    return Moves(pairs, ends, movers, np.array(sums).reshape(len(sums), len(task.tallied), 2))


def run(task: ChainTask, start: Position, size: int) -> Segment:
    plans, moved, cut_edges = [tuple(start.plan.tolist())], list[bool](), list[int]()
    is_stuck, excess = False, 0
    for step in range(start.done, start.done + min(size, MOST_STEPS)):
        try:
            plan = _step(task, plans[-1], Seeded(task.seed).at(CHAINS, start.chain, step))
        except TooManyCutsError as error:
            plan, excess = None, error.count
        except InputError:
            if not moved:
                raise
            break  # The steps before a faulty penalty are handed over first.
        if plan is None:
            is_stuck = not excess
            break
        moved.append(plan != plans[-1])
        cut_edges.append(len(borders(plain_graph(task.graph), plan)) // 2)
        plans += [plan] * moved[-1]
    return Segment(
        start=start,
        end=Position(start.chain, start.done + len(moved), np.array(plans[-1], np.int16)),
        moved=np.array(moved, bool),
        cut_edges=np.array(cut_edges, np.int32),
        trees=np.zeros(len(moved), np.int64),
        moves=_moves(task, plans),
        first_sums=task.sums(start.plan),
        is_stuck=is_stuck,
        excess=excess,
    )
