"""A chain runs in segments. Each depends only on the task, its first plan and its place."""

from typing import Any, Literal, TypeAlias

import jax
import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dualwalk_reference.chain import Districting, PairRule, borders, recom_step, reversible_step
from dualwalk_reference.chance import CHAINS, Seeded
from dualwalk_reference.laws import TooManyCutsError
from dualwalk_reference.wilson import Method

from ..caching import kept_with_first
from ..graph.model import Graph, Integers, rotation_of
from ..kernels.chain.districts import BY_ADJACENCY, BY_CUT_EDGE, FROM_ALL_PAIRS, Territory
from ..kernels.chain.steps import Settings, Stretch, steps
from ..running.by_reference import plain_graph, plane_graph
from ..running.devices import cpu_device, kernel_settings
from ..tables.padding import padded, scalar
from ..tables.territory import territory_table

Variant: TypeAlias = Literal["recom", "reversible"]

LENGTH = 4096
PLAN_CELLS = 2**21
WORK = 2**21  # Nodes times trees in a segment.


@frozen(eq=False)
class ChainTask:
    """All that decides the steps. A district weighs from `least` to `greatest`."""

    graph: Graph
    districts: int
    least: int
    greatest: int
    variant: Variant
    pairs: PairRule
    trees_per_pair: int
    most_trees: int
    most_cuts: int
    method: Method
    engine: str
    seed: int


@frozen(eq=False)
class Position:
    """Where one chain stands after `done` steps."""

    chain: int
    done: int
    plan: NDArray[np.integer]


@frozen(eq=False)
class Segment:
    """Some steps from `start`. `plans` holds the plan at the start, then one for each move.

    The step after these is stuck, or met a tree with `excess` cuts, if those are set.
    """

    start: Position
    moved: NDArray[np.bool_]
    cut_edges: NDArray[np.integer]
    plans: NDArray[np.int16]
    is_stuck: bool
    excess: int

    @property
    def end(self) -> Position:
        return Position(self.start.chain, self.start.done + len(self.moved), self.plans[-1].copy())

    @property
    def plan_indices(self) -> Integers:
        """By step, its row of `plans`."""
        return np.cumsum(self.moved, dtype=np.int64)


def _by_reference(task: ChainTask, start: Position, size: int) -> Segment:
    graph = plain_graph(task.graph)
    plane = plane_graph(task.graph) if task.method == "dual" else None
    districting = Districting(graph, plane, task.least, task.greatest)
    plans, moved, cut_edges = [tuple(start.plan.tolist())], [], []
    is_stuck, excess = False, 0
    for step in range(start.done, start.done + min(size, 16)):
        chance = Seeded(task.seed).at(CHAINS, start.chain, step)
        if task.variant == "recom":
            plan = recom_step(
                districting, plans[-1], task.pairs, task.trees_per_pair, task.most_trees, chance
            )
        else:
            try:
                plan = reversible_step(districting, plans[-1], task.most_cuts, chance)
            except TooManyCutsError as error:
                plan, excess = None, error.count
        if plan is None:
            is_stuck = not excess
            break
        moved.append(plan != plans[-1])
        cut_edges.append(len(borders(graph, plan)) // 2)
        plans += [plan] * moved[-1]
    return Segment(
        start,
        np.array(moved, bool),
        np.array(cut_edges, np.int32),
        np.array(plans, np.int16),
        is_stuck,
        excess,
    )


@kept_with_first
def _territory(graph: Graph, method: Method) -> Territory:
    table = territory_table(
        graph.edges, graph.weights, rotation_of(graph) if method == "dual" else None
    )
    placed: Territory = jax.device_put(table, cpu_device())
    return placed


def kernel_arguments(
    task: ChainTask, start: Position, size: int
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    territory = _territory(task.graph, task.method)
    capacity, is_recom = len(territory.first), task.variant == "recom"
    pairs = {"cut-edges": BY_CUT_EDGE, "adjacent": BY_ADJACENCY}[task.pairs]
    settings = Settings(
        districts=scalar(task.districts),
        least=scalar(task.least, np.int64),
        greatest=scalar(task.greatest, np.int64),
        pairs=scalar(pairs if is_recom else FROM_ALL_PAIRS),
        trees_per_pair=scalar(task.trees_per_pair if is_recom else 1, np.int64),
        most_trees=scalar(task.most_trees, np.int64),
        most_cuts=scalar(0 if is_recom else task.most_cuts, np.int64),
    )
    stretch = Stretch(
        key=scalar(Seeded(task.seed).at(CHAINS, start.chain).key, np.uint64),
        done=scalar(start.done, np.int64),
        size=scalar(min(size, LENGTH)),
        budget=scalar(1 + WORK * task.districts // (2 * len(task.graph.nodes)), np.int64),
    )
    room = {
        "dual": task.method == "dual",
        "districts": max(32, 1 << (task.districts - 1).bit_length()),
        "length": LENGTH,
        "rows": min(LENGTH, max(4, PLAN_CELLS // capacity)),
    }
    return (territory, settings, stretch, padded(start.plan, capacity, np.int16)), room


def run_segment(task: ChainTask, start: Position, size: int) -> Segment:
    """Take at least one step and at most `size`, unless the chain fails first."""
    if task.engine == "reference":
        return _by_reference(task, start, size)
    with kernel_settings():
        arguments, room = kernel_arguments(task, start, size)
        record = jax.device_get(steps(*arguments, **room))
    moves = record.plans[: record.moves, : len(start.plan)]
    return Segment(
        start=start,
        moved=record.moved[: record.size],
        cut_edges=record.cut_edges[: record.size],
        plans=np.concatenate([start.plan[None].astype(np.int16), moves]),
        is_stuck=bool(record.is_stuck),
        excess=int(record.excess),
    )
