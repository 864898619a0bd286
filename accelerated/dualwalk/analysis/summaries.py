"""The scores that `chain` and `smc` keep for their tables and plots, in bounded memory."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..files.records import PLANS_KEPT_PER_RUN
from ..notes import note
from ..particles.results import Particles, Stage, systematic
from ..problems.base import BaseProblem, several_seats, stage_count
from ..reading.columns.counts import why_not_votes
from ..rules.base import TallyRule
from ..rules.table import of_kind
from .batches import Floats, PlanBatch
from .scorecard import Scorecard
from .scores import CUT_EDGES, SCORES, districts_meeting

STEPS_KEPT_PER_CHAIN, WHOLE_PLANS_KEPT = 4096, 1000


def _scorecard(problem: BaseProblem, asked: Sequence[str]) -> Scorecard:
    """Take the first two tallies that were asked for as votes, unless they cannot be counts."""
    votes = {name: problem.tallies[name] for name in list(dict.fromkeys(asked))[:2]}
    are_votes = len(votes) == 2 and all((values >= 0).all() for values in votes.values())
    if are_votes and (cause := why_not_votes(problem.graph, votes)):
        note("tallies", f"{cause}, so their sums give no vote shares", is_doubtful=True)
        are_votes = False
    return Scorecard(
        problem.graph,
        problem.districts,
        (votes,) if are_votes else (),
        left_out=tuple(score.name for score in SCORES if not score.summary),
        seats=several_seats(problem),
    )


class KeptScores:
    """Some plans' scores, taken from their tallies and cut edges. `asked` are those of `--tally`.

    Attributes:
        card: The scores that can also be taken of a whole plan.
        scores: Those, and then one for each rule with an aim, in the order of a table's columns.
    """

    def __init__(self, problem: BaseProblem, asked: Sequence[str]) -> None:
        self.problem, self.card = problem, _scorecard(problem, asked)
        with_aims = (rule for rule in dict.fromkeys(of_kind(TallyRule, problem.rules)) if rule.aim)
        self.scores = [*self.card.scores, *map(districts_meeting, with_aims)]

    def _table(self, tallies: Sequence[Floats], cut_edges: NDArray[Any]) -> Floats:
        by_name = dict(zip(self.problem.tallies, tallies, strict=True))
        batch = PlanBatch(self.card, tallies=by_name, counted_cut_edges=cut_edges)
        return np.hstack([score.values(batch) for score in self.scores])


class ChainSummary(KeptScores):
    """The scores of evenly spaced steps of some chains, which take so many `steps` each.

    Attributes:
        steps: How many have been added.
        changes: How many of those changed the plan.
        spacing: One step in this many is kept.
        plans: Some whole plans, packed, in which to look for stuck pairs.
        plan_spacing: They are to be those of one step in this many.
    """

    def __init__(self, problem: BaseProblem, asked: Sequence[str], steps: int, chains: int) -> None:
        super().__init__(problem, asked)
        self.steps, self.changes, self.spacing = 0, 0, -(-steps // STEPS_KEPT_PER_CHAIN)
        self.plans, self.plan_spacing = (
            list[bytes](),
            min(steps, -(-steps * chains // WHOLE_PLANS_KEPT)),
        )
        self._pieces = defaultdict[int, list[Floats]](list)

    def add(self, chain: int, rows: Floats) -> None:
        """Count steps. Each row is a step's number, whether it moved, its cut edges and tallies."""
        self.steps, self.changes = self.steps + len(rows), self.changes + int(rows[:, 1].sum())
        kept = rows[rows[:, 0] % self.spacing == 0]
        sums = kept[:, 3:].reshape(len(kept), len(self.problem.tallies), self.card.districts)
        self._pieces[chain].append(self._table(list(sums.swapaxes(0, 1)), kept[:, 2]))

    @property
    def tables(self) -> list[Floats]:
        return [np.concatenate(pieces) for _, pieces in sorted(self._pieces.items())]

    @property
    def traces(self) -> list[Floats]:
        """For each chain, the cut edges of the steps that are kept."""
        return [table[:, self.card.names.index(CUT_EDGES.name)] for table in self.tables]


class WeightedSummary(KeptScores):
    """The scores of some plans of each run of SMC, drawn by weight.

    Attributes:
        heaviest: The first run's heaviest plan.
    """

    def __init__(self, problem: BaseProblem, asked: Sequence[str]) -> None:
        super().__init__(problem, asked)
        self._runs = dict[int, tuple[Floats, tuple[Stage, ...], float]]()
        self.heaviest = np.zeros(0, np.int16)

    def add(self, run: Particles) -> None:
        if run.run[0] == 0:
            self.heaviest = run.assignments[run.weights.argmax()].copy()
        rows = systematic(run.weights, min(PLANS_KEPT_PER_RUN, len(run.weights)), 0.5)
        table = self._table([sums[rows] for sums in run.tallies.values()], run.cut_edges[rows])
        self._runs[int(run.run[0])] = table, run.stages, run.log_total

    @property
    def runs(self) -> list[tuple[Floats, tuple[Stage, ...], float]]:
        """Each run's table, stages and log total."""
        return [self._runs[number] for number in sorted(self._runs)]

    @property
    def stages(self) -> list[Stage]:
        return [stage for _, stages, _ in self.runs for stage in stages]

    @property
    def log_totals(self) -> list[float]:
        return [log_total for *_, log_total in self.runs]

    def by_stage(self, field: str) -> Floats:
        """Return one field of the stages, by run and then by stage."""
        values = [getattr(stage, field) for stage in self.stages]
        return np.reshape(np.array(values, np.float64), (-1, stage_count(self.problem)))
