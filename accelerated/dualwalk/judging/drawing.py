"""Draws rounds of an ensemble until one converges, the limit is reached, or Ctrl-C is pressed."""

import time
from contextlib import suppress
from functools import partial

from ..ensembles.problem import settings_of
from ..errors import NoSplitError, OutputError
from ..notes import note
from ..options import option
from ..progress import despite_ctrl_c
from ..reports.model import Ending, Source
from .chains import Chains, kept_by, warm_up_steps
from .evidence import law_hashes
from .forecast import Forecast, size_text
from .rounds import Round
from .runs import Runs
from .saving import SavedEnsemble
from .settings import DrawSettings
from .steering import after, first_round, next_step

SECONDS_BETWEEN_SAVES = 120


def source_of(now: Round) -> Source:
    """Return the record of how a round was drawn, for its report."""
    settings, leader = now.settings, now.leader
    source = Source(
        leader.name,
        settings.seed,
        leader.size,
        chosen=settings.sampler,
        flaw=leader.flaw,
        check=now.check,
        are_starts_from_smc=now.chains.are_from_smc,
        added_chains=len(now.chains.added),
        law_hashes=law_hashes(settings_of(settings.problem)),
        stuck_pairs=now.chains.stuck_pairs,
    )
    if isinstance(leader, Runs):
        return source
    spacing = kept_by(settings, leader.size).step
    return source._replace(warm_up=warm_up_steps(leader.size), spacing=spacing)


def _save(store: SavedEnsemble, current: Round) -> OutputError | None:
    """Save a round, and return any failure. A full disk should not cost the report too."""
    try:
        store.save(current)
    except OutputError as error:
        return error
    return None


def _no_plans_error(settings: DrawSettings) -> NoSplitError:
    """Return the error for a law with no plans to be found, with advice that suits `judge`."""
    problem, ways = settings.problem, [f"raise {option('epsilon')}"]
    if problem.counties:
        towns = ", or add municipalities" if len(problem.counties.source) == 1 else ""
        ways.append(f"leave out {option('counties')}{towns}")
    if problem.merge:
        ways.append(f"give a {option('split_prices')} in place of {option('merge')}")
    ways.append(f"try another {option('seed')}")
    if settings.sampler == "smc":
        ways.append(f"try {option('sampler', 'auto')}")
    return NoSplitError(
        f"random plans of {problem.districts:,} districts within epsilon {problem.epsilon} could "
        f"not be drawn (seed {settings.seed}), and there may be none. You can {'; '.join(ways)}"
    )


def draw(
    settings: DrawSettings, store: SavedEnsemble | None, saved: Round | None
) -> tuple[Round, Ending]:
    """Draw rounds, going on from any `saved` one. Return the last whole round, and why it was last.

    Rounds are saved to any `store` from time to time, and at the end. Ctrl-C before there is a
    whole round is raised again.
    """
    if saved:
        note("resumed", f"after {size_text(saved)}")
    latest, saved_at = saved, time.monotonic()
    ending: Ending = "interrupted"
    try:
        now = saved or first_round(Chains(settings), Runs(settings))
        forecast = Forecast(now)
        while True:
            step = next_step(now, settings.limits)
            if now.leader.samples:  # SMC may have been chosen, and have filled no run yet.
                latest = now
            if isinstance(step, str):
                break
            if store and latest and time.monotonic() - saved_at > SECONDS_BETWEEN_SAVES:
                if failure := _save(store, latest):
                    note("save failed", f"{failure}. It will be tried again", is_doubtful=True)
                saved_at = time.monotonic()
            with forecast.shown(now):
                now = after(now, step)
        if latest is None:
            raise _no_plans_error(settings)
        ending = step
    except KeyboardInterrupt:
        if latest is None:
            raise
    except NoSplitError as error:
        raise _no_plans_error(settings) from error
    finally:
        if store and latest:
            failure = despite_ctrl_c(partial(_save, store, latest))
            with suppress(OSError):  # The terminal may be what has gone.
                store.finish(failure, is_complete=ending != "interrupted")
    assert latest is not None
    return latest, ending
