"""A `bipartition_tree_fn` for GerryChain 1.0, which draws uniform spanning trees.

proposal = partial(recom, pop_col="TOTPOP", pop_target=ideal, epsilon=0.01,
                   bipartition_tree_fn=dualwalk.gerrychain.bipartition_tree)
"""

import math
import random
from collections.abc import Hashable, Mapping
from itertools import chain
from typing import Any

import networkx
import numpy as np

from .errors import InputError, NoSplitError
from .extras import require
from .graph.model import Integers, sorted_edges
from .graph.populations import weights_of
from .sampling.one_cut import cut_off

__all__ = ["bipartition_tree"]

# Fractional populations are counted in units this fine, so that rounding all but vanishes.
RESOLUTION = 2.0**-20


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


def _weights(
    nodes: list[Hashable], values: list[Any], name: str, target: float, epsilon: float
) -> tuple[Integers, int, int]:
    weights, unit = weights_of(nodes, name, values, "unknown", None)
    if unit == 1:
        return np.array(weights), *_bounds(target, epsilon)
    weights, _ = weights_of(nodes, name, values, "unknown", RESOLUTION)
    least, greatest = _bounds(target / RESOLUTION, epsilon)
    # Each node is off by up to half a unit, and GerryChain checks the true sum.
    return np.array(weights), least + len(nodes), greatest - len(nodes)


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
) -> frozenset[Hashable]:
    """Cut a uniform spanning tree at a uniform balanced edge, and return one side's nodes.

    The arguments mean what they do in `gerrychain.tree.bipartition_tree`, and the nodes are named
    by their ids in the parent graph. `node_repeats` has no effect, since every edge of every tree
    is tried. One number is drawn from `rng` for each call.
    """
    if region_surcharge:
        raise InputError(
            "dualwalk draws uniform spanning trees, so it cannot honour a region_surcharge; "
            "leave it out, or use GerryChain's own bipartition_tree"
        )
    graph = subgraph_to_split
    nodes = list(graph.nodes)
    edges, data, is_connected = _contents(graph, nodes)
    if not is_connected:
        raise InputError("the graph to split is not connected, so it has no spanning tree")
    try:
        values = [own[pop_col] for own in data]
    except KeyError:
        raise InputError(f"some node has no attribute {pop_col!r}") from None
    weights, least, greatest = _weights(nodes, values, pop_col, pop_target, epsilon)
    if not single_district_cut:
        total = int(weights.sum())
        least, greatest = max(least, total - greatest), min(greatest, total - least)
    key = (rng if isinstance(rng, random.Random) else random.Random(rng)).getrandbits(64)
    part = cut_off(edges, weights, least, greatest, key, max_attempts)
    if part is not None:
        chosen = {nodes[place] for place in np.flatnonzero(part).tolist()}
        return frozenset(graph.translate_subgraph_node_ids_for_set_of_nodes(chosen))
    message = f"could not find a balanced cut in {max_attempts:,} attempts"
    if allow_pair_reselection:
        raise require("gerrychain.tree", "gerrychain").ReselectException(message)
    raise NoSplitError(f"{message}; raise epsilon, or pass allow_pair_reselection=True")
