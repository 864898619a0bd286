"""A report opens with its verdicts and one table, and keeps some plans of the ensemble to show."""

import io
import json
import re
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.analysis.examples import mean_by_unit, unpacked
from dualwalk.cli.main import main
from dualwalk.reports.bars import bars_of

from ..support import county_network
from .inputs import COLUMNS, FEW_PLANS, ROWS, grid_of, lines_of, quadrants, saved

pytestmark = pytest.mark.usefixtures("folder")

LINE = "judge county.json --population TOTPOP --plan CD --votes DEM REP --epsilon 0.1 --seed 1"
VOTES = {"A": np.arange(100, 116), "B": np.full(16, 108)}


def cells_in(text, label):
    """The columns that follow a label in the table."""
    (line,) = (line for line in text.splitlines() if line.startswith(f"  {label}  "))
    return re.split(r"  +", line.replace("\u00a0", " ").strip())[1:]


def test_the_terminal_has_the_table_and_verbose_adds_the_sentences(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    brief, full = command(f"{LINE} --out r.json"), command(f"{LINE} --verbose")
    report = json.loads(Path("r.json").read_text())
    cut, shape = report["statistics"]["cut_edges"], report["verdicts"]["shape"]
    for said in (brief, full):
        value, *_, percentile, verdict = cells_in(said, "cut edges")
        numbers = [float(number) for number in re.findall(r"[\d.]+", percentile)]
        expected = [100 * cut["below"], 100 * (cut["below"] + cut["equal"]), 200 * cut["error"]]
        assert numbers == pytest.approx(expected, abs=0.051)
        assert (value, verdict) == ("12", cut["verdict"])
        assert re.search(rf"Shape +{shape['verdict']} +{shape['as_far']:.1%} of", said)
        assert said.index("Converged") < said.index("Partisan") < said.index("Percentile")
        assert max(map(len, said.splitlines())) <= 80
    brief, full, finding = (
        " ".join(text.split()) for text in (brief, full, report["plans"][0]["findings"][-1])
    )
    assert finding not in brief
    assert full.index("Percentile") < full.index(finding)


def test_a_terminal_that_lacks_the_blocks_gets_a_table_in_ascii(monkeypatch):
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "ascii", "replace"))
    assert main(f"{LINE} --max-steps 50".split()) == 3
    out.seek(0)
    table = re.search(r"^Score.*?\n\n", out.read(), re.M | re.S)[0]
    assert "?" not in table
    assert "+/-" in table


@pytest.mark.parametrize("count", [2, 11])
def test_several_plans_are_columns_and_none_is_left_out(count):
    plans = {f"plan {number}": FEW_PLANS[number % 3] for number in range(count)}
    text = str(dw.judge(grid_of(), plans, ensemble=lines_of("plans.jsonl", FEW_PLANS)))
    headers = [line for line in text.splitlines() if line.startswith("Score")]
    assert re.findall(r"\d: (plan \d+)", " ".join(headers)) == list(plans)
    assert "1: plan 0" in headers[0]
    assert "2: plan 1" in headers[0]
    assert re.findall(r"(\d+), undecided", text) == (["12", "12", "8"] * 4)[:count]


def test_the_headline_tells_of_an_unusual_score_that_is_in_no_verdict():
    """Every plan of the ensemble parts the two incumbents."""
    borders = np.random.default_rng(1).integers((4, 35), (28, 55), (800, 2))
    plans = [np.searchsorted(row, range(60), "right").tolist() for row in borders]
    network = nx.path_graph(60)
    network.add_edges_from((node, node + 2) for node in range(0, 57, 3))
    nx.set_node_attributes(network, {node: int(node in (3, 27)) for node in network}, "HOME")
    plan, graph = [0] * 29 + [1] * 13 + [2] * 18, dw.from_networkx(network)
    stored = {"ensemble": lines_of("plans.jsonl", plans), "drawn_by": "independent"}
    report = dw.judge(graph, plan, incumbents="HOME", epsilon=1.6, **stored)
    assert report.verdicts["shape"].verdict == "usual"
    assert "paired incumbents (high)" in report.to_dict()["plans"][0]["findings"][0]


def test_the_pictures_mark_stands_where_the_plan_does():
    path = lines_of("plans.jsonl", [quadrants()] * 9 + [ROWS])
    low, high = (str(dw.judge(grid_of(), plan, ensemble=path)) for plan in ("PLAN", COLUMNS))
    assert re.search("cut edges +8 +██●▁▁ ", low)
    assert re.search("cut edges +12 +██▁▁● ", high)


@pytest.mark.parametrize(
    ("values", "marked", "heights", "bar"),
    [
        ([3, 3, 4, 6], 4, [2, 1, 0, 1], 1),
        ([1 / 6, 1 / 6, 1 / 3, 1 / 2], 5 / 6, [2, 1, 1, 0, 0], 4),
        (range(12), 11, [3, 3, 3, 3], 3),
        ([0.5] * 4, 0.5, [4], 0),
        ([0, 0.13, 0.5, 0.97], -1, [0, 0, 2, 1, 1], 0),
        ([0, 0], np.inf, [2, 0, 0], 2),
    ],
)
def test_bars_hold_equal_numbers_of_steps_and_reach_the_plan(values, marked, heights, bar):
    bars = bars_of(np.array(values, float), np.ones(len(values)), [marked], 5)
    assert bars.heights * len(values) == pytest.approx(heights)
    assert int(bars.place_of(marked)) == bar


@pytest.fixture
def judgment_of(monkeypatch):
    """Call `judge`, and return the judgment from which it would make its report."""
    monkeypatch.setattr("dualwalk.judging.judge.Report", lambda judgment: judgment)
    return dw.judge


@pytest.mark.parametrize("sampler", ["chain", "smc"])
def test_examples_are_of_the_ensemble_and_the_same_if_it_is_saved_or_resumed(judgment_of, sampler):
    graph = dw.from_networkx(county_network(), "TOTPOP")
    asked = {"epsilon": 0.1, "seed": 1, "sampler": sampler, "votes": ("DEM", "REP")}
    judgment = judgment_of(graph, "CD", **asked)
    for resume in (False, True):
        kept = judgment_of(graph, "CD", save="plans.npz", resume=resume, **asked)
        assert kept.examples == judgment.examples
    scores = judgment.card.table(unpacked(judgment.examples))
    ensemble = np.concatenate(judgment.draws.tables)
    assert len(scores) >= 100
    assert set(map(tuple, scores.round(9))) <= set(map(tuple, ensemble.round(9)))


def test_a_units_mean_share_follows_the_weights_and_leaves_out_the_warm_up(judgment_of):
    def share_by_unit(plan):
        first, second = (np.bincount(plan, VOTES[party])[plan] for party in "AB")
        return first / (first + second)

    def mean_over(**stored):
        judgment = judgment_of(grid_of(**VOTES), "PLAN", votes=("A", "B"), **stored)
        (score,) = judgment.card.ranked_scores
        return mean_by_unit(judgment.card, score, list(unpacked(judgment.examples)))

    chain = lines_of("chain.jsonl", [quadrants()] * 3000 + [ROWS] * 2250 + [COLUMNS] * 750)
    expected = 0.75 * share_by_unit(ROWS) + 0.25 * share_by_unit(COLUMNS)
    assert mean_over(ensemble=chain, warm_up=0.5) == pytest.approx(expected, abs=1e-4)
    weighted = [(ROWS, 3)] * 100 + [(quadrants(), 0)] * 100 + [(COLUMNS, 1)] * 100
    lines = (json.dumps({"assignment": plan, "weight": weight}) for plan, weight in weighted)
    run = saved("run.jsonl", "\n".join(lines))
    assert mean_over(ensemble=run) == pytest.approx(expected, abs=1e-4)
