"""Tells the user how far the drawing has come, and how long it has to go.

It uses a clock, so nothing that it finds reaches the report.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import counted
from ..notes import note
from ..options import option
from ..problems.base import has_ties
from ..progress import progress_of, showing
from ..reports.wording import SAMPLER_NAMES, ess_text, extent_text, r_hat_text
from .rounds import Round, ess_of
from .steering import by_cost

SECONDS_BETWEEN_NOTES = 20
LONG_SECONDS = 180  # With more than this to go, the user is told what would be quicker,
LEAST_TIMED_SECONDS = 5  # once the drawing has been timed for this long.


def size_text(now: Round) -> str:
    """Say how large the leader is, as in "4 chains of 1,000 steps"."""
    return extent_text(now.leader.name, len(now.leader.samples), now.leader.size)


def _time_text(seconds: float) -> str:
    if seconds < 55:
        return f"{10 * math.ceil(seconds / 10)} seconds"
    minutes = round(seconds / 60)
    return counted(minutes, "minute") if minutes < 90 else counted(round(minutes / 60), "hour")


def _quicker_ways(now: Round) -> Iterator[str]:
    settings = now.settings
    if not has_ties(settings.problem):
        yield (
            f"{option('law', 'seam-weighted')}, which is another law, and so answers another "
            "question"
        )
    if settings.sampler != "auto":
        yield f"{option('sampler', 'auto')}, which has the same law"
    yield f"a lower {option('effective')}, which widens the margins"


class Forecast:
    """Times each step of the drawing against its counted work."""

    def __init__(self, first: Round) -> None:
        self._began = self._noted_at = time.monotonic()
        self._first_work, self._has_warned = first.chains.work + first.runs.work, False

    def _seconds_left(self, now: Round) -> float | None:
        """Estimate them, or return None if nothing has been timed yet."""
        if (work := now.chains.work + now.runs.work - self._first_work) <= 0:
            return None
        left = by_cost(now)[0].work_to_reach(now.settings.limits.effective)
        return left * (time.monotonic() - self._began) / work

    def _warn_if_long(self, now: Round, seconds: float) -> None:
        is_timed = time.monotonic() - self._began > LEAST_TIMED_SECONDS
        if seconds > LONG_SECONDS and is_timed and not self._has_warned:
            self._has_warned = True
            text = f"by a rough estimate, {_time_text(seconds)} are left. These may be quicker: "
            note("slow", text + "; ".join(_quicker_ways(now)), is_doubtful=True)

    @contextmanager
    def shown(self, now: Round) -> Iterator[None]:
        """Show a round's effective samples and the time left, while the next is drawn."""
        leader, effective, left = now.leader, now.settings.limits.effective, ""
        if (seconds := self._seconds_left(now)) is not None:
            left = f", about {_time_text(seconds)} left"
            self._warn_if_long(now, seconds)
        if time.monotonic() - self._noted_at > SECONDS_BETWEEN_NOTES:
            r_hat, ess = r_hat_text(leader.diagnosis.r_hat), ess_text(leader.diagnosis.ess)
            note("so far", f"{size_text(now)}: R-hat {r_hat}, {ess} effective samples{left}")
            self._noted_at = time.monotonic()
        name = f"effective samples by {SAMPLER_NAMES[leader.name]}{left}"
        with progress_of(name, effective) as report, showing(None):
            report(min(effective, int(ess_of(leader))))
            yield
