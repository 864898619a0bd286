"""The scores that can be taken of a graph's plans, laid out as the columns of one table."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from ..district_statistics.outlines import outlines_of
from ..graph.model import Graph, Integers
from ..graph.places import Places
from ..graph.regions import FrozenDistrict
from .batches import Floats, PlanBatch, UnitData
from .scored_columns import (
    ScoredColumns,
    read_elections,
    read_groups,
    read_incumbents,
    read_place_columns,
)
from .scores import SCORES, Score
from .subjects import Subject, Topic

PLANS_AT_ONCE = 256


def _taken_of(score: Score, subject: Subject, has_seats: bool) -> Score:
    """Return a score of one subject, with the users' columns named in its texts."""
    if has_seats and score.by_seats:
        score = score._replace(**score.by_seats._asdict())
    words, summary = dict(subject.words), score.summary
    if summary:
        summary = summary._replace(
            label=summary.label.format_map(words), after_mean=summary.after_mean.format_map(words)
        )
    return score._replace(
        name=score.name + subject.suffix,
        title=score.title.format_map(words),
        label=(score.label or score.title).format_map(words),
        formula=score.formula.format_map(words),
        sign=score.sign.format_map(words),
        summary=summary,
        subject=subject,
    )


@frozen(eq=False, slots=False)
class Scorecard(UnitData):
    """The scores for which the units have data. A ranked score has a column for each rank.

    Attributes:
        left_out: The names of any scores that it does not take, although it has their data.
    """

    left_out: tuple[str, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        """Return what is pickled. The scores hold functions, and are made again when needed."""
        return {name: value for name, value in vars(self).items() if name != "scores"}

    @cached_property
    def scores(self) -> list[Score]:
        """The scores in the order of `SCORES`, and each for its subjects in turn."""
        left_out = {*self.left_out, *(score.name for score in self.meaningless_scores)}
        return [
            _taken_of(score, subject, bool(self.seats))
            for score in SCORES
            if score.name not in left_out
            for subject in score.subjects(self)
        ]

    @property
    def meaningless_scores(self) -> list[Score]:
        """The scores that it has data for, but leaves out as districts have several seats."""
        needing = (score for score in SCORES if self.seats and score.needs_single_seats)
        return [score for score in needing if score.subjects(self)]

    @property
    def ranked_scores(self) -> list[Score]:
        """The scores that are judged rank by rank."""
        return [score for score in self.scores if score.is_judged and score.is_ranked]

    @property
    def single_scores(self) -> list[Score]:
        """The scores that are judged by one value for each plan."""
        return [score for score in self.scores if score.is_judged and not score.is_ranked]

    def scores_on(self, topic: Topic | None) -> list[Score]:
        """Return the judged scores that count towards one verdict, or towards none."""
        return [score for score in self.scores if score.is_judged and score.topic == topic]

    def names_of(self, score: Score) -> list[str]:
        """Return the names of a score's columns."""
        if score.is_ranked:
            ranks = range(1, self.districts + 1)
            return [f"{score.kind}_{rank}{score.subject.suffix}" for rank in ranks]
        return [score.name]

    def columns_of(self, score: Score) -> Integers:
        """Return where a score's columns are in a table."""
        names = self.names_of(score)
        return self.names.index(names[0]) + np.arange(len(names))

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
            rank = self.names_of(score).index(name) + 1
            return score._replace(title=f"{score.title} at rank {rank}")
        return score

    @property
    def plans_at_once(self) -> int:
        return max(1, min(PLANS_AT_ONCE, 2**22 // len(self.graph.nodes)))

    def batches(self, plans: Iterable[NDArray[np.integer]]) -> Iterator[Floats]:
        """Yield the rows of some plans at a time. Their districts are numbered from 0.

        Samplers often repeat a plan, so it is scored only once in a batch.
        """
        rest = iter(plans)
        while some := list(islice(rest, self.plans_at_once)):
            row_of = dict[bytes, int]()
            rows = [row_of.setdefault(plan.tobytes(), len(row_of)) for plan in some]
            distinct = dict(zip(rows, some, strict=True)).values()
            batch = PlanBatch(self, [np.asarray(plan, np.int64) for plan in distinct])
            yield np.hstack([score.values(batch) for score in self.scores])[rows]

    def table(self, plans: Iterable[NDArray[np.integer]]) -> Floats:
        """Return a row for each plan, in the order of `names`."""
        return np.concatenate([np.zeros((0, len(self.names))), *self.batches(plans)])


def scorecard(
    graph: Graph,
    districts: int,
    columns: ScoredColumns,
    county: Integers | None = None,
    seats: tuple[int, ...] = (),
    of_rules: Iterable[Places] = (),
    frozen: tuple[FrozenDistrict, ...] = (),
) -> Scorecard:
    """Read and check the columns to score. The places `of_rules` follow those of `splits`."""
    votes, group, splits, incumbents = (
        columns.votes,
        columns.group,
        columns.splits,
        columns.incumbents,
    )
    counted = () if splits is None else read_place_columns(graph, splits)
    return Scorecard(
        graph,
        districts,
        () if votes is None else read_elections(graph, votes),
        () if group is None else read_groups(graph, group),
        county,
        outlines_of(graph),
        tuple({places.name: places for places in (*counted, *of_rules)}.values()),
        {} if incumbents is None else read_incumbents(graph, incumbents, sum(seats) or districts),
        seats=seats,
        frozen=frozen,
    )
