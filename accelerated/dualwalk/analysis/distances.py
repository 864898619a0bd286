"""Takes several scores of a plan together, as one distance from the ensemble's means.

A plan's distance is then placed among those of the ensemble's own plans. That allows for how many
the scores are and for how they are related, and one fraction needs no more plans than one score.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..graph.model import Integers
from ..particles.results import effective_size, moments
from .batches import Floats
from .comparison import TAIL, Statistic, compare
from .diagnostics import Diagnosis, Draws, student_widening
from .scorecard import Scorecard
from .scores import TIE, Score
from .subjects import TOPICS, Topic

VERDICT_TAIL = 0.05  # The fraction of the ensemble whose distances on a topic count as unusual.
BLOCKS = 32  # Chains are cut into about this many in all.
RESAMPLES, CHUNKS = 200, 10  # They are worked out some at a time, to save memory.
COVERED = 0.975  # The fraction of the resamples that two errors must reach.
# So many of them are also taken this many times as far out, which four errors must reach.
STRETCHED, STRETCH = 100, 1.8


class Distance(NamedTuple):
    """The root of a weighted mean, over some columns, of (value − mean)² / variance.

    Attributes:
        columns: Their places in a table of scores.
        weights: One for each. They sum to 1.
        added_variances: What is added to each one's variance.
        tail: The fraction of the ensemble whose distances count as unusual.
    """

    columns: Integers
    weights: Floats
    added_variances: Floats
    tail: float

    def of(self, table: Floats, means: Floats, variances: Floats) -> Floats:
        """Return the distance of each row of a table, given the moments of the `columns`."""
        gaps = table[:, self.columns] - means
        with np.errstate(divide="ignore", invalid="ignore"):
            squares = np.where(abs(gaps) > TIE, gaps**2 / (variances + self.added_variances), 0)
        return np.asarray(np.sqrt((squares * self.weights).sum(axis=1)), np.float64)

    def moments_in(self, draws: Draws) -> Floats:
        """Return the ensemble's means of the `columns`, and their variances."""
        return moments(draws.pooled(self.columns), draws.pooled_weights)


def rank_distance(card: Scorecard, score: Score) -> Distance:
    """Return the distance over the ranks of one score, which count equally.

    It is the index of Herschlag, Ravier and Mattingly's "Evaluating Partisan Gerrymandering in
    Wisconsin", except that each rank is scaled by its own standard deviation.
    """
    ranks = card.districts
    return Distance(card.columns_of(score), np.full(ranks, 1 / ranks), np.zeros(ranks), TAIL)


def _distance_over(card: Scorecard, scores: list[Score]) -> Distance:
    """Return the distance over some scores, each of which counts about equally.

    A mean of k squares varies about √k times less than one square, so k ranks get a weight of √k
    between them. A score that moves by steps gets the variance of rounding to those, step² / 12.
    Otherwise one seat would outweigh all else, in an election where the seats hardly ever vary.
    """
    columns = list(map(card.columns_of, scores))
    widths = np.array(list(map(len, columns)))
    weights = np.repeat(widths**-0.5, widths)
    steps = np.repeat([score.step_in(card) for score in scores], widths)
    return Distance(np.concatenate(columns), weights / weights.sum(), steps**2 / 12, VERDICT_TAIL)


def topic_distances(card: Scorecard) -> dict[Topic, Distance]:
    """Return the distance over all the scores of each topic that has any."""
    by_topic = {topic: card.scores_on(topic) for topic in TOPICS}
    return {topic: _distance_over(card, scores) for topic, scores in by_topic.items() if scores}


def _block_starts(draws: Draws) -> list[int]:
    """Return where each nearly independent block of plans begins: a run, or a length of a chain."""
    per_table = max(1, BLOCKS // len(draws.tables)) if draws.weights is None else 1
    starts, begin = set[int](), 0
    for table in draws.tables:
        starts |= {begin + len(table) * block // per_table for block in range(per_table)}
        begin += len(table)
    return sorted(starts - {begin})


def _resampled_errors(
    draws: Draws, distance: Distance, values: Floats, plan_values: Floats
) -> Iterator[float]:
    """Yield, for each plan, the error of the fractions of the ensemble that are nearer and further.

    The means and variances are estimated too, so each resample finds them afresh. It gives every
    block a random weight, as in Rubin's "The Bayesian Bootstrap". Where a few plans hold much of
    the law the fractions jump, so the error comes from a quantile of the resamples, and not their
    variance. A jump that lies just beyond that quantile would be many such errors, so some are
    stretched to find it. The values are those of the distance's columns, less their means.
    """
    starts, weights = _block_starts(draws), draws.pooled_weights

    def by_block(table: NDArray[Any]) -> Floats:
        return np.add.reduceat(table * weights[:, None], starts)

    sizes = by_block(np.ones((len(weights), 1)))[:, 0]
    if (blocks := effective_size(sizes)) < 2:
        yield from [0.5] * len(plan_values)
        return
    variance = blocks / (blocks - 1) * student_widening(blocks - 1) ** 2
    # NumPy keeps the streams of RandomState the same in every release.
    factors = np.random.RandomState(0).gamma(1 / variance, variance, (1 + RESAMPLES, len(starts)))
    factors[0] = 1  # The ensemble as it is.
    factors /= np.einsum("rb,b->r", factors, sizes)[:, None]
    means, squares = (np.einsum("rb,bk->rk", factors, by_block(values**power)) for power in (1, 2))
    scales = distance.weights / np.maximum(squares - means**2 + distance.added_variances, TIE**2)
    near = slice(1, 1 + STRETCHED)
    factors, means = (
        np.vstack([rows, rows[0] + STRETCH * (rows[near] - rows[0])]) for rows in (factors, means)
    )
    scales = np.vstack([scales, scales[0] * (scales[near] / scales[0]) ** STRETCH])
    for plan in plan_values:
        # The squared distance less the plan's is linear in these, and is just 0 for equal values.
        gaps = np.where(abs(values - plan) > TIE, values - plan, 0)
        terms = np.hstack([gaps * (values + plan), -2 * gaps])
        fractions = []
        for some in np.array_split(np.arange(len(factors)), CHUNKS):
            excess = terms @ np.hstack([scales[some], scales[some] * means[some]]).T
            sides = np.array([by_block(excess < -TIE), by_block(excess > TIE)])
            fractions.extend(np.einsum("sbr,rb->rs", sides, factors[some]))
        shifts = abs(np.array(fractions[1:]) - fractions[0]).max(axis=1)
        plain, stretched = (np.quantile(part, COVERED) for part in np.split(shifts, [RESAMPLES]))
        yield float(max(plain / 2, stretched / 4))


def as_far(distance: Statistic) -> float:
    """Return the fraction of the ensemble that is at least as far from its means as a plan is."""
    return max(0.0, 1 - distance.below)


def _one_sided(statistic: Statistic) -> Statistic:
    """Make the verdict on a distance one-sided: a plan that is near the means is "usual"."""
    is_near = statistic.below < 0.5 and statistic.verdict != "undecided"
    return statistic._replace(verdict="usual") if is_near else statistic


def compare_distances(
    draws: Draws, distance: Distance, plan_scores: Floats, diagnosis: Diagnosis, is_converged: bool
) -> list[Statistic]:
    """Return a `Statistic` of the distance of each row of `plan_scores`."""
    means, variances = distance.moments_in(draws)
    *drawn, given = (distance.of(table, means, variances) for table in (*draws.tables, plan_scores))
    values, plan_values = draws.pooled(distance.columns), plan_scores[:, distance.columns]
    errors = list(_resampled_errors(draws, distance, values - means, plan_values - means))
    statistics = compare(
        draws, drawn, given.tolist(), diagnosis, is_converged, errors, distance.tail
    )
    return list(map(_one_sided, statistics))
