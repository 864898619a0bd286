"""Tests whether two independent ensembles of one law agree, within their errors."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from .batches import Floats
from .comparison import UNSEEN_ERROR, signs_against
from .diagnostics import Draws, Values, is_constant
from .scores import TIE

CONFIRMING_ESS = 50  # The effective samples with which a sound sampler can confirm another.
FALSE_ALARM = 0.002  # The chance that two right ensembles are found to differ in anything.


class Evaluated(NamedTuple):
    """An ensemble, and the effective sample size of its worst score."""

    draws: Draws
    ess: float


class Difference(NamedTuple):
    """A quantity whose mean is not exactly the same in two ensembles.

    Attributes:
        column: The score that it comes from.
        ratio: The gap between the two means, over the most that chance allows. Above 1, the
            ensembles disagree.
        values: In each ensemble, by chain or run, the score itself, or else whether it is below or
            equal to that of a plan under judgment.
    """

    column: int
    ratio: float
    values: tuple[Values, Values]


def _quantities(draws: Draws, column: int, plan_values: Floats) -> Iterator[Values]:
    """Yield a score, and then whether it is below and whether it is equal to each plan's."""
    yield (values := draws.column(column))
    for value in plan_values:
        signs = signs_against(values, value)
        yield from ([chain == sign for chain in signs] for sign in (-1, 0))


def _margin(ensemble: Evaluated, values: Values, span: float, tail: float) -> float:
    """Return how far a mean may be out, but for a chance of `tail` on each side.

    `span` is how far the values range, which bounds the effect of plans that were never seen.
    """
    freedom = ensemble.draws.degrees_of_freedom
    error = 0 if is_constant(values) else ensemble.draws.error(values) / ensemble.draws.widening
    unseen_error = span * UNSEEN_ERROR / ensemble.ess
    return math.hypot(error * stdtrit(freedom, tail), unseen_error * stdtrit(math.inf, tail))


def differences(
    one: Evaluated, other: Evaluated, plan_scores: Floats, columns: Sequence[int]
) -> list[Difference]:
    """Return the quantities in which two ensembles differ, with the clearest first.

    For each of the `columns`, those are its mean, and the fractions below and equal to each row of
    `plan_scores`. Their number is allowed for by Bonferroni's correction.
    """
    plan_values = {column: np.unique(plan_scores[:, column]) for column in columns}
    tail = FALSE_ALARM / 2 / sum(1 + 2 * len(values) for values in plan_values.values())
    found = []
    for column in columns:
        by_ensemble = (
            _quantities(side.draws, column, plan_values[column]) for side in (one, other)
        )
        for first, second in zip(*by_ensemble, strict=True):
            gap = abs(one.draws.mean(first) - other.draws.mean(second))
            if gap <= TIE:
                continue
            span = float(np.ptp(np.concatenate([*first, *second], dtype=np.float64)))
            margins = _margin(one, first, span, tail), _margin(other, second, span, tail)
            found.append(Difference(column, gap / math.hypot(*margins), (first, second)))
    return sorted(found, key=lambda difference: -difference.ratio)


def _keys(table: Floats) -> list[bytes]:
    return [row.tobytes() for row in table.round(9) + 0.0]  # The sum turns −0 into 0.


def are_unvisited(chains: Draws, runs: Draws) -> NDArray[np.bool_]:
    """Mark the plans of the runs whose scores no chain has had."""
    visited = set(_keys(np.concatenate(chains.tables)))
    return np.array([key not in visited for key in _keys(np.concatenate(runs.tables))])


def novelty(chains: Draws) -> float:
    """Return the fraction of the chains' plans whose scores only one of them has had."""
    by_chain = [_keys(table) for table in chains.tables]
    visitors = Counter(key for keys in by_chain for key in set(keys))
    return float(np.mean([visitors[key] == 1 for keys in by_chain for key in keys]))


def have_missed_plans(chains: Evaluated, runs: Draws) -> bool:
    """Whether the runs put far more weight on unvisited plans than is to be expected.

    What to expect is the chains' `novelty`. Among many plans that is nearly 1, and this is then
    false. Among few it is keener than any comparison of means.
    """
    missed = runs.mean([are_unvisited(chains.draws, runs)])
    return missed > 2 * (novelty(chains.draws) + UNSEEN_ERROR / chains.ess)
