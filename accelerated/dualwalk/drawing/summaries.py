"""Puts the summaries of `chain` and `smc` through `judge`'s checks, before any figure is shown."""

from collections.abc import Sequence
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from ..analysis.comparison import Statistic, compare
from ..analysis.diagnostics import R_HAT_LIMIT, Draws, diagnose
from ..analysis.pooling import flaw_of, pooled_draws
from ..analysis.scores import Score
from ..analysis.summaries import ChainSummary, KeptScores, WeightedSummary
from ..chains.sampler import ChainRun
from ..particles.task import SmcTask
from ..problems.base import derived
from ..reports.status import FLAWS, new_check_text
from ..reports.wording import ess_text, r_hat_text
from ..running.workers import Placement
from .chains import warm_up_steps
from .cross_check import Unchecked, cross_check
from .runs import run_summary
from .settings import EFFECTIVE
from .work import step_work


class Figures(NamedTuple):
    """What may be shown of some scores.

    Attributes:
        status: Sentences on how the checks went.
        by_score: Each score with a statistic for each of its ranks, or none if the checks failed.
    """

    status: str
    by_score: Sequence[tuple[Score, list[Statistic]]] = ()


def _figures(
    kept: KeptScores,
    draws: Draws,
    start: NDArray[np.integer] | None,
    placement: Placement,
    **known: Any,
) -> Figures:
    """Check some draws, and place any `start` among them. `known` is the rest of an `Unchecked`."""
    card = kept.card
    diagnosis = diagnose(draws, card.names, card.watched, are_unrelated=draws.weights is not None)
    status = (
        f"The highest R-hat is {r_hat_text(diagnosis.r_hat)}, where at most {R_HAT_LIMIT} is "
        f"asked, and the fewest effective samples are {ess_text(diagnosis.ess)}, where at least "
        f"{EFFECTIVE} are asked."
    )
    if not diagnosis.passes(EFFECTIVE):
        return Figures(status)
    on_card = evolve(draws, tables=[table[:, : len(card.names)] for table in draws.tables])
    of_start = card.table([] if start is None else [start])
    given = Unchecked(card=card, draws=on_card, ess=diagnosis.ess, **known)
    check = cross_check(given, of_start, placement)
    status += f" {new_check_text(card, check)}"
    if check.outcome == "disagreed":
        return Figures(status)
    values = chain(of_start.ravel().tolist(), repeat(np.nan))
    statistics = (
        compare(draws, draws.column(column), [value], diagnosis, is_converged=True)[0]
        for column, value in enumerate(values)
    )
    by_score = [
        (score, list(islice(statistics, len(card.names_of(score))))) for score in kept.scores
    ]
    return Figures(status, by_score)


def chain_figures(summary: ChainSummary, run: ChainRun) -> Figures:
    """Return the figures of some chains, less their warm-up."""
    draws = Draws([table[warm_up_steps(len(table)) :] for table in summary.tables])
    problem = summary.problem
    has_its_law = problem.law in run.task.variant.laws
    return _figures(
        summary,
        draws,
        run.start,
        run.placement,
        problem=problem if has_its_law else derived(problem, law="seam-weighted"),
        has_its_law=has_its_law,
        work=summary.steps * step_work(problem),
        seed=run.task.seed,
        candidates=[summary.plans],
        steps=summary.steps - warm_up_steps(summary.steps),
    )


def smc_figures(summary: WeightedSummary, task: SmcTask, placement: Placement) -> Figures:
    """Return the figures of some runs, each of which counts by its estimate of the law's total."""
    runs = [
        run_summary(task.problem, task.particles, stages, total)
        for _, stages, total in summary.runs
    ]
    if flaw := flaw_of(runs):
        return Figures(f"The runs are not sound, since {FLAWS[flaw]}.")
    draws, work = (
        pooled_draws([table for table, *_ in summary.runs], runs),
        sum(run.work for run in runs),
    )
    return _figures(
        summary,
        draws,
        None,
        placement,
        problem=task.problem,
        has_its_law=True,
        work=work,
        seed=task.seed,
    )
