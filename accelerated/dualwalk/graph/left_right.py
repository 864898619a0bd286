"""The testing phase of the left-right planarity test.

It puts each back edge of a depth-first forest on the left or the right of the tree so that no two
cross, or finds that this cannot be done.
"""

from typing import NamedTuple

NONE = -1


class Forest(NamedTuple):
    """A depth-first forest.

    Attributes:
        roots: The root of each tree.
        tail: By dart, the vertex that it leaves.
        height: By vertex, its distance from its root.
        parent_dart: By vertex, the dart from its parent, or NONE at a root.
        lowpoint: By dart, the least height that it or a back edge from its subtree
            reaches, and at most that of its tail. NONE for a dart against its edge's orientation.
    """

    roots: list[int]
    tail: list[int]
    height: list[int]
    parent_dart: list[int]
    lowpoint: list[int]


class _Interval(NamedTuple):
    """A run of back edges that share a side, linked from `high` down to `low` by `reference`."""

    low: int = NONE
    high: int = NONE


EMPTY = _Interval()


class _Constraints:
    """A stack of pairs of intervals that must lie on opposite sides."""

    def __init__(self, forest: Forest) -> None:
        self.forest, self.lowpoint = forest, forest.lowpoint
        darts = len(forest.tail)
        self.pairs: list[tuple[_Interval, _Interval]] = []
        self.stack_bottom = [0] * darts
        self.lowpoint_edge = [NONE] * darts
        self.reference = [NONE] * darts
        self.side = [1] * darts

    def _conflicts(self, interval: _Interval, dart: int) -> bool:
        """Return whether the interval has a back edge that returns above the dart's lowpoint."""
        return interval.high != NONE and self.lowpoint[interval.high] > self.lowpoint[dart]

    def _extended(self, upper: _Interval, lower: _Interval) -> _Interval:
        """Link `lower` below `upper`, and return the interval that they make together."""
        if upper.high == NONE or lower.high == NONE:
            return lower if upper.high == NONE else upper
        self.reference[upper.low] = lower.high
        return _Interval(lower.low, upper.high)

    def add(self, dart: int, is_first: bool) -> bool:
        """Add the constraints of the back edges from a dart's subtree; return False if they fail.

        `is_first` says that the dart is the first to leave its tail.
        """
        vertex = self.forest.tail[dart]
        above, pairs = self.forest.parent_dart[vertex], self.pairs
        if self.lowpoint[dart] >= self.forest.height[vertex]:
            return True
        if is_first:
            self.lowpoint_edge[above] = self.lowpoint_edge[dart]
            return True
        earlier = current = EMPTY
        while len(pairs) > self.stack_bottom[dart]:
            left, right = pairs.pop()
            if left.high != NONE and right.high != NONE:
                return False
            interval = right if left.high == NONE else left
            if self.lowpoint[interval.low] > self.lowpoint[above]:
                current = self._extended(current, interval)
            else:
                self.reference[interval.low] = self.lowpoint_edge[above]
        while pairs and (
            self._conflicts(pairs[-1][0], dart) or self._conflicts(pairs[-1][1], dart)
        ):
            left, right = pairs.pop()
            if self._conflicts(right, dart):
                left, right = right, left
            if self._conflicts(right, dart):
                return False
            earlier, current = self._extended(earlier, left), self._extended(current, right)
        if earlier.high != NONE or current.high != NONE:
            pairs.append((earlier, current))
        return True

    def _trimmed(self, interval: _Interval, other: _Interval, vertex: int) -> _Interval:
        """Return the interval without its back edges that end at `vertex`.

        If that empties it, its lowest edge is put on the side opposite to `other`.
        """
        high = interval.high
        while high != NONE and self.forest.tail[high ^ 1] == vertex:
            high = self.reference[high]
        if high != NONE or interval.low == NONE:
            return interval if high == interval.high else _Interval(interval.low, high)
        self.reference[interval.low], self.side[interval.low] = other.low, -1
        return EMPTY

    def climb(self, dart: int) -> None:
        """Go back up a tree edge, and drop the back edges that end at its tail."""
        vertex, pairs, lowpoint = self.forest.tail[dart], self.pairs, self.lowpoint
        height = self.forest.height[vertex]
        while pairs and all(run.low == NONE or lowpoint[run.low] == height for run in pairs[-1]):
            left, _ = pairs.pop()
            if left.low != NONE:
                self.side[left.low] = -1
        if pairs:
            left, right = pairs.pop()
            left = self._trimmed(left, right, vertex)
            right = self._trimmed(right, left, vertex)
            pairs.append((left, right))
            if lowpoint[dart] < height:
                is_left = right.high == NONE or self._conflicts(left, right.high)
                self.reference[dart] = left.high if is_left else right.high

    def resolved_sides(self) -> list[int]:
        """Return each dart's absolute side.

        Until now a side was relative to that of the dart's reference, so each chain of references
        is followed to its end.
        """
        reference, side = self.reference, self.side
        for dart in range(len(side)):
            chain = []
            while reference[dart] != NONE:
                chain.append(dart)
                dart = reference[dart]
            for link in reversed(chain):
                side[link] *= side[reference[link]]
                reference[link] = NONE
        return side


def sides_of_edges(forest: Forest, leaving: list[list[int]]) -> list[int] | None:
    """Return each dart's side, -1 for left and 1 for right, or None if the graph is not planar.

    `leaving` lists each vertex's darts by nesting depth.
    """
    constraints = _Constraints(forest)
    tail, parent_dart = forest.tail, forest.parent_dart
    path = [(root, iter(leaving[root])) for root in forest.roots]
    while path:
        vertex, darts = path[-1]
        for dart in darts:
            constraints.stack_bottom[dart] = len(constraints.pairs)
            head = tail[dart ^ 1]
            if parent_dart[head] == dart:
                path.append((head, iter(leaving[head])))
                break
            constraints.lowpoint_edge[dart] = dart
            constraints.pairs.append((EMPTY, _Interval(dart, dart)))
            if not constraints.add(dart, dart == leaving[vertex][0]):
                return None
        else:
            path.pop()
            if (dart := parent_dart[vertex]) != NONE:
                constraints.climb(dart)
                if not constraints.add(dart, dart == leaving[tail[dart]][0]):
                    return None
    return constraints.resolved_sides()
