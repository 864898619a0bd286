"""Lays out what a report opens with, on the page or the terminal: the verdicts and one table."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..analysis.batches import Floats
from ..analysis.comparison import Statistic
from ..analysis.distances import as_far, rank_distance
from ..analysis.scorecard import Scorecard
from ..analysis.scores import Score
from ..analysis.subjects import TOPICS, Topic
from ..analysis.votes import order_cautions
from .bars import Bars, bars_of
from .findings import has_doubtful_votes, is_ignored
from .model import JudgedPlan, Judgment, statistic_of
from .wording import fraction_text, listed, margin_text, number

SECTION_TITLES: dict[Topic | None, str] = {
    "partisan": "All the elections",
    "groups": "Groups",
    "shape": "Shape",
    None: "In no verdict",
}
IGNORED, DOUBTFUL = "*", "**"
FOOTNOTES = {
    IGNORED: "The ensemble was drawn with no regard to this, which alone may set a plan apart.",
    DOUBTFUL: "See the caution on the votes, on which this rests.",
}
KEY = (
    "A verdict takes its scores together, and a plan may be far out either way, as by being more "
    "compact. A verdict is “unusual” if under 5% of the ensemble is as far out, and a row if under "
    "2.5% is, on its side. A percentile is how much of the ensemble is lower, and is a range if "
    "some of it ties. Each ± is two standard errors."
)
RANKED_KEY = (
    "Ranked shares are given as their distance from the ensemble's means, in standard deviations "
    "(sd)."
)


class TopicVerdict(NamedTuple):
    """One of a plan's verdicts, in words.

    Attributes:
        topic: Its title.
        verdict: "unusual", "borderline", "usual" or "undecided".
        evidence: How much of the ensemble is as far out.
    """

    topic: str
    verdict: str
    evidence: str


class Cell(NamedTuple):
    """What a row says of one plan. `place` is where it falls, in bars from the picture's start."""

    value: str
    percentile: str
    verdict: str
    place: float


class ScoreRow(NamedTuple):
    """One score, with any footnote's sign, the ensemble's histogram, and a cell for each plan."""

    label: str
    sign: str
    bars: Bars
    cells: list[Cell]


def topic_verdicts(plan: JudgedPlan) -> Iterator[TopicVerdict]:
    for topic, distance in plan.verdicts.items():
        fraction = fraction_text(as_far(distance))
        yield TopicVerdict(
            topic.capitalize(),
            "unusual" if distance.verdict == "unusually high" else distance.verdict,
            f"{fraction} of the ensemble is as far out (±\u00a0{margin_text(distance)})",
        )


def _percentile_text(statistic: Statistic) -> str:
    """Write a plan's percentile and its margin. If some of the ensemble ties, it is a range."""
    ends = (fraction_text(statistic.below + tied) for tied in (0, statistic.equal))
    texts = ({"none": "0", "all": "100"}.get(text, text.removesuffix("%")) for text in ends)
    return f"{'–'.join(dict.fromkeys(texts))} ±\u00a0{margin_text(statistic)}"


def _cell(score: Score, statistic: Statistic, bars: Bars) -> Cell:
    value, verdict = number(statistic.plan, score.form), str(statistic.verdict)
    if score.is_ranked:
        value = "off scale" if math.isinf(statistic.plan) else f"{statistic.plan:.1f} sd"
        verdict = verdict.replace("high", "far")
    return Cell(value, _percentile_text(statistic), verdict, bars.place_of(statistic.plan))


def _ensemble_values(judgment: Judgment, score: Score) -> Floats:
    """Return a score of each plan of the ensemble. For a ranked score it is the plan's distance."""
    card, draws = judgment.card, judgment.draws
    if not score.is_ranked:
        return draws.pooled(card.names.index(score.name))
    distance = rank_distance(card, score)
    means, variances = distance.moments_in(draws)
    return np.concatenate([distance.of(table, means, variances) for table in draws.tables])


def score_bars(judgment: Judgment, score: Score, most: int) -> Bars:
    """Return the ensemble's histogram of a score, wide enough to mark every plan on."""
    marked = [statistic_of(plan, score).plan for plan in judgment.plans]
    return bars_of(_ensemble_values(judgment, score), judgment.draws.pooled_weights, marked, most)


def _row(judgment: Judgment, score: Score, most_bars: int) -> ScoreRow:
    bars, sign = score_bars(judgment, score, most_bars), ""
    joins_elections = score.topic == "partisan" and not score.subject.election
    if has_doubtful_votes(judgment, score) or (
        joins_elections and any(order_cautions(judgment.card))
    ):
        sign = DOUBTFUL
    elif is_ignored(judgment, score):
        sign = IGNORED
    cells = [_cell(score, statistic_of(plan, score), bars) for plan in judgment.plans]
    return ScoreRow(score.label, sign, bars, cells)


def sections(judgment: Judgment, most_bars: int) -> dict[str, list[ScoreRow]]:
    """Return the table's rows under their headings: each election, and then each other topic."""
    rows = dict[str, list[ScoreRow]]()
    for topic in (*TOPICS, None):
        scores = judgment.card.scores_on(topic)
        for score in sorted(scores, key=lambda score: not score.subject.election):
            election = score.subject.election
            title = f"{election}: higher favours the first" if election else SECTION_TITLES[topic]
            rows.setdefault(title, []).append(_row(judgment, score, most_bars))
    return rows


def seats_sentences(card: Scorecard) -> Iterator[str]:
    """Yield a line on how districts of several seats are scored, if there is anything to say."""
    sentences = []
    if card.seats and card.elections:
        sentences.append("A party wins all the seats of a district in which it has more votes.")
    if card.seats and card.ranked_scores:
        sentences.append("In ranked shares each district counts once, whatever its seats.")
    if titles := [score.label or score.title for score in card.meaningless_scores]:
        cause = "having no agreed meaning for districts of several seats"
        sentences.append(f"Left out, as {cause}: {listed(titles)}.")
    if sentences:
        yield " ".join(sentences)


def key_sentences(judgment: Judgment, table: dict[str, list[ScoreRow]]) -> list[str]:
    """Return what stands under the table: how to read it, and the footnotes that it uses."""
    signs = {row.sign for rows in table.values() for row in rows}
    key = f"{KEY} {RANKED_KEY}" if judgment.card.ranked_scores else KEY
    footnotes = (f"{sign}\u00a0{text}" for sign, text in FOOTNOTES.items() if sign in signs)
    return [key, *footnotes, *seats_sentences(judgment.card)]
