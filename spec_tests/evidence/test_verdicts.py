"""A verdict takes a topic's scores together, and flags about one in 20 of the law's own plans."""

from collections import Counter
from itertools import islice

import numpy as np
import pytest

import dualwalk as dw
from dualwalk.analysis.diagnostics import Draws, diagnose
from dualwalk.analysis.distances import as_far, compare_distances, topic_distances
from dualwalk.analysis.scorecard import scorecard
from dualwalk.analysis.scored_columns import ScoredColumns

from ..support import MARYLAND_ELECTIONS, county_network, data_file
from ..usage.inputs import lines_of

pytestmark = pytest.mark.slow

ELECTIONS = [(f"D{number}", f"R{number}") for number in range(6)]
ENSEMBLE, JUDGED = 400, 200  # The plans of one trial.


def far_apart(graph, plan, epsilon, trials, spacing):
    """Plans of a merge-split chain for so many trials, shuffled to make neighbours unrelated."""
    steps = (trials * (ENSEMBLE + JUDGED) + 10) * spacing
    chain = dw.chain(graph, plan, steps, epsilon=epsilon, seed=1, variant="merge-split")
    plans = [
        np.unique(step.assignment, return_inverse=True)[1]
        for step in islice(chain, 10 * spacing, None, spacing)
    ]
    return np.random.default_rng(1).permutation(plans)


@pytest.fixture(scope="module")
def county():
    """Six elections that share one pattern, and each of which has a swing and noise of its own."""
    network, random = county_network(), np.random.default_rng(1)
    for data in network.nodes.values():
        lean = random.normal(0, 100)
        for number, (first, second) in enumerate(ELECTIONS):
            data[first] = 470 + 12 * number + int(lean + random.normal(0, 40))
            data[second] = 1000 - data[first]
    graph = dw.from_networkx(network, "TOTPOP")
    return graph, far_apart(graph, "CD", 0.1, trials=10, spacing=10)


def flagged(card, plans):
    """By topic, the fractions of plans that are estimated in the tail, unusual, or not usual."""
    counts, trials = Counter(), card.table(plans).reshape(-1, ENSEMBLE + JUDGED, len(card.names))
    for table in trials:
        draws = Draws(np.split(table[:ENSEMBLE], 4))
        diagnosis = diagnose(draws, card.names, card.watched)
        for topic, distance in topic_distances(card).items():
            for found in compare_distances(draws, distance, table[ENSEMBLE:], diagnosis, True):
                counts[topic, "in the tail"] += as_far(found) < 0.05
                counts[topic, "unusual"] += found.verdict == "unusually high"
                counts[topic, "not usual"] += found.verdict != "usual"
    return {key: count / (len(trials) * JUDGED) for key, count in counts.items()}


def assert_one_in_twenty(rates, topic):
    assert 0.035 < rates[topic, "in the tail"] < 0.065
    assert 0.005 < rates[topic, "unusual"] < 0.05 < rates[topic, "not usual"] < 0.15


@pytest.mark.parametrize("elections", [1, 6])
def test_one_in_twenty_of_the_laws_own_plans_is_flagged(county, elections):
    graph, plans = county
    rates = flagged(scorecard(graph, 3, ScoredColumns(ELECTIONS[:elections], "REP/TOTPOP")), plans)
    assert_one_in_twenty(rates, "partisan")
    assert_one_in_twenty(rates, "groups")


def test_one_in_twenty_of_marylands_plans_is_flagged_with_one_election_and_with_six():
    graph = dw.read_graph(data_file("states/MD.json"), "TOTPOP", data=data_file("md_2020_vtd.csv"))
    plans = far_apart(graph, "SEED", 0.01, trials=6, spacing=40)
    county = np.unique(graph.columns["county"], return_inverse=True)[1]
    for elections in (MARYLAND_ELECTIONS[-1:], MARYLAND_ELECTIONS):
        rates = flagged(scorecard(graph, 8, ScoredColumns(elections, "BVAP/VAP"), county), plans)
        for topic in ("partisan", "groups", "shape"):
            assert_one_in_twenty(rates, topic)


def test_a_verdict_equals_a_plain_count(county, folder):
    graph, plans = county
    stored = lines_of("plans.jsonl", plans[:ENSEMBLE].tolist())
    report = dw.judge(graph, plans[ENSEMBLE], votes=ELECTIONS[:2], ensemble=stored, effective=100)
    card = scorecard(graph, 3, ScoredColumns(ELECTIONS[:2]))
    steps = {"seats": 1, "mean_seats": 1 / 2, "efficiency_gap": 1 / 3, "partisan_bias": 1 / 3}
    squares, weights = [], []
    for name, values in zip(card.names, card.table(plans[: ENSEMBLE + 1]).T, strict=True):
        if name not in ("cut_edges", "imbalance"):
            variance = values[:-1].var() + steps.get(name.removesuffix("[2]"), 0) ** 2 / 12
            squares.append((values - values[:-1].mean()) ** 2 / variance)
            weights.append(3**-0.5 if name.startswith("share") else 1)
    *drawn, distance = np.sqrt(np.average(squares, axis=0, weights=weights))
    assert list(report.verdicts) == ["partisan", "shape"]
    found = report.to_dict()["verdicts"]["partisan"]
    assert found["plan"] == pytest.approx(distance)
    assert found["as_far"] == pytest.approx(np.mean(drawn >= distance - 1e-12))
    assert 0 < found["as_far"] < 1
