"""What a segment of a chain sends back: the nodes that moved, from which its plans are rebuilt.

A *segment* is the steps that a worker takes in one call. A *change* is a step to another plan.
"""

from threading import Lock

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from ..graph.merging import Merging
from ..graph.model import Integers
from .task import Position


@frozen(eq=False)
class Changes:
    """The changes in a segment.

    Attributes:
        pairs: By change, its two districts.
        ends: By change, where its nodes end in `movers`.
        movers: The nodes that went from one district of the pair to the other, in order.
        sums: By change and then by tally, the new sums of the pair's two districts.
    """

    pairs: NDArray[np.integer]
    ends: NDArray[np.integer]
    movers: NDArray[np.integer]
    sums: NDArray[np.float64]


class Plans:
    """A segment's plans: the first, and the one after each change. A slice is built on request.

    If these are of merged units, `unit` gives each node's. The last plan, `end`, is by node.
    """

    def __init__(
        self,
        start: NDArray[np.integer],
        changes: Changes,
        end: NDArray[np.integer],
        unit: Integers | None,
    ) -> None:
        self._end, self._unit = end, unit
        self._plan, self._row, self._lock = start.astype(np.int16), 0, Lock()
        self._movers, self._bounds = changes.movers, [0, *changes.ends.tolist()]
        self._pair_sums: list[int] = changes.pairs.sum(axis=1).tolist()

    @property
    def cost_in_plans(self) -> float:
        """The memory that this holds, as a multiple of that of one plan."""
        return 2 + self._movers.nbytes / self._plan.nbytes

    def _go_to(self, row: int) -> None:
        """Replay changes, forwards or backwards, until the working plan is the one of this row.

        A change swaps its nodes between two districts, so to apply it again undoes it.
        """
        if (last := len(self._pair_sums)) - row < row - self._row:
            self._plan[slice(None) if self._unit is None else self._unit] = self._end
            self._row = last
        changes = range(self._row, row) if row > self._row else reversed(range(row, self._row))
        for change in changes:
            movers = self._movers[self._bounds[change] : self._bounds[change + 1]].astype(np.intp)
            self._plan[movers] = self._pair_sums[change] - self._plan[movers]
        self._row = row

    def __getitem__(self, span: slice, /) -> NDArray[np.int16]:
        rows = range(len(self._bounds))[span]
        plans = np.empty((len(rows), len(self._plan)), np.int16)
        with self._lock:
            for place, row in enumerate(rows):
                self._go_to(row)
                plans[place] = self._plan
        return plans if self._unit is None else plans.take(self._unit, axis=1)


@frozen(eq=False)
class Segment:
    """Some consecutive steps of one chain.

    Attributes:
        start: The position before them.
        end: The position after them.
        moved: By step, whether it changed the plan.
        cut_edges: By step, the plan's number of cut edges after it.
        changes: Those of the steps that `moved`.
        first_sums: The sums of the plan at `start`, by tally and then by district.
        is_stuck: Whether the step after these ran out of trees.
        excess: If that step met a tree with more than M cuts, their number; otherwise 0.
        merged_start: With merged units, the first plan of those, and each node's unit.
    """

    start: Position
    end: Position
    moved: NDArray[np.bool_]
    cut_edges: NDArray[np.integer]
    changes: Changes
    first_sums: NDArray[np.float64]
    is_stuck: bool
    excess: int
    merged_start: tuple[NDArray[np.integer], Integers] | None = None

    @property
    def plan_indices(self) -> Integers:
        """By step, its row of `plans` and of `sums`."""
        return np.cumsum(self.moved, dtype=np.int64)

    def plans(self) -> Plans:
        start, unit = self.merged_start or (self.start.plan, None)
        return Plans(start, self.changes, self.end.plan, unit)

    def sums(self) -> NDArray[np.float64]:
        """Return the sums of each of `plans`: by plan, then tally, then district."""
        pairs, (tallies, districts) = self.changes.pairs, self.first_sums.shape
        if not tallies:
            return np.zeros((len(pairs) + 1, 0, districts))
        # Number the districts' first sums and then each change's two, and carry the latest forward.
        latest = np.zeros((len(pairs) + 1, districts), np.intp)
        latest[0] = np.arange(districts)
        np.put_along_axis(latest[1:], pairs, districts + np.arange(pairs.size).reshape(-1, 2), 1)
        values = np.hstack([self.first_sums, self.changes.sums.swapaxes(0, 1).reshape(tallies, -1)])
        return values[:, np.maximum.accumulate(latest)].swapaxes(0, 1)


def unmerged(segment: Segment, merging: Merging) -> Segment:
    """Return a segment of merged units as one of the user's nodes, with their cut edges."""
    plans, unit, at_once = segment.plans(), merging.of_node, 1 + 2**22 // len(merging.borders)
    firsts = range(0, len(segment.changes.pairs) + 1, at_once)
    cut_edges = np.concatenate([merging.cut_edges(plans[row : row + at_once]) for row in firsts])
    return evolve(
        segment,
        start=evolve(segment.start, plan=segment.start.plan[unit]),
        end=evolve(segment.end, plan=segment.end.plan[unit]),
        cut_edges=cut_edges[segment.plan_indices],
        merged_start=(segment.start.plan, unit),
    )
