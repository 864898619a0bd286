"""A `bipartition_tree_fn` for GerryChain 1.0, which draws uniform spanning trees.

proposal = partial(recom, pop_col="TOTPOP", pop_target=ideal, epsilon=0.01,
                   bipartition_tree_fn=dualwalk.gerrychain.bipartition_tree)
"""

import math
import operator
import random
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import reduce, wraps
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple, ParamSpec, TypeVar

import networkx
import numpy as np

from dualwalk_reference.chance import Seeded

from .errors import InputError, NoSplitError
from .extras import require
from .graph.limits import MOST_WEIGHT
from .graph.model import Integers, sorted_edges
from .graph.populations import populations_in
from .splitting.one_cut import cut_off

__all__ = ["bipartition_tree"]

Given = ParamSpec("Given")
Result = TypeVar("Result")

FRACTION_BITS = 52
EQUIVALENTS = {
    "spanning_tree_fn": ("uniform_spanning_tree",),
    "find_balanced_edge_cuts_fn": ("find_balanced_edge_cuts_memoization",),
    "cut_choice_fn": (
        "_random_choice",
        "_max_weight_choice",
        "_region_preferred_max_weight_choice",
    ),
}
FORMER_NAMES = {
    "graph": "subgraph_to_split",
    "balance_edge_fn": "find_balanced_edge_cuts_fn",
    "one_sided_cut": "single_district_cut",
    "choice": "rootnode_choice_fn",
    "cut_choice": "cut_choice_fn",
}


class _Goal(NamedTuple):
    """With `is_single`, only the part that is cut off need be within epsilon of the target."""

    target: float
    epsilon: float
    is_single: bool


def _contents(graph: Any, nodes: list[Hashable]) -> tuple[Integers, list[Any], bool]:
    """The edges, each node's data, and whether it is connected, asked of the back end directly."""
    if graph.is_nx_graph():
        network = graph.get_nx_graph()
        pairs, data = network.edges(), [network.nodes[node] for node in nodes]
        is_connected = networkx.is_connected(network)
    else:
        network = graph.get_rx_graph()
        pairs, data = network.edge_list(), network.nodes()
        is_connected = require("rustworkx", "gerrychain").is_connected(network)
    ends: Any = chain.from_iterable(pairs)
    if nodes != list(range(len(nodes))):
        ends = map({node: place for place, node in enumerate(nodes)}.__getitem__, ends)
    return sorted_edges(np.fromiter(ends, np.int64)), data, is_connected


def _bounds(target: float, epsilon: float) -> tuple[int, int]:
    """The whole populations that pass GerryChain's own two tests, which are in floating point."""
    lower, upper = target * (1 - epsilon), target * (1 + epsilon)
    least, greatest = math.ceil(lower), math.floor(upper)
    return least + (target - least > epsilon * target), greatest - (
        greatest - target > epsilon * target
    )


def _in_units(populations: Sequence[Any]) -> tuple[Integers, float, int]:
    """Whole weights, as fine as a float; the weight of one person; and how far a sum may be off."""
    if all(own == int(own) for own in populations) and sum(populations) <= MOST_WEIGHT:
        return np.array(list(map(int, populations)), np.int64), 1, 0
    values = np.array(populations, np.float64)
    scale = 2.0 ** (FRACTION_BITS - math.frexp(math.fsum(values))[1])
    weights = np.rint(values * scale).astype(np.int64)
    # A sum is off by under a unit for each rounding here, and for each addition in GerryChain.
    return weights, scale, 0 if (weights == values * scale).all() else 2 * len(values)


def _passes(values: Iterable[float], goal: _Goal) -> bool:
    """GerryChain's test of a part that it gets back. It adds one by one, which `sum` does not."""
    total = reduce(operator.add, values, 0.0)
    return goal.target * (1 - goal.epsilon) <= total <= goal.target * (1 + goal.epsilon)


def _populations(nodes: list[Hashable], data: list[Any], name: str) -> Sequence[Any]:
    try:
        return populations_in(nodes, name, [own[name] for own in data], fractions=True)
    except KeyError:
        raise InputError(f"some node has no attribute {name!r}") from None


def _balanced_part(
    graph: Any, edges: Integers, populations: Sequence[Any], goal: _Goal, key: int, trees: int
) -> frozenset[Hashable] | None:
    nodes, (weights, scale, error) = list(graph.nodes), _in_units(populations)
    least, greatest = _bounds(goal.target * scale, goal.epsilon)
    if not goal.is_single:
        total = int(weights.sum())
        least, greatest = max(least, total - greatest), min(greatest, total - least)

    def draw(margin: int, key: int, trees: int) -> frozenset[Hashable] | None:
        window = least + margin, greatest - margin
        part = cut_off(edges, weights, *window, key, trees, away_from_root=goal.is_single)
        if part is None:
            return None
        chosen = {nodes[place] for place in np.flatnonzero(part).tolist()}
        return frozenset(graph.translate_subgraph_node_ids_for_set_of_nodes(chosen))

    if (part := draw(error, key, trees)) is not None or not error:
        return part
    # What is left are cuts within rounding of a bound. The order of the additions decides those.
    parents = (graph.translate_subgraph_node_ids_for_set_of_nodes({node}) for node in nodes)
    value_of = {parent: float(own) for (parent,), own in zip(parents, populations, strict=True)}
    for retry in range(trees):
        if (part := draw(-error, Seeded(key).at(trees + 1, retry).key, trees - retry)) is None:
            return None
        sides = [part, *[[node for node in value_of if node not in part]] * (not goal.is_single)]
        if all(_passes(map(value_of.__getitem__, side), goal) for side in sides):
            return part
    return None


def _check_choices(**given: Any) -> None:
    """Each must be left out, or be one of GerryChain's functions that does what we do anyway."""
    for name, value in given.items():
        home, own = getattr(value, "__module__", ""), getattr(value, "__name__", "")
        is_same = home.startswith("gerrychain.") and own in EQUIVALENTS.get(name, ())
        if not (value is None or is_same or (isinstance(value, Mapping) and not value)):
            raise InputError(
                f"dualwalk cuts a uniform spanning tree at a uniform balanced edge, so it cannot "
                f"honour this {name}; leave it out, or use GerryChain's own bipartition_tree"
            )


def _with_former_names(function: Callable[Given, Result]) -> Callable[Given, Result]:
    @wraps(function)
    def renaming(*arguments: Given.args, **named: Given.kwargs) -> Result:
        for former in FORMER_NAMES.keys() & named.keys():
            if FORMER_NAMES[former] in named:
                raise InputError(
                    f"give {FORMER_NAMES[former]} or its former name {former}, not both"
                )
            named[FORMER_NAMES[former]] = named.pop(former)
        return function(*arguments, **named)

    return renaming


@_with_former_names
def bipartition_tree(
    subgraph_to_split: Any,
    pop_col: str,
    pop_target: float,
    epsilon: float,
    node_repeats: int = 0,
    *,
    single_district_cut: bool = False,
    region_surcharge: Mapping[str, float] | None = None,
    max_attempts: int = 100_000,
    allow_pair_reselection: bool = False,
    rng: random.Random | int | None = None,
    repeat_until_valid: bool = True,
    warn_attempts: int | None = None,
    spanning_tree: Any = None,
    spanning_tree_fn: Any = None,
    spanning_tree_fn_kwargs: Mapping[str, Any] | None = None,
    find_balanced_edge_cuts_fn: Any = None,
    rootnode_choice_fn: Any = None,
    cut_choice_fn: Any = None,
) -> frozenset[Hashable]:
    """Cut a uniform spanning tree at a uniform balanced edge, and return one side's nodes.

    The arguments mean what they do in `gerrychain.tree.bipartition_tree`, and the nodes are named
    by their ids in the parent graph. One number is drawn from `rng` for each call. `node_repeats`
    has no effect, since every edge of every tree is tried. Nor has `warn_attempts`, since nothing
    is warned of. A surcharge, a given tree, or a function that would change the law is refused.
    """
    _check_choices(
        region_surcharge=region_surcharge or None,
        spanning_tree=spanning_tree,
        spanning_tree_fn=spanning_tree_fn,
        spanning_tree_fn_kwargs=spanning_tree_fn_kwargs,
        find_balanced_edge_cuts_fn=find_balanced_edge_cuts_fn,
        rootnode_choice_fn=rootnode_choice_fn,
        cut_choice_fn=cut_choice_fn,
    )
    nodes = list(subgraph_to_split.nodes)
    edges, data, is_connected = _contents(subgraph_to_split, nodes)
    if not is_connected:
        message = "the graph to split is not connected, so it has no spanning tree"
        if allow_pair_reselection:
            raise require("gerrychain.tree", "gerrychain").ReselectException(message)
        raise InputError(f"{message}; to draw another pair, pass allow_pair_reselection=True")
    populations = _populations(nodes, data, pop_col)
    if not isinstance(rng, random.Random):
        rng = random.Random(int(rng) if isinstance(rng, Integral) else rng)
    goal, trees = (
        _Goal(pop_target, epsilon, single_district_cut),
        max_attempts if repeat_until_valid else 1,
    )
    part = _balanced_part(subgraph_to_split, edges, populations, goal, rng.getrandbits(64), trees)
    if part is not None or not repeat_until_valid:
        return part or frozenset()
    message = f"could not find a balanced cut in {max_attempts:,} attempts"
    if allow_pair_reselection:
        raise require("gerrychain.tree", "gerrychain").ReselectException(message)
    raise NoSplitError(f"{message}; raise epsilon, or pass allow_pair_reselection=True")
