"""The settings of an SMC run, and the batches of particles that go to workers and come back.

A batch is a named tuple of columns, which have a row for each particle or attempt.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from dualwalk_reference.partial_plans import RegionChoice

from ..district_statistics.tallies import Tallied
from ..graph.model import Integers
from ..problems.base import BaseProblem, for_workers, on_merged_units, several_seats
from ..problems.seats import Seats


class Tilt(NamedTuple):
    """A linear function of a district's sums, which the stages take off its energy."""

    slopes: NDArray[np.float64]
    offset: float

    def of(self, sums: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the tilt of each district, from a row of sums for each.

        It adds column by column, so that a row's rounding does not depend on the rows beside it.
        """
        terms = (slope * column for slope, column in zip(self.slopes, sums.T, strict=False))
        return sum(terms, np.full(len(sums), self.offset))


NO_TILT = Tilt(np.zeros(0), 0.0)


@frozen(eq=False)
class SmcTask:
    """A problem, and the checked settings of the runs that draw its plans.

    Each child takes `moves` merge-split steps. A stage fails after `most_failures` trees in a row
    have given no child. The rules of a `deferred` problem are charged to the finished
    plans alone.
    """

    problem: BaseProblem
    particles: int
    moves: int
    region_choice: RegionChoice
    most_failures: int
    engine: str
    seed: int
    tilt: Tilt = NO_TILT
    deferred: BaseProblem | None = None

    def for_workers(self) -> "SmcTask":
        """Return this task without the graph's ids, columns and shapes, to send to a cluster."""
        return evolve(self, problem=for_workers(self.problem, is_embedded=False), deferred=None)

    def on_merged_units(self) -> "SmcTask":
        """Return the task that stages work on, which has a node for each merged unit, if any."""
        if self.problem.merge is None:
            return self
        deferred = self.deferred and on_merged_units(self.deferred)
        return evolve(self, problem=on_merged_units(self.problem), deferred=deferred)

    @property
    def label_type(self) -> np.dtype[np.integer]:
        """The narrowest type for a region's label, since much of a stage goes to copying plans."""
        return np.dtype(np.uint8) if self.problem.districts <= 256 else np.dtype(np.int16)

    @property
    def listed(self) -> Seats:
        """The districts' seats in increasing order, or none if each has one."""
        return tuple(sorted(several_seats(self.problem)))

    @property
    def energy_columns(self) -> Tallied:
        """The columns that the stages must sum: the tallies if a rule reads them, or else none."""
        return self.problem.tallies if self.problem.energy else {}

    @property
    def average(self) -> NDArray[np.float64]:
        """By tally, the mean of a plan's district sums."""
        return np.array(
            [math.fsum(column) / self.problem.districts for column in self.problem.tallies.values()]
        )


class PartialPlans(NamedTuple):
    """A batch of partial plans, all with the same number of regions.

    Attributes:
        plans: By row, each node's region. Each row is a separate array, so that choosing some of
            them copies none.
        sizes: By row and region, how many districts the region is to become.
        holders: By row, the region that is to make each district of `SmcTask.listed`. There are no
            columns if each has one seat.
        cut_edges: By row, the number of edges between different regions, after the last stage.
        ties: By row, the edges that were cut to make it, one fewer than its regions. Under the
            tree-weighted law they only show a kernel which counties are split, and moves forget
            them, which leaves fewer columns.
    """

    plans: NDArray[np.object_]
    sizes: NDArray[np.int16]
    holders: NDArray[np.int16]
    cut_edges: Integers
    ties: NDArray[np.int32]


class StageAttempts(NamedTuple):
    """A batch of attempts, each of which draws one tree to divide a region of a parent.

    Attributes:
        number: Its number in its stage, which decides its random choices.
        parent: The row of its parent.
        region: The region to divide.
    """

    number: Integers
    parent: Integers
    region: Integers


class Children(NamedTuple):
    """What an engine returns for the attempts that succeeded, before any rule.

    Attributes:
        attempt: By child, the row of its attempt in the batch.
        partials: The children's partial plans.
        weights: By child, its importance weight.
        sums: By child, then side of the cut, then tally. The side that keeps the region's label
            comes first. Only `SmcTask.energy_columns` are summed.
        split_weights: By child, the weight of the splits that its cut has made.
    """

    attempt: Integers
    partials: PartialPlans
    weights: NDArray[np.float64]
    sums: NDArray[np.float64]
    split_weights: NDArray[np.float64]


Columns = TypeVar("Columns", bound=tuple[Any, ...])


def taken(columns: Columns, rows: Any) -> Columns:
    """Return a batch with only these rows, which may be indices, a mask or a slice."""
    return type(columns)(
        *(taken(column, rows) if isinstance(column, tuple) else column[rows] for column in columns)
    )


def joined(batches: Sequence[Columns]) -> Columns:
    """Return one batch with the rows of all of these, in order."""
    fields = zip(*batches, strict=True)
    return type(batches[0])(
        *((joined if isinstance(pieces[0], tuple) else np.concatenate)(pieces) for pieces in fields)
    )


def as_rows(task: SmcTask, plans: NDArray[np.integer]) -> NDArray[np.object_]:
    """Turn a table of plans into an array of separate rows, as `PartialPlans` holds them."""
    return np.fromiter(plans.astype(task.label_type), object, len(plans))


def as_table(task: SmcTask, plans: NDArray[np.object_]) -> NDArray[np.integer]:
    """Turn an array of separate rows back into one table of plans.

    It joins bytes, since NumPy would give up the interpreter's lock for each row, and wait each
    time to regain it.
    """
    return np.frombuffer(b"".join(plans), task.label_type).reshape(
        -1, len(task.problem.graph.nodes)
    )


def finished_plans(task: SmcTask, last: PartialPlans) -> NDArray[np.int16]:
    """Return the last stage's plans, numbered as by the reference's `partial_plans.numbered`."""
    plans = as_table(task, last.plans).astype(np.int16)
    if task.listed:
        seats = np.take(task.listed, np.argsort(last.holders))  # By row and region.
        ranks = np.argsort(np.argsort(seats, kind="stable"))
        for plan, numbers in zip(
            plans, np.argsort(task.problem.seats, kind="stable")[ranks], strict=True
        ):
            plan[:] = numbers[plan]
    return plans


def whole_graph(task: SmcTask) -> PartialPlans:
    """Return the partial plan that a run starts from: one region, with all the seats."""
    return PartialPlans(
        plans=as_rows(task, np.zeros((1, len(task.problem.graph.nodes)), np.int16)),
        sizes=np.full((1, 1), task.problem.districts, np.int16),
        holders=np.zeros((1, len(task.listed)), np.int16),
        cut_edges=np.zeros(1, np.int64),
        ties=np.zeros((1, 0), np.int32),
    )
