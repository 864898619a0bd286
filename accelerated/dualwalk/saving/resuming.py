"""Rebuilds a round from the leader's saved plans, by drawing the other sampler's again."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from attrs import evolve

from ..drawing.chains import Chains, kept_by, kept_steps, lengthened, started, with_chains_from
from ..drawing.rounds import Round
from ..drawing.runs import NewRuns, PlanOfRun, Runs, with_new_runs
from ..drawing.scored_plans import ScoredPlans
from ..drawing.settings import DrawSettings, Limits
from ..drawing.steering import first_round
from ..files.records import RunRecord
from ..options import option
from .history import History, history_of, sampler_of, summary_of


class SavedFile(NamedTuple):
    """One chain or run that has been read back."""

    record: RunRecord
    sample: ScoredPlans

    @property
    def size(self) -> int:
        return self.record.drawn.size if self.record.drawn else 0


def why_not_as_unbroken(settings: DrawSettings, record: RunRecord) -> str | None:
    """Say why an unbroken run of these settings would not pass through a saved round, if so."""
    past, drawn, effective = history_of(record), record.drawn, record.asked["effective"]
    steps = past.steps if past else drawn.size if drawn and drawn.last else 0
    if kept_steps(steps, settings.card.districts, effective) != kept_by(settings, steps):
        return "are fewer than this request keeps"
    if past and past.was_limited and settings.limits != Limits(effective, past.max_steps):
        return f"would be others under this {option('max_steps')} and {option('effective')}"
    return None


def _saved_chains(settings: DrawSettings, files: Sequence[SavedFile]) -> Chains:
    return Chains(settings, files[0].size, tuple(file.sample for file in files))


def _saved_runs(settings: DrawSettings, files: Sequence[SavedFile]) -> Runs:
    summaries = tuple(summary for file in files if (summary := summary_of(file.record)))
    samples, sizes = tuple(file.sample for file in files), tuple(file.size for file in files)
    return Runs(settings, samples, sizes, summaries if len(summaries) == len(files) else ())


def _starts(past: History) -> tuple[PlanOfRun, ...]:
    return tuple(map(PlanOfRun._make, past.added_starts))


def _redrawn_runs(settings: DrawSettings, past: History) -> Runs:
    runs = Runs(settings)
    for particles, alike in groupby(past.particles):
        runs = with_new_runs(runs, NewRuns(len(list(alike)), particles))
    return runs


def _redrawn_chains(runs: Runs, past: History) -> Chains:
    chains = lengthened(started(runs.settings), past.steps)
    return with_chains_from(chains, runs, _starts(past)) if past.added_starts else chains


def restored(settings: DrawSettings, files: Sequence[SavedFile]) -> Round:
    """Return the round that was saved. If it has no history, the other sampler is begun."""
    are_chains, past = sampler_of(files[0].record) == "chain", history_of(files[0].record)
    chains = _saved_chains(settings, files) if are_chains else Chains(settings)
    runs = Runs(settings) if are_chains else _saved_runs(settings, files)
    if past is None:
        return first_round(chains, runs)
    if are_chains:
        chains = evolve(chains, are_from_smc=past.are_starts_from_smc, added=_starts(past))
        runs = _redrawn_runs(settings, past)
    else:
        chains = _redrawn_chains(runs, past)
    runs = evolve(runs, unfilled=past.unfilled)
    return Round(chains, runs, past.disputes, tuple(past.disputed), past.was_limited)
