"""Markov chains on plans: ReCom and reversible ReCom."""

from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dualwalk_reference.balance import most_cuts
from dualwalk_reference.chain import PairRule
from dualwalk_reference.wilson import Method

from ..arguments import Number, one_of, whole_number
from ..errors import InputError, NoSplitError
from ..graph.columns import tally_of
from ..graph.model import Graph
from ..running.seeds import chosen_seed
from ..running.workers import Pending, Placement, workers
from ..splitting.checks import MethodOption, check_graph, chosen_method
from ..splitting.splits import bound_error
from ..graph.given_labels import LabelsLike, numbered_plan
from .plans import check_plan, district_bounds
from .segments import ChainTask, Position, Segment, Variant, run_segment

LEAST_DUAL_PAIR = 200  # Nodes in an average pair.


@frozen(eq=False)
class Step:
    """The plan after one step. Its arrays are read-only, and shared by steps that do not move.

    Attributes:
        chain: Which chain, from 0.
        number: Which step of that chain, from 1.
        assignment: Each node's district, under the labels of the starting plan.
        moved: Whether the plan differs from the one before.
        cut_edges: The edges between different districts.
        tallies: For each tallied column, its sum in each of the chain's `districts`.
    """

    chain: int
    number: int
    assignment: NDArray[Any]
    moved: bool
    cut_edges: int
    tallies: Mapping[str, NDArray[np.float64]]


def segments(
    task: ChainTask, starts: Sequence[Position], steps: int, placement: Placement
) -> Generator[Segment, None, None]:
    """Run chains up to a number of steps. They take turns, and each runs ahead while it is read."""
    waiting = deque(start for start in starts if start.done < steps)
    pending: deque[Pending[Segment]] = deque()
    with workers(run_segment, task, placement) as pool:

        def fill() -> None:
            while waiting and len(pending) < 2 * pool.count():
                position = waiting.popleft()
                pending.append(pool.submit(position, steps - position.done))

        fill()
        while pending:
            segment = pending.popleft().result()
            end = segment.end
            if end.done < steps and not segment.is_stuck and not segment.excess:
                waiting.append(end)
            fill()
            yield segment
            if segment.excess:
                raise bound_error(segment.excess, task.most_cuts)
            if segment.is_stuck:
                raise NoSplitError(
                    f"chain {end.chain} is stuck at step {end.done + 1:,}: none of "
                    f"{task.most_trees:,} trees had a balanced cut. Raise epsilon or max_attempts "
                    "(--max-attempts), or lower trees_per_pair (--trees-per-pair) so that more "
                    "pairs are tried"
                )


def district_sums(
    plan: NDArray[np.integer], columns: Mapping[str, NDArray[np.float64]]
) -> dict[str, NDArray[np.float64]]:
    wide = plan.astype(np.intp) if columns else plan
    return {
        name: np.asarray(np.bincount(wide, values), np.float64) for name, values in columns.items()
    }


@frozen(eq=False)
class Run:
    """Checked chains, ready to go. `start` holds places in `labels`."""

    task: ChainTask
    labels: NDArray[Any]
    start: NDArray[np.integer]
    steps: int
    chains: int
    tallied: Mapping[str, NDArray[np.float64]]
    placement: Placement


def _steps(run: Run) -> Generator[Step, None, None]:
    starts = [Position(index, 0, run.start) for index in range(run.chains)]
    for segment in segments(run.task, starts, run.steps, run.placement):
        shown, (chain, done) = -1, (segment.start.chain, segment.start.done)
        rows = zip(
            segment.plan_indices.tolist(),
            segment.moved.tolist(),
            segment.cut_edges.tolist(),
            strict=True,
        )
        for number, (row, moved, cut_edges) in enumerate(rows, start=done + 1):
            if row != shown:
                shown, assignment = row, run.labels.take(segment.plans[row])
                tallies = district_sums(segment.plans[row], run.tallied)
                for array in (assignment, *tallies.values()):
                    array.flags.writeable = False
            yield Step(chain, number, assignment, moved, cut_edges, tallies)


class Chain(Iterator[Step]):
    """An iterator of `Step`s.

    Attributes:
        districts: The labels of the starting plan, in order.
        seed: The seed given, or the one that was drawn.
        method: "dual" or "primal".
        max_cuts: The bound M of a reversible chain; otherwise None.
    """

    def __init__(self, run: Run) -> None:
        self.districts: tuple[Any, ...] = tuple(run.labels.tolist())
        self.seed = run.task.seed
        self.method: str = run.task.method
        self.max_cuts = run.task.most_cuts or None
        self._run, self._steps = run, _steps(run)

    def __next__(self) -> Step:
        return next(self._steps)


def run_of(chain: Chain) -> Run:
    return chain._run


def chain(
    graph: Graph,
    plan: LabelsLike,
    steps: int,
    *,
    epsilon: Number = 0,
    seed: int | None = None,
    variant: Variant = "recom",
    pairs: PairRule = "cut-edges",
    trees_per_pair: int = 1000,
    max_attempts: int = 100_000,
    max_cuts: int | None = None,
    tally: Sequence[str] = (),
    chains: int = 1,
    method: MethodOption = "auto",
    engine: Literal["auto", "reference", "scalar"] = "auto",
    cores: int | None = None,
    scheduler: Any = None,
) -> Chain:
    """Run ReCom from a plan, and yield the plan after each step, self-loops included.

    Args:
        plan: A label for each node in order, a column's name, a mapping from node to label, a
            pandas Series by its index, or a GerryChain Partition or Assignment.
        epsilon: Each district is within this fraction of an equal share of the population.
        variant: "recom", or "reversible", whose stationary law is the spanning-tree law π.
        pairs: For "recom": draw a pair by a uniform cut edge ("cut-edges"), or uniformly among
            the adjacent pairs ("adjacent").
        trees_per_pair: For "recom": how many trees a pair gets before another is drawn.
        max_attempts: For "recom": the chain is stuck when a step has drawn this many trees.
        max_cuts: For "reversible": the bound M, in place of the proven one.
        tally: Columns to sum over each district.
        chains: How many independent chains to run, across the cores. Their steps come interleaved,
            and each chain's come in order.

    The other arguments are those of `split`. A chain has no lockstep engine: each step needs the
    one before.
    """
    check_graph(graph)
    labels, start = numbered_plan(graph, plan)
    check_plan(graph, labels, start, epsilon)
    least, greatest = district_bounds(graph, len(labels), epsilon)
    if one_of("variant", variant, ("recom", "reversible")) == "recom" and max_cuts is not None:
        raise InputError("max_cuts applies only to the reversible variant")
    one_of("a chain's engine", engine, ("auto", "reference", "scalar"))
    if max_cuts is None:
        max_cuts = _proven_bound(graph, least, greatest)
    task = ChainTask(
        graph=graph,
        districts=len(labels),
        least=least,
        greatest=greatest,
        variant=variant,
        pairs=one_of("pairs", pairs, ("cut-edges", "adjacent")),
        trees_per_pair=whole_number("trees_per_pair", trees_per_pair, 1),
        most_trees=whole_number("max_attempts", max_attempts, 1),
        most_cuts=whole_number("max_cuts", max_cuts, 1) * (variant == "reversible"),
        method=_chain_method(
            graph, method, len(labels), trees_per_pair if variant == "recom" else 1
        ),
        engine="scalar" if engine == "auto" else engine,
        seed=chosen_seed(seed),
    )
    tallied = {
        name: tally_of(graph, name) for name in ([tally] if isinstance(tally, str) else tally)
    }
    counts = whole_number("steps", steps, 0), whole_number("chains", chains, 1, 100_000)
    return Chain(Run(task, labels, start, *counts, tallied, Placement(cores, scheduler)))


def _proven_bound(graph: Graph, least: int, greatest: int) -> int:
    """The pair with the most slack, and the nearest to branching cuts, weighs least + greatest."""
    return most_cuts(graph.weights.tolist(), least + greatest, least)


def _chain_method(
    graph: Graph, method: MethodOption, districts: int, trees_per_pair: int
) -> Method:
    """A pair's dual tables cost more to build, and repay that only over several sizeable trees."""
    is_repaid = trees_per_pair > 1 and 2 * len(graph.nodes) >= LEAST_DUAL_PAIR * districts
    return chosen_method(graph, "primal" if method == "auto" and not is_repaid else method)
