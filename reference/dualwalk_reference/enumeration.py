"""Exact laws of one attempt on a small graph: from all its trees, and by the matrix-tree theorem.

An outcome is the part without vertex 0, or None for ⊥ and for a rejection.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations
from typing import TypeAlias, get_args

from . import balance
from .balance import Window
from .graph import Graph, components, edges_leaving, weight_of
from .laws import Law, TooManyCutsError

Outcome: TypeAlias = frozenset[int] | None
Distribution: TypeAlias = dict[Outcome, Fraction]


def all_trees(graph: Graph) -> Iterator[tuple[int, ...]]:
    """Every spanning tree, as its edges in increasing order."""

    def grow(tree: tuple[int, ...], piece_of: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """Each way to finish the forest `tree` with later edges. `piece_of` labels its pieces."""
        missing = len(graph.vertices) - 1 - len(tree)
        if missing == 0:
            yield tree
            return
        for edge in range(tree[-1] + 1 if tree else 0, len(graph.edges) - missing + 1):
            kept, absorbed = (piece_of[end] for end in graph.edges[edge])
            if kept != absorbed:
                merged = tuple(kept if piece == absorbed else piece for piece in piece_of)
                yield from grow((*tree, edge), merged)

    return grow((), tuple(graph.vertices))


def is_balanced(graph: Graph, part: frozenset[int], window: Window) -> bool:
    """Whether the lighter of `part` and the rest of the graph is in the window."""
    weight = weight_of(graph, part)
    return window.low <= min(weight, sum(graph.weights) - weight) <= window.high


def balanced_parts(graph: Graph, tree: tuple[int, ...], window: Window) -> list[frozenset[int]]:
    """For each cut of a spanning tree, the part without vertex 0, by removing each edge in turn."""
    parts = (components(graph, graph.vertices, set(tree) - {edge})[1] for edge in tree)
    return [part for part in parts if is_balanced(graph, part, window)]


def with_rejections(accepted: Distribution) -> Distribution:
    """Complete a law, by giving None whatever probability the accepted parts leave."""
    rejected = 1 - sum(accepted.values(), Fraction(0))
    if rejected < 0:
        raise ValueError("the bound M is too small: these chances add up to more than 1")
    return {**accepted, None: rejected} if rejected else dict(accepted)


def _bound(graph: Graph, window: Window, law: Law, most_cuts: int | None) -> int:
    """Check the law's name, and return M: `most_cuts`, or the proven bound if that is None."""
    if law not in get_args(Law):
        raise ValueError(f"the laws are {', '.join(get_args(Law))}; not {law!r}")
    proven = balance.most_cuts(graph.weights, sum(graph.weights), window.low)
    return proven if most_cuts is None else most_cuts


def law_by_trees(
    graph: Graph, window: Window, law: Law = "recom", most_cuts: int | None = None
) -> Distribution:
    """The exact law of one attempt, from a list of all of the graph's spanning trees.

    Args:
        graph: A small connected graph.
        window: Which edges count as cuts.
        law: How often a uniform one of a tree's b cuts is kept: always under "recom", with
            probability b / M under "seam-weighted", and b / (M · seam length) under
            "tree-weighted".
        most_cuts: M, a bound on b. The default is the proven bound.

    Returns:
        The probability of each outcome that can occur: the part without vertex 0, or None for a
        tree that has no cut or is rejected.

    Raises:
        ValueError: If `law` is none of the three, or it uses M and some tree has more cuts.
    """
    most_cuts = _bound(graph, window, law, most_cuts)
    trees = list(all_trees(graph))
    tree_counts: Counter[tuple[frozenset[int], int]] = Counter()
    for tree in trees:
        parts = balanced_parts(graph, tree, window)
        tree_counts.update((part, len(parts)) for part in parts)
    most_found = max((cuts for _, cuts in tree_counts), default=0)
    if law != "recom" and most_found > most_cuts:
        raise TooManyCutsError(most_found)
    accepted: Distribution = defaultdict(Fraction)
    for (part, cuts), times in tree_counts.items():
        seam = len(edges_leaving(graph, part))
        acceptance = {
            "recom": Fraction(1),
            "seam-weighted": Fraction(cuts, most_cuts),
            "tree-weighted": Fraction(cuts, most_cuts * seam),
        }
        accepted[part] += Fraction(times, len(trees) * cuts) * acceptance[law]
    return with_rejections(accepted)


def tree_count(graph: Graph, vertices: frozenset[int]) -> int:
    """τ: the number of spanning trees of the subgraph that some vertices induce.

    By the matrix-tree theorem, it is the determinant of the Laplacian, less one row and column.
    """
    laplacian = {u: dict.fromkeys(vertices, Fraction(0)) for u in vertices}
    for u, v in graph.edges:
        if u != v and u in vertices and v in vertices:
            for vertex, neighbour in ((u, v), (v, u)):
                laplacian[vertex][vertex] += 1
                laplacian[vertex][neighbour] -= 1
    determinant = Fraction(1)
    for pivot in sorted(vertices)[1:]:
        row = laplacian.pop(pivot)
        determinant *= row[pivot]
        if not determinant:
            return 0
        for other_row in laplacian.values():
            if factor := other_row[pivot] / row[pivot]:
                for column in laplacian:
                    other_row[column] -= factor * row[column]
    return int(determinant)


def law_by_formula(
    graph: Graph, window: Window, law: Law, most_cuts: int | None = None
) -> Distribution:
    """The exact law of one attempt, from the matrix-tree theorem on every balanced partition.

    Under "tree-weighted" the parts P₁ and P₂ have the probability τ(P₁) τ(P₂) / (τ(graph) M), where
    τ counts spanning trees. Under "seam-weighted" that is multiplied by the seam's length.

    Args:
        graph: A small connected graph.
        window: Which partitions count as balanced.
        law: "seam-weighted" or "tree-weighted". The law "recom" has no formula.
        most_cuts: M, a bound on the cuts of one tree. The default is the proven bound.

    Returns:
        The probability of each outcome that can occur: the part without vertex 0, or None for a
        tree that has no cut or is rejected.

    Raises:
        ValueError: If `law` is not one of those two, or M is so small that the probabilities add up
            to more than 1.
    """
    most_cuts = _bound(graph, window, law, most_cuts)
    if law == "recom":
        raise ValueError("the law recom has no formula, but is seam-weighted wherever M is 1")
    everything = frozenset(graph.vertices)
    denominator, accepted = tree_count(graph, everything) * most_cuts, Distribution()
    for size in range(1, len(everything)):
        for part in map(frozenset, combinations(graph.vertices[1:], size)):
            if not is_balanced(graph, part, window):
                continue
            if forests := tree_count(graph, part) * tree_count(graph, everything - part):
                seam = len(edges_leaving(graph, part)) if law == "seam-weighted" else 1
                accepted[part] = Fraction(forests * seam, denominator)
    return with_rejections(accepted)
