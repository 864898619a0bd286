"""The scores that can be taken of a graph's plans, laid out as the columns of one table."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from ..ensembles.tallies import Tallied
from ..errors import InputError
from ..graph.counts import why_not_votes
from ..graph.model import Graph, Integers
from ..graph.shares import is_pair_of_names, share_columns
from ..graph.sums import exact_name, refuse_negatives, tally_of, why_terms_are_not_counts
from .batches import Batch, Floats, UnitData
from .compactness import outlines_of
from .scores import SCORES, Score

PLANS_AT_ONCE = 256


@frozen(eq=False, slots=False)
class Scorecard(UnitData):
    """The scores for which the units have data. A ranked score has a column for each rank."""

    def _has_data_for(self, score: Score) -> bool:
        if score.needs is None:
            return True
        data = getattr(self, score.needs)
        return data is not None and len(data) > 0

    @property
    def column_names(self) -> dict[str, str]:
        """The users' columns, by the names that stand for them in a score's texts."""
        names = dict(zip(("first", "second"), self.votes, strict=False))
        return names | dict(zip(("group", "total"), self.group, strict=False))

    def _worded(self, score: Score) -> Score:
        names, summary = self.column_names, score.summary
        if summary:
            summary = summary._replace(
                label=summary.label.format_map(names),
                after_mean=summary.after_mean.format_map(names),
            )
        return score._replace(
            title=score.title.format_map(names),
            formula=score.formula.format_map(names),
            sign=score.sign.format_map(names),
            summary=summary,
        )

    @property
    def scores(self) -> list[Score]:
        """The scores in the order of the table, with the users' columns named in their texts."""
        return [self._worded(score) for score in SCORES if self._has_data_for(score)]

    @property
    def ranked_scores(self) -> list[Score]:
        """The scores that are judged rank by rank."""
        return [score for score in self.scores if score.is_judged and score.is_ranked]

    @property
    def single_scores(self) -> list[Score]:
        """The scores that are judged by one value for each plan."""
        return [score for score in self.scores if score.is_judged and not score.is_ranked]

    def names_of(self, score: Score) -> list[str]:
        """Return the names of a score's columns."""
        if score.is_ranked:
            return [f"{score.name}_{rank}" for rank in range(1, self.districts + 1)]
        return [score.name]

    @cached_property
    def names(self) -> list[str]:
        """The names of all the columns."""
        return [name for score in self.scores for name in self.names_of(score)]

    @cached_property
    def judged(self) -> list[str]:
        """The names of the columns in which plans are compared with the ensemble."""
        return [name for score in self.scores if score.is_judged for name in self.names_of(score)]

    @property
    def watched(self) -> list[str]:
        """The names of the columns that must converge."""
        return [name for score in self.scores if score.is_watched for name in self.names_of(score)]

    def score_in(self, name: str) -> Score:
        """Return the score that a column holds. The title of a ranked one gives the rank."""
        score = next(score for score in self.scores if name in self.names_of(score))
        if score.is_ranked:
            return score._replace(title=f"{score.title} at rank {name.rpartition('_')[2]}")
        return score

    def batches(self, plans: Iterable[NDArray[np.integer]]) -> Iterator[Floats]:
        """Yield the rows of some plans at a time. Their districts are numbered from 0.

        Samplers often repeat a plan, so it is scored only once in a batch.
        """
        rest, size = iter(plans), max(1, min(PLANS_AT_ONCE, 2**22 // len(self.graph.nodes)))
        scores = self.scores
        while some := list(islice(rest, size)):
            row_of = dict[bytes, int]()
            rows = [row_of.setdefault(plan.tobytes(), len(row_of)) for plan in some]
            distinct = dict(zip(rows, some, strict=True)).values()
            batch = Batch(self, [np.asarray(plan, np.int64) for plan in distinct])
            yield np.hstack([score.values(batch) for score in scores])[rows]

    def table(self, plans: Iterable[NDArray[np.integer]]) -> Floats:
        """Return a row for each plan, in the order of `names`."""
        return np.concatenate([np.zeros((0, len(self.names))), *self.batches(plans)])


def _counts(graph: Graph, names: Sequence[str], flag: str) -> Tallied:
    """Read the two columns of counts that a flag names."""
    columns = {name: tally_of(graph, name) for name in names}
    if len(columns) == 1:
        raise InputError(f"{flag} needs two different columns, not {names[0]} twice")
    for name, values in columns.items():
        refuse_negatives(graph.nodes, name, values, flag)
    return columns


def _votes(graph: Graph, votes: Sequence[str]) -> Tallied:
    if not is_pair_of_names(votes):
        raise InputError(f"votes must name two columns in order, as ('DEM', 'REP'); not {votes!r}")
    columns = _counts(graph, [exact_name(graph.columns, name) for name in votes], "--votes")
    if not any(values.any() for values in columns.values()):
        raise InputError(f"there are no votes: {' and '.join(columns)} are 0 in every node")
    causes = (why_terms_are_not_counts(graph, name) for name in columns)
    if cause := next(filter(None, causes), None) or why_not_votes(graph, columns):
        raise InputError(
            f"--votes needs counts, since a district's share is a ratio of sums; but {cause}. Give "
            "the numbers of votes, or multiply each unit's shares by its turnout"
        )
    return columns


def scorecard(
    graph: Graph,
    districts: int,
    votes: Sequence[str] | None,
    group: str | Sequence[str] | None,
    county: Integers | None,
) -> Scorecard:
    """Read and check the columns that `judge` is to score. The arguments are as for `judge`."""
    return Scorecard(
        graph,
        districts,
        {} if votes is None else _votes(graph, votes),
        {} if group is None else _counts(graph, share_columns(graph, group, "--group"), "--group"),
        county,
        outlines_of(graph),
    )
