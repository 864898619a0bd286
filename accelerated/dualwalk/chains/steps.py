"""`Step`: what a chain yields. A step's whole assignment is built only if it is asked for."""

import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from .changes import Plans, Segment


class _Snapshot:
    """One plan of a segment, shared by the steps that stay on it."""

    __slots__ = ("__weakref__", "_assignment", "_labels", "_source")

    def __init__(self, plans: Plans | NDArray[np.int16], row: int, labels: NDArray[Any]) -> None:
        self._source = plans, row
        self._labels = labels
        self._assignment: NDArray[Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Snapshot, (self.detach(), 0, self._labels)

    def detach(self) -> NDArray[np.int16]:
        """Build and return this plan, as a table of one row, and let go of the segment."""
        plans, row = self._source
        one_plan = plans[row : row + 1]
        self._source = one_plan, 0
        return one_plan

    def assignment(self) -> NDArray[Any]:
        """Return the plan under the user's labels. It is built once, and is read-only."""
        if self._assignment is None:
            built = self._labels.take(self.detach()[0])
            built.flags.writeable = False
            self._assignment = built
        return self._assignment


@frozen(eq=False, slots=False)  # With slots, a frozen record is slower to make.
class Step:
    """The plan after one step. Its arrays are read-only, and shared by steps on the same plan.

    Attributes:
        chain: Which chain, from 0.
        number: Which step of that chain, from 1.
        assignment: Each node's district, under the labels of the starting plan. It is built when
            it is first read, which on a large graph can take longer than the step did.
        moved: Whether the plan differs from the one before.
        cut_edges: The edges between different districts.
        tallies: For each tallied column, its sum in each of the chain's `districts`.
    """

    chain: int
    number: int
    moved: bool
    cut_edges: int
    tallies: Mapping[str, NDArray[np.float64]]
    _snapshot: _Snapshot = field(repr=False)

    @property
    def assignment(self) -> NDArray[Any]:
        return self._snapshot.assignment()


def _by_name(names: Sequence[str], sums: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """Return a read-only copy of each row of a plan's sums, by the name of its tally."""
    sums = sums.copy()
    sums.flags.writeable = False
    return dict(zip(names, sums, strict=True))


def steps_of(segment: Segment, labels: NDArray[Any], tally_names: Sequence[str]) -> Iterator[Step]:
    """Yield a `Step` for each step of a segment, with its assignment still to be built."""
    plans, sums, last_row, chain = segment.plans(), segment.sums(), -1, segment.start.chain
    snapshots: list[weakref.ref[_Snapshot]] = []
    columns = (segment.plan_indices, segment.moved, segment.cut_edges)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    try:
        for number, (row, moved, cut_edges) in enumerate(rows, start=segment.start.done + 1):
            if row != last_row:
                last_row, snapshot = row, _Snapshot(plans, row, labels)
                snapshots.append(weakref.ref(snapshot))
                tallies = _by_name(tally_names, sums[row]) if tally_names else {}
            yield Step(chain, number, moved, cut_edges, tallies, snapshot)
    finally:
        # A caller who keeps a step now and then must not thereby keep every change of the chain.
        kept = [alive for reference in snapshots if (alive := reference()) is not None]
        if len(kept) <= plans.cost_in_plans:
            for snapshot in kept:
                snapshot.detach()
