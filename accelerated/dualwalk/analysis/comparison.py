"""Compares a plan's scores with an ensemble's, and decides whether each is unusual."""

import math
from collections.abc import Mapping, Sequence
from itertools import repeat
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .diagnostics import R_HAT_LIMIT, Diagnosis, Draws, Mixing, Values, is_constant
from .scores import TIE

QUANTILE_LEVELS = (0.01, 0.025, 0.25, 0.5, 0.75, 0.975, 0.99)
TAIL = 0.025  # The fraction of the ensemble, on each side, whose values count as unusual.
# The rule of three: what n independent draws never show may yet have a chance of 3 / n. Taking that
# as two standard errors, one is this number over n.
UNSEEN_ERROR = 1.5

Verdict: TypeAlias = Literal["unusually low", "unusually high", "borderline", "usual", "undecided"]


class Statistic(NamedTuple):
    """One score of one plan, compared with the ensemble. A figure that cannot be estimated is NaN.

    Attributes:
        plan: The plan's value.
        mean: The ensemble's mean.
        below: The fraction of the ensemble that has a lower value.
        equal: The fraction that has the same value, to within 10⁻¹².
        error: The Monte Carlo standard error of those fractions. It is the largest of the errors
            of the fractions below, equal and above, combined in quadrature with 1.5 over the
            fewest effective samples, of this score or of any that must converge.
        ess: The effective sample size: how many independent plans the ensemble is worth for this
            score.
        r_hat: How far the chains or runs disagree on this score. It is 1 if they agree.
        mean_error: The standard error of the mean.
        quantiles: The ensemble's quantiles, by level: 0.01, 0.025, 0.25, 0.5, 0.75, 0.975 and 0.99.
        verdict: "unusually low" or "unusually high" if under 2.5% of the ensemble is as far out,
            even after adding two errors; "borderline" if within two errors of that; "undecided" if
            the ensemble or this score has not converged; otherwise "usual". For a plan's
            `verdicts` the limit is 5%, and only a high distance is unusual.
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


def _verdict(below: float, above: float, error: float, tail: float) -> Verdict:
    """Classify a value by the fractions of the ensemble below and above it, and their error."""
    as_far = 1 - max(below, above)
    if as_far + 2 * error < tail:
        return "unusually high" if below > above else "unusually low"
    return "borderline" if as_far - 2 * error < tail else "usual"


def signs_against(values: Values, value: float) -> Values:
    """Return −1, 0 or 1 for each of the values: whether it is below, equal to or above `value`."""
    return [np.sign(chain - value) * (abs(chain - value) > TIE) for chain in values]


def compare(
    draws: Draws,
    values: Values,
    plan_values: Sequence[float],
    diagnosis: Diagnosis,
    is_converged: bool,
    least_errors: Sequence[float] | None = None,
    tail: float = TAIL,
) -> list[Statistic]:
    """Return a `Statistic` of one score for each plan under judgment.

    `values` are the score's values in `draws`, and `plan_values` those of the plans. A score that
    never varies has no effective sample size of its own, and takes the one in `diagnosis`.
    `least_errors` are, for each plan, the error of its fractions as found in some further way.
    A value is unusual if less than the `tail` of the ensemble is as far out on its side.
    """
    mixing = Mixing(1.0, diagnosis.ess) if is_constant(values) else draws.mixing(values)
    at_levels = np.quantile(
        np.concatenate(values), QUANTILE_LEVELS, weights=draws.pooled_weights, method="inverted_cdf"
    )
    quantiles = dict(zip(QUANTILE_LEVELS, at_levels.tolist(), strict=True))
    mean, mean_error = draws.mean(values), draws.error(values)
    # Plans that were missed are missing from every score, so the worst score says how many may be.
    unseen_error = UNSEEN_ERROR / np.float64(min(mixing.ess, diagnosis.ess))

    def statistic_of(value: float, least_error: float) -> Statistic:
        signs = signs_against(values, value)
        indicators = [[chain == sign for chain in signs] for sign in (-1, 0, 1)]
        below, equal, above = map(draws.mean, indicators)
        errors = [draws.error(indicator) for indicator in indicators if not is_constant(indicator)]
        error = float(np.minimum(np.hypot(np.max([least_error, *errors]), unseen_error), 0.5))
        can_decide = is_converged and mixing.r_hat <= R_HAT_LIMIT and not math.isnan(error)
        verdict = _verdict(below, above, error, tail) if can_decide else "undecided"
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

    return list(map(statistic_of, plan_values, least_errors or repeat(0)))
