"""One ensemble serves several elections and groups, the splits of places, and incumbents."""

import json
import re
import shlex
from collections import Counter, defaultdict
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.analysis.scorecard import scorecard
from dualwalk.analysis.scored_columns import ScoredColumns

from ..support import MARYLAND_ELECTIONS, data_file
from .inputs import COLUMNS, FEW_PLANS, ROWS, grid_of, lines_of, quadrants, saved, stored_report

pytestmark = pytest.mark.usefixtures("folder")

NUMBERS = {
    name: np.random.default_rng(seed).integers(200, 300, 16) for seed, name in enumerate("ABCD")
}
NUMBERS["ALL"] = sum(NUMBERS.values())
# "a" is two towns that share a name. "c" crosses the line between the left and the right county.
TOWNS = [*"aaab", *"ddbb", None, "c", "c", "", *"aaee"]
COUNTIES = [node % 4 // 2 for node in range(16)]


def values_in(report):
    return {name: statistic["plan"] for name, statistic in report["statistics"].items()}


def test_each_election_and_group_is_scored_as_it_would_be_alone():
    graph = grid_of(**NUMBERS)
    both = stored_report(graph, votes=[("A", "B"), ["C", "D"]], group=["A/ALL", ("B", "ALL")])
    first = stored_report(graph, votes=("A", "B"), group=["A", "ALL"])
    second = stored_report(graph, votes=[("C", "D")], group=["B/ALL"])
    expected = values_in(first)
    expected |= {
        f"{name}[2]": value for name, value in values_in(second).items() if name != "cut_edges"
    }
    expected["mean_seats"] = (expected["seats"] + expected["seats[2]"]) / 2
    assert values_in(both) == expected
    assert both["statistics"]["share_4[2]"]["mean"] == second["statistics"]["share_4"]["mean"]
    distances = both["plans"][0]["rank_distances"]
    assert list(distances) == ["share", "share[2]", "group_share", "group_share[2]"]
    assert distances["share[2]"]["plan"] == second["plans"][0]["rank_distances"]["share"]["plan"]
    assert (both["elections"], both["groups"][1]) == ([["A", "B"], ["C", "D"]], ["B", "ALL"])
    assert re.search(r"efficiency gap[^.]* C against D", " ".join(both["plans"][0]["findings"]))


def test_a_later_election_must_converge_too():
    """Half of the files differ from the rest only in a way that the second election shows."""
    random, paths = np.random.default_rng(1), []
    for file in range(4):
        borders = random.integers((15, 35 + 5 * (file % 2)), (25, 40 + 5 * (file % 2)), (400, 2))
        plans = [np.searchsorted(row, range(60), "right").tolist() for row in borders]
        paths.append(lines_of(f"{file}.jsonl", plans))
    network, nodes = nx.path_graph(60), np.arange(60)
    votes = {"A": (nodes < 25) * nodes, "B": (nodes < 25) | (nodes > 44)}
    votes |= {"C": nodes, "D": 60 - nodes}
    for name, values in votes.items():
        nx.set_node_attributes(network, dict(enumerate(values.astype(int) * 500)), name)
    graph, plan = dw.from_networkx(network), nodes // 20
    stored = {"ensemble": paths, "drawn_by": "independent", "epsilon": 0.5}
    alone = dw.judge(graph, plan, votes=("A", "B"), **stored)
    both = dw.judge(graph, plan, votes=[("A", "B"), ("C", "D")], **stored)
    assert (alone.converged, both.converged) == (True, False)


def test_the_command_scores_every_votes_and_group_and_repeats_them(command):
    columns = {"id": range(16), **NUMBERS, "PLAN": quadrants(), "TOWN": TOWNS, "HOME": [1, ""] * 8}
    rows = (columns, *zip(*columns.values(), strict=True))
    saved("d.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
    line = f"judge grid:4x4 --data d.csv --plan PLAN --ensemble {lines_of('p.jsonl', FEW_PLANS)}"
    scores = "--votes A B --votes C D --group A/ALL --group B+C/ALL --splits TOWN --incumbents HOME"
    command(f"{line} {scores} --out a.json", 3)
    report = json.loads(Path("a.json").read_text())
    assert set(report["columns"]) == {*NUMBERS, "B+C", "HOME"}
    assert {"seats[2]", "group_share_1[2]", "splits[TOWN]"} < set(report["statistics"])
    command(shlex.join([*shlex.split(report["command"])[1:], "--out", "b.json"]), 3)
    assert Path("a.json").read_bytes() == Path("b.json").read_bytes()
    assert "needs two columns" in command(f"{line} --group A --group ALL", 1)
    assert "scored once" in command(f"{line} --votes A B --votes a b", 3)
    with pytest.raises(SystemExit):
        command(f"{line} --incumbents HOME --incumbents A")


def test_the_librarys_call_repeats_every_score():
    graph = grid_of(**NUMBERS, TOWN=TOWNS, HOME=[0, 1] * 8)
    asked = {"votes": [("A", "B"), ("C", "D")], "group": ["A/ALL", "B/ALL"], "splits": "TOWN"}
    report = stored_report(graph, **asked, incumbents="HOME")
    assert eval(report["command"], {"dualwalk": dw, "graph": graph}).to_dict() == report


def test_a_caution_stands_beside_its_own_election_alone():
    graph = grid_of(**NUMBERS, NONE=np.where(np.equal(ROWS, 2), 0, 250))
    findings = stored_report(graph, votes=[("A", "B"), ("C", "NONE")])["plans"][0]["findings"]
    is_cautioned = {
        lead: "see the caution" in next(text for text in findings if text.startswith(lead))
        for lead in ("A has more", "C has more", "Over the 2", "Its number of cut")
    }
    assert list(is_cautioned.values()) == [False, True, True, False]


@pytest.mark.parametrize(("second", "is_swapped"), [(("B", "A+C"), True), (("A+C", "B"), False)])
def test_an_election_whose_parties_are_swapped_gets_a_caution(second, is_swapped):
    cautions = stored_report(grid_of(**NUMBERS), votes=[("A", "B"), second])["cautions"]
    assert ("other order" in " ".join(cautions)) == is_swapped


def test_the_caution_names_the_few_elections_that_are_swapped_even_if_they_come_first():
    graph, votes = grid_of(**NUMBERS), [("B", "A"), ("A+C", "B"), ("A+D", "B")]
    report = dw.judge(graph, "PLAN", votes=votes, ensemble=lines_of("plans.jsonl", FEW_PLANS))
    (caution,) = (text for text in report.to_dict()["cautions"] if "other order" in text)
    assert re.findall(r"\S+ against \w+", caution) == ["B against A"]
    assert re.search(r"mean seats.* 3 elections \*\*", str(report))


def test_an_election_that_is_written_twice_in_two_ways_is_scored_once():
    report = stored_report(grid_of(**NUMBERS), votes=[("A+C", "B"), ("C+A", "B")])
    assert report["elections"] == [["A+C", "B"]]
    assert "repeated" in [note["topic"] for note in report["notes"]]


def counted_splits(graph, plan, column, county=None):
    """The splits, the divided places and those divided only along county lines, by networkx."""
    name, county = graph.columns[column], county or [0] * len(plan)
    within = nx.Graph((u, v) for u, v in graph.edges.tolist() if name[u] and name[u] == name[v])
    places = list(nx.connected_components(within))
    divided = [place for place in places if len({plan[node] for node in place}) > 1]
    return (
        sum(len({plan[node] for node in place}) - 1 for place in divided),
        len(divided),
        sum(
            all(plan[u] == plan[v] or county[u] != county[v] for u, v in within.edges(place))
            for place in divided
        ),
    )


def splits_in(values, column):
    return tuple(
        values[f"{name}[{column}]"] for name in ("splits", "divided", "divided_on_county_lines")
    )


@pytest.mark.parametrize(
    ("plan", "counts", "by_name"),
    [(ROWS, (1, 1, 0), 2), (COLUMNS, (7, 6, 1), 6), (quadrants(), (2, 2, 2), 3)],
)
def test_a_place_is_connected_and_a_blank_is_none(plan, counts, by_name):
    graph = grid_of(TOWN=TOWNS, COUNTY=COUNTIES)
    report = stored_report(graph, plan, splits="town", counties="COUNTY")
    assert splits_in(values_in(report), "TOWN") == counts
    assert counts == counted_splits(graph, plan, "TOWN", COUNTIES)
    assert re.search(rf"name alone\D* {by_name}\b", " ".join(report["plans"][0]["findings"]))
    note = r"\b6 .*places.* TOWN.* 5 names.* blank.* 2\b"
    assert any(re.search(note, entry["text"]) for entry in report["notes"])
    assert "divided_on_county_lines[TOWN]" not in stored_report(graph, splits="TOWN")["statistics"]


@pytest.mark.parametrize("districts", [2, 7, 70])
def test_splits_are_counted_rightly_in_any_batch_of_plans(districts):
    random, network = np.random.default_rng(districts), nx.grid_2d_graph(10, 10)
    for data in network.nodes.values():
        data["TOWN"] = random.choice(["", "a", "a", "b"])
    graph, county = dw.from_networkx(network), random.integers(2, size=100)
    card = scorecard(graph, districts, ScoredColumns(splits="TOWN"), county)
    plans = [random.permutation(100) % districts for _ in range(20)]
    for plan, row in zip(plans, card.table(plans), strict=True):
        found = splits_in(dict(zip(card.names, row, strict=True)), "TOWN")
        assert found == counted_splits(graph, plan, "TOWN", county.tolist())


@pytest.mark.parametrize(
    "homes",
    [[1, 1, 0, 2] + [0] * 11 + [1], [True, "TRUE", False, "2"] + [None] * 10 + ["", 1.0]],
)
@pytest.mark.parametrize(("plan", "paired"), [(ROWS, 4), (COLUMNS, 3), (quadrants(), 4)])
def test_incumbents_who_share_a_district_are_counted(homes, plan, paired):
    report = stored_report(grid_of(HOME=homes), plan, incumbents="HOME")
    assert values_in(report)["paired_incumbents"] == paired
    assert re.search(f"5 incumbents.* {paired} share", report["plans"][0]["findings"][-1])


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"incumbents": "HALF"}, "HALF has fractions"),
        ({"incumbents": "EMPTY"}, "there are no incumbents"),
        ({"incumbents": "TOWN"}, "'TOWN'.* number"),
        ({"incumbents": [0, 1] * 8}, "must name a column"),
        ({"splits": "EMPTY"}, "blank in every node"),
        ({"splits": "TOWNS"}, "Did you mean TOWN"),
        ({"splits": [1] * 16}, "must name a column"),
        ({"votes": [("A", "B"), "CD"]}, "votes.* pairs.*'CD'"),
        ({"votes": ("A+B", "B+A")}, "two different columns"),
        ({"group": ["A/ALL", "B"]}, "group.* two columns.*'B'"),
    ],
)
def test_columns_that_cannot_be_scored_are_refused(asked, message):
    graph = grid_of(**NUMBERS, TOWN=TOWNS, HALF=[0.5] * 16, EMPTY=[None] * 16)
    with pytest.raises(dw.InputError, match=message):
        stored_report(graph, **asked)


def test_a_column_of_district_numbers_is_doubted_as_incumbents(caplog):
    stored_report(grid_of(), incumbents="PLAN")
    assert re.search(r"40 in PLAN.* 4 districts", caplog.text)


def sums_by_district(graph, plan, *columns):
    sums = defaultdict(float)
    for column in columns:
        for district, value in zip(plan, graph.columns[column], strict=True):
            sums[district] += float(value)
    return np.array([sums[district] for district in sorted(sums)])


def scores_of(graph, plan, *arguments):
    card = scorecard(graph, 8, *arguments)
    return dict(
        zip(card.names, card.table([np.unique(plan, return_inverse=True)[1]])[0], strict=True)
    )


@pytest.mark.slow
def test_minnesotas_scores_equal_a_plain_count():
    graph = dw.read_graph(data_file("MN_16.zip"), "TOTPOP")
    plan, county = graph.columns["CONGDIST"], graph.columns["COUNTYNAME"]
    homes = graph.columns["HOME"] = [int(node % 500 == 0) for node in range(len(plan))]
    numbers = np.unique(county, return_inverse=True)[1]
    found = scores_of(graph, plan, ScoredColumns(None, "BVAP+HVAP/VAP", "MCDNAME", "HOME"), numbers)
    assert splits_in(found, "MCDNAME") == counted_splits(graph, plan, "MCDNAME", county)
    assert splits_in(found, "MCDNAME") == (21, 21, 14)
    touched = Counter(name for name, _ in set(zip(county, plan, strict=True)))
    assert found["divided_counties"] == sum(count > 1 for count in touched.values())
    residents = Counter(district for district, home in zip(plan, homes, strict=True) if home)
    assert found["paired_incumbents"] == sum(count for count in residents.values() if count > 1) > 0
    shares = sums_by_district(graph, plan, "BVAP", "HVAP") / sums_by_district(graph, plan, "VAP")
    assert [found[f"group_share_{rank}"] for rank in range(1, 9)] == pytest.approx(sorted(shares))


@pytest.mark.slow
def test_marylands_six_elections_equal_a_plain_count():
    graph = dw.read_graph(data_file("states/MD.json"), "TOTPOP", data=data_file("md_2020_vtd.csv"))
    plan, wins = graph.columns["SEED"], []
    found = scores_of(graph, plan, ScoredColumns(MARYLAND_ELECTIONS))
    for number, election in enumerate(MARYLAND_ELECTIONS, start=1):
        first, second = (sums_by_district(graph, plan, party) for party in election)
        shares, suffix = first / (first + second), f"[{number}]" if number > 1 else ""
        wins.append(sum(first > second))
        expected = {f"share_{rank + 1}": share for rank, share in enumerate(sorted(shares))}
        turnout = first + second
        expected |= {
            "seats": wins[-1],
            "efficiency_gap": (turnout[first > second].sum() - 2 * first.sum()) / turnout.sum()
            + 0.5,
            "mean_median": np.median(shares) - shares.mean(),
            "partisan_bias": np.mean(shares > shares.mean()) - 0.5,
        }
        assert {name: found[name + suffix] for name in expected} == pytest.approx(expected)
    assert found["mean_seats"] == pytest.approx(np.mean(wins))
