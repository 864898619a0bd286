"""Making SMC's attempts on a card: how much of it a run takes, and the proof that it is right."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..caching import cached_per_object
from ..graph.model import Integers
from ..options import option
from ..problems.base import first_regions
from ..running.card_memory import (
    ALIGNMENT,
    MEMORY_SHARE,
    CardMemory,
    bytes_to_run,
    memory_of,
)
from ..running.cards import Card, CardError, cards
from ..running.cuda import FIRST_REPEATED
from ..running.processors import Processor
from . import compiled
from .batches import batch_children, gathered, with_own_parents
from .by_reference import reference_plan
from .finishing import finishing_bytes
from .partial_plans import PartialPlans, row_bytes
from .task import Children, SmcTask, StageAttempts, StageKey, taken

MOST_LANES = 4  # The most calls that share a warp. They seldom walk at the same time.
# A run's table has these many rows for each particle: one for a parent, one for a child, and the
# rest for the attempts of one launch.
LEAST_ROWS, MOST_ROWS = 3, 10
LEAST_CALLS_SHARE = 1 / 8  # Of those that are wanted. A table may not leave room for fewer.
SPARE_BYTES = 32 * ALIGNMENT


class Room(NamedTuple):
    """What a run takes of a card: so many `rows` of plans and `calls` at once, in `size` bytes."""

    rows: int
    calls: int
    size: int


class _Costs(NamedTuple):
    """The bytes of a run's constant tables, of each of its rows, and of each call."""

    tables: int
    row: int
    call: int


@cached_per_object
def _costs(task: SmcTask) -> _Costs:
    tables, call = bytes_to_run(compiled.bound_kernel(task, for_gpu=True))
    tables += sum(finishing_bytes(task)) + SPARE_BYTES
    return _Costs(tables, row_bytes(task) + compiled.attempt_bytes(task), call)


def warm_up(task: SmcTask, card: Card) -> None:
    """Start a card, and have it compile a task's kernel."""
    card.function(compiled.bound_kernel(task, for_gpu=True).compiled.code)


def bytes_of_calls(task: SmcTask, room: Room) -> int:
    """Return the part of a room that is free between launches."""
    return room.calls * _costs(task).call


def _room(task: SmcTask, budget: float, calls: int, least: int, most: int) -> Room | None:
    """Fit from `least` to `most` rows, and up to so many calls, in a budget of bytes."""
    tables, row, call = _costs(task)
    calls = min(calls, most, int(budget - tables - least * row) // call)
    rows = min(most, int(budget - tables - calls * call) // row)
    return Room(rows, calls, tables + rows * row + calls * call) if calls > 0 else None


def room_to_stay(task: SmcTask, card: Card, budget: float, runs: int) -> Room | None:
    """Return the room for one of so many runs to keep its particles on a card, if there is any.

    Each has twice its share of the calls that fill the card, since some are between launches.
    """
    full = card.warps * MOST_LANES
    wanted = min(full, -(-2 * full // runs), MOST_ROWS * task.particles)
    room = _room(task, budget, wanted, LEAST_ROWS * task.particles, MOST_ROWS * task.particles)
    return room if room and room.calls >= LEAST_CALLS_SHARE * wanted else None


@contextmanager
def occupied(card: Card, room: Room, runs: int = 1) -> Iterator[CardMemory]:
    """Allocate a room, for one of so many runs that share a card."""
    with memory_of(card, room.size) as memory:
        memory.width = room.calls
        memory.lanes = min(MOST_LANES, -(-room.calls * runs // card.warps))
        yield memory


def prove(
    task: SmcTask,
    card: Card,
    stage: StageKey,
    table: PartialPlans,
    attempts: StageAttempts,
    found: Children,
) -> None:
    """Have this core repeat a launch's first attempts, its first with a child, and its last."""
    size = len(attempts.number)
    repeated = np.unique([*range(size)[:FIRST_REPEATED], *np.sort(found.attempt)[:1], size - 1])
    ours, our_plans = batch_children(
        task, stage, *with_own_parents(table, taken(attempts, repeated))
    )
    theirs = taken(found, np.flatnonzero(np.isin(found.attempt, repeated)))
    theirs = taken(theirs, np.argsort(theirs.attempt))

    def facts(children: Children, plans: PartialPlans) -> list[object]:
        sums = children.sums[children.sizes == 1]
        return [
            *(each.tobytes() for each in (children.weights, sums, children.split_weights)),
            *(
                reference_plan(task, plans, row, stage.regions + 1)
                for row in range(len(children.row))
            ),
            plans.cut_edges.tolist(),
        ]

    if not (
        np.array_equal(repeated[ours.attempt], theirs.attempt)
        and facts(ours, our_plans) == facts(theirs, taken(table, theirs.row))
    ):
        number = stage.regions - first_regions(task.problem) + 1
        raise CardError(
            f"the {card.name} drew stage {number:,} differently from the processor, so its "
            f"draws are not used; {option('engine', 'scalar')} does without it"
        )


def children_in_parts(
    task: SmcTask,
    card: Card,
    stage: StageKey,
    table: PartialPlans,
    attempts: StageAttempts,
    free: Integers,
) -> Children:
    """Do as `compiled.children` does for a table on the host, by sending a card what fits."""
    warm_up(task, card)
    with card.lock:
        budget, size = MEMORY_SHARE * (available := card.free_bytes()), len(free)
        tables, row, call = _costs(task)
        calls = min(card.warps * MOST_LANES, int(budget - tables) // (2 * row + call))
        if calls < 1 or not (room := _room(task, budget, calls, 2 * min(calls, size), 2 * size)):
            raise CardError(
                f"the {card.name} has too little free memory: {available:,} bytes, where this "
                f"graph needs {(tables + 2 * row + call) / MEMORY_SHARE:,.0f}"
            )
        parts = np.array_split(np.arange(size), -(-size // (room.rows // 2)))
        with occupied(card, room) as memory:
            batches = (
                batch_children(task, stage, *with_own_parents(table, taken(attempts, part)), memory)
                for part in parts
            )
            return gathered(table, free, zip(parts, batches, strict=True))


def batch_on_card(
    task: SmcTask, stage: StageKey, parents: PartialPlans, attempts: StageAttempts
) -> tuple[Children, PartialPlans]:
    """Do as `batch_children` does, on the first card of a cluster's worker."""

    def make(task: SmcTask, _: Processor, stage: StageKey, *launch: Any) -> Children:
        found = children_in_parts(task, card := cards()[0], stage, *launch)
        prove(task, card, stage, launch[0], launch[1], found)
        return found

    return batch_children(task, stage, parents, attempts, make=make)
