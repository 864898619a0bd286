"""Taking a segment of a chain's steps in one call of a compiled kernel."""

import numpy as np

from dualwalk_reference.chance import CHAINS, Seeded

from ..caching import cached_per_object
from ..kernels.chain.segments import Capacities, SegmentRequest, Settings
from ..kernels.prices import Prices
from ..kernels.records import Ties
from ..kernels.seats import SeatTable
from ..kernels.tallies import Tallies
from ..lowering import native
from ..running.compiled import KernelCall
from ..tables.padding import padded, power_of_two, scalar
from ..tables.whole_graph import capacity_within
from .changes import Changes, Segment
from .moves import Kernel
from .prices import price_table
from .problem import Problem, places_with_a_price, several_seats, tally_sums
from .tallies import tally_table
from .task import ChainTask, Position

MOST_STEPS = 4096  # In a segment.
MOST_MOVERS = 2**20  # Changes of a node's district in a segment, unless a pair is very large.
SUM_CELLS = 2**20  # Steps times tallies times districts in a segment.
# Vertices of trees in a segment. A call first reads the whole graph, so a large one gets more.
WORK, WORK_PER_NODE = 2**21, 16


@cached_per_object
def _tallies(task: ChainTask, capacity: int) -> Tallies:
    return tally_table(task.problem.tallies, capacity)


@cached_per_object
def _prices(task: ChainTask, capacity: int) -> Prices | None:
    return price_table(places_with_a_price(task.problem), capacity)


@cached_per_object
def _capacities(task: ChainTask) -> Capacities:
    """Return the lengths of the arrays that the kernel is compiled for."""
    graph, heaviest = task.problem.graph, sorted(most for _, most in task.problem.district_bounds)
    pair = capacity_within(graph.edges, graph.weights, sum(heaviest[-2:]))
    movers = max(2 * pair.vertices, min(MOST_MOVERS, MOST_STEPS * pair.vertices // 4))
    return Capacities(pair, power_of_two(32, task.problem.districts), MOST_STEPS, movers)


def seat_table(problem: Problem, capacity: int) -> SeatTable | None:
    """Return each district's seats and bounds for a kernel, or None if each has one seat."""
    if not several_seats(problem):
        return None
    columns = problem.seats, *zip(*problem.district_bounds, strict=True)
    return SeatTable(*(padded(column, capacity, np.int64) for column in columns))


def _settings(task: ChainTask, kernel: Kernel) -> Settings:
    least, greatest = task.problem.bounds
    return Settings(
        districts=scalar(task.problem.districts),
        least=scalar(least, np.int64),
        greatest=scalar(greatest, np.int64),
        trees_per_pair=scalar(kernel.trees_per_pair, np.int64),
        pairs=scalar(kernel.pairs),
        most_trees=scalar(task.most_trees, np.int64),
        most_cuts=scalar(task.most_cuts, np.int64),
        prices=_prices(task, len(kernel.tables.first)),
        seats=seat_table(task.problem, _capacities(task).districts),
    )


def _tie_table(task: ChainTask, start: Position) -> Ties | None:
    """Return a position's ties for a kernel, or None if its move has no law with ties."""
    if "seam-weighted" not in task.move.laws:
        return None
    edges = padded(np.array(start.ties, np.int64), _capacities(task).districts)
    return Ties(scalar(len(start.ties)), edges)


def kernel_call(task: ChainTask, start: Position, size: int) -> KernelCall:
    """Return the kernel that takes a task's steps, with its arguments."""
    problem, kernel = task.problem, task.move.kernel(task)
    capacity, cells = len(kernel.tables.first), problem.districts * len(problem.tallies)
    request = SegmentRequest(
        key=scalar(Seeded(task.seed).at(CHAINS, start.chain).key, np.uint64),
        done=scalar(start.done, np.int64),
        size=scalar(min(size, MOST_STEPS, 1 + SUM_CELLS // (1 + cells))),
        budget=scalar(max(WORK, WORK_PER_NODE * len(problem.graph.nodes)), np.int64),
        ties=_tie_table(task, start),
    )
    plan = padded(start.plan, capacity, np.int16)
    arguments = kernel.tables, _settings(task, kernel), _tallies(task, capacity), request, plan
    return kernel.steps, arguments, {"room": _capacities(task), **kernel.static}


def compile_kernel(task: ChainTask) -> None:
    """Compile the kernel that takes a task's steps, without taking any."""
    task = task.on_merged_units()
    start = Position(0, 0, np.zeros(len(task.problem.graph.nodes), np.int16))
    kernel, arguments, static = kernel_call(task, start, 0)
    native.bind(kernel, *arguments, **static)


def run(task: ChainTask, start: Position, size: int) -> Segment:
    """Take up to `size` steps from a position."""
    penalty = task.problem.penalty
    kernel, arguments, static = kernel_call(task, start, size)
    record, plan, *more = native.call(kernel, *arguments, **static)
    ties, penalty_change = more or (None, None)
    # The steps before a faulty penalty are handed over first. The next call meets it at once.
    if penalty and penalty_change and penalty_change.is_faulty and not record.size:
        raise penalty.fault(penalty_change.last_sums)
    steps, moves, tallies = int(record.size), int(record.moves), len(task.problem.tallies)
    last_ties = tuple(ties.edge[: ties.size].tolist()) if ties else ()
    # Copies, so that the kernel's own arrays are freed.
    return Segment(
        start=start,
        end=Position(start.chain, start.done + steps, plan[: len(start.plan)].copy(), last_ties),
        moved=record.moved[:steps].copy(),
        cut_edges=record.cut_edges[:steps].copy(),
        trees=record.trees[:steps].copy(),
        moves=Changes(
            pairs=record.pairs[:moves].copy(),
            ends=record.ends[:moves].copy(),
            movers=record.movers.vertex[: record.movers.end].copy(),
            sums=record.sums[: 2 * moves * tallies].reshape(moves, tallies, 2).copy(),
        ),
        first_sums=tally_sums(task.problem, start.plan),
        is_stuck=bool(record.is_stuck),
        excess=int(record.excess),
    )
