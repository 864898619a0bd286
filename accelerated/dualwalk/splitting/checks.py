"""Checks a request before any tree is drawn, and chooses the method where it is "auto"."""

from typing import Any, Literal, TypeAlias

import numpy as np

from dualwalk_reference.balance import Window, both_within, bounds, q_balanced
from dualwalk_reference.wilson import Method

from ..arguments import Number, as_typed, one_of
from ..errors import InputError
from ..graph.islands import require_connected
from ..graph.model import Graph, population_text, require_graph, total_weight

MethodOption: TypeAlias = Literal["auto", "dual", "primal"]


def check_graph(graph: Graph) -> None:
    """Raise an `InputError` unless this is a `Graph`, and connected."""
    require_graph(graph)
    require_connected(graph)


def chosen_method(graph: Graph, method: MethodOption) -> Method:
    """Return the method to draw by. "auto" is the dual if the graph is planar, else the primal."""
    if one_of("method", method, ("auto", "dual", "primal")) == "primal":
        return "primal"
    if method == "dual" and not graph.is_planar:
        raise InputError(
            "the dual method needs a planar graph, and this one is not planar; "
            "the primal method draws from the same law"
        )
    return "dual" if graph.is_planar else "primal"


def check_heaviest(graph: Graph, greatest: int, noun: str, advice: str, among: Any = True) -> None:
    """Refuse a graph with a node `among` some that is heavier than a `noun`'s `greatest`."""
    node = int(np.argmax(np.where(among, graph.weights, -1)))
    if graph.weights[node] > greatest:
        raise InputError(
            f"node {graph.nodes[node]!r} has population "
            f"{population_text(graph, graph.weights[node])}, more than the "
            f"{population_text(graph, greatest)} that a {noun} may hold; {advice}"
        )


def window_of(graph: Graph, epsilon: Number | None, q: Number | None) -> Window:
    """Return the weights that the lighter part of a split may have, from epsilon or from q."""
    total = total_weight(graph)
    if q is None:
        tolerance = as_typed("epsilon", 0 if epsilon is None else epsilon)
        return both_within(total, *bounds(total, 2, tolerance))
    if epsilon is None:
        return q_balanced(total, as_typed("q", q) / as_typed("resolution", graph.resolution))
    raise InputError("give epsilon or q, not both")


def split_window(graph: Graph, epsilon: Number | None, q: Number | None) -> Window:
    """Return `window_of` a split, and refuse one that plainly cannot be met."""
    total, window = total_weight(graph), window_of(graph, epsilon, q)
    advice = "raise epsilon" if q is None else "raise q"
    if len(graph.nodes) == 1:
        raise InputError("a graph of one node cannot be split")
    if window.low > window.high:
        raise InputError(
            f"the total population, {population_text(graph, total)}, is odd, so no split is "
            f"balanced this closely; {advice}"
        )
    check_heaviest(graph, total - window.low, "part", advice)
    return window
