"""Keeps count, for each particle, of the districts that it has to spare for each condition."""

import numpy as np
from numpy.typing import NDArray

from ..graph.model import Integers
from ..problems.conditions import meeting
from .partial_plans import PartialPlans, spare_in
from .task import Children, SmcTask


class SpareDistricts:
    """The `spare_districts` of the partial plans in a run's table, by row."""

    def __init__(self, task: SmcTask, first: PartialPlans, regions: int) -> None:
        self._task, self._by_row = task, spare_in(task, first, regions)

    def _write(self, rows: Integers, spare: Integers) -> None:
        if (missing := int(rows.max(initial=0)) + 1 - len(self._by_row)) > 0:
            self._by_row = np.pad(self._by_row, [(0, missing), (0, 0)])
        self._by_row[rows] = spare

    def recount(self, rows: Integers, plans: PartialPlans, regions: int) -> None:
        """Count those of some rows afresh, from their plans."""
        self._write(rows, spare_in(self._task, plans, regions))

    def fall_short(self, parents: NDArray[np.integer], children: Children) -> NDArray[np.bool_]:
        """Count those of some children, from their parents' rows. Mark any that have too few."""
        is_district = children.sizes == 1  # The sums of any other side may be anything.
        sums = np.where(is_district, np.moveaxis(children.sums, 2, 0), 0)
        fails = is_district & ~meeting(self._task.problem, sums)
        spare = self._by_row[parents] - fails.sum(axis=2).T
        self._write(children.row, spare)
        return np.asarray((spare < 0).any(axis=1))
