"""A plane embedding of a multigraph, by the left-right test of de Fraysseix and Rosenstiehl.

The embedding decides what the dual method draws from a seed, so it must never change with the
version of some library. The steps follow Brandes, *The Left-Right Planarity Test*. Graphs can be
far deeper than Python's stack, so each search keeps a stack of its own.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..progress import Progress, progress_of
from .left_right import NONE, Forest, sides_of_edges


def _by_tail(size: int, tails: NDArray[np.int64], darts: NDArray[np.int64]) -> list[list[int]]:
    """Split darts that are sorted by tail into a list for each vertex."""
    ends = np.cumsum(np.bincount(tails[darts], minlength=size)).tolist()
    listed = darts.tolist()
    return [listed[begin:end] for begin, end in zip([0, *ends], ends, strict=False)]


class _Orientation(NamedTuple):
    """A depth-first forest, the dart that it chose for each edge, and their nesting depths."""

    forest: Forest
    darts: NDArray[np.int64]
    nesting: NDArray[np.int64]


def _orient(size: int, tails: NDArray[np.int64]) -> _Orientation:
    """Search depth first, directing tree edges down and the others up, and find lowpoints."""
    leaving = _by_tail(size, tails, np.argsort(tails, kind="stable"))
    tail = tails.tolist()
    height, parent_dart = [NONE] * size, [NONE] * size
    lowpoint, second_lowpoint = [NONE] * len(tail), [NONE] * len(tail)

    def pass_up(dart: int, above: int) -> None:
        """Update the two lowest return heights of the tree edge `above` with those of `dart`."""
        if above == NONE:
            return
        if lowpoint[dart] < lowpoint[above]:
            lowpoint[above], second_lowpoint[above] = (
                lowpoint[dart],
                min(lowpoint[above], second_lowpoint[dart]),
            )
        else:
            other = lowpoint[dart] if lowpoint[dart] > lowpoint[above] else second_lowpoint[dart]
            second_lowpoint[above] = min(second_lowpoint[above], other)

    roots = []
    for root in range(size):
        if height[root] != NONE:
            continue
        roots.append(root)
        height[root] = 0
        path = [(root, iter(leaving[root]))]
        while path:
            vertex, darts = path[-1]
            for dart in darts:
                if lowpoint[dart ^ 1] != NONE:
                    continue
                head = tail[dart ^ 1]
                lowpoint[dart] = second_lowpoint[dart] = height[vertex]
                if height[head] == NONE:
                    height[head], parent_dart[head] = height[vertex] + 1, dart
                    path.append((head, iter(leaving[head])))
                    break
                lowpoint[dart] = height[head]
                pass_up(dart, parent_dart[vertex])
            else:
                path.pop()
                if path:
                    pass_up(parent_dart[vertex], parent_dart[path[-1][0]])
    low = np.array(lowpoint, dtype=np.int64)
    directed = np.flatnonzero(low != NONE)
    is_chordal = np.array(second_lowpoint, dtype=np.int64) < np.array(height)[tails]
    forest = Forest(roots, tail, height, parent_dart, lowpoint)
    return _Orientation(forest, directed, (2 * low + is_chordal)[directed])


def _rotations(forest: Forest, leaving: list[list[int]], side: list[int]) -> Iterator[int]:
    """Yield the darts around each vertex in turn, in the order of the embedding.

    The dart to the parent comes first. Then comes each dart out, between the back edges that return
    from its subtree on the left and on the right.
    """
    tail, parent_dart = forest.tail, forest.parent_dart
    descending = [NONE] * len(parent_dart)
    returns: dict[tuple[int, int], list[int]] = {}
    path = [iter(leaving[root]) for root in forest.roots]
    while path:
        for dart in path[-1]:
            head = tail[dart ^ 1]
            if parent_dart[head] == dart:
                descending[tail[dart]] = dart
                path.append(iter(leaving[head]))
                break
            returns.setdefault((descending[head], side[dart]), []).append(dart ^ 1)
        else:
            path.pop()
    for vertex, darts in enumerate(leaving):
        if parent_dart[vertex] != NONE:
            yield parent_dart[vertex] ^ 1
        for dart in darts:
            yield from reversed(returns.get((dart, -1), ()))
            yield dart
            yield from reversed(returns.get((dart, 1), ()))


def _simple_rotation(
    size: int, edges: NDArray[np.int64], report: Progress
) -> NDArray[np.int64] | None:
    """Return what `plane_rotation` does, for a graph with no loops or parallel edges."""
    if size > 2 and len(edges) > 3 * size - 6:
        return None
    tails = edges.ravel()
    forest, darts, nesting = _orient(size, tails)
    report(1)

    def leaving_by(key: NDArray[np.int64]) -> list[list[int]]:
        return _by_tail(size, tails, darts[np.lexsort((key, tails[darts]))])

    side = sides_of_edges(forest, leaving_by(nesting))
    if side is None:
        return None
    report(2)
    leaving = leaving_by(nesting * np.array(side, dtype=np.int64)[darts])
    return np.fromiter(_rotations(forest, leaving, side), np.int64, len(tails))


def plane_rotation(size: int, edges: NDArray[np.int64]) -> NDArray[np.int64] | None:
    """Return the darts, grouped by tail and in order around it; None if the graph is not planar.

    The edges must be sorted. Parallel edges are drawn side by side, and loops are drawn empty.
    """
    is_loop = edges[:, 0] == edges[:, 1]
    is_first = ~is_loop
    is_first[1:] &= (edges[1:] != edges[:-1]).any(axis=1)
    with progress_of("searches that test planarity", 3) as report:
        simple = _simple_rotation(size, edges[is_first], report)
    if simple is None:
        return None
    darts = np.arange(edges.size)
    proper = darts[~np.repeat(is_loop, 2)]
    place = np.full(edges.size, NONE)
    place[proper] = np.argsort(simple)[2 * (np.cumsum(is_first) - 1)[proper >> 1] + (proper & 1)]
    among_parallels = np.where((darts & 1 == 1) & (place != NONE), -darts, darts)
    return np.lexsort((among_parallels, place, edges.ravel()))
