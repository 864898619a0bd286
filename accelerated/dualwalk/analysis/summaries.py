"""Summaries of scores for the tables and plots of `chain` and `smc`, in constant memory."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..ensembles.hinges import Hinge
from ..ensembles.problem import Problem
from ..ensembles.smc.results import Estimate, Particles, Stage, estimate_from, log_mean, moments
from ..graph.counts import why_not_votes
from ..notes import note
from .batches import Batch, Floats
from .scorecard import Scorecard
from .scores import CUT_EDGES, TIE, Score, Summary, districts_reaching

BINS = 10_000
TRACE_POINTS = 4096
QUANTILES = (0.01, 0.25, 0.5, 0.75, 0.99)


def _scorecard(problem: Problem, asked: Sequence[str]) -> Scorecard:
    """Take the first two tallies that were asked for as votes, unless they cannot be counts."""
    votes = {name: problem.tallies[name] for name in list(dict.fromkeys(asked))[:2]}
    are_votes = len(votes) == 2 and all((values >= 0).all() for values in votes.values())
    if are_votes and (cause := why_not_votes(problem.graph, votes)):
        note("tallies", f"{cause}, so their sums give no vote shares", is_doubtful=True)
        are_votes = False
    return Scorecard(problem.graph, problem.districts, (votes,) if are_votes else ())


class SummarizedScore(NamedTuple):
    """A score that has a `summary`."""

    score: Score
    summary: Summary


def _shown(card: Scorecard, hinges: Iterable[Hinge]) -> list[SummarizedScore]:
    scores = [*card.scores, *map(districts_reaching, hinges)]
    return [SummarizedScore(score, score.summary) for score in scores if score.summary]


class RankHistogram:
    """For each rank of a ranked score, a histogram of its values, which are from 0 to 1."""

    def __init__(self, shown: SummarizedScore, districts: int) -> None:
        self.score, self.summary = shown
        self._counts = np.zeros((districts, BINS + 1))

    def add(self, values: Floats, weights: Floats | float = 1) -> None:
        """Count a row of values for each plan, with one weight for all or a column of them."""
        bins = np.rint(values * BINS).astype(np.intp)
        np.add.at(self._counts, (np.arange(len(self._counts)), bins), weights)

    def quantiles(self) -> Floats:
        """Return a row for each rank, with its values at `QUANTILES`."""
        levels, totals = np.array(QUANTILES), np.cumsum(self._counts, axis=1)
        return np.array([np.searchsorted(row, levels * row[-1]) / BINS for row in totals])


class RanksAroundStart(RankHistogram):
    """A chain's histogram. It also counts the steps `below` the `start`, `tied` and `above`."""

    def __init__(self, shown: SummarizedScore, start: Floats) -> None:
        super().__init__(shown, len(start))
        self.start = start
        self.below, self.tied, self.above = np.zeros((3, len(start)), np.int64)

    def add_steps(self, values: Floats) -> None:
        self.add(values)
        below = (values < self.start - TIE).sum(axis=0)
        tied = (abs(values - self.start) <= TIE).sum(axis=0)
        self.below += below
        self.tied += tied
        self.above += len(values) - below - tied


class ChainSummary:
    """What is shown of the steps of some chains. `asked` are the columns of `--tally`.

    Attributes:
        steps: How many have been added.
        moves: How many of those changed the plan.
        ranked: A histogram for each ranked score.
        traces: By chain, some evenly spaced steps' numbers, each with its cut edges.
    """

    def __init__(
        self, problem: Problem, asked: Sequence[str], start: NDArray[Any], steps: int
    ) -> None:
        self._card, self._tallies = _scorecard(problem, asked), list(problem.tallies)
        shown, first = _shown(self._card, dict.fromkeys(problem.hinges)), Batch(self._card, [start])
        self.steps = self.moves = 0
        self.ranked = [
            RanksAroundStart(one, one.score.values(first)[0])
            for one in shown
            if one.score.is_ranked
        ]
        self.traces: dict[int, list[tuple[int, int]]] = {}
        self._stride = max(1, -(-steps // TRACE_POINTS))
        # The cut edges are traced, and so need no mean.
        self._averaged = [
            one for one in shown if not one.score.is_ranked and one.score.name != CUT_EDGES.name
        ]
        self._totals = np.zeros(len(self._averaged))

    def add(self, chain: int, rows: Floats) -> None:
        """Count steps. Each row is a step's number, whether it moved, its cut edges and tallies."""
        self.steps, self.moves = self.steps + len(rows), self.moves + int(rows[:, 1].sum())
        traced = rows[rows[:, 0] % self._stride == 0]
        self.traces.setdefault(chain, []).extend(
            (int(step), int(cut_edges)) for step, cut_edges in traced[:, [0, 2]]
        )
        sums = rows[:, 3:].reshape(len(rows), len(self._tallies), self._card.districts)
        tallies = dict(zip(self._tallies, sums.swapaxes(0, 1), strict=True))
        batch = Batch(self._card, tallies=tallies, counted_cut_edges=rows[:, 2])
        self._totals += [shown.score.values(batch).sum() for shown in self._averaged]
        for histogram in self.ranked:
            histogram.add_steps(histogram.score.values(batch))

    def means(self) -> list[tuple[Summary, float]]:
        """Return the mean of each score that is neither ranked nor traced."""
        totals = zip(self._averaged, self._totals, strict=True)
        return [(shown.summary, total / self.steps) for shown, total in totals]


class WeightedSummary:
    """What is shown of some runs of SMC. `asked` are the columns of `--tally`.

    Attributes:
        ranked: A histogram for each ranked score, by weight.
        stages: Those of every run, in order.
        log_totals: By run.
        heaviest: The first run's heaviest plan.
    """

    def __init__(self, problem: Problem, asked: Sequence[str]) -> None:
        self._card, self.districts = _scorecard(problem, asked), problem.districts
        self._shown = _shown(self._card, problem.hinges)
        self.ranked = [
            RankHistogram(shown, self.districts) for shown in self._shown if shown.score.is_ranked
        ]
        self.stages, self.log_totals = list[Stage](), list[float]()
        self.heaviest = np.zeros(0, np.int16)
        self._plans = 0
        self._moments: dict[Score, list[NDArray[Any]]] = {score: [] for score, _ in self._shown}

    def add(self, run: Particles) -> None:
        if run.run[0] == 0:
            self.heaviest = run.assignments[run.weights.argmax()].copy()
        self._plans += len(run.weights)
        self.stages += run.stages
        self.log_totals += run.log_totals
        batch = Batch(self._card, tallies=run.tallies, counted_cut_edges=run.cut_edges)
        for score, by_run in self._moments.items():
            by_run.append(moments(score.values(batch), run.weights))
        for histogram in self.ranked:
            histogram.add(histogram.score.values(batch), run.weights[:, None])

    @property
    def log_total(self) -> float:
        return log_mean(self.log_totals)

    def estimates(self, score: Score) -> list[Estimate]:
        """Return the estimate of a score's mean, or one for each of its ranks."""
        by_rank = np.transpose(self._moments[score])
        return [estimate_from(means, variances, self._plans) for means, variances in by_rank]

    def means(self) -> list[tuple[Summary, Estimate]]:
        """Return the estimate of each score that is not ranked."""
        single = (shown for shown in self._shown if not shown.score.is_ranked)
        return [(summary, self.estimates(score)[0]) for score, summary in single]

    def effective_plans(self) -> list[float]:
        """Return how many independent plans the runs are worth, for each value that is watched."""
        watched = (score for score, _ in self._shown if score.is_watched)
        return [mean.effective_plans for score in watched for mean in self.estimates(score)]

    def by_stage(self, field: str) -> Floats:
        """Return one field of the stages, by run and then by stage."""
        values = [getattr(stage, field) for stage in self.stages]
        return np.reshape(np.array(values, np.float64), (-1, self.districts - 1))
