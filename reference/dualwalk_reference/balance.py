"""Which edges of a tree are cuts: those that split its weight evenly enough.

All of the arithmetic is exact.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from itertools import accumulate
from math import ceil, floor
from operator import index

from attrs import field, frozen

from .centres import branch_weights
from .graph import Graph, distances, subgraph


@frozen
class Window:
    """The balance that is asked for, as a range of weights.

    An edge of a tree is a cut when the lighter of its two sides is in the range.

    Attributes:
        low: The least that the lighter side may weigh.
        high: The most that it may weigh. Half of the total, rounded down, rules nothing out.
    """

    low: int = field(converter=index)
    high: int = field(converter=index)


def bounds(total: int, parts: int, epsilon: Fraction, shares: int = 1) -> tuple[int, int]:
    """The least and greatest weights within `epsilon` of so many equal shares, rounded inward."""
    share = Fraction(shares * total, parts)
    return max(0, ceil(share * (1 - epsilon))), floor(share * (1 + epsilon))


def both_within(total: int, least: int, greatest: int) -> Window:
    """The window in which each side weighs from `least` to `greatest`."""
    return Window(max(least, total - greatest), total // 2)


def q_balanced(total: int, q: Fraction | int) -> Window:
    """The window in which each side is within `q` of half of the weight.

    Args:
        total: W, the weight of the whole graph.
        q: The tolerance, in units of weight. 0 asks for exact halves.
    """
    return Window(max(0, ceil(Fraction(total, 2) - q)), total // 2)


def cuts_of_tree(tree: Graph, window: Window) -> tuple[int, ...]:
    """The cuts of a graph that is itself a tree, in increasing order, by trying every edge."""
    beyond = branch_weights(tree)
    return tuple(
        edge
        for edge in tree.edge_numbers
        if window.low <= min(beyond[2 * edge], beyond[2 * edge + 1]) <= window.high
    )


def cuts_among(graph: Graph, tree: Collection[int], window: Window) -> tuple[int, ...]:
    """The cuts of a spanning tree, given as edges of the graph, in increasing order."""
    edges = sorted(tree)
    return tuple(edges[cut] for cut in cuts_of_tree(subgraph(graph, graph.vertices, edges), window))


def far_side(graph: Graph, kept: Collection[int], cut: int) -> frozenset[int]:
    """The part that a cut separates from vertex 0.

    Args:
        graph: The whole graph.
        kept: The edges of a connected spanning subgraph, such as a spanning tree, or a region
            tree's `kept_edges`.
        cut: The edge to remove, which must be a bridge of `kept`.

    Returns:
        The vertices that the other kept edges do not connect to vertex 0.

    Raises:
        ValueError: If there are none, so that `cut` is not a bridge.
    """
    if lost := frozenset(graph.vertices).difference(distances(graph, set(kept) - {cut}, 0)):
        return lost
    raise ValueError(f"edge {cut} is not a bridge of the kept edges")


def most_cuts(weights: Sequence[int], total: int, low: int) -> int:
    """M: a bound on the cuts of any tree with some of these weights, summing to at most `total`.

    If three sides of weight `low` do not fit in the total, the cuts lie along a path (Lemma 4.19).
    Between each and the next there is a vertex, and those vertices weigh at most `total - 2 * low`.
    """
    edges = max(1, len(weights) - 1)
    if 3 * low <= total:
        return edges
    lightest_that_fit = sum(so_far <= total - 2 * low for so_far in accumulate(sorted(weights)))
    return min(edges, 1 + lightest_that_fit)
