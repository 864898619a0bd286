"""Counties, as a user gives them to the library and to the command."""

import json
import logging
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.analysis.scores import county_splits
from dualwalk.graph.model import pieces_of
from dualwalk.reading.columns.county_labels import read_counties
from dualwalk.seeding import halving
from dualwalk.verify.user_plans import is_valid_by_networkx

from ..support import county_network, json_lines
from .test_command import plans_in

JOB = "chain towns.json --population TOTPOP --epsilon 0.1 --districts 3"
BANDS = np.arange(36) // 12


def town_network():
    """County 001 is the top four rows, and has two towns. 003 and 005 share the rest."""
    network = county_network()
    for node, data in network.nodes(data=True):
        row, column = int(node[1]), int(node[2])
        county = "001" if row < 4 else ("003", "005")[column // 3]
        town = "Ash" if row < 2 and column < 3 else "Elm" if column > 3 else None
        data.update(COUNTY=county, TOWN=town, GEOID=f"09{county}{row}{column:05}")
    return network


GRAPH = dw.from_networkx(town_network(), "TOTPOP")
LABELS = list(GRAPH.columns["COUNTY"])
COUNTY = np.unique(LABELS, return_inverse=True)[1]


@pytest.fixture
def towns(folder):
    Path("towns.json").write_text(json.dumps(nx.adjacency_data(town_network())))


def are_valid(plans, districts, county=COUNTY):
    problem = dw.Problem(GRAPH, districts, epsilon=0.1, counties=county)
    return all(is_valid_by_networkx(problem, np.array(plan)) for plan in plans)


def with_column(values):
    return evolve(GRAPH, columns={"CODE": list(values)})


@pytest.mark.parametrize(
    "given",
    [
        "county",
        "GEOID:5",
        ["COUNTY"],
        LABELS,
        70 - 7 * COUNTY,
        [("09", label) for label in LABELS],
        [("Nan", "Tak", "Yala")[county] for county in COUNTY],
        dict(zip(GRAPH.nodes[::-1], LABELS[::-1], strict=True)),
        pd.Series(LABELS, GRAPH.nodes).iloc[::-1],
        pd.DataFrame({"county": LABELS, "town": "all"}, GRAPH.nodes),
        ("COUNTY", None),
    ],
    ids=lambda given: type(given).__name__,
)
def test_every_way_to_name_counties_draws_the_same(given):
    drawn, expected = (
        dw.split(GRAPH, 20, epsilon=0.1, seed=1, counties=counties)
        for counties in (given, "COUNTY")
    )
    assert np.array_equal(drawn.assignments, expected.assignments)


def test_a_prefix_may_be_of_the_ids_and_a_columns_own_name_comes_first():
    assert read_counties(GRAPH, "id:2", 2).of_node.tolist() == (np.arange(36) // 6).tolist()
    graph = evolve(GRAPH, columns={"A:1": LABELS, "A": ["x"] * 36})
    assert read_counties(graph, "A:1", 2).names == ("001", "003", "005")


def test_splits_seeds_and_steps_are_valid_and_without_counties_they_are_not():
    common = {"epsilon": 0.1, "seed": 1}
    splits = dw.split(GRAPH, 30, counties="COUNTY", **common)
    start = dw.seed_plan(GRAPH, 3, counties="COUNTY", **common)
    chain = dw.chain(GRAPH, start, 100, counties="COUNTY", **common)
    plans = [step.assignment for step in chain]
    assert (chain.variant, chain.method, splits.method) == ("merge-split", "primal", "primal")
    assert are_valid(splits.assignments, 2)
    assert are_valid([start, *plans], 3)
    assert max(county_splits(plan, COUNTY) for plan in plans) == 2
    assert not are_valid(dw.split(GRAPH, 30, **common).assignments, 2)
    free = dw.chain(GRAPH, start, 100, variant="merge-split", **common)
    assert not are_valid((step.assignment for step in free), 3)


@pytest.mark.parametrize(
    ("network", "districts"),
    [(nx.star_graph(6), 7), (nx.path_graph(21), 7), (nx.grid_2d_graph(6, 6), 12)],
)
def test_a_start_is_found_whether_or_not_the_graph_can_be_halved(network, districts):
    graph = dw.from_networkx(network)
    county = pieces_of(graph, np.arange(len(graph.nodes)) // 12)
    plan = dw.seed_plan(graph, districts, seed=1, counties=county)
    assert is_valid_by_networkx(dw.Problem(graph, districts, epsilon=0, counties=county), plan)


def test_the_start_that_a_seed_draws_never_changes():
    plan = dw.seed_plan(dw.grid(6, 6), 5, epsilon=0.15, seed=1, counties=BANDS)
    assert "".join(map(str, plan)) == "111100111000333300333344222444222244"


def test_a_region_whose_parts_fail_is_cut_again_and_in_the_end_the_search_gives_up(monkeypatch):
    sizes = []

    def failing(graph, counties, nodes, *wanted, right=halving.cut_off_along_counties):
        sizes.append(len(nodes))
        is_doomed = len(nodes) == 2 and sizes.count(2) <= 4
        return None if is_doomed else right(graph, counties, nodes, *wanted)

    monkeypatch.setattr(halving, "cut_off_along_counties", failing)
    assert sorted(dw.seed_plan(dw.grid(1, 8), 8, seed=1, counties=[0] * 8)) == list(range(8))
    assert sizes == [8, *[4, 2] * 4, 8, *[4, 2, 2] * 2]
    with pytest.raises(dw.NoSplitError, match="in 2 restarts"):
        dw.seed_plan(dw.from_networkx(nx.star_graph(5)), 3, seed=1, restarts=2, counties=[0] * 6)


def test_municipalities_replace_only_the_counties_that_are_heavier_than_a_district():
    counties = read_counties(GRAPH, ("COUNTY", "TOWN"), 3)
    assert counties.names == ("Ash in 001", "the rest of 001", "Elm in 001", "003", "005")
    assert np.bincount(counties.of_node).tolist() == [6, 10, 8, 6, 6]
    assert read_counties(GRAPH, ("COUNTY", [None] * 36), 3).names == (
        "the rest of 001",
        "003",
        "005",
    )
    even = evolve(GRAPH, weights=np.ones(36))
    assert len(read_counties(even, ("COUNTY", "TOWN"), 6).names) == 5  # 005 weighs just one.
    assert len(read_counties(even, (LABELS, GRAPH.columns["TOWN"]), 7).names) == 6


def test_a_county_in_pieces_counts_as_several_and_that_is_said(caplog):
    stripes = (np.arange(36) // 12) % 2
    with caplog.at_level(logging.WARNING):
        drawn = dw.split(GRAPH, 20, epsilon=0.1, seed=1, counties=stripes)
    assert re.search(r"1 in pieces \(0\).* 3$", caplog.text)
    assert are_valid(drawn.assignments, 2, pieces_of(GRAPH, stripes))


@pytest.mark.parametrize(
    ("labels", "warning"),
    [
        ("GEOID", "36 in GEOID.* nothing whole"),
        ("GEOID:2", "1 in GEOID:2.* nothing whole"),
    ],
)
def test_labels_that_look_like_a_slip_get_a_warning(caplog, labels, warning):
    with caplog.at_level(logging.WARNING):
        read_counties(GRAPH, labels, 2)
    assert re.search(warning, caplog.text)


@pytest.mark.parametrize("tail", ["000100", "0001001000", "04720", "0001001"])
def test_codes_that_have_lost_a_zero_are_refused_and_a_shorter_prefix_serves(tail):
    graph = with_column(int(f"09{county}{tail}") for county in LABELS)
    with pytest.raises(dw.InputError, match="give CODE:4"):
        read_counties(graph, "CODE:5", 2)
    assert read_counties(graph, "CODE:4", 2).names == ("9001", "9003", "9005")


@pytest.mark.parametrize("tail", ["62200", "0045", "000100"])
def test_whole_codes_that_are_as_long_as_damaged_ones_are_read(tail):
    graph = with_column(f"50{county}{tail}" for county in LABELS)
    assert read_counties(graph, "CODE:5", 2).names == ("50001", "50003", "50005")


def test_whole_codes_may_be_of_several_lengths():
    graph = with_column(["2701100001", *(f"27{county}000002" for county in LABELS[1:])])
    assert read_counties(graph, "CODE:5", 2).names == ("27011", "27001", "27003", "27005")


@pytest.mark.parametrize(
    ("name", "other_form"),
    [
        ("Fé", "Fe\N{COMBINING ACUTE ACCENT}"),
        ("Việt", "Vie\N{COMBINING CIRCUMFLEX ACCENT}\N{COMBINING DOT BELOW}t"),
        ("Ås", "\N{ANGSTROM SIGN}s"),
    ],
)
def test_an_accent_is_the_same_in_either_encoding(name, other_form):
    labels = [other_form] * 6 + [name] * 12 + ["Ash"] * 18
    assert read_counties(GRAPH, labels, 2).names == (name, "Ash")


@pytest.mark.parametrize(
    ("graph", "given", "cause"),
    [
        (GRAPH, "CONTY", "Did you mean COUNTY"),
        (GRAPH, "TOWN", "no county, .* None: '003', '013'"),
        (GRAPH, LABELS[1:], "35 labels for 36 nodes"),
        (GRAPH, ("COUNTY", "TOWN", "CD"), "3 labels for 36 nodes"),
        (GRAPH, ("COUNTY", [1, 2, 3]), "municipalities.* 3 labels"),
        (GRAPH, "COUNTY:5", "COUNTY.* 5 characters.*'001'"),
        (GRAPH, ["1", *LABELS[1:]], "'001' and '1'"),
        (GRAPH, ["Ash"] * 18 + ["ASH"] * 18, "'ASH' and 'Ash'"),
        (GRAPH, ("COUNTY", ["Elm"] * 9 + ["Elm "] * 27), "'Elm' and 'Elm '"),
        (with_column([9001000100] * 18 + [36001000100] * 18), "CODE:4", "lost a leading zero"),
        (with_column([9001000100] * 18 + [36001000100] * 18), "CODE:5", "as text. If"),
        (GRAPH, "GEOID:0", "no characters"),
        (with_column(["9.001E+9"] * 36), "CODE:5", "scientific notation"),
        (with_column([float("nan"), *LABELS[1:]]), "CODE:2", "no county, .*: '000'"),
    ],
)
def test_counties_that_cannot_be_read_are_refused(graph, given, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.split(graph, epsilon=0.1, counties=given)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variant": "recom"}, "recom .*counties.* merge-split"),
        ({"variant": "reversible"}, "reversible .*counties.* merge-split"),
        ({"method": "dual"}, "no dual method"),
        ({"pairs": "adjacent"}, "pairs .*only.* recom"),
        ({"max_cuts": 3}, "only to the reversible"),
    ],
)
def test_settings_that_merge_split_cannot_honour_are_refused(options, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.chain(GRAPH, BANDS, 1, epsilon=0.1, counties="COUNTY", **options)


@pytest.mark.parametrize(("name", "value"), [("method", "dual"), ("engine", "lockstep")])
def test_a_split_with_counties_never_falls_back_to_one_without(name, value):
    with pytest.raises(dw.InputError, match=f"(?=.*count[yi])(?=.*{value})"):
        dw.split(GRAPH, epsilon=0.1, counties="COUNTY", **{name: value})


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("aaabbb " * 6, "[01] and [01] share.* [ab] and [ab].* 4 county splits"),
        ("abbbba abbbba aaaaaa aaaaaa aaaaaa aaaaaa", r"district 0 .*2 pieces.* a\b"),
    ],
)
def test_an_invalid_start_is_refused_with_its_cause_and_the_way_out(rows, cause):
    counties = list(rows.replace(" ", ""))
    with pytest.raises(dw.InputError, match=cause) as refusal:
        dw.chain(GRAPH, BANDS, 1, epsilon=0.1, counties=counties)
    assert re.search(r"`counties`.* seed_plan", str(refusal.value))


def test_a_ring_of_three_districts_is_named():
    graph, plan = dw.from_networkx(nx.cycle_graph(6)), [1, 1, 2, 2, 3, 3]
    with pytest.raises(dw.InputError, match=r"\d, \d, \d .*ring.* [xyz], [xyz], [xyz]"):
        dw.chain(graph, plan, 1, counties=list("xyyzzx"))


@pytest.mark.parametrize("suffix", ["jsonl", "ben", "csv", "npz"])
def test_chains_with_counties_are_written_and_resumed_in_every_format(command, towns, suffix):
    job = f"{JOB} --counties COUNTY TOWN --chains 2 --tally DEM REP"
    printed = command(f"{job} --steps 30 --seed 1 --out p.{suffix}")
    assert re.search(r"1 heavier.*\(001\).* 2 municipalities", printed)
    assert "merge-split on 3 districts" in printed
    assert re.search(r"\d county splits.* most 2", printed)
    is_resumed = "resumed" in command(f"{job} --steps 80 --out p.{suffix} --resume")
    assert is_resumed == (suffix in ("jsonl", "ben"))  # A finished CSV or NPZ is drawn again.
    given = {"epsilon": 0.1, "seed": 1, "counties": ("COUNTY", "TOWN")}
    steps = list(
        dw.chain(GRAPH, dw.seed_plan(GRAPH, 3, **given), 80, chains=2, tally=["DEM"], **given)
    )
    second = [step for step in steps if step.chain == 1]
    assert plans_in(f"p-1.{suffix}") == [step.assignment.tolist() for step in second]
    table = np.loadtxt(f"p-1.{suffix}.stats.csv", delimiter=",", skiprows=1)
    assert table[:, 2:6].tolist() == [[step.cut_edges, *step.tallies["DEM"]] for step in second]


@pytest.mark.parametrize("change", ["--counties CD", "--variant merge-split", ""])
def test_a_run_is_not_resumed_under_other_counties(command, towns, change):
    job = "chain towns.json --population TOTPOP --epsilon 0.1 --start CD --out p.jsonl"
    command(f"{job} --counties id:2 --steps 5")
    assert "other counties: --counties id:2" in command(f"{job} {change} --resume", code=1)


def test_the_split_command_keeps_counties_and_records_them(command, towns):
    job = "split towns.json --population TOTPOP --epsilon 0.1 --samples 20 --seed 1"
    printed = command(f"{job} --counties GEOID:5 --out p.jsonl")
    assert re.search(r"5 characters.* GEOID.*'09001'", printed)
    assert are_valid([line["assignment"] for line in json_lines("p.jsonl")], 2)
    assert json.loads(Path("p.jsonl.run.json").read_text())["settings"]["counties"] == ["GEOID:5"]
    assert re.search(
        r"--counties.* municipalities.* A, B, C", command(f"{job} --counties A B C", code=1)
    )


def test_verify_checks_both_samplers_on_the_users_own_graph(command, towns):
    job = "verify towns.json --population TOTPOP --epsilon 0.1 --districts 3 --counties COUNTY"
    assert "4 of 4 claims hold" in command(job)
    assert "on a GRAPH" in command("verify --districts 3", code=1)
