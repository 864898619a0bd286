"""`chain`: checking a request for Markov chains on plans, and handing over their steps."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any, Literal

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dualwalk_reference.balance import most_cuts
from dualwalk_reference.chain import PairRule
from dualwalk_reference.ties import PlanLaw
from dualwalk_reference.wilson import Method

from ..arguments import Number, one_of, whole_number
from ..graph.model import Graph
from ..problems.base import BaseProblem, sampled_graph, several_seats
from ..problems.problem import Problem
from ..problems.shorthand import law_asked_of, with_start
from ..problems.starts import fitted_to_start
from ..reading.columns.county_labels import CountiesLike
from ..reading.columns.given_labels import LabelsLike
from ..rules.base import Rule
from ..rules.penalty import PenaltyFunction
from ..running.seeds import chosen_seed
from ..running.workers import Placement, hardware_of
from ..splitting.checks import MethodOption, chosen_method
from ..variants import chosen_variant
from .segments import segments
from .steps import Step, steps_of
from .task import MOST_TREES, ChainTask, Position

LEAST_DUAL_PAIR = 200  # Nodes in an average pair.


@frozen(eq=False)
class ChainRun:
    """Chains that have been checked and are ready to go.

    `start` gives each node's district as an index into `labels`, the starting plan's own labels.
    """

    task: ChainTask
    labels: NDArray[Any]
    start: NDArray[np.integer]
    steps: int
    chains: int
    placement: Placement


def _steps(run: ChainRun) -> Generator[Step, None, None]:
    """Yield the steps of all the chains, which take turns."""
    starts = [Position(index, 0, run.start) for index in range(run.chains)]
    with closing(segments(run.task, starts, run.steps, run.placement)) as in_turn:
        for segment in in_turn:
            yield from steps_of(segment, run.labels, list(run.task.problem.tallies))


class Chain(Iterator[Step]):
    """An iterator with a `Step` for each step of a chain. `chain` returns one.

    Attributes:
        districts: The labels of the starting plan, in order.
        seats: For each of those, its seats.
        seed: The seed given, or the one that was drawn.
        variant: The name of the variant, such as "merge-split".
        method: "dual" or "primal".
        max_cuts: The bound M of a reversible chain; otherwise None.
    """

    def __init__(self, run: ChainRun) -> None:
        self.districts: tuple[Any, ...] = tuple(run.labels.tolist())
        self.seats = run.task.problem.seats
        self.seed = run.task.seed
        self.variant: str = run.task.variant.name
        self.method: str = run.task.method
        self.max_cuts = run.task.most_cuts or None
        self._run, self._steps = run, _steps(run)

    def __next__(self) -> Step:
        return next(self._steps)


def run_of(chain: Chain) -> ChainRun:
    """Return the checked request behind a `Chain`, for callers that read whole segments."""
    return chain._run


def chain(
    graph: Graph | Problem,
    plan: LabelsLike,
    steps: int,
    *,
    epsilon: Number | None = None,
    seed: int | None = None,
    variant: str | None = None,
    counties: CountiesLike | None = None,
    law: PlanLaw | None = None,
    rules: Sequence[Rule] | None = None,
    pairs: PairRule = "cut-edges",
    trees_per_pair: int | None = None,
    max_attempts: int = MOST_TREES,
    max_cuts: int | None = None,
    tally: Sequence[str] | None = None,
    penalty: PenaltyFunction | None = None,
    chains: int = 1,
    method: MethodOption = "auto",
    engine: Literal["auto", "reference", "scalar"] = "auto",
    cores: int | None = None,
    scheduler: Any = None,
) -> Chain:
    """Run a chain from a plan, and yield the plan after each step, self-loops included.

    Args:
        graph: A `Problem`, or a graph.
        plan: A label for each node in order, a column's name, a mapping from node to label, a
            pandas Series by its index, or a GerryChain Partition or Assignment. It must be
            connected, balanced, and valid under any counties, divide no merged unit, and keep to
            any regions and conditions. Any seats go to its labels in order if that is balanced, and
            otherwise in order of population.
        steps: How many each chain takes.
        epsilon: With a graph, as for `Problem`, but 0 by default.
        seed: From 0 to 2⁶⁴ − 1. If it is left out, one is drawn and put in the result.
        variant: "merge-split", whose stationary law is exactly the problem's; "recom", whose
            law has no closed form; or "reversible", a far slower way to the tree-weighted law.
            The default is "merge-split" with a `Problem`, counties, a law or a rule,
            and otherwise "recom". Only "merge-split" has the seam-weighted law or several seats.
        counties: With a graph, as for `Problem`. Only "merge-split" can keep them whole.
        law: With a graph, as for `Problem`.
        rules: With a graph, as for `Problem`. Only "merge-split" takes any.
        pairs: For "recom": draw a pair by a uniform cut edge ("cut-edges"), or uniformly among
            the adjacent pairs ("adjacent").
        trees_per_pair: How many trees a pair gets before "recom" draws another pair (1,000), or
            before "merge-split" leaves the plan as it is (10).
        max_attempts: For "recom": the chain is stuck when a step has drawn this many trees.
        max_cuts: For "reversible": the bound M, in place of the proven one.
        tally: With a graph, as for `Problem`.
        penalty: With a graph, as for `Problem`.
        chains: How many independent chains to run, across the cores. Their steps come interleaved,
            in an order that the cores do not change, and each chain's come in order.
        method: "dual" or "primal", which have the same law and different draws; or "auto", for
            the faster. "merge-split" has only the primal.
        engine: "scalar", which "auto" means, or the far slower "reference". They draw the same.
        cores: How many threads to use. The default is one for each core.
        scheduler: The address or client of a Dask cluster to run on.

    Returns:
        An iterator with a `Step` for each step. No step is taken until the first is asked for.

    Raises:
        InputError: An argument or the plan cannot be used. While iterating: the penalty of a
            district is NaN or minus infinity.
        NoSplitError: While iterating: a chain is stuck.
        BoundError: While iterating: a tree has more balanced cuts than `max_cuts`.
    """
    stated, labels, start = with_start(
        graph,
        plan,
        epsilon=epsilon,
        counties=counties,
        law=law,
        rules=rules,
        tally=tally,
        penalty=penalty,
    )
    problem: BaseProblem = stated
    shaping = {
        "law": law_asked_of(graph, law, variant),
        "counties": problem.counties,
        "rules": problem.rules,
        "seats": several_seats(problem),
        "merge": problem.merge,
        "regions": problem.regions,
    }
    chosen = chosen_variant(variant, shaping, pairs=pairs, max_cuts=max_cuts, method=method)
    problem = fitted_to_start(problem, labels, start)
    one_of("a chain's engine", engine, ("auto", "reference", "scalar"))
    if trees_per_pair is None:
        trees_per_pair = chosen.trees_per_pair
    if max_cuts is None and "max_cuts" in chosen.accepts:
        max_cuts = _proven_bound(problem)
    task = ChainTask(
        problem=problem,
        variant=chosen,
        pairs=pairs,
        trees_per_pair=whole_number("trees_per_pair", trees_per_pair, 1),
        most_trees=whole_number("max_attempts", max_attempts, 1),
        most_cuts=0 if max_cuts is None else whole_number("max_cuts", max_cuts, 1),
        method=_chain_method(problem, method, trees_per_pair if chosen.retries_pairs else 1),
        engine="scalar" if engine == "auto" else engine,
        seed=chosen_seed(seed),
    )
    counts = whole_number("steps", steps, 0), whole_number("chains", chains, 1, 100_000)
    return Chain(
        ChainRun(task, labels, start, *counts, Placement(cores, scheduler, hardware_of(engine)))
    )


def _proven_bound(problem: BaseProblem) -> int:
    """Return a bound M on the balanced cuts of a tree of any pair of districts.

    The pair with the most slack, and the nearest to branching cuts, weighs least + greatest.
    """
    least, greatest = problem.bounds
    return most_cuts(sampled_graph(problem).weights.tolist(), least + greatest, least)


def _chain_method(problem: BaseProblem, method: MethodOption, trees_per_pair: int) -> Method:
    """Return the method that was asked for, or for "auto" the faster one.

    A pair's dual tables cost more to build, and repay that only over several sizeable trees.
    """
    graph = sampled_graph(problem)
    are_pairs_large = 2 * len(graph.nodes) >= LEAST_DUAL_PAIR * problem.districts
    is_repaid = trees_per_pair > 1 and are_pairs_large
    return chosen_method(graph, "primal" if method == "auto" and not is_repaid else method)
