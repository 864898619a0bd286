"""Drawing the children of one SMC stage: resampling parents until enough have been divided.

Attempts are numbered, and the first children by number are kept, so any batches give the same ones.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.chance import Seeded
from dualwalk_reference.partial_plans import RegionChoice
from dualwalk_reference.smc import CHILDREN, PARENTS
from dualwalk_reference.splitmix import GAMMA

from ..district_statistics.tallies import district_sums
from ..errors import NoSplitError
from ..graph.model import Integers
from ..options import option
from ..progress import Progress
from ..running.workers import Workers
from .batches import WeighedChildren, batch_count, draw_children, results_in_order
from .task import PartialPlans, SmcTask, StageAttempts, joined, taken

# A round of attempts may give more children than are wanted, but no more than fit in this.
ROUND_BYTES = 2**27
CHUNK_LENGTH = 32  # The most neighbouring attempts that go to a batch together.


class ParentResampler:
    """Draws the parent of each attempt, and the region of it to divide.

    A region's odds are its parent's weight times its φ, which `region_choice` decides. The draws
    are those of the reference's `smc.parents`, and `parents` is its `line`.

    Attributes:
        parents: The parents, sorted by family, so that siblings are neighbours.
        order: For each of those, its row before sorting.
    """

    def __init__(
        self,
        parents: PartialPlans,
        weights: NDArray[np.float64],
        family: Integers,
        region_choice: RegionChoice,
    ) -> None:
        self.order = np.argsort(family, kind="stable")
        self.parents = taken(parents, self.order)
        # Under "seats" these have the same sum in every parent, so they need no scaling.
        phi: NDArray[Any] = self.parents.sizes - 1
        if region_choice == "uniform":
            phi = (phi > 0) / np.count_nonzero(phi, axis=1, keepdims=True)
        odds = weights[self.order, None] * phi
        self._place, self._region = np.nonzero(odds)
        self._ends = np.cumsum(odds[self._place, self._region])

    def attempts(self, chance: Seeded, first: int, size: int) -> StageAttempts:
        """Return the `size` attempts that are numbered from `first`, in the order of `parents`."""
        numbers = np.arange(first, first + size)
        words = np.uint64(chance.key) + numbers.astype(np.uint64) * np.uint64(GAMMA)
        order = np.argsort(words)
        points = (words[order] >> np.uint64(11)) * 2.0**-53 * self._ends[-1]
        cells = np.searchsorted(self._ends[:-1], points, side="right")
        return StageAttempts(numbers[order], self._place[cells], self._region[cells])


def _unfilled_error(task: SmcTask, stage: int, found: int, forbidden: int) -> NoSplitError:
    """Return the error for a stage that had `found` children, and then too many failures in a row.

    `forbidden` counts those of the failures that were due to the penalty.
    """
    if forbidden:
        cause = f"{forbidden:,} had a cut, but the penalty forbade a district that it made"
        advice = "Forbid less, or use a finite penalty"
    else:
        cause = "none had a balanced cut"
        if task.problem.counties:
            cause += ", with the counties kept whole"
        advice = "Raise epsilon"
    more = "ask for more particles, so that some parent can be divided; or " if stage > 1 else ""
    return NoSplitError(
        f"stage {stage:,} of {task.problem.districts - 1:,} cannot be filled (seed {task.seed}). "
        f"It has {found:,} of {task.particles:,} particles, and of the next "
        f"{task.most_failures:,} trees {cause}. {advice}; or {more}raise "
        f"{option('max_attempts')}"
    )


def _check_energies(task: SmcTask, children: WeighedChildren) -> None:
    """Raise the error of the first child whose energy is faulty, if there is one."""
    if task.problem.energy and (faulty := np.flatnonzero(np.isnan(children.energies))).size:
        plan, sizes = children.partials.plans[faulty[0]], children.partials.sizes[faulty[0]]
        task.problem.energy.checked(
            district_sums(task.problem.tallies, plan, len(sizes)).T[sizes == 1]
        )


class ChildCollector:
    """Makes a stage's attempts in rounds, until it has the first `task.particles` children."""

    def __init__(
        self, task: SmcTask, chance: Seeded, resampler: ParentResampler, report: Progress
    ) -> None:
        self._task, self._chance, self._resampler, self._report = task, chance, resampler, report
        self._rounds, self._size, self._attempts = list[WeighedChildren](), 0, 0
        # The attempt that gave the last child, and those since then that the penalty forbade.
        self._last, self._forbidden = -1, np.zeros(0, np.int64)

    def _round_size(self, acceptance: float) -> int:
        """Return how many attempts the next round should make.

        A long round aims short, since attempts beyond the last child are wasted.
        """
        missing = self._task.particles - self._size
        aim = missing * 0.99 if missing > 2000 else missing + 1 + math.sqrt(missing)
        most = min(2 * self._attempts + 16 * missing, self._task.most_failures + missing)
        room = ROUND_BYTES // (2 * len(self._task.problem.graph.nodes) + 512)
        return max(1, min(math.ceil(aim / acceptance), most, room))

    def _round(self, pool: Workers, count: int) -> WeighedChildren:
        """Make the next `count` attempts, and return as many children as are needed, in order."""
        attempts = self._resampler.attempts(self._chance.at(PARENTS), self._attempts, count)
        key, by_batch, size = self._chance.at(CHILDREN).key, list[WeighedChildren](), self._size

        # Neighbouring attempts share work, and cost alike. So batches take short chunks in turn.
        batches = batch_count(self._task, pool, count)
        batch_of_attempt = np.arange(count) // max(1, min(CHUNK_LENGTH, count // batches)) % batches

        def call(batch: int) -> tuple[Any, ...]:
            batch_attempts = taken(attempts, batch_of_attempt == batch)
            return (
                draw_children,
                key,
                taken(self._resampler.parents, np.unique(batch_attempts.parent)),
                batch_attempts,
            )

        for found, forbidden in results_in_order(pool, map(call, range(batches))):
            by_batch.append(found)
            self._forbidden = np.concatenate([self._forbidden, forbidden])
            size += len(found.number)
            self._report(min(size, self._task.particles))
        self._attempts += count
        children = joined(by_batch)
        return taken(children, np.argsort(children.number)[: self._task.particles - self._size])

    def _keep(self, children: WeighedChildren) -> None:
        """Keep a round's children, or raise an error.

        If there are both a faulty energy and too many failures in a row, the earlier is the error.
        """
        task, is_full = self._task, self._size + len(children.number) == self._task.particles
        marks = np.concatenate([[self._last], children.number, [self._attempts]])
        gaps = np.flatnonzero(np.diff(marks[: -1 if is_full else None]) > task.most_failures)
        _check_energies(task, taken(children, slice(gaps[0] if gaps.size else None)))
        if gaps.size:
            since = self._forbidden - marks[gaps[0]]
            forbidden = int(np.count_nonzero((since > 0) & (since <= task.most_failures)))
            stage = self._resampler.parents.sizes.shape[1]
            raise _unfilled_error(task, stage, self._size + int(gaps[0]), forbidden)
        self._rounds.append(children)
        self._size, self._last = self._size + len(children.number), int(marks[-2])
        self._forbidden = self._forbidden[self._forbidden > self._last]

    def collect(self, pool: Workers, acceptance: float) -> WeighedChildren:
        """Return the stage's children. `acceptance` is a guess, which decides only the batches."""
        while self._size < self._task.particles:
            self._keep(self._round(pool, self._round_size(acceptance)))
            acceptance = (self._size + 1) / (self._attempts + 1)
        return joined(self._rounds)
