"""Check that what `judge` reports is true, on problems whose plans can all be listed."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dualwalk_reference.ties import PlanLaw

from ..analysis.batches import Floats
from ..analysis.comparison import Statistic
from ..analysis.distances import rank_distance, topic_distances
from ..analysis.scorecard import scorecard
from ..analysis.scored_columns import ScoredColumns
from ..analysis.scores import TIE
from ..drawing.settings import SamplerChoice
from ..judging.judge import judge
from ..notes import listening
from ..particles.results import moments
from ..problems.base import several_seats
from ..progress import showing
from .findings import Claim, Finding
from .listed_problems import Listed, chances, generated

VOTES, GROUP = ("DEM", "REP"), "BVAP/VAP"
MAX_STEPS = 20_000  # So that chains which are stuck end soon.
NOT_UNUSUAL = 0.1  # A plan with this fraction of the law as far out must never be called unusual.
MOST_FAR_OUT, LEAST_WITHIN = 1 / 200, 19 / 20
QUICK_SAMPLE: tuple[tuple[range, PlanLaw, SamplerChoice], ...] = (
    (range(1, 6), "tree-weighted", "auto"),
    (range(6, 10), "seam-weighted", "chain"),
    (range(10, 12), "seam-weighted", "smc"),
)
WITH_SEATS = (1, 2, 7)


class Audit(NamedTuple):
    """One report, compared with the truth. It has no figures if it did not converge.

    Attributes:
        false_verdicts: The scores in which it wrongly called a plan unusual.
        misses: How many errors from the truth is each fraction below or equal to a plan. A fraction
            that is truly none or all cannot miss, and is left out.
        distance_misses: The same, for the distances over all ranks and over each topic.
    """

    is_converged: bool
    leader: str
    false_verdicts: int
    misses: list[float]
    distance_misses: list[float]


def _audit_score(
    statistic: Statistic, values: Floats, value: float, law: Floats
) -> tuple[bool, list[float]]:
    """Return whether a verdict is false, and the misses. `values` are those of all the plans."""
    sides = (values < value - TIE, abs(values - value) <= TIE, values > value + TIE)
    below, equal, above = (float(law[side].sum()) for side in sides)
    as_far = {"unusually low": below + equal, "unusually high": above + equal}
    figures = ((statistic.below, below), (statistic.equal, equal))
    return as_far.get(statistic.verdict, 0) >= NOT_UNUSUAL, [
        abs(found - true) / statistic.error
        for found, true in figures
        if 1e-6 < true < 1 - 1e-6 or abs(found - true) > 1e-6
    ]


def audit(
    listed: Listed, sampler: SamplerChoice, seed: int, ensemble: Sequence[Path] | None = None
) -> Audit:
    """Judge a problem's likeliest plan and a random one, and compare the report with the truth.

    Against an `ensemble`, only its records state the problem, unless that has several seats.
    """
    problem, plans, _ = listed
    law = chances(problem, plans)
    rows = [int(law.argmax()), np.random.RandomState(seed).randint(len(plans))]
    with listening(lambda *_: None), showing(None):
        report = judge(
            problem.graph if ensemble and not several_seats(problem) else problem,
            plans[rows],
            votes=VOTES,
            group=GROUP,
            sampler=sampler,
            max_steps=None if sampler == "auto" else MAX_STEPS,
            seed=seed,
            ensemble=ensemble,
            cores=1,  # Threads would only wait for each other, on work so small.
        )
    leader = report.to_dict()["ensemble"]["sampler"]
    if not report.converged:
        return Audit(False, leader, 0, [], [])
    county = problem.counties.as_labelled if problem.counties else None
    columns, seats = ScoredColumns(VOTES, GROUP), several_seats(problem)
    card = scorecard(problem.graph, problem.districts, columns, county, seats, problem.places)
    table = card.table(plans)
    truth = dict(zip(card.names, table.T, strict=True))
    of_ranks = {score.name: rank_distance(card, score) for score in card.ranked_scores}
    for name, distance in (*of_ranks.items(), *topic_distances(card).items()):
        truth[name] = distance.of(table, *moments(table[:, distance.columns], law))
    false_verdicts, misses, distance_misses = 0, list[float](), list[float]()
    for row, plan in zip(rows, report.plans, strict=True):
        distances = [*plan.rank_distances.items(), *plan.verdicts.items()]
        for statistics, kept in ((plan.statistics.items(), misses), (distances, distance_misses)):
            for name, statistic in statistics:
                is_false, found = _audit_score(statistic, truth[name], truth[name][row], law)
                false_verdicts += is_false
                kept += found
    return Audit(True, leader, false_verdicts, misses, distance_misses)


def audits(numbers: Iterable[int], law: PlanLaw, sampler: SamplerChoice) -> list[Audit]:
    return [audit(generated(number, law), sampler, number) for number in numbers]


def finding_of(found: Sequence[Audit], least_converged: float) -> Finding:
    """Check that no verdict is false, that the errors hold, and that enough reports converged."""
    converged = sum(report.is_converged for report in found)
    false_verdicts = sum(report.false_verdicts for report in found)
    misses = np.array([miss for one in found for miss in (*one.misses, *one.distance_misses)])
    within, far_out = np.mean(misses <= 2), np.mean(misses > 4)
    holds = not false_verdicts and within >= LEAST_WITHIN and far_out < MOST_FAR_OUT
    return Finding(
        bool(holds and converged >= least_converged * len(found)),
        f"{converged} of {len(found)} converged, with {false_verdicts} false verdicts; of "
        f"{len(misses):,} figures, {within:.1%} within two errors and {far_out:.2%} beyond four, "
        "on small problems",
    )


def _reports_are_true() -> Finding:
    """Check a few problems under each sampler. Each is too few to be checked alone."""
    found = [report for sample in QUICK_SAMPLE for report in audits(*sample)]
    found += [audit(generated(n, "tree-weighted", has_rules=True), "auto", n) for n in WITH_SEATS]
    return finding_of(found, least_converged=0.5)  # Chains that are stuck must not converge.


def judgment_claims() -> Iterator[Claim]:
    """Yield the built-in claims about `judge`."""
    yield "a report of judge that has converged is true", _reports_are_true
