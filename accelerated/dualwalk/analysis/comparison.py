"""Where a plan's scores lie among an ensemble's."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .batches import Floats
from .diagnostics import R_HAT_LIMIT, Diagnosis, Draws, Mixing, Values, is_constant
from .scores import TIE

LEVELS = (0.01, 0.025, 0.25, 0.5, 0.75, 0.975, 0.99)
TAIL = 0.025  # On each side.
# What n independent draws never show may yet have a chance of 3 / n. That is two errors.
UNSEEN = 1.5

Verdict: TypeAlias = Literal["unusually low", "unusually high", "borderline", "usual", "undecided"]


class Statistic(NamedTuple):
    """One score of one plan, against the ensemble. A figure that cannot be estimated is NaN.

    Attributes:
        plan: The plan's value.
        mean: The ensemble's mean.
        below: The part of the ensemble that has a lower value.
        equal: The part that has the same one.
        error: The Monte Carlo standard error of those parts: the largest of the three that the
            parts below, equal and above have.
        ess: How many independent plans the ensemble is worth for this score.
        r_hat: How far the chains or runs disagree on it. 1 is not at all.
        mean_error: The standard error of the mean.
        quantiles: The ensemble's, by level from 0.01 to 0.99.
        verdict: "unusually low" or "unusually high" if under 2.5% of the ensemble is as far out,
            by two errors; "borderline" if within two errors of that; "undecided" if the ensemble
            or this score has not converged; otherwise "usual".
    """

    plan: float
    mean: float
    below: float
    equal: float
    error: float
    ess: float
    r_hat: float
    mean_error: float
    quantiles: Mapping[float, float]
    verdict: Verdict


def _verdict(below: float, above: float, error: float) -> Verdict:
    tail = 1 - max(below, above)
    if tail + 2 * error < TAIL:
        return "unusually high" if below > above else "unusually low"
    return "borderline" if tail - 2 * error < TAIL else "usual"


def compare(
    draws: Draws, values: Values, of_plans: Sequence[float], worst: Diagnosis, is_converged: bool
) -> list[Statistic]:
    """By plan. A score that never varies is worth as many plans as the worst that does."""
    mixing = Mixing(1.0, worst.ess) if is_constant(values) else draws.mixing(values)
    levels = np.quantile(
        np.concatenate(values), LEVELS, weights=draws.pooled_weights, method="inverted_cdf"
    )
    quantiles = dict(zip(LEVELS, levels.tolist(), strict=True))
    mean, mean_error = draws.mean(values), draws.error(values)

    def placed(value: float) -> Statistic:
        sides = [np.sign(own - value) * (abs(own - value) > TIE) for own in values]
        marks = [[own == side for own in sides] for side in (-1, 0, 1)]
        below, equal, above = map(draws.mean, marks)
        seen = np.max([0, *(draws.error(own) for own in marks if not is_constant(own))])
        error = float(np.minimum(np.hypot(seen, UNSEEN / np.float64(mixing.ess)), 0.5))
        is_settled = is_converged and mixing.r_hat <= R_HAT_LIMIT and not math.isnan(error)
        verdict = _verdict(below, above, error) if is_settled else "undecided"
        return Statistic(
            value,
            mean,
            below,
            equal,
            error,
            mixing.ess,
            mixing.r_hat,
            mean_error,
            quantiles,
            verdict,
        )

    return list(map(placed, of_plans))


def as_distance(statistic: Statistic) -> Statistic:
    """To be near the means is no finding."""
    is_near = statistic.below < 0.5 and statistic.verdict != "undecided"
    return statistic._replace(verdict="usual") if is_near else statistic


def rank_distances(shares: Floats, means: Floats, spreads: Floats) -> Floats:
    """By plan, the root mean square over its ranks of (share − mean) / standard deviation.

    It is the index of Herschlag, Ravier and Mattingly's "Evaluating Partisan Gerrymandering in
    Wisconsin", but that each rank is scaled by its own spread.
    """
    gaps = shares - means
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = np.where(abs(gaps) > TIE, gaps / spreads, 0)
    return np.asarray(np.sqrt((scaled**2).mean(axis=1)), np.float64)
