"""Writes a report's findings, its status and its advice as plain sentences.

They say what is unusual under a law (a probability distribution over plans), and nothing of why.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ..analysis.batches import PlanBatch
from ..analysis.comparison import TAIL, Statistic
from ..analysis.distances import as_far
from ..analysis.scores import TIE, Score
from ..analysis.subjects import Topic
from ..errors import some
from ..graph.model import Integers, digest
from ..graph.places import connected_places
from ..problems.base import columns_of
from ..problems.seats import seats_text
from ..rules.penalty import Penalty
from ..rules.table import of_kind
from .model import JudgedPlan, Judgment, statistic_of
from .status import cautions_by_election
from .wording import (
    balance_text,
    fraction_text,
    imbalance_text,
    listed,
    margin_text,
    number,
    position_percentages,
    some_scores,
)

SCOPE = (
    "This report compares plans with an ensemble of random plans. Those follow one stated “law”, "
    "which here means a rule of chance, and not a statute. “Unusual” means rare among them, and "
    "another such law may give another answer. It says nothing about anyone's intent, or about "
    "whether a plan is legal."
)
VOTES_CAVEAT = "But see the caution on uncontested or missing votes, on which this rests."
MAX_RANKS_LISTED = 12  # In one sentence.
VERDICTS = {
    "unusually low": "The plan's value is unusually low.",
    "unusually high": "The plan's value is unusually high.",
    "borderline": "The plan is borderline: within the margin of being unusual.",
    "usual": "The plan is not unusual in this.",
    "undecided": "This is provisional, as it has not converged.",
}
NO_VERDICT = "There is no verdict, as its districts seem to have several seats."
TOPIC_TITLES: dict[Topic, str] = {
    "partisan": "partisan scores",
    "groups": "shares of groups",
    "shape": "shape",
}
RANK_VERDICTS = VERDICTS | {
    "unusually high": "The plan is unusually far from them.",
    "usual": "So its ranks as a whole are not unusual.",
}


def _position_text(statistic: Statistic) -> str:
    """Say how much of the ensemble is below, equal to and above a plan, and the margin."""
    below, equal, above = position_percentages(statistic)
    same = f", {equal} the same" if statistic.equal else ""
    return (
        f"{below} have a lower value{same} and {above} a higher one "
        f"(±\u00a0{margin_text(statistic)} points)"
    )


def has_doubtful_votes(judgment: Judgment, score: Score) -> bool:
    by_election = cautions_by_election(judgment)
    if score.subject.election:
        return bool(by_election[score.subject.number])
    return score.topic == "partisan" and any(by_election)


def _are_heeded(judgment: Judgment, of_node: Integers) -> bool:
    """Whether a rule weighs these connected places, or they are merged units or regions."""
    hashes = judgment.law.hashes
    return digest(of_node) in (hashes.merged, hashes.regions, *hashes.places.values())


def is_ignored(judgment: Judgment, score: Score) -> bool:
    """Whether a plan's makers may have heeded a score, and the law is known not to."""
    caveat, law, card = score.caveat, judgment.law, judgment.card
    if not (caveat and law.name):
        return False
    if caveat.constraint == "places":
        places = card.places[score.subject.number]
        is_named = places.name in (law.merge, law.regions)
        return not (is_named or _are_heeded(judgment, places.of_node))
    if caveat.constraint == "counties" and card.county is not None and not law.counties:
        return not _are_heeded(judgment, connected_places(card.graph, card.county))
    read = set(columns_of(law.rules))
    if caveat.constraint == "groups":  # Any other column may count some of the same people.
        return not read.difference(card.incumbents, *card.elections)
    if caveat.constraint == "incumbents":  # A function may know them by another column.
        return not (of_kind(Penalty, law.rules) or read.intersection(card.incumbents))
    return not law.counties


def _verdict_text(plan: JudgedPlan, statistic: Statistic, texts: dict[str, str]) -> str:
    return NO_VERDICT if plan.likely_seats else texts[statistic.verdict]


def _caveat(judgment: Judgment, score: Score) -> str:
    """Return a caveat, after a space, if a score's votes are in doubt or the law ignores it."""
    if has_doubtful_votes(judgment, score):
        return f" {VOTES_CAVEAT}"
    return f" {score.caveat.sentence}" if score.caveat and is_ignored(judgment, score) else ""


def _single_finding(judgment: Judgment, score: Score, plan: JudgedPlan) -> str:
    """Word the finding on a score that has one value for each plan."""
    card, statistic = judgment.card, plan.statistics[score.name]
    low, high = (number(statistic.quantiles[level], score.form) for level in (TAIL, 1 - TAIL))
    usual = f"have {low}" if low == high else f"run from {low} to {high}"
    plain = "Its number of {title} is {value}" if score.is_count else "Its {title} is {value}"
    lead = (score.lead or plain).format(
        title=score.title,
        value=number(statistic.plan, score.form),
        districts=card.districts,
        seats=sum(card.seats),
        **dict(score.subject.words),
    )
    remark = ""
    if score.remark:
        remark = f" {score.remark(PlanBatch(card, [plan.places]), score.subject.number)}"
    return (
        f"{lead}.{remark} Of the ensemble's plans, {_position_text(statistic)}. The middle 95% "
        f"{usual}. {_verdict_text(plan, statistic, VERDICTS)}{_caveat(judgment, score)}"
    )


def _outlying_ranks(statistics: list[Statistic]) -> str:
    """Say at which ranks a plan is outside the ensemble's middle 95%."""
    lower, higher = [], []
    for rank, statistic in enumerate(statistics, start=1):
        if statistic.plan < statistic.quantiles[TAIL] - TIE:
            lower.append(str(rank))
        if statistic.plan > statistic.quantiles[1 - TAIL] + TIE:
            higher.append(str(rank))
    sides = [
        f"{side} at {'ranks' if len(ranks) > 1 else 'rank'} {listed(ranks)}"
        if len(ranks) <= MAX_RANKS_LISTED
        else f"{side} at {len(ranks):,} ranks"
        for side, ranks in (("lower", lower), ("higher", higher))
        if ranks
    ]
    if not sides:
        return "the plan is within the ensemble's middle 95% at every rank."
    return f"the plan is outside the ensemble's middle 95%: {', and '.join(sides)}."


def _ranked_finding(judgment: Judgment, score: Score, plan: JudgedPlan) -> str:
    """Word the finding on a ranked score: its ranks one by one, and then taken together."""
    distance = plan.rank_distances[score.name]
    outside = _outlying_ranks([plan.statistics[name] for name in judgment.card.names_of(score)])
    gap = (
        "include one that differs where the ensemble never varies"
        if math.isinf(distance.plan)
        else f"are {distance.plan:.1f} standard deviations from the ensemble's means"
    )
    return (
        f"With districts ranked by {score.title}, {outside} Taken together, its ranks "
        f"{gap}, and "
        f"{fraction_text(as_far(distance))} of the ensemble's own plans are as far "
        f"(±\u00a0{margin_text(distance)} points). "
        f"{_verdict_text(plan, distance, RANK_VERDICTS)}"
    ) + _caveat(judgment, score)


def _title_of(score: Score) -> str:
    return f"{score.title} over all ranks" if score.is_ranked else score.title


def _unusual_scores(plan: JudgedPlan, scores: list[Score]) -> str:
    """List those of some scores in which a plan is unusual, and on which side."""
    titles = []
    for score in scores:
        if (verdict := statistic_of(plan, score).verdict).startswith("unusual"):
            side = "" if score.is_ranked else f" ({verdict.removeprefix('unusually ')})"
            titles.append(_title_of(score) + side)
    return some_scores(titles)


def _topic_finding(judgment: Judgment, plan: JudgedPlan, topic: Topic) -> str:
    """Say how much of the ensemble is as far out on a topic; and if little is, by which scores."""
    distance = plan.verdicts[topic]
    text = (
        f"Of the ensemble's own plans, {fraction_text(as_far(distance))} are as far out in their "
        f"{TOPIC_TITLES[topic]} (±\u00a0{margin_text(distance)} points)"
    )
    titles = _unusual_scores(plan, judgment.card.scores_on(topic))
    if titles and distance.verdict != "usual":
        return f"{text}, and this plan stands out in its {titles}."
    return f"{text}."


def _titles_with(plan: JudgedPlan, prefix: str) -> str:
    """List the topics on which a plan's verdict begins with `prefix`."""
    verdicts = plan.verdicts.items()
    return listed([TOPIC_TITLES[topic] for topic, of in verdicts if of.verdict.startswith(prefix)])


def seats_advice(labels: Sequence[Any], likely: Sequence[int]) -> str:
    """Say that a plan's districts seem to have these seats, and what to do about it."""
    by_seats = sorted(zip(likely, labels, strict=True), key=lambda pair: -pair[0])
    several = some(f"district {label} ({count} seats)" for count, label in by_seats if count > 1)
    flag = seats_text(count for count, _ in by_seats)
    return (
        f"By its populations, it looks like a plan with districts of several seats: {several}. If "
        "so, a comparison with plans of equal districts does not hold. Give the true seats, as in "
        f"--seats {flag}; or if each has one, an --epsilon that the plan is within."
    )


def conclusion(judgment: Judgment, plan: JudgedPlan) -> str:
    """Say in which topics a plan is unusual, if in any, with what may weaken that."""
    if plan.likely_seats:
        return (
            f"There is no verdict on {plan.name}. {seats_advice(plan.districts, plan.likely_seats)}"
        )
    if not judgment.converged:
        return f"No conclusion about {plan.name} can be drawn yet. The figures are provisional."
    among = "plans of this law" if judgment.law.name else "the stored plans"
    sentences = [
        f"{plan.name} is unusual among {among} in its {unusual}."
        if (unusual := _titles_with(plan, "unusual"))
        else f"{plan.name} is not found to be unusual among {among}."
    ]
    if unusual and plan.faults:
        sentences.append("But it does not meet every condition of the ensemble, which may be why.")
    if judgment.law.merge and TOPIC_TITLES["shape"] in unusual:
        sentences.append("The law ignores the length of merged units' borders, which may be why.")
    if any(cautions_by_election(judgment)):
        sentences.append("Its partisan scores rest on uncontested or missing votes.")
    if apart := _unusual_scores(plan, judgment.card.scores_on(None)):
        sentences.append(f"Outside those verdicts, it stands out in its {apart}.")
    return " ".join(sentences)


def headline(judgment: Judgment, plan: JudgedPlan) -> str:
    """Give the `conclusion`, then the plan's other verdicts, and the figures behind each."""
    sentences = [conclusion(judgment, plan)]
    if plan.likely_seats or not judgment.converged:
        return sentences[0]
    for verdict, words in (
        ("borderline", "borderline"),
        ("usual", "not unusual"),
        ("undecided", "left undecided"),
    ):
        if titles := _titles_with(plan, verdict):
            sentences.append(f"It is {words} in its {titles}.")
    sentences += (_topic_finding(judgment, plan, topic) for topic in plan.verdicts)
    return " ".join(sentences)


def findings(judgment: Judgment, plan: JudgedPlan) -> Iterator[str]:
    """Yield a finding on each score of a plan, with the ranked scores first."""
    for score in judgment.card.ranked_scores:
        yield _ranked_finding(judgment, score, plan)
    for score in judgment.card.single_scores:
        yield _single_finding(judgment, score, plan)


def seats_given_text(labels: Sequence[Any], seats: Sequence[int]) -> str:
    """Say which districts were given which seats. They are in order of population."""
    groups = groupby(zip(seats, map(str, labels), strict=True), key=itemgetter(0))
    given = (f"{count} to {some((label for _, label in group), 12)}" for count, group in groups)
    return f"its {sum(seats):,} seats are given out in order of population: {'; '.join(given)}"


def validity_text(plan: JudgedPlan) -> str:
    """Say that a plan is balanced and connected, or list its faults and what follows from them."""
    seats = f" Here {seats_given_text(plan.districts, plan.seats)}." if plan.seats else ""
    if plan.faults:
        return " ".join(plan.faults) + (
            " So it is not itself like the ensemble's plans in every rule, and that alone may "
            f"account for some of any difference.{seats}"
        )
    worst = imbalance_text(abs(np.delete(plan.deviations, plan.frozen)).max(), 3)
    return (
        f"Its {len(plan.districts):,} districts are connected, and the furthest from "
        f"{balance_text(plan.seats)}{' that is not frozen' if plan.frozen else ''} is {worst} "
        f"off.{seats}"
    )
