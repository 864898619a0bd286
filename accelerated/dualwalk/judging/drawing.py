"""Draws rounds of an ensemble until one converges, the limit is reached, or Ctrl-C is pressed."""

import time
from contextlib import closing, suppress
from functools import partial

from ..errors import NoSplitError, OutputError
from ..notes import note
from ..progress import despite_ctrl_c
from ..reports.model import Ending, Source
from ..reports.wording import counted
from .chains import chain_rounds, kept_by, warm_up_steps
from .rounds import DrawSettings, Round
from .runs import smc_rounds
from .saving import SavedEnsemble

SECONDS_BETWEEN_SAVES = 120
SECONDS_BETWEEN_NOTES = 20
NOT_SAVED = "not saved"  # The topic of the note that a failed save leaves.


def _size_text(current: Round) -> str:
    """Say how large a round is, as in "4 chains of 1,000 steps"."""
    noun, unit = ("chain", "step") if current.settings.sampler == "chain" else ("run", "particle")
    return f"{counted(len(current.samples), noun)} of {counted(current.size, unit)}"


def source_of(current: Round) -> Source:
    """Return the record of how a round was drawn, for its report."""
    settings = current.settings
    if settings.sampler == "smc":
        return Source("smc", settings.seed, current.size)
    spacing = kept_by(settings, current.size).step
    return Source("chain", settings.seed, current.size, warm_up_steps(current.size), spacing)


def _save(store: SavedEnsemble, current: Round) -> bool:
    """Save a round, and return whether that worked.

    A failure is only noted, since a full disk should not cost the report too.
    """
    try:
        store.save(current)
    except OutputError as error:
        note(NOT_SAVED, str(error), is_doubtful=True)
        return False
    return True


def _no_plans_error(settings: DrawSettings) -> NoSplitError:
    """Return the error for a law with no plans to be found, with advice on `judge`'s own flags."""
    problem, ways = settings.problem, ["raise --epsilon"]
    if problem.counties:
        ways.append("leave out --counties, or add municipalities")
    other_sampler = "smc" if settings.sampler == "chain" else "chain"
    ways += ["try another --seed", f"try --sampler {other_sampler}"]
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
        note("resumed", f"after {_size_text(saved)}")
    latest, saved_at, noted_at = saved, time.monotonic(), time.monotonic()
    ending: Ending = "interrupted"
    draw_rounds = chain_rounds if settings.sampler == "chain" else smc_rounds
    try:
        with closing(draw_rounds(settings, saved)) as rounds:
            for latest in rounds:
                if latest.is_due and latest.diagnosis.passes(settings.effective):
                    ending = "converged"
                    break
                if latest.is_due and time.monotonic() - noted_at > SECONDS_BETWEEN_NOTES:
                    note("so far", f"{_size_text(latest)}: {latest.diagnosis_text}")
                    noted_at = time.monotonic()
                if store and time.monotonic() - saved_at > SECONDS_BETWEEN_SAVES:
                    _save(store, latest)
                    saved_at = time.monotonic()
            else:
                ending = "limit"
    except KeyboardInterrupt:
        if latest is None:
            raise
    except NoSplitError as error:
        raise _no_plans_error(settings) from error
    finally:
        if store and latest:
            is_saved = despite_ctrl_c(partial(_save, store, latest))
            with suppress(OSError):  # The terminal may be what has gone.
                store.finish(is_complete=is_saved and ending != "interrupted")
    assert latest is not None
    return latest, ending
