"""What a segment of a chain sends back: the nodes that moved, from which its plans are rebuilt.

A *segment* is the steps that a worker takes in one call. A *move* is a step that changed the plan.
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
    """What each move of a segment changed.

    Attributes:
        pairs: By move, its two districts.
        ends: By move, where its nodes end in `movers`.
        movers: The nodes that went from one district of the pair to the other, move after move.
        sums: By move and then by tally, the new sums of the pair's two districts.
    """

    pairs: NDArray[np.integer]
    ends: NDArray[np.integer]
    movers: NDArray[np.integer]
    sums: NDArray[np.float64]


class Plans:
    """A segment's plans: the first, and the one after each move. A slice is built on request.

    If the start and the moves are of merged units, `unit` gives each node's.
    """

    def __init__(self, start: NDArray[np.integer], moves: Changes, unit: Integers | None) -> None:
        self._unit = unit
        self._plan, self._row, self._lock = start.astype(np.int16), 0, Lock()
        self._movers, self._bounds = moves.movers, [0, *moves.ends.tolist()]
        self._pair_sums: list[int] = moves.pairs.sum(axis=1).tolist()

    @property
    def cost_in_plans(self) -> float:
        """The memory that this holds, as a multiple of that of one plan."""
        return 1 + self._movers.nbytes / self._plan.nbytes

    def _go_to(self, row: int) -> None:
        """Replay moves, forwards or backwards, until the working plan is the one of this row.

        A move swaps its nodes between two districts, so to apply it again undoes it.
        """
        moves = range(self._row, row) if row > self._row else reversed(range(row, self._row))
        for move in moves:
            movers = self._movers[self._bounds[move] : self._bounds[move + 1]].astype(np.intp)
            self._plan[movers] = self._pair_sums[move] - self._plan[movers]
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
        trees: By step, the trees that it drew. Only compiled ReCom counts them; others give 0.
        moves: What the steps that moved changed.
        first_sums: The sums of the plan at `start`, by tally and then by district.
        is_stuck: Whether the step after these ran out of trees.
        excess: If that step met a tree with more than M cuts, their number; otherwise 0.
        merged_start: If `moves` are of merged units, the first plan of those, and each node's unit.
    """

    start: Position
    end: Position
    moved: NDArray[np.bool_]
    cut_edges: NDArray[np.integer]
    trees: NDArray[np.integer]
    moves: Changes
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
        return Plans(start, self.moves, unit)

    def sums(self) -> NDArray[np.float64]:
        """Return the sums of each of `plans`: by plan, then tally, then district."""
        pairs, (tallies, districts) = self.moves.pairs, self.first_sums.shape
        if not tallies:
            return np.zeros((len(pairs) + 1, 0, districts))
        # Number the districts' first sums and then each move's two, and carry the latest forward.
        latest = np.zeros((len(pairs) + 1, districts), np.intp)
        latest[0] = np.arange(districts)
        np.put_along_axis(latest[1:], pairs, districts + np.arange(pairs.size).reshape(-1, 2), 1)
        values = np.hstack([self.first_sums, self.moves.sums.swapaxes(0, 1).reshape(tallies, -1)])
        return values[:, np.maximum.accumulate(latest)].swapaxes(0, 1)


def unmerged(segment: Segment, merging: Merging) -> Segment:
    """Return a segment of merged units as one of the user's nodes, with their cut edges."""
    plans, unit, at_once = segment.plans(), merging.of_node, 1 + 2**22 // len(merging.borders)
    firsts = range(0, len(segment.moves.pairs) + 1, at_once)
    cut_edges = np.concatenate([merging.cut_edges(plans[row : row + at_once]) for row in firsts])
    return evolve(
        segment,
        start=evolve(segment.start, plan=segment.start.plan[unit]),
        end=evolve(segment.end, plan=segment.end.plan[unit]),
        cut_edges=cut_edges[segment.plan_indices],
        merged_start=(segment.start.plan, unit),
    )
