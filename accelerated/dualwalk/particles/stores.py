"""Where a run keeps its particles, and who makes its attempts on them."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from attrs import define, field
from numpy.typing import DTypeLike, NDArray

from ..graph.model import Integers
from ..problems.base import first_regions
from ..problems.conditions import conditions_of
from ..running.cards import Card
from ..running.processors import Cores, Processor
from ..running.workers import Workers
from . import compiled, on_card
from .batches import batch_children, children_by_workers
from .conditions import SpareDistricts
from .finishing import finished_plans, finishing_bytes
from .partial_plans import PartialPlans, copy_with_room, row_bytes, whole_graph
from .task import Children, SmcTask, StageAttempts, StageKey, taken
from .work import WORK_PER_SECOND, attempt_work

# Beyond the parents and the children, the host has rows for the attempts of one launch: one for
# each particle, or more if they fit in so many bytes. Memory is touched only by those that succeed.
SPARE_ROWS, LEAST_SPARE_ROWS, SPARE_BYTES = 8, 4096, 2**29
LAUNCH_SECONDS = 4  # About the longest, on the cores. Python cannot end before its launches do.
FINISHING_BYTES = 2**28


def _host_rows(task: SmcTask) -> int:
    spare = min(max(SPARE_ROWS * task.particles, LEAST_SPARE_ROWS), SPARE_BYTES // row_bytes(task))
    return 2 * task.particles + max(task.particles, spare)


@define(eq=False)
class Store:
    """The table of a run's partial plans. It begins on the host, with the whole graph in row 0.

    Attributes:
        pool: The run's workers.
        home: Where the table lies.
        spare: What each row has to spare, if the problem has conditions.
        card: The card that makes the attempts, if one does. If the table is not on that card,
            each launch sends it some parents and brings back their children.
    """

    task: SmcTask
    pool: Workers
    home: Processor = field(init=False)
    table: PartialPlans = field(init=False)
    spare: SpareDistricts | None = field(init=False, default=None)
    card: Card | None = None
    _scratch: dict[str, list[NDArray[Any]]] = field(factory=dict)
    _is_proved: bool = False
    _room: on_card.Room | None = None
    _on_card: ExitStack = field(factory=ExitStack)

    def __attrs_post_init__(self) -> None:
        self._settle_on_host(first := whole_graph(self.task))
        if conditions_of(self.task.problem):
            self.spare = SpareDistricts(self.task, first, first_regions(self.task.problem))

    def scratch(self, use: str, size: int, *dtypes: DTypeLike) -> list[NDArray[Any]]:
        """Return arrays that last until the next such `use`. Fresh memory would be slower."""
        if use not in self._scratch or len(self._scratch[use][0]) < size:
            self._scratch[use] = [np.empty(2 * size, one) for one in dtypes]
        return [array[:size] for array in self._scratch[use]]

    def _settle_on_host(self, plans: PartialPlans) -> None:
        self.home = Cores(self.pool if self.pool.is_local else None)
        rows = max(len(plans.plans), _host_rows(self.task))
        self.table = copy_with_room(self.task, plans, rows, self.home)

    def use_card(self, card: Card, room: on_card.Room | None, runs: int, live: Integers) -> None:
        """Make attempts on a card that so many runs share. Move the `live` rows to any room."""
        self.card = card
        if room and (top := live.max() + 1) <= room.rows:
            self.home, self._room = (
                self._on_card.enter_context(on_card.occupied(card, room, runs)),
                room,
            )
            plans = taken(self.table, slice(top))
            self.table = copy_with_room(self.task, plans, room.rows, self.home)

    def leave_card(self, live: Integers) -> None:
        if self._room:
            self._settle_on_host(taken(self.table, slice(live.max() + 1)))
        self.card = self._room = None
        self.close()

    def close(self) -> None:
        self._on_card.close()

    def free_rows(self, stage: StageKey, wanted: int, *live: Integers) -> Integers:
        """Return the least rows that are not `live`: as many as are wanted, or one launch's."""
        work = LAUNCH_SECONDS * WORK_PER_SECOND * self.pool.count()
        most = max(self.pool.count(), int(work / attempt_work(self.task.problem, stage.regions)))
        wanted = wanted if self.card else min(wanted, most)
        is_free = np.ones(len(self.table.plans), bool)
        for rows in live:
            is_free[rows] = False
        return np.flatnonzero(is_free[: wanted + sum(map(len, live))])[:wanted]

    def children(self, stage: StageKey, attempts: StageAttempts, free: Integers) -> Children:
        """Make the attempts, and put their children in the first of as many `free` rows.

        A card proves itself in its first launch, and in those of the last stage.
        """
        task, launch = self.task, (stage, self.table, attempts, free)
        if task.engine == "reference" or not self.pool.is_local:
            work = on_card.batch_on_card if task.engine == "cuda" else batch_children
            return children_by_workers(task, self.pool, work, *launch)
        if self.card and not self._room:
            found = on_card.children_in_parts(task, self.card, *launch)
        else:
            found = compiled.children(task, self.home, *launch)
        if self.card and (not self._is_proved or stage.regions + 1 == task.problem.districts):
            on_card.prove(task, self.card, stage, self.table, attempts, found)
            self._is_proved = True
        return found

    def cut_edges(self, rows: Integers) -> Integers:
        return np.asarray(self.table.cut_edges[: rows.max() + 1][rows], np.int64)

    def finished(
        self, rows: Integers
    ) -> tuple[NDArray[np.int16], Mapping[str, NDArray[np.float64]]]:
        """Return the whole plans in some rows, and by tally their sums."""
        spare = FINISHING_BYTES
        if self._room:
            spare = min(spare, on_card.bytes_of_calls(self.task, self._room))
        at_once = 1 + spare // finishing_bytes(self.task)[1]
        return finished_plans(self.task, self.home, self.table, rows, at_once)
