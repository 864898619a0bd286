"""The settings of an SMC run, and the batches of attempts and children that it is made of.

A batch is a named tuple of columns, which have a row for each.
"""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from dualwalk_reference.partial_plans import RegionChoice

from ..district_statistics.tallies import Tallied
from ..graph.model import Integers
from ..problems.base import BaseProblem, as_sampled, for_workers, several_seats
from ..problems.seats import Seats

SmcEngine: TypeAlias = Literal["auto", "reference", "scalar", "cuda"]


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
    plans alone. If `resampled` is given, a run returns just so many plans, as
    `Particles.resampled` would choose them.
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
    resampled: int | None = None

    def for_workers(self) -> "SmcTask":
        """Return this task without the graph's ids, columns and shapes, to send to a cluster."""
        return evolve(self, problem=for_workers(self.problem, is_embedded=False), deferred=None)

    def as_sampled(self) -> "SmcTask":
        """Return the task that stages work on, whose problem is `as_sampled`."""
        if as_sampled(self.problem) is self.problem:
            return self
        deferred = self.deferred and as_sampled(self.deferred)
        return evolve(self, problem=as_sampled(self.problem), deferred=deferred)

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
    def energy_width(self) -> int:
        """How many sums the stages take of a district: of those columns, and of any outlines."""
        return self.problem.energy.width if self.problem.energy else 0

    @property
    def average(self) -> NDArray[np.float64]:
        """By tally, the mean of a plan's district sums."""
        return np.array(
            [math.fsum(column) / self.problem.districts for column in self.problem.tallies.values()]
        )


class StageKey(NamedTuple):
    """The `key` of a stage's attempts or of its moves, and how many `regions` their plans have."""

    key: int
    regions: int


class StageAttempts(NamedTuple):
    """A batch of attempts, each of which draws one tree to divide a region of a parent.

    Attributes:
        number: Its number in its stage, which decides its random choices.
        parent: The row of its parent.
        region: The region to divide.
    """

    number: Integers
    parent: NDArray[np.integer]
    region: NDArray[np.integer]


class Children(NamedTuple):
    """What an engine returns for the attempts that succeeded, in any order and before any rule.

    Attributes:
        attempt: By child, the row of its attempt in the batch.
        row: By child, the row of its partial plan.
        weights: By child, its importance weight.
        sizes: By child and then side of the cut, its number of districts. The side that keeps the
            region's label comes first.
        sums: By child, then side, then column. They are valid for a side that is a district. Only
            what the energy reads is summed.
        split_weights: By child, the weight of the splits that its cut has made.
    """

    attempt: Integers
    row: Integers
    weights: NDArray[np.float64]
    sizes: NDArray[np.int16]
    sums: NDArray[np.float64]
    split_weights: NDArray[np.float64]


Columns = TypeVar("Columns", bound=tuple[Any, ...])


def taken(columns: Columns, rows: Any) -> Columns:
    """Return a batch with only these rows, which may be indices, a mask or a slice."""
    return type(columns)(*(column[rows] for column in columns))


def joined(batches: Sequence[Columns]) -> Columns:
    """Return one batch with the rows of all of these, in order."""
    if len(batches) == 1:
        return batches[0]
    return type(batches[0])(*map(np.concatenate, zip(*batches, strict=True)))
