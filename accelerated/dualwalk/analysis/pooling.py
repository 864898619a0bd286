"""Pools independent runs of SMC by their weights, and says whether the pool can be trusted.

A run's estimate of the law's total is unbiased, and so is that estimate times the run's mean of any
score. The mean alone is biased, and more runs do not mend that. So a run counts in proportion to
its particles times its total, and the bias falls with the particles of all the runs together.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..particles.results import LEAST_STAGE_SIZE, MOST_SPREAD, effective_size
from .batches import Floats
from .diagnostics import Draws, PooledDraws

LEAST_RUNS = 8  # Their effective number.

# Why a sampler is not sound. Chains are "unmixed" if they fail R-hat. Of SMC, a stage is
# "unfilled" or has "collapsed" onto a few particles, or the runs are "uneven" or too "few".
Flaw: TypeAlias = Literal["unmixed", "unfilled", "collapsed", "uneven", "few"]


class RunSummary(NamedTuple):
    """What is known of a run of SMC, beside its plans.

    Attributes:
        particles: Its size.
        log_weight: The log of its particles times its estimate of the law's total.
        least_stage_size: The least effective number of particles among its stages.
        work: What it cost, as `drawing.work` counts it.
    """

    particles: int
    log_weight: float
    least_stage_size: float
    work: float


def pooled_draws(
    tables: Sequence[Floats], runs: Sequence[RunSummary], weights: Sequence[Floats] = ()
) -> Draws:
    """Pool runs. Without `weights`, their plans have been resampled, and weigh the same in each."""
    weights = weights or [np.ones(len(table)) for table in tables]
    _, log_weights, sizes, _ = zip(*runs, strict=True)
    return PooledDraws(tables, weights, log_weights=log_weights, least_stage_sizes=sizes)


def _largest(runs: Sequence[RunSummary]) -> list[RunSummary]:
    most = max(run.particles for run in runs)
    return [run for run in runs if run.particles == most]


def least_stage_size(runs: Sequence[RunSummary]) -> float:
    """Return the fewest effective particles in any stage of the largest runs."""
    return min(run.least_stage_size for run in _largest(runs))


def spread(runs: Sequence[RunSummary]) -> float:
    """Return the standard deviation of the largest runs' log totals, or 0 if there is only one."""
    log_weights = [run.log_weight for run in _largest(runs)]
    return float(np.std(log_weights, ddof=1)) if len(log_weights) > 1 else 0.0


def flaw_of(runs: Sequence[RunSummary]) -> Flaw | None:
    """Return why a pool of runs is not sound, or None if it is.

    Only the largest runs must pass the first two tests, since smaller ones count for little.
    """
    if least_stage_size(runs) < LEAST_STAGE_SIZE:
        return "collapsed"
    if spread(runs) >= MOST_SPREAD:
        return "uneven"
    log_weights = np.array([run.log_weight for run in runs])
    return "few" if effective_size(np.exp(log_weights - log_weights.max())) < LEAST_RUNS else None
