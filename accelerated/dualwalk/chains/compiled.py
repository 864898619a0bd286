"""Taking a segment of a chain's steps in one call of a compiled kernel."""

from typing import Any

import numpy as np

from dualwalk_reference.chance import CHAINS, Seeded

from ..caching import cached_per_object
from ..kernels.chain import merge_split, recom
from ..kernels.chain.segments import Capacities, ChainSettings, SegmentRequest
from ..kernels.places import PlaceTable
from ..kernels.records import GraphTables, Ties
from ..kernels.tallies import Tallies
from ..lowering import native
from ..problems.base import tally_sums
from ..problems.for_engines import place_table, seat_table, spare_counts, tally_table
from ..running.compiled import KernelCall
from ..running.graph_tables import county_graph_tables, plain_graph_tables
from ..tables.padding import padded, power_of_two, scalar
from ..tables.whole_graph import capacity_within
from ..variants import MERGE_SPLIT, REVERSIBLE
from .changes import Changes, Segment
from .task import ChainTask, Position

MOST_STEPS = 4096  # In a segment.
MOST_MOVERS = 2**20  # Changes of a node's district in a segment, unless a pair is very large.
SUM_CELLS = 2**20  # Steps times tallies times districts in a segment.
# Vertices of trees in a segment. A call first reads the whole graph, so a large one gets more.
WORK, WORK_PER_NODE = 2**21, 16


@cached_per_object
def tallies_of(task: ChainTask, capacity: int) -> Tallies:
    return tally_table(task.problem.tallies, capacity, task.problem.outlines)


@cached_per_object
def _places(task: ChainTask, capacity: int) -> PlaceTable | None:
    return place_table(task.problem, capacity)


@cached_per_object
def capacities_of(task: ChainTask) -> Capacities:
    """Return the lengths of the arrays that the kernel is compiled for."""
    graph, heaviest = task.problem.graph, sorted(most for _, most in task.problem.district_bounds)
    pair = capacity_within(graph.edges, graph.weights, sum(heaviest[-2:]))
    movers = max(2 * pair.vertices, min(MOST_MOVERS, MOST_STEPS * pair.vertices // 4))
    return Capacities(pair, power_of_two(32, task.problem.districts), MOST_STEPS, movers)


def _kernel(task: ChainTask) -> tuple[Any, GraphTables, dict[str, Any]]:
    """Return the variant's kernel, its tables of the graph, and what it is compiled for."""
    problem = task.problem
    if task.variant == MERGE_SPLIT:
        tables = county_graph_tables(problem.graph, problem.counties)
        return merge_split.steps, tables, {"energy": problem.energy and problem.energy.ready()}
    tables = plain_graph_tables(problem.graph, task.method)
    return recom.steps, tables, {"dual": task.method == "dual"}


def settings_for(task: ChainTask, capacity: int) -> ChainSettings:
    trees = task.trees_per_pair
    pairs = recom.BY_CUT_EDGE if task.pairs == "cut-edges" else recom.BY_ADJACENCY
    if task.variant == REVERSIBLE:
        trees, pairs = 1, recom.FROM_ALL_PAIRS
    least, greatest = task.problem.bounds
    return ChainSettings(
        districts=scalar(task.problem.districts),
        least=scalar(least, np.int64),
        greatest=scalar(greatest, np.int64),
        trees_per_pair=scalar(trees, np.int64),
        pairs=scalar(pairs),
        most_trees=scalar(task.most_trees, np.int64),
        most_cuts=scalar(task.most_cuts, np.int64),
        places=_places(task, capacity),
        seats=seat_table(task.problem, capacities_of(task).districts),
    )


def _tie_table(task: ChainTask, start: Position) -> Ties | None:
    """Return a position's ties for a kernel, or None if its variant has no law with ties."""
    if "seam-weighted" not in task.variant.laws:
        return None
    edges = padded(np.array(start.ties, np.int64), capacities_of(task).districts)
    return Ties(scalar(len(start.ties)), edges)


def kernel_call(task: ChainTask, start: Position, size: int) -> KernelCall:
    """Return the kernel that takes a task's steps, with its arguments."""
    problem, (kernel, tables, static) = task.problem, _kernel(task)
    capacity, cells = len(tables.first), problem.districts * len(problem.tallies)
    request = SegmentRequest(
        key=scalar(Seeded(task.seed).at(CHAINS, start.chain).key, np.uint64),
        done=scalar(start.done, np.int64),
        size=scalar(min(size, MOST_STEPS, 1 + SUM_CELLS // (1 + cells))),
        budget=scalar(max(WORK, WORK_PER_NODE * len(problem.graph.nodes)), np.int64),
        ties=_tie_table(task, start),
        spare=spare_counts(problem, start.plan),
    )
    plan = padded(start.plan, capacity, np.int16)
    arguments = tables, settings_for(task, capacity), tallies_of(task, capacity), request, plan
    return kernel, arguments, {"room": capacities_of(task), **static}


def compile_kernel(task: ChainTask) -> None:
    """Compile the kernel that takes a task's steps, without taking any."""
    task = task.as_sampled()
    start = Position(0, 0, np.zeros(len(task.problem.graph.nodes), np.int16))
    kernel, arguments, static = kernel_call(task, start, 0)
    native.bind(kernel, *arguments, **static)


def run(task: ChainTask, start: Position, size: int) -> Segment:
    """Take up to `size` steps from a position."""
    energy = task.problem.energy
    kernel, arguments, static = kernel_call(task, start, size)
    record, plan, *more = native.call(kernel, *arguments, **static)
    ties, energy_change = more or (None, None)
    # The steps before a faulty energy are handed over first. The next call meets it at once.
    if energy and energy_change and energy_change.is_faulty and not record.size:
        raise energy.fault(energy_change.last_sums)
    steps, changes, tallies = int(record.size), int(record.changes), len(task.problem.tallies)
    last_ties = tuple(ties.edge[: ties.size].tolist()) if ties else ()
    # Copies, so that the kernel's own arrays are freed.
    return Segment(
        start=start,
        end=Position(start.chain, start.done + steps, plan[: len(start.plan)].copy(), last_ties),
        moved=record.moved[:steps].copy(),
        cut_edges=record.cut_edges[:steps].copy(),
        changes=Changes(
            pairs=record.pairs[:changes].copy(),
            ends=record.ends[:changes].copy(),
            movers=record.movers.vertex[: record.movers.end].copy(),
            sums=record.sums[: 2 * changes * tallies].reshape(changes, tallies, 2).copy(),
        ),
        first_sums=tally_sums(task.problem, start.plan),
        is_stuck=bool(record.is_stuck),
        excess=int(record.excess),
    )
