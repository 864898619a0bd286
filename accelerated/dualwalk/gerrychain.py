"""Lets GerryChain 1.0 draw uniform spanning trees with dualwalk, as its `bipartition_tree_fn`.

proposal = partial(recom, pop_col="TOTPOP", pop_target=ideal, epsilon=0.01,
                   bipartition_tree_fn=dualwalk.gerrychain.bipartition_tree)
"""

import math
import operator
import random
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import reduce
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import networkx
import numpy as np

from dualwalk_reference.chance import Seeded

from .errors import InputError, NoSplitError
from .extras import require
from .graph.limits import MOST_WEIGHT
from .graph.model import Integers, sorted_edges
from .reading.columns.populations import populations_in
from .splitting.one_cut import cut_off

__all__ = ["bipartition_tree"]

FRACTION_BITS = 52
# By keyword, those of GerryChain's functions that do what dualwalk does anyway.
EQUIVALENT_FUNCTIONS = {
    "spanning_tree_fn": ("uniform_spanning_tree",),
    "find_balanced_edge_cuts_fn": ("find_balanced_edge_cuts_memoization",),
    "cut_choice_fn": (
        "_random_choice",
        "_max_weight_choice",
        "_region_preferred_max_weight_choice",
    ),
}


class _Balance(NamedTuple):
    """The balance that a cut must have: both parts within `epsilon * target` of the target.

    With `is_single`, only the part that is cut off need be.
    """

    target: float
    epsilon: float
    is_single: bool


def _read_graph(graph: Any, nodes: list[Hashable]) -> tuple[Integers, list[Any], bool]:
    """Return a GerryChain graph's edges, each node's data, and whether it is connected.

    They are asked directly of its back end, networkx or rustworkx.
    """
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


def _integer_bounds(target: float, epsilon: float) -> tuple[int, int]:
    """Return the least and greatest integers that pass GerryChain's two floating-point tests."""
    lower, upper = target * (1 - epsilon), target * (1 + epsilon)
    least, greatest = math.ceil(lower), math.floor(upper)
    if target - least > epsilon * target:
        least += 1
    if greatest - target > epsilon * target:
        greatest -= 1
    return least, greatest


def _integer_weights(populations: Sequence[Any]) -> tuple[Integers, float, int]:
    """Scale populations to integers, as finely as a float holds them.

    Returns:
        The weights, the weight of one person, and how far a sum of weights may be off.
    """
    if all(value == int(value) for value in populations) and sum(populations) <= MOST_WEIGHT:
        return np.array(list(map(int, populations)), np.int64), 1, 0
    values = np.array(populations, np.float64)
    scale = 2.0 ** (FRACTION_BITS - math.frexp(math.fsum(values))[1])
    weights = np.rint(values * scale).astype(np.int64)
    # A sum is off by under a unit for each rounding here, and for each addition in GerryChain.
    return weights, scale, 0 if (weights == values * scale).all() else 2 * len(values)


def _gerrychain_accepts(values: Iterable[float], balance: _Balance) -> bool:
    """Return whether a part with these populations passes GerryChain's test of what it gets back.

    GerryChain adds them one by one, which `sum` does not.
    """
    total = reduce(operator.add, values, 0.0)
    return balance.target * (1 - balance.epsilon) <= total <= balance.target * (1 + balance.epsilon)


def _populations(nodes: list[Hashable], data: list[Any], name: str) -> Sequence[Any]:
    """Return each node's checked population, from its attribute `name`."""
    try:
        return populations_in(
            nodes, name, [attributes[name] for attributes in data], fractions=True
        )
    except KeyError:
        raise InputError(f"some node has no attribute {name!r}") from None


def _balanced_part(
    graph: Any, edges: Integers, populations: Sequence[Any], balance: _Balance, key: int, trees: int
) -> frozenset[Hashable] | None:
    """Return one side of a balanced cut, by the parent graph's ids, or None if no tree has one.

    Cuts that are clear of any rounding error are tried first, in up to `trees` trees.
    """
    nodes, (weights, scale, rounding_error) = list(graph.nodes), _integer_weights(populations)
    least, greatest = _integer_bounds(balance.target * scale, balance.epsilon)
    if not balance.is_single:
        total = int(weights.sum())
        least, greatest = max(least, total - greatest), min(greatest, total - least)

    def draw(margin: int, key: int, trees: int) -> frozenset[Hashable] | None:
        window = least + margin, greatest - margin
        part = cut_off(edges, weights, *window, key, trees, away_from_root=balance.is_single)
        if part is None:
            return None
        chosen = {nodes[place] for place in np.flatnonzero(part).tolist()}
        return frozenset(graph.translate_subgraph_node_ids_for_set_of_nodes(chosen))

    if (part := draw(rounding_error, key, trees)) is not None or not rounding_error:
        return part
    # What is left are cuts within rounding of a bound. The order of the additions decides those.
    parents = (graph.translate_subgraph_node_ids_for_set_of_nodes({node}) for node in nodes)
    value_of = {parent: float(value) for (parent,), value in zip(parents, populations, strict=True)}
    for retry in range(trees):
        if (
            part := draw(-rounding_error, Seeded(key).at(trees + 1, retry).key, trees - retry)
        ) is None:
            return None
        sides: list[Iterable[Hashable]] = [part]
        if not balance.is_single:
            sides.append([node for node in value_of if node not in part])
        if all(_gerrychain_accepts(map(value_of.__getitem__, side), balance) for side in sides):
            return part
    return None


def _check_choices(**given: Any) -> None:
    """Refuse each keyword that is given, unless it is empty or in `EQUIVALENT_FUNCTIONS`."""
    for name, value in given.items():
        module_name, function_name = (
            getattr(value, "__module__", ""),
            getattr(value, "__name__", ""),
        )
        is_same = module_name.startswith(
            "gerrychain."
        ) and function_name in EQUIVALENT_FUNCTIONS.get(name, ())
        if not (value is None or is_same or (isinstance(value, Mapping) and not value)):
            raise InputError(
                f"dualwalk cuts a uniform spanning tree at a uniform balanced edge, so it cannot "
                f"honour this {name}; leave it out, or use GerryChain's own bipartition_tree"
            )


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

    The arguments mean what they do in `gerrychain.tree.bipartition_tree`. Any that would change
    the probability distribution is refused.

    Args:
        subgraph_to_split: A GerryChain graph, or a subgraph of one.
        pop_col: The node attribute that holds the populations, which may be fractional.
        pop_target: The population that a part should have.
        epsilon: A part's population is within this fraction of `pop_target`.
        node_repeats: Has no effect, since every edge of every tree is tried.
        single_district_cut: Only the side that is returned need be balanced. If both are, it is the
            one without a uniformly drawn root.
        region_surcharge: Refused, unless it is empty.
        max_attempts: The most trees to draw.
        allow_pair_reselection: If the graph is not connected or no tree has a balanced cut, raise
            GerryChain's `ReselectException`, so that `recom` draws another pair of districts.
        rng: A generator, or a seed for one. One number is drawn from it for each call.
        repeat_until_valid: If false, draw one tree, and return no nodes if it has no balanced cut.
        warn_attempts: Has no effect, since nothing is warned of.
        spanning_tree: Refused.
        spanning_tree_fn: Refused, unless it is GerryChain's `uniform_spanning_tree`.
        spanning_tree_fn_kwargs: Refused, unless it is empty.
        find_balanced_edge_cuts_fn: Refused, unless it is GerryChain's default.
        rootnode_choice_fn: Refused.
        cut_choice_fn: Refused, unless it is GerryChain's default, `_random_choice` or
            `_max_weight_choice`.

    Returns:
        The nodes of one side, by their ids in the parent graph.

    Raises:
        InputError: If an argument is refused, a population cannot be used, or the graph is not
            connected.
        NoSplitError: If none of `max_attempts` trees has a balanced cut.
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
    edges, data, is_connected = _read_graph(subgraph_to_split, nodes)
    if not is_connected:
        message = "the graph to split is not connected, so it has no spanning tree"
        if allow_pair_reselection:
            raise require("gerrychain.tree", "gerrychain").ReselectException(message)
        raise InputError(f"{message}; to draw another pair, pass allow_pair_reselection=True")
    populations = _populations(nodes, data, pop_col)
    if not isinstance(rng, random.Random):
        rng = random.Random(int(rng) if isinstance(rng, Integral) else rng)
    balance = _Balance(pop_target, epsilon, single_district_cut)
    trees = max_attempts if repeat_until_valid else 1
    part = _balanced_part(
        subgraph_to_split, edges, populations, balance, rng.getrandbits(64), trees
    )
    if part is not None or not repeat_until_valid:
        return part or frozenset()
    message = f"could not find a balanced cut in {max_attempts:,} attempts"
    if allow_pair_reselection:
        raise require("gerrychain.tree", "gerrychain").ReselectException(message)
    raise NoSplitError(f"{message}; raise epsilon, or pass allow_pair_reselection=True")
