"""Balance: which edges of a tree are cuts, in whole numbers."""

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
    """An edge of a tree is a cut when its lighter side weighs from `low` to `high`."""

    low: int = field(converter=index)
    high: int = field(converter=index)


def bounds(total: int, parts: int, epsilon: Fraction) -> tuple[int, int]:
    """The least and greatest weights within `epsilon` of an equal share, rounded inward."""
    share = Fraction(total, parts)
    return max(0, ceil(share * (1 - epsilon))), floor(share * (1 + epsilon))


def both_within(total: int, least: int, greatest: int) -> Window:
    """The window in which each side weighs from `least` to `greatest`."""
    return Window(max(least, total - greatest), total // 2)


def q_balanced(total: int, q: Fraction | int) -> Window:
    """The window in which each side is within `q` of half."""
    return Window(max(0, ceil(Fraction(total, 2) - q)), total // 2)


def cuts_of_tree(tree: Graph, window: Window) -> tuple[int, ...]:
    """Try every edge."""
    beyond = branch_weights(tree)
    return tuple(
        edge
        for edge in tree.edge_numbers
        if window.low <= min(beyond[2 * edge], beyond[2 * edge + 1]) <= window.high
    )


def cuts_among(graph: Graph, tree: Collection[int], window: Window) -> tuple[int, ...]:
    """The cuts of a spanning tree of the graph, in increasing order."""
    edges = sorted(tree)
    return tuple(edges[cut] for cut in cuts_of_tree(subgraph(graph, graph.vertices, edges), window))


def far_side(graph: Graph, kept: Collection[int], cut: int) -> frozenset[int]:
    """The vertices that lose their way to vertex 0 when a bridge of the kept edges is cut."""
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
