"""`Step`: what a chain yields. A step's whole assignment is built only if it is asked for."""

import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from .changes import Plans, Segment


class _Snapshot:
    """One plan of a segment, shared by the steps that stay on it."""

    __slots__ = ("__weakref__", "_assignment", "_labels", "_source")

    def __init__(self, plans: Plans, row: int, labels: NDArray[Any]) -> None:
        self._source: tuple[Plans | NDArray[np.int16], int] = plans, row
        self._labels, self._assignment = labels, cast(NDArray[Any] | None, None)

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


class _LazyAssignment:
    """A base class that takes `assignment` from a snapshot, if the attribute is not set."""

    __slots__ = ("_snapshot",)

    if not TYPE_CHECKING:  # A type checker that saw this would accept any name.

        def __getattr__(self, name: str) -> Any:
            if name == "assignment":
                return self._snapshot.assignment()
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


@frozen(eq=False)
class Step(_LazyAssignment):
    """The plan after one step. Its arrays are read-only, and shared by steps that do not move.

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
    assignment: NDArray[Any]
    moved: bool
    cut_edges: int
    tallies: Mapping[str, NDArray[np.float64]]


def steps_of(segment: Segment, labels: NDArray[Any], tally_names: Sequence[str]) -> Iterator[Step]:
    """Yield a `Step` for each step of a segment, with its assignment still to be built."""
    plans, sums, last_row = segment.plans(), segment.sums(), -1
    snapshots: list[weakref.ref[_Snapshot]] = []
    columns = (segment.plan_indices, segment.moved, segment.cut_edges)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    try:
        for number, (row, moved, cut_edges) in enumerate(rows, start=segment.start.done + 1):
            if row != last_row:
                last_row, snapshot, plan_sums = row, _Snapshot(plans, row, labels), sums[row].copy()
                snapshots.append(weakref.ref(snapshot))
                plan_sums.flags.writeable = False
                tallies = dict(zip(tally_names, plan_sums, strict=True))
            step = Step(segment.start.chain, number, labels, moved, cut_edges, tallies)
            # `labels` only stood in for the assignment, which the snapshot gives once it is unset.
            object.__delattr__(step, "assignment")
            object.__setattr__(step, "_snapshot", snapshot)
            yield step
    finally:
        # A caller who keeps a step now and then must not thereby keep every move of the chain.
        kept = [alive for reference in snapshots if (alive := reference()) is not None]
        if len(kept) <= plans.cost_in_plans:
            for snapshot in kept:
                snapshot.detach()
