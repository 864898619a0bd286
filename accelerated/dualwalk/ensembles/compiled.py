"""A segment of a chain, taken in one call of a kernel."""

from typing import Any

import jax
import numpy as np

from dualwalk_reference.chance import CHAINS, Seeded

from ..caching import cached_per_object
from ..kernels.chain import merge_split, recom
from ..kernels.chain.segments import Capacities, SegmentRequest, Settings
from ..kernels.tallies import Tallies
from ..running.devices import kernel_settings
from ..running.graph_tables import county_graph_tables, plain_graph_tables
from ..tables.padding import padded, power_of_two, scalar
from ..tables.whole_graph import capacity_within
from .moves import Moves, Segment
from .tallies import tally_table
from .task import ChainTask, Position

LENGTH = 4096
MOVERS = 2**20
SUM_CELLS = 2**20  # Steps times tallies times districts in a segment.
# Vertices of trees in a segment. A call first reads the whole graph, so a large one gets more.
WORK, WORK_PER_NODE = 2**21, 16


@cached_per_object
def _tallies(task: ChainTask, capacity: int) -> Tallies:
    return tally_table(task.tallied, capacity)


@cached_per_object
def _room(task: ChainTask) -> Capacities:
    pair = capacity_within(task.graph.edges, task.graph.weights, 2 * task.greatest)
    movers = max(2 * pair.vertices, min(MOVERS, LENGTH * pair.vertices // 4))
    return Capacities(pair, power_of_two(32, task.districts), LENGTH, movers)


def _settings(task: ChainTask) -> Settings:
    is_reversible = task.variant == "reversible"
    pairs = {"cut-edges": recom.BY_CUT_EDGE, "adjacent": recom.BY_ADJACENCY}[task.pairs]
    return Settings(
        districts=scalar(task.districts),
        least=scalar(task.least, np.int64),
        greatest=scalar(task.greatest, np.int64),
        trees_per_pair=scalar(1 if is_reversible else task.trees_per_pair, np.int64),
        pairs=scalar(recom.FROM_ALL_PAIRS if is_reversible else pairs),
        most_trees=scalar(task.most_trees, np.int64),
        most_cuts=scalar(task.most_cuts, np.int64),
    )


def kernel_call(
    task: ChainTask, start: Position, size: int
) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
    """The kernel for a task, with its arguments."""
    kernel: Any
    if task.variant == "merge-split":
        kernel, graph_tables = merge_split.steps, county_graph_tables(task.graph, task.counties)
    else:
        kernel, graph_tables = recom.steps, plain_graph_tables(task.graph, task.method)
    capacity, cells = len(graph_tables.first), task.districts * len(task.tallied)
    request = SegmentRequest(
        key=scalar(Seeded(task.seed).at(CHAINS, start.chain).key, np.uint64),
        done=scalar(start.done, np.int64),
        size=scalar(min(size, LENGTH, 1 + SUM_CELLS // (1 + cells))),
        budget=scalar(max(WORK, WORK_PER_NODE * len(task.graph.nodes)), np.int64),
    )
    static: dict[str, Any] = {"room": _room(task)}
    if task.variant == "merge-split":
        static["penalty"] = task.penalty and task.penalty.ready()
    else:
        static["dual"] = task.method == "dual"
    plan = padded(start.plan, capacity, np.int16)
    return kernel, (graph_tables, _settings(task), _tallies(task, capacity), request, plan), static


def run(task: ChainTask, start: Position, size: int) -> Segment:
    with kernel_settings():
        kernel, arguments, static = kernel_call(task, start, size)
        record, plan, *verdict = jax.tree.map(np.asarray, kernel(*arguments, **static))
    # The steps before a fault are handed over first. The next call begins with it.
    if task.penalty and verdict[0].is_faulty and not record.size:
        raise task.penalty.fault(verdict[0].last_sums)
    steps, moves, tallies = int(record.size), int(record.moves), len(task.tallied)
    # Copies, so that the kernel's own arrays are freed.
    return Segment(
        start=start,
        end=Position(start.chain, start.done + steps, plan[: len(start.plan)].copy()),
        moved=record.moved[:steps].copy(),
        cut_edges=record.cut_edges[:steps].copy(),
        trees=record.trees[:steps].copy(),
        moves=Moves(
            pairs=record.pairs[:moves].copy(),
            ends=record.ends[:moves].copy(),
            movers=record.movers.vertex[: record.movers.end].copy(),
            sums=record.sums[: 2 * moves * tallies].reshape(moves, tallies, 2).copy(),
        ),
        first_sums=task.sums(start.plan),
        is_stuck=bool(record.is_stuck),
        excess=int(record.excess),
    )
