"""Drawing the children of one SMC stage: resampling parents until enough have been divided.

Attempts are numbered, and the first children by number are kept, so any batches give the same ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.chance import Seeded
from dualwalk_reference.smc import CHILDREN, PARENTS
from dualwalk_reference.splitmix import GAMMA, MODULUS

from ..errors import NoSplitError
from ..graph.model import Integers
from ..kernels.smc import parents as kernel
from ..lowering import native
from ..options import option
from ..problems.base import energy_sums, first_regions, stage_count
from ..problems.conditions import conditions_of
from ..problems.energy import is_faulty
from ..progress import Progress
from ..tables.padding import scalar
from .compiled import shared
from .stores import Store
from .task import Children, SmcTask, StageAttempts, StageKey, joined, taken

MOST_IN_A_ROUND = 2**22
MOST_SURPLUS = 0.15  # Of a round's attempts, to save another round where many are made at once.


class WeighedChildren(NamedTuple):
    """Children with their energies. Each weighs `weights` · exp(−`energies`).

    Attributes:
        number: By child, the number of its attempt.
        family: By child, its parent's place in `ParentResampler.order`.
        row: By child, the row of its partial plan.
        weights: By child, its importance weight before any rule.
        energies: By child, the tilted energy of the districts just made, or NaN if it is faulty;
            plus the weight of its new splits.
    """

    number: Integers
    family: NDArray[np.integer]
    row: Integers
    weights: NDArray[np.float64]
    energies: NDArray[np.float64]


class _DrawnAttempts(NamedTuple):
    """The columns of `StageAttempts`, and the `family` that each attempt's child would have."""

    number: Integers
    parent: NDArray[np.int32]
    region: NDArray[np.int32]
    family: NDArray[np.int32]


def _stable_order(keys: NDArray[np.integer]) -> Integers:
    """Return the order that sorts some numbers below 2³¹. It is far quicker than `np.argsort`."""
    order: Integers = np.left_shift(keys, 32, dtype=np.int64)
    order |= np.arange(len(keys))
    order.sort()
    order &= 2**32 - 1
    return order


class ParentResampler:
    """Draws the parent of each attempt, and the region of it to divide.

    A region's odds are its parent's weight times its φ, which `region_choice` decides. The draws
    are those of the reference's `smc.parents`.

    Attributes:
        order: The parents, sorted by family, so that siblings are neighbours. That is its `line`.
        rows: Their rows in the store, in that order.
        regions: How many regions each has.
    """

    def __init__(
        self,
        store: Store,
        rows: Integers,
        regions: int,
        weights: NDArray[np.float64],
        family: NDArray[np.integer],
    ) -> None:
        self.order, self.regions = _stable_order(family), regions
        self.rows, self._scratch = rows[self.order], store.scratch
        room = store.task.particles * (store.task.problem.districts // 2) + 1
        cells = store.scratch("cells", room, np.float64, np.int32, np.int16, np.int16)
        self._cells = kernel.Cells(*map(shared, cells))
        is_uniform = store.task.region_choice == "uniform"
        self._count, _ = native.call(
            kernel.cells_of,
            *map(shared, (store.table.sizes[: rows.max() + 1], self.rows, weights[self.order])),
            *(scalar(len(rows)), scalar(regions), scalar(is_uniform, bool), self._cells),
        )

    def attempts(self, chance: Seeded, first: int, size: int) -> _DrawnAttempts:
        """Return the `size` attempts that are numbered from `first`, with like regions together.

        The next call overwrites them.
        """
        drawn = _DrawnAttempts(*self._scratch("attempts", size, np.int64, *[np.int32] * 3))
        words, *scratch = self._scratch("draws", size, np.uint64, np.float64, np.int32, np.int16)
        words[0], words[1:] = (chance.key + first * GAMMA) % MODULUS, GAMMA
        words.cumsum(out=words).sort()
        key, (number, row, region, place) = np.uint64(chance.key), map(shared, drawn)
        native.call(
            kernel.attempts_on,
            *(self._cells, self._count, shared(self.rows), key, shared(words), scalar(size)),
            kernel.ParentDraws(number, row, place, region, *map(shared, scratch)),
        )
        return drawn


def energies_of(task: SmcTask, children: Children) -> NDArray[np.float64]:
    """Return each child's energy, less the tilt, over the sides of its cut that are districts.

    The weight of its new splits is added.
    """
    if not task.problem.energy:
        return children.split_weights
    values, is_district = np.zeros(children.sizes.shape), children.sizes == 1
    sums = children.sums[is_district]
    values[is_district] = task.problem.energy.of(sums) - task.tilt.of(sums)
    values[is_faulty(values).any(axis=1)] = np.nan
    return np.asarray(values.sum(axis=1) + children.split_weights)


def _unfilled_error(task: SmcTask, stage: int, found: int, forbidden: int) -> NoSplitError:
    """Return the error for a stage that had `found` children, and then too many failures in a row.

    `forbidden` counts those of the failures that were due to the penalty or a condition.
    """
    if forbidden and (conditions := conditions_of(task.problem)):
        asked = " and ".join(rule.summary[1] for rule in conditions)
        cause = f"{forbidden:,} had a cut, but each broke a rule or left no way to have {asked}"
        advice = "Ask for less, or add a hinge that favours such districts; or run a chain"
    elif forbidden:
        cause = f"{forbidden:,} had a cut, but the penalty forbade a district that it made"
        advice = "Forbid less, or use a finite penalty"
    else:
        cause = "none had a balanced cut"
        if task.problem.counties:
            cause += ", with the counties kept whole"
        advice = "Raise epsilon"
    more = "ask for more particles, so that some parent can be divided; or " if stage > 1 else ""
    return NoSplitError(
        f"stage {stage:,} of {stage_count(task.problem):,} cannot be filled (seed {task.seed}). "
        f"It has {found:,} of {task.particles:,} particles, and of the next "
        f"{task.most_failures:,} trees {cause}. {advice}; or {more}raise "
        f"{option('max_attempts')}"
    )


class ChildCollector:
    """Makes a stage's attempts in rounds, until it has the first `task.particles` children."""

    def __init__(
        self, store: Store, chance: Seeded, resampler: ParentResampler, report: Progress
    ) -> None:
        self._task, self._store, self._report = store.task, store, report
        self._chance, self._resampler = chance, resampler
        self._rounds, self._size, self._attempts = list[WeighedChildren](), 0, 0
        # The attempt that gave the last child, and those since then that a rule forbade.
        self._last, self._forbidden = -1, np.zeros(0, np.int64)

    def _round_size(self, acceptance: float) -> int:
        """Return how many attempts the next round should make.

        A long round aims short, since attempts beyond the last child are wasted. But one more for
        each call costs less than another round.
        """
        missing = self._task.particles - self._size
        aim = (missing * 0.99 if missing > 2000 else missing + 1 + math.sqrt(missing)) / acceptance
        aim += min(self._store.home.width, MOST_SURPLUS * aim)
        most = min(2 * self._attempts + 16 * missing, self._task.most_failures + missing)
        return min(math.ceil(aim), most, MOST_IN_A_ROUND)

    def _launch(self, stage: StageKey, attempts: _DrawnAttempts, free: Integers) -> WeighedChildren:
        """Make some attempts, and return the children that no rule forbids."""
        made = self._store.children(stage, StageAttempts(*attempts[:3]), free)
        number, family = attempts.number.take(made.attempt), attempts.family.take(made.attempt)
        found = WeighedChildren(
            number, family, made.row, made.weights, energies_of(self._task, made)
        )
        is_forbidden = found.energies == np.inf
        if self._store.spare:
            is_forbidden |= self._store.spare.fall_short(attempts.parent[made.attempt], made)
        if not is_forbidden.any():
            return found
        self._forbidden = np.concatenate([self._forbidden, number[is_forbidden]])
        return taken(found, ~is_forbidden)

    def _round(self, count: int) -> WeighedChildren:
        """Make the next `count` attempts, and return as many children as are needed, in order."""
        left = self._resampler.attempts(self._chance.at(PARENTS), self._attempts, count)
        stage = StageKey(self._chance.at(CHILDREN).key, self._resampler.regions)
        found, missing = list[WeighedChildren](), self._task.particles - self._size

        def first_children() -> WeighedChildren:
            children = joined(found)
            return taken(children, _stable_order(children.number - self._attempts)[:missing])

        while len(left.number):
            if (size := sum(len(each.row) for each in found)) > missing:
                found = [first_children()]  # The rest give up their rows.
            self._report(self._size + min(size, missing))
            live = (each.row for each in (*self._rounds, *found))
            free = self._store.free_rows(stage, len(left.number), self._resampler.rows, *live)
            found.append(self._launch(stage, taken(left, slice(len(free))), free))
            left = taken(left, slice(len(free), None))
        children = first_children()
        self._attempts += count
        self._report(self._size + len(children.row))
        return children

    def _check_energies(self, children: WeighedChildren) -> None:
        """Raise the error of the first child whose energy is faulty, if there is one."""
        problem, faulty = self._task.problem, children.row[np.isnan(children.energies)][:1]
        if problem.energy and faulty.size:
            [plan] = self._store.table.plans[faulty][:, : len(problem.graph.nodes)]
            [sizes] = self._store.table.sizes[faulty][:, : self._resampler.regions + 1]
            problem.energy.checked(energy_sums(problem, plan)[sizes == 1])

    def _keep(self, children: WeighedChildren) -> None:
        """Keep a round's children, or raise an error.

        If there are both a faulty energy and too many failures in a row, the earlier is the error.
        """
        task, is_full = self._task, self._size + len(children.number) == self._task.particles
        marks = np.concatenate([[self._last], children.number, [self._attempts]])
        gaps = np.flatnonzero(np.diff(marks[: -1 if is_full else None]) > task.most_failures)
        self._check_energies(taken(children, slice(gaps[0] if gaps.size else None)))
        if gaps.size:
            since = self._forbidden - marks[gaps[0]]
            forbidden = int(np.count_nonzero((since > 0) & (since <= task.most_failures)))
            stage = self._resampler.regions - first_regions(task.problem) + 1
            raise _unfilled_error(task, stage, self._size + int(gaps[0]), forbidden)
        self._rounds.append(children)
        self._size, self._last = self._size + len(children.number), int(marks[-2])
        self._forbidden = self._forbidden[self._forbidden > self._last]

    def collect(self, acceptance: float) -> WeighedChildren:
        """Return the stage's children. `acceptance` is a guess, which decides only the batches."""
        while self._size < self._task.particles:
            self._keep(self._round(self._round_size(acceptance)))
            acceptance = (self._size + 1) / (self._attempts + 1)
        return joined(self._rounds)
