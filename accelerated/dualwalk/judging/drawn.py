"""Draws rounds of an ensemble until one converges, the limit is reached, or Ctrl-C is pressed."""

import time
from contextlib import nullcontext, suppress
from functools import partial

from ..analysis.examples import chosen_examples
from ..analysis.scorecard import Scorecard
from ..analysis.stuck_pairs import may_forbid
from ..analysis.votes import NamedPlan
from ..drawing.chains import Chains, kept_by, warm_up_steps
from ..drawing.compiling import compile_kernels
from ..drawing.forecast import Forecast, size_text
from ..drawing.rounds import Round
from ..drawing.runs import Runs
from ..drawing.settings import CHAINS, DrawSettings, Limits
from ..drawing.steering import after, first_round, next_step
from ..errors import NoSplitError, OutputError
from ..files.names import numbered_path
from ..notes import Note, collecting, note
from ..options import option
from ..problems.base import BaseProblem, with_seats, without_tallies
from ..problems.laws import law_of
from ..problems.recording import with_recorded_bounds
from ..progress import despite_ctrl_c
from ..reports.model import Ending, Evidence, Source
from ..running.seeds import chosen_seed
from ..saving.files import SavedEnsemble, with_saved_choices
from ..writers.records import resumed_settings
from .request import Request

SECONDS_BETWEEN_SAVES = 120


def _source_of(now: Round) -> Source:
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


def _no_plans_error(settings: DrawSettings, cause: Exception | None = None) -> NoSplitError:
    """Return the error for a law with no plans to be found, with advice that suits `judge`."""
    problem, ways = settings.problem, [f"raise {option('epsilon')}"]
    if may_forbid(problem.rules):
        ways.insert(0, "ask less of the plans")
    if problem.counties:
        towns = ", or add municipalities" if len(problem.counties.source) == 1 else ""
        ways.append(f"leave out {option('counties')}{towns}")
    if problem.merge:
        ways.append(f"give a {option('split_prices')} in place of {option('merge')}")
    ways.append(f"try another {option('seed')}")
    if settings.sampler == "smc":
        ways.append(f"try {option('sampler', 'auto')}")
    why = f" In search of a start, {cause}." if cause and may_forbid(problem.rules) else ""
    return NoSplitError(
        f"random plans of {problem.districts:,} districts within epsilon {problem.epsilon} could "
        f"not be drawn (seed {settings.seed}), and there may be none.{why} You can "
        + "; ".join(ways)
    )


def _draw(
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
        forecast = Forecast(settings, saved)
        now = saved or first_round(Chains(settings), Runs(settings))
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
        raise _no_plans_error(settings, error) from error
    finally:
        if store and latest:
            failure = despite_ctrl_c(partial(_save, store, latest))
            with suppress(OSError):  # The terminal may be what has gone.
                store.finish(failure, is_complete=ending != "interrupted")
    assert latest is not None
    return latest, ending


def drawn_ensemble(
    request: Request,
    problem: BaseProblem,
    card: Scorecard,
    plans: list[NamedPlan],
    notes: list[Note],
) -> Evidence:
    """Draw an ensemble until it converges, resuming and saving it if that is asked."""
    problem = with_seats(without_tallies(problem), card.seats)
    asked, save = request.drawing, request.drawing.save
    earlier = resumed_settings([numbered_path(save, 0)] if save and asked.resume else ())
    settings = DrawSettings(
        problem=with_recorded_bounds(problem, earlier),
        card=card,
        plan_scores=card.table(plan.places for plan in plans),
        sampler=asked.sampler,
        seed=chosen_seed(earlier.get("seed") if asked.seed is None else asked.seed),
        chains=asked.chains or earlier.get("chains") or CHAINS,
        limits=Limits(request.effective, asked.max_steps),
        keeps_plans=save is not None,
        placement=request.placement,
    )
    if save and asked.resume:
        with collecting(notes):
            settings = with_saved_choices(settings, save)
    files = SavedEnsemble(save, settings, notes) if save else None
    with files.claimed(resume=asked.resume, overwrite=asked.overwrite) if files else nullcontext():
        compile_kernels(settings)
        saved = files.resume() if files and asked.resume else None
        note("seed", str(settings.seed))
        last, ending = _draw(settings, files, saved)
    leader, law, source = last.leader, law_of(settings.problem), _source_of(last)
    examples = chosen_examples(leader.draws, leader.candidates)
    return Evidence(
        leader.draws,
        leader.diagnosis,
        ending,
        law,
        source,
        problem.counties,
        problem.merge,
        examples,
    )
