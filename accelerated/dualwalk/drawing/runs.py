"""Draws independent runs of SMC and pools them: more runs, or larger ones if they are not sound."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from ..analysis.diagnostics import R_HAT_LIMIT, Diagnosis, Draws, diagnose
from ..analysis.pooling import Flaw, RunSummary, flaw_of, least_stage_size, pooled_draws, spread
from ..errors import NoSplitError
from ..particles.results import LEAST_STAGE_SIZE, Stage
from ..particles.scheduling import each_run
from ..particles.work import run_work
from ..problems.base import BaseProblem
from ..running.workers import Pending, Placement, workers
from .scored_plans import ScoredPlans, joined, scored
from .settings import DrawSettings, Limits, rounded_up
from .smc_tasks import has_room_for, pilot_size, task_of
from .work import step_work

FIRST_RUNS = 10  # Of the pilot, and of each size to which runs that are not sound are enlarged.
LEAST_ENLARGEMENT, MOST_ENLARGEMENT = 2, 8
AIMED_SPREAD = 0.3  # Of the log totals of enlarged runs.
GROWTH = 0.2  # Sound runs gain this fraction of their particles in a round,
MOST_NEW_RUNS = 6  # and in runs of twice the size if there would be more than this many.
MOST_VARIANCE = 4  # Of the log totals. One above this says only that the runs are too small.
# Runs that are too small understate it, and beyond so many districts about in proportion to those.
DISTRICTS_FOR_TRUE_VARIANCE = 8
RELIABLE_ESS = 100  # An estimate of fewer effective samples is often far too low.


class NewRuns(NamedTuple):
    """A step of the drawing: so many more runs, of so many particles."""

    runs: int
    particles: int


class PlanOfRun(NamedTuple):
    """One of the plans that are kept of a run."""

    run: int
    row: int


@frozen(eq=False, slots=False)
class Runs:
    """The runs of SMC that have been drawn so far.

    Attributes:
        samples: What is kept of each.
        sizes: The particles of each.
        summaries: One for each; or none if an earlier release began them, without keeping their
            totals. Those all have one size and one weight.
        unfilled: The most particles with which a run has failed, for want of plans.
    """

    name: ClassVar[str] = "smc"

    settings: DrawSettings
    samples: tuple[ScoredPlans, ...] = ()
    sizes: tuple[int, ...] = ()
    summaries: tuple[RunSummary, ...] = ()
    unfilled: int = 0

    @property
    def size(self) -> int:
        """The particles of the largest run."""
        return max(self.sizes, default=0)

    @property
    def is_pooled(self) -> bool:
        return len(self.summaries) == len(self.samples)

    @cached_property
    def draws(self) -> Draws:
        tables = [sample.scores for sample in self.samples]
        if self.is_pooled:
            return pooled_draws(tables, self.summaries)
        return Draws(tables, [np.ones(len(table)) for table in tables])

    @cached_property
    def diagnosis(self) -> Diagnosis:
        card = self.settings.card
        if not self.samples:
            return Diagnosis(math.nan, math.nan, card.watched[0], card.watched[0])
        return diagnose(self.draws, card.names, card.watched, are_unrelated=True)

    @property
    def candidates(self) -> list[list[bytes]]:
        """The plans of each run that may serve as examples, and no bytes for the rest."""
        return [sample.candidates() for sample in self.samples]

    @property
    def flaw(self) -> Flaw | None:
        """Why the runs are not sound, or None if they are."""
        if self.unfilled >= self.size:
            return "unfilled"
        if self.is_pooled:
            return flaw_of(self.summaries)
        if len(self.samples) < FIRST_RUNS:
            return "few"
        return None if self.diagnosis.r_hat <= R_HAT_LIMIT else "uneven"

    @property
    def are_too_small(self) -> bool:
        return self.flaw not in (None, "few")

    def work_of(self, particles: float) -> float:
        """Estimate the work of so many particles, from those so far if there are any."""
        if not self.summaries:
            problem = self.settings.problem
            return particles * problem.districts * step_work(problem)
        return particles * sum(run.work for run in self.summaries) / sum(self.sizes)

    @property
    def work(self) -> float:
        return self.work_of(sum(self.sizes))

    def work_to_reach(self, ess: float) -> float:
        """Estimate the further work until the runs are sound, with so many effective samples.

        On real states, an effective sample costs about a run's particles times the variance of its
        log total. That stands in for the runs' own figure, or beside it, until that is reliable.
        """
        variance = min(MOST_VARIANCE, spread(self.summaries) ** 2) if self.summaries else 1
        by_variance, drawn = ess * self.size * variance, sum(self.sizes)
        if self.are_too_small:
            understatement = max(1, self.settings.problem.districts / DISTRICTS_FOR_TRUE_VARIANCE)
            return self.work_of(
                max(by_variance * understatement, FIRST_RUNS * _enlarged_size(self))
            )
        needed = drawn * ess / float(np.fmax(1, self.diagnosis.ess))
        if self.summaries and not self.diagnosis.ess >= RELIABLE_ESS:
            needed = min(needed, math.sqrt(needed * by_variance))
        return self.work_of(max(GROWTH * drawn, needed - drawn))


def _enlarged_size(runs: Runs) -> int:
    """Return the size at which runs are likely to be sound, or a step on the way to it."""
    if not runs.summaries or runs.flaw == "unfilled":
        factor: float = MOST_ENLARGEMENT if runs.is_pooled else LEAST_ENLARGEMENT
    else:
        for_spread = (spread(runs.summaries) / AIMED_SPREAD) ** 2
        factor = max(for_spread, 3 * LEAST_STAGE_SIZE / least_stage_size(runs.summaries))
    factor = min(MOST_ENLARGEMENT, max(LEAST_ENLARGEMENT, factor))
    return rounded_up(factor * max(runs.size, runs.unfilled), 10)


def larger_runs(runs: Runs, limits: Limits) -> NewRuns | None:
    """Return the step that enlarges the runs, or None if the limit or the memory forbids it."""
    size = min(_enlarged_size(runs), limits.size_of(runs.name))
    is_possible = size > max(runs.size, runs.unfilled) and has_room_for(runs.settings, size)
    return NewRuns(FIRST_RUNS, size) if is_possible else None


def more_runs(runs: Runs, limits: Limits) -> NewRuns | None:
    """Return the step by which the runs grow next, or None if they need a forbidden size."""
    if not (runs.size or runs.unfilled):
        return NewRuns(FIRST_RUNS, min(pilot_size(runs.settings), limits.size_of(runs.name)))
    if runs.are_too_small:
        return larger_runs(runs, limits)
    size, particles = runs.size, GROWTH * sum(runs.sizes)
    may_double = runs.is_pooled and 2 * size <= limits.size_of(runs.name)
    if particles > MOST_NEW_RUNS * size and may_double and has_room_for(runs.settings, 2 * size):
        size *= 2
    return NewRuns(2 * math.ceil(particles / size / 2), size)


def run_summary(
    problem: BaseProblem, particles: int, stages: Sequence[Stage], log_total: float
) -> RunSummary:
    return RunSummary(
        particles=particles,
        log_weight=math.log(particles) + log_total,
        least_stage_size=min(stage.effective_size for stage in stages),
        work=run_work(problem, stages),
    )


def with_new_runs(runs: Runs, new: NewRuns) -> Runs:
    """Draw more runs, up to any that fails. Larger ones take the place of those without totals.

    Their plans are scored on this machine's cores, since one alone could not keep up with many.
    """
    settings = runs.settings
    if not runs.is_pooled and new.particles > runs.size:
        runs = Runs(settings)
    numbers = range(len(runs.samples), len(runs.samples) + new.runs)
    task, pieces = task_of(settings, new.particles), list[list[Pending[ScoredPlans]]]()
    summaries = list[RunSummary]()
    with workers(scored, settings, Placement(settings.placement.cores)) as scorers:
        try:
            for run in each_run(task, numbers, settings.placement):
                summaries.append(
                    run_summary(settings.problem, new.particles, run.stages, run.log_total)
                )
                plans, size = run.assignments, settings.card.plans_at_once
                firsts = range(0, len(plans), size)
                pieces.append(
                    [scorers.submit(plans[first : first + size], first) for first in firsts]
                )
        except NoSplitError:
            runs = evolve(runs, unfilled=new.particles)
        samples = [joined([piece.result() for piece in of_a_run]) for of_a_run in pieces]
    return evolve(
        runs,
        samples=(*runs.samples, *samples),
        sizes=(*runs.sizes, *[new.particles] * len(samples)),
        summaries=(*runs.summaries, *summaries) if runs.is_pooled else (),
    )


def plans_of(runs: Runs, chosen: Sequence[PlanOfRun]) -> list[NDArray[np.int16]]:
    """Return some of the plans that were kept. Their runs are drawn again, since few are needed."""
    settings = runs.settings
    return [
        run.assignments[row].copy()
        for number, row in chosen
        for run in each_run(task_of(settings, runs.sizes[number]), [number], settings.placement)
    ]
