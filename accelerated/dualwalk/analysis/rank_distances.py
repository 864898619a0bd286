"""Takes a plan's ranked shares together, as one distance from the ensemble's means."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..ensembles.smc.results import effective_size, moments
from .batches import Floats
from .comparison import Statistic, compare
from .diagnostics import Diagnosis, Draws, student_widening
from .scores import TIE

BLOCKS = 32  # Chains are cut into about this many in all.
RESAMPLES, CHUNKS = 200, 10  # They are worked out some at a time, to save memory.
COVERED = 0.975  # The fraction of the resamples that two errors must reach.


def rank_distances(shares: Floats, means: Floats, standard_deviations: Floats) -> Floats:
    """Return each plan's root mean square, over ranks, of (share − mean) / standard deviation.

    It is the index of Herschlag, Ravier and Mattingly's "Evaluating Partisan Gerrymandering in
    Wisconsin", except that each rank is scaled by its own standard deviation.
    """
    gaps = shares - means
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = np.where(abs(gaps) > TIE, gaps / standard_deviations, 0)
    return np.asarray(np.sqrt((scaled**2).mean(axis=1)), np.float64)


def _block_starts(draws: Draws) -> list[int]:
    """Return where each nearly independent block of plans begins: a run, or a length of a chain."""
    per_table = max(1, BLOCKS // len(draws.tables)) if draws.weights is None else 1
    starts, begin = set[int](), 0
    for table in draws.tables:
        starts |= {begin + len(table) * block // per_table for block in range(per_table)}
        begin += len(table)
    return sorted(starts - {begin})


def _resampled_errors(draws: Draws, shares: Floats, plan_shares: Floats) -> Iterator[float]:
    """Yield, for each plan, the error of the fractions of the ensemble that are nearer and further.

    The means and deviations are estimated too, so each resample finds them afresh. It gives every
    block a random weight, as in Rubin's "The Bayesian Bootstrap". Where a few plans hold much of
    the law the fractions jump, so the error comes from a quantile of the resamples, and not their
    variance. The shares have had their means taken off.
    """
    starts, weights = _block_starts(draws), draws.pooled_weights

    def by_block(values: NDArray[Any]) -> Floats:
        return np.add.reduceat(values * weights[:, None], starts)

    sizes = by_block(np.ones((len(weights), 1)))[:, 0]
    if (blocks := effective_size(sizes)) < 2:
        yield from [0.5] * len(plan_shares)
        return
    variance = blocks / (blocks - 1) * student_widening(blocks - 1) ** 2
    # NumPy keeps the streams of RandomState the same in every release.
    factors = np.random.RandomState(0).gamma(1 / variance, variance, (1 + RESAMPLES, len(starts)))
    factors[0] = 1  # The ensemble as it is.
    factors /= np.einsum("rb,b->r", factors, sizes)[:, None]
    means, squares = (np.einsum("rb,bk->rk", factors, by_block(shares**power)) for power in (1, 2))
    scales = 1 / np.maximum(squares - means**2, TIE**2)
    for plan in plan_shares:
        # The squared distance less the plan's is linear in these, and is just 0 for equal shares.
        gaps = np.where(abs(shares - plan) > TIE, shares - plan, 0)
        terms = np.hstack([gaps * (shares + plan), -2 * gaps])
        fractions = []
        for some in np.array_split(np.arange(len(factors)), CHUNKS):
            excess = terms @ np.hstack([scales[some], scales[some] * means[some]]).T
            sides = np.array([by_block(excess < -TIE), by_block(excess > TIE)])
            fractions.extend(np.einsum("sbr,rb->rs", sides, factors[some]))
        shifts = abs(np.array(fractions[1:]) - fractions[0]).max(axis=1)
        yield float(np.quantile(shifts, COVERED)) / 2


def _one_sided(statistic: Statistic) -> Statistic:
    """Make the verdict on a distance one-sided: a plan that is near the means is "usual"."""
    is_near = statistic.below < 0.5 and statistic.verdict != "undecided"
    return statistic._replace(verdict="usual") if is_near else statistic


def compare_distances(
    draws: Draws, ranks: slice, plan_scores: Floats, diagnosis: Diagnosis, is_converged: bool
) -> list[Statistic]:
    """Return a `Statistic` of each row of `plan_scores`: its distance over the columns `ranks`."""
    *drawn, given = (table[:, ranks] for table in (*draws.tables, plan_scores))
    pooled = np.concatenate(drawn)
    means, variances = moments(pooled, draws.pooled_weights)
    *distances, plan_distances = (
        rank_distances(shares, means, np.sqrt(variances)) for shares in (*drawn, given)
    )
    errors = list(_resampled_errors(draws, pooled - means, given - means))
    statistics = compare(draws, distances, plan_distances.tolist(), diagnosis, is_converged, errors)
    return list(map(_one_sided, statistics))
