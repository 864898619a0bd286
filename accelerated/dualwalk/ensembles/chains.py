"""Markov chains on plans: ReCom, reversible ReCom and merge-split."""

from collections.abc import Generator, Iterator, Sequence
from typing import Any, Literal, get_args

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dualwalk_reference.balance import most_cuts
from dualwalk_reference.chain import PairRule
from dualwalk_reference.wilson import Method

from ..arguments import Number, one_of, whole_number
from ..errors import InputError
from ..graph.counties import CountiesLike, read_counties
from ..graph.given_labels import LabelsLike, numbered_plan
from ..graph.model import Graph
from ..running.seeds import chosen_seed
from ..running.workers import Placement
from ..splitting.checks import MethodOption, check_graph, chosen_method, primal_only
from .moves import Segment
from .penalties import Penalty, PenaltyFunction
from .plans import check_penalties, check_plan, district_bounds
from .segments import by_chain
from .steps import Step, steps_of
from .tallies import read_tallies
from .task import ChainTask, Position, Variant
from .turns import Turn, taking_turns

LEAST_DUAL_PAIR = 200  # Nodes in an average pair.
TREES_PER_PAIR = {"recom": 1000, "reversible": 1000, "merge-split": 10}


@frozen(eq=False)
class Run:
    """Checked chains, ready to go. `start` holds places in `labels`."""

    task: ChainTask
    labels: NDArray[Any]
    start: NDArray[np.integer]
    steps: int
    chains: int
    placement: Placement


def _steps(run: Run) -> Generator[Step, None, None]:
    def marked(own: Iterator[Segment]) -> Iterator[tuple[Step, bool]]:
        turn = Turn(run.task)
        for segment in own:
            steps = steps_of(segment, run.labels, list(run.task.tallied))
            for step, trees in zip(steps, segment.trees.tolist(), strict=True):
                yield step, turn.ends_with(step.moved, trees)

    starts = [Position(index, 0, run.start) for index in range(run.chains)]
    with by_chain(run.task, starts, run.steps, run.placement) as chains:
        yield from taking_turns(map(marked, chains))


class Chain(Iterator[Step]):
    """An iterator of `Step`s.

    Attributes:
        districts: The labels of the starting plan, in order.
        seed: The seed given, or the one that was drawn.
        variant: "recom", "reversible" or "merge-split".
        method: "dual" or "primal".
        max_cuts: The bound M of a reversible chain; otherwise None.
    """

    def __init__(self, run: Run) -> None:
        self.districts: tuple[Any, ...] = tuple(run.labels.tolist())
        self.seed = run.task.seed
        self.variant: str = run.task.variant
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
    variant: Variant | None = None,
    counties: CountiesLike | None = None,
    pairs: PairRule = "cut-edges",
    trees_per_pair: int | None = None,
    max_attempts: int = 100_000,
    max_cuts: int | None = None,
    tally: Sequence[str] = (),
    penalty: PenaltyFunction | None = None,
    chains: int = 1,
    method: MethodOption = "auto",
    engine: Literal["auto", "reference", "scalar"] = "auto",
    cores: int | None = None,
    scheduler: Any = None,
) -> Chain:
    """Run a chain from a plan, and yield the plan after each step, self-loops included.

    Args:
        plan: A label for each node in order, a column's name, a mapping from node to label, a
            pandas Series by its index, or a GerryChain Partition or Assignment.
        epsilon: Each district is within this fraction of an equal share of the population.
        variant: "merge-split", whose stationary law is exactly the spanning-tree law π; "recom",
            whose law has no closed form; or "reversible", a far slower way to π. The default is
            "merge-split" with counties or a penalty, and otherwise "recom".
        counties: For "merge-split": keep these whole, but for at most one split for each district
            after the first. They are given as to `split`, and the plan must be valid under them.
        pairs: For "recom": draw a pair by a uniform cut edge ("cut-edges"), or uniformly among
            the adjacent pairs ("adjacent").
        trees_per_pair: How many trees a pair gets before "recom" draws another pair (1,000), or
            before "merge-split" leaves the plan as it is (10).
        max_attempts: For "recom": the chain is stuck when a step has drawn this many trees.
        max_cuts: For "reversible": the bound M, in place of the proven one.
        tally: Columns to sum over each district.
        penalty: For "merge-split": a function, written with `jax.numpy`, from one district's
            tallies by name to a number. The district then counts exp(−penalty) times as much in
            the law, so infinity forbids it.
        chains: How many independent chains to run, across the cores. Their steps come interleaved,
            in an order that the cores do not change, and each chain's come in order.

    The other arguments are those of `split`. A chain has no lockstep engine: each step needs the
    one before.
    """
    check_graph(graph)
    variant = chosen_variant(
        variant, counties is not None, penalty is not None, pairs, max_cuts, method
    )
    labels, start = numbered_plan(graph, plan)
    kept_whole = None if counties is None else read_counties(graph, counties, len(labels))
    check_plan(graph, labels, start, epsilon, kept_whole)
    least, greatest = district_bounds(graph, len(labels), epsilon)
    one_of("a chain's engine", engine, ("auto", "reference", "scalar"))
    if trees_per_pair is None:
        trees_per_pair = TREES_PER_PAIR[variant]
    if variant == "reversible" and max_cuts is None:
        max_cuts = _proven_bound(graph, least, greatest)
    tallied = read_tallies(graph, tally)
    task = ChainTask(
        graph=graph,
        counties=kept_whole,
        districts=len(labels),
        least=least,
        greatest=greatest,
        variant=variant,
        pairs=pairs,
        trees_per_pair=whole_number("trees_per_pair", trees_per_pair, 1),
        most_trees=whole_number("max_attempts", max_attempts, 1),
        most_cuts=0 if max_cuts is None else whole_number("max_cuts", max_cuts, 1),
        method=_chain_method(
            graph, method, len(labels), trees_per_pair if variant == "recom" else 1
        ),
        engine="scalar" if engine == "auto" else engine,
        seed=chosen_seed(seed),
        tallied=tallied,
        penalty=None if penalty is None else Penalty(penalty, tallied),
    )
    if task.penalty:
        check_penalties(labels, task.penalty.checked(task.sums(start).T))
    counts = whole_number("steps", steps, 0), whole_number("chains", chains, 1, 100_000)
    return Chain(Run(task, labels, start, *counts, Placement(cores, scheduler)))


def chosen_variant(
    variant: Variant | None,
    has_counties: bool,
    has_penalty: bool,
    pairs: PairRule,
    max_cuts: int | None,
    method: MethodOption,
) -> Variant:
    """Unless it is given settings that it cannot honour."""
    if variant is None:
        variant = "merge-split" if has_counties or has_penalty else "recom"
    one_of("pairs", pairs, get_args(PairRule))
    if one_of("variant", variant, get_args(Variant)) != "reversible" and max_cuts is not None:
        raise InputError("max_cuts applies only to the reversible variant")
    if variant == "merge-split":
        primal_only(method, "merge-split")
        if pairs != "cut-edges":
            raise InputError("merge-split draws a pair by its links; pairs applies only to recom")
    elif has_counties:
        raise InputError(
            f"the variant {variant} cannot keep counties whole; use merge-split, which is the "
            "default with counties"
        )
    elif has_penalty:
        raise InputError(
            f"the variant {variant} takes no penalty or hinge; use merge-split, which is the "
            "default with one"
        )
    return variant


def _proven_bound(graph: Graph, least: int, greatest: int) -> int:
    """The pair with the most slack, and the nearest to branching cuts, weighs least + greatest."""
    return most_cuts(graph.weights.tolist(), least + greatest, least)


def _chain_method(
    graph: Graph, method: MethodOption, districts: int, trees_per_pair: int
) -> Method:
    """A pair's dual tables cost more to build, and repay that only over several sizeable trees."""
    is_repaid = trees_per_pair > 1 and 2 * len(graph.nodes) >= LEAST_DUAL_PAIR * districts
    return chosen_method(graph, "primal" if method == "auto" and not is_repaid else method)
