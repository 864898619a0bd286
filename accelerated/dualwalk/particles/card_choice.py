"""Decides which runs of SMC use a card. Every engine draws the same, so that changes no result.

Under the engine "auto", no run waits for a card. The cores begin, a card compiles meanwhile, and
each run moves to it between two stages. If the card is slower or fails, the runs go on without it.
"""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager
from threading import RLock
from typing import NamedTuple

from attrs import define, field

from ..caching import cached_per_object
from ..graph.model import Integers
from ..problems.base import BaseProblem, first_regions
from ..running.card_memory import MEMORY_SHARE
from ..running.cards import Card, CardError, cards, cards_if_any
from ..running.gpu_sharing import SECONDS_TO_REPAY, say_going_on
from ..running.workers import Workers
from .on_card import Room, room_to_stay, warm_up
from .stores import Store
from .task import SmcTask
from .work import WORK_PER_SECOND, attempt_work

MOST_RUNS_ON_A_CARD = 12  # At once. One run alone leaves it idle at the end of each launch.
LIKELY_ATTEMPTS = 3  # For each particle of a stage.
# A launch lasts as long as a core takes over up to a thousand attempts, and some milliseconds at
# least. So a card is asked only if each core would have more to do than both of those in a stage.
LEAST_ATTEMPTS, LEAST_SECONDS = 1000, 0.01
TRIAL_SECONDS = 1.0  # A card is judged by its speed once the runs have waited this long for it.

_log = logging.getLogger("dualwalk")


@define(eq=False)
class _History:
    """What is known of the cards for one problem, from all its runs in this process.

    Attributes:
        seconds: The time that the cores were expected to take over runs that suited a card.
        was_used: Whether a card has drawn a stage, and so has the kernel ready.
        has_failed: Whether a card has failed.
    """

    seconds: float = 0
    was_used: bool = False
    has_failed: bool = False


@cached_per_object
def _history_of(_: BaseProblem) -> _History:
    return _History()


def has_used_a_card(task: SmcTask) -> bool:
    history = _history_of(task.as_sampled().problem)
    return history.was_used and not history.has_failed


class _Places(NamedTuple):
    """A card holds so many `runs`, each in a `room`. With none, a run goes through it in parts."""

    room: Room | None
    runs: int


def _warm_cards(task: SmcTask) -> list[Card]:
    found = cards() if task.engine == "cuda" else cards_if_any()
    for card in found:
        warm_up(task, card)
    return found


@define(eq=False)
class CardChoice:
    """Gives the cards to so many `runs` of a task, which share the `pool`."""

    task: SmcTask
    pool: Workers
    runs: int
    _ready: Future[list[Card]] | None = None
    _places: dict[Card, _Places] | None = None
    _users: dict[Store, Card] = field(factory=dict)
    _lock: RLock = field(factory=RLock)
    _is_closed: bool = False
    _card_seconds: float = 0
    _core_seconds: float = 0

    def __attrs_post_init__(self) -> None:
        if self.pool.is_local and (self.task.engine == "cuda" or self._would_repay()):
            self._ready = self.pool.submit_in_background(None, _warm_cards)
            if self.task.engine == "cuda" or self._history.was_used:
                wait([self._ready])
                self._cards()

    def __enter__(self) -> "CardChoice":
        return self

    def __exit__(self, *_: object) -> None:
        """Runs that are still under way end at their next stage."""
        self._is_closed = True

    @property
    def _history(self) -> _History:
        return _history_of(self.task.problem)

    def _seconds_of(self, stage: int, attempts: float) -> float:
        """Estimate the time that all the cores would take over a stage of one run."""
        work = attempts * attempt_work(self.task.problem, stage)
        return work / WORK_PER_SECOND / self.pool.count()

    def _would_repay(self) -> bool:
        """Say whether "auto" should ask for a card. The cores make moves, which take the longer."""
        task, history = self.task, self._history
        if task.engine != "auto" or task.moves or history.has_failed:
            return False
        attempts, stages = (
            LIKELY_ATTEMPTS * task.particles,
            range(first_regions(task.problem), task.problem.districts),
        )
        seconds = sum(self._seconds_of(stage, attempts) for stage in stages)
        at_once = min(self.runs, MOST_RUNS_ON_A_CARD)
        if at_once * attempts < LEAST_ATTEMPTS * self.pool.count():
            return False
        history.seconds += seconds * self.runs
        return (
            at_once * seconds >= LEAST_SECONDS * len(stages) and history.seconds >= SECONDS_TO_REPAY
        )

    def give_up(self, error: Exception) -> None:
        """Go on without a card that has failed, unless one was asked for."""
        if self.task.engine == "cuda":
            raise error
        with self._lock:
            if not self._history.has_failed:
                say_going_on(error)
            self._history.has_failed, self._ready = True, None

    def _cards(self) -> list[Card]:
        """Return the cards that are ready, and are still in use."""
        if not ((ready := self._ready) and ready.done()):
            return []
        try:
            return ready.result()
        except Exception as error:  # Whatever it was, the cores can draw the same without it.
            self.give_up(error)
            return []

    def _places_on(self, card: Card, cards_ready: int) -> _Places | None:
        """Return room on a card for as many runs as fit, up to its share of them."""
        budget, most = MEMORY_SHARE * card.free_bytes(), -(-self.runs // cards_ready)
        for runs in range(0 if self.task.moves else min(MOST_RUNS_ON_A_CARD, most), 0, -1):
            if room := room_to_stay(self.task, card, budget / runs, runs):
                return _Places(room, runs)
        return None

    def _places_by_card(self) -> dict[Card, _Places]:
        """Return the cards that have room for a run; or if none has, the one with the most free."""
        if not (ready := self._cards()):
            return {}
        with self._lock:
            if self._places is None:
                roomy = {card: fit for card in ready if (fit := self._places_on(card, len(ready)))}
                self._places = roomy or {max(ready, key=Card.free_bytes): _Places(None, 1)}
            return self._places

    def runs_at_once(self) -> int:
        """Return how many runs the cards can hold now."""
        try:
            return sum(places.runs for places in self._places_by_card().values())
        except CardError as error:
            self.give_up(error)
            return 0

    def _place(self, store: Store, live: Integers) -> None:
        """Move a run to the card that has the most places left, or off a card that is dropped."""
        ready = self._places_by_card()
        if store.card and self._history.has_failed and self.task.engine == "auto":
            raise CardError("it failed in another run, so what it drew for this one is not used")
        if store.card and not ready:
            store.leave_card(live)
        elif ready and not store.card:
            with self._lock:
                users = list(self._users.values())
                card = min(ready, key=lambda card: users.count(card) - ready[card].runs)
                room, runs = ready[card]
                if users.count(card) >= runs and self.task.engine == "auto":
                    return
                self._users[store] = card
            store.use_card(card, room, runs, live)

    def place(self, store: Store, live: Integers) -> float:
        """Place a run, whose parents are the `live` rows, for its next stage. Return the time."""
        if self._is_closed:
            raise CancelledError
        self._place(store, live)
        return time.perf_counter()

    def record_stage(self, store: Store, stage: int, attempts: int, began: float) -> None:
        """Time a stage, from 1. Under "auto", drop the cards if the cores would be quicker."""
        if store.card and self.task.engine == "auto":
            self._history.was_used = True
            self._card_seconds += (time.perf_counter() - began) / len(self._users)
            self._core_seconds += self._seconds_of(stage, attempts)
            if self._ready and self._card_seconds > max(TRIAL_SECONDS, self._core_seconds):
                self._ready = None
                _log.info("dualwalk goes on without a GPU that is slower than the cores")

    @contextmanager
    def store(self, pool: Workers) -> Iterator[Store]:
        """Open the store of one run, which has this share of the workers."""
        store = Store(self.task, pool)
        try:
            yield store
        finally:
            store.close()
            with self._lock:
                self._users.pop(store, None)
