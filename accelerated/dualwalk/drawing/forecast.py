"""Tells the user how far the drawing has come, how long it has to go, and what would be quicker.

It uses a clock, so nothing that it finds reaches the report.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from operator import call

from ..errors import counted
from ..notes import note
from ..options import option
from ..problems.base import has_ties
from ..progress import progress_of, showing
from ..reports.wording import SAMPLER_NAMES, ess_text, extent_text, r_hat_text
from ..running.workers import workers
from .chains import chain_task
from .rounds import Round, Sampler, ess_of
from .settings import MOST_CHAINS, DrawSettings
from .steering import by_cost, most_work_of_runs

SECONDS_BETWEEN_NOTES = 20
# A drawing that is expected to take this long in all says so, and says what would be quicker. It
# says so again whenever the whole time that it expects has grown by this factor, and when it first
# expects to reach its limit.
LONG_SECONDS, GROWTH_TO_SAY = 30, 4
LEAST_TIMED_SECONDS = 5  # Until then it speaks only of a drawing that is far longer still.


def size_text(now: Round) -> str:
    """Say how large the leader is, as in "4 chains of 1,000 steps"."""
    return extent_text(now.leader.name, len(now.leader.samples), now.leader.size)


def _time_text(seconds: float) -> str:
    if seconds < 55:
        return f"{10 * math.ceil(seconds / 10)} seconds"
    minutes = round(seconds / 60)
    return counted(minutes, "minute") if minutes < 90 else counted(round(minutes / 60), "hour")


def _work_to_limit(now: Round, sampler: Sampler) -> float:
    """Return the further work after which a sampler stops."""
    if sampler.name != "chain":
        return max(0, most_work_of_runs(now, now.settings.limits) - sampler.work)
    return sampler.work * max(0, now.settings.limits.size_of("chain") / sampler.size - 1)


class Forecast:
    """Times each sampler's steps against their counted work. It begins with any `saved` round."""

    def __init__(self, settings: DrawSettings, saved: Round | None) -> None:
        self._settings, self._expected, self._has_named_limit = settings, 0.0, False
        self._began = self._noted_at = self._timed_at = time.monotonic()
        self._work = {each.name: each.work for each in saved.samplers} if saved else {}
        self._seconds_per_work: dict[str, float] = {}

    def _time_last_step(self, now: Round) -> None:
        """Take the speed of each sampler that has grown. Its latest step is the best guide."""
        growth = {each.name: each.work - self._work.get(each.name, 0) for each in now.samplers}
        grown = {name: work for name, work in growth.items() if work > 0}
        for name in grown:
            self._seconds_per_work[name] = (time.monotonic() - self._timed_at) / sum(grown.values())
        self._work = {each.name: each.work for each in now.samplers}
        self._timed_at = time.monotonic()

    def _seconds_left(self, now: Round, sampler: Sampler) -> float | None:
        """Estimate them for a sampler that is to lead, if it can. It stops at its limit."""
        speed = self._seconds_per_work.get(
            sampler.name, max(self._seconds_per_work.values(), default=0)
        )
        work = sampler.work_to_reach(self._settings.limits.effective)
        return speed * min(work, _work_to_limit(now, sampler)) or None

    @cached_property
    def _cores(self) -> int:
        with workers(call, chain_task(self._settings), self._settings.placement) as pool:
            return pool.count()

    def _quicker_ways(self, sampler: Sampler) -> Iterator[str]:
        settings, busy = self._settings, len(sampler.samples)
        if sampler.name == "chain" and busy < (chains := min(self._cores, MOST_CHAINS)):
            yield (
                f"{option('chains', chains)} in a new run, since each chain takes one core, and "
                f"{self._cores - busy:,} of {self._cores:,} stand idle"
            )
        if not has_ties(settings.problem):
            yield (
                f"{option('law', 'seam-weighted')}, which is another law, and so answers another "
                "question"
            )
        if settings.sampler != "auto":
            yield f"{option('sampler', 'auto')}, which has the same law"
        yield f"a lower {option('effective')}, which widens the margins"

    def _warn_if_long(self, now: Round, sampler: Sampler, seconds: float) -> None:
        spent = time.monotonic() - self._began
        least = LONG_SECONDS * (1 if spent >= LEAST_TIMED_SECONDS else GROWTH_TO_SAY)
        limits, total = self._settings.limits, spent + seconds
        is_limited = sampler.work_to_reach(limits.effective) > _work_to_limit(now, sampler)
        is_news = total > GROWTH_TO_SAY * self._expected or is_limited > self._has_named_limit
        if total <= least or not is_news or not sampler.work:  # With none, the speed is a guess.
            return
        self._expected, self._has_named_limit = total, self._has_named_limit or is_limited
        text = f"by a rough estimate, it will take {_time_text(seconds)} longer"
        if is_limited:
            text += (
                f", and may then stop without converging, at its limit of "
                f"{limits.size_of('chain'):,} steps a chain or as much work. A higher "
                f"{option('max_steps')} lets it go on"
            )
        elif sampler.flaw:
            text += ", though that may be far out until the draws are sound"
        ways = "; ".join(self._quicker_ways(sampler))
        note("slow", f"{text}. These may be quicker: {ways}", is_doubtful=True)

    @contextmanager
    def shown(self, now: Round) -> Iterator[None]:
        """Show a round's effective samples and the time left, while the next is drawn."""
        leader, effective, left = now.leader, now.settings.limits.effective, ""
        self._time_last_step(now)
        if (seconds := self._seconds_left(now, growing := by_cost(now)[0])) is not None:
            left = f", about {_time_text(seconds)} left"
            self._warn_if_long(now, growing, seconds)
        if time.monotonic() - self._noted_at > SECONDS_BETWEEN_NOTES:
            r_hat, ess = r_hat_text(leader.diagnosis.r_hat), ess_text(leader.diagnosis.ess)
            note("so far", f"{size_text(now)}: R-hat {r_hat}, {ess} effective samples{left}")
            self._noted_at = time.monotonic()
        name = f"effective samples by {SAMPLER_NAMES[leader.name]}{left}"
        with progress_of(name, effective) as report, showing(None):
            report(min(effective, int(ess_of(leader))))
            yield
