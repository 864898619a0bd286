"""Columns that are no counts, races that say little, and labels that are no districts."""

import re

import numpy as np
import pytest

import dualwalk as dw
from dualwalk.analysis.scored_columns import ScoredColumns

from ..support import data_file
from .inputs import FEW_PLANS, ROWS, advised, grid_of, lines_of, quadrants, saved, stored_report

pytestmark = pytest.mark.usefixtures("folder")

SHARES = np.linspace(0.3, 0.7, 16)
WHOLE = (100 * SHARES).round()
SIZES = np.resize([40, 160, 160, 40, 160, 40, 40, 160], 16)
IS_FOURTH = np.equal(quadrants(), 4)


def votes_report(first, second, names=("D", "R"), **columns):
    graph = grid_of(**dict(zip(names, (first, second), strict=True)), **columns)
    return stored_report(graph, votes=names)


@pytest.mark.parametrize(
    ("first", "second", "more", "cause"),
    [
        ([30] * 16, [70] * 16, {"names": ("DEM_PCT", "REP_PCT")}, "DEM_PCT .*named"),
        ([300] * 16, 100 * SHARES, {"names": ("D", "Rep %")}, "Rep % .*named"),
        (SHARES, 1 - SHARES, {}, "D holds fractions"),
        ([300] * 16, SHARES, {}, "R holds fractions"),
        ((100 * SHARES).round(), (100 - 100 * SHARES).round(), {"POP": SIZES}, "add up to 100"),
        (100 * SHARES, 100 - 100 * SHARES, {"POP": [900] * 16}, "D has decimals"),
        (WHOLE, 100 - WHOLE, {"POP": [900] * 16}, "add up to 100"),
        (WHOLE, 100 - WHOLE, {"POP": [1] * 16}, "add up to 100"),
        (WHOLE, 100 - WHOLE, {"POP": np.arange(92, 108)}, "add up to 100"),
        (SHARES, 1 - SHARES, {"POP": [1] * 16}, "add up to 1 "),
        (99 * SHARES, 80 - 80 * SHARES, {"POP": SIZES}, "89.5.* under 100.* every size"),
        (WHOLE - 16, 84 - WHOLE, {"POP": 10 * SIZES}, "68.* every size"),
        (WHOLE, 96 - WHOLE, {"POP": 800 + SIZES}, "add up to 96"),
        (100 * SHARES + np.eye(16)[5] * 9, 100 - 100 * SHARES, {"POP": SIZES}, "add up to 100"),
    ],
)
def test_percentages_and_fractions_are_refused_as_votes(first, second, more, cause):
    with pytest.raises(dw.InputError, match=f"`votes` needs counts.*{cause}"):
        votes_report(first, second, **more)
    assert votes_report(first, second, **more, as_counts=more.get("names", ("D", "R")))


def test_counts_that_look_like_shares_are_still_judged():
    def warnings(*arguments, **columns):
        notes = votes_report(*arguments, **columns)["notes"]
        return [note["text"] for note in notes if note["topic"] == "votes"]

    assert warnings(SHARES * SIZES / 2, (1 - SHARES) * SIZES / 2, POP=SIZES) == []
    assert warnings([200] * 16, [300] * 16, ("PCT_DEM", "PCT_REP")) == []
    assert warnings(WHOLE, 100 - WHOLE, POP=[100] * 16) == []


def test_a_small_column_with_decimals_is_refused_unless_it_is_prorated_or_said_to_count():
    def report(values, **more):
        return stored_report(grid_of(POP=[900] * 16, B=values, **more), group="B/POP")

    with pytest.raises(dw.InputError, match=r"as_counts=..B"):
        report(100 * SHARES)
    assert report(100 * SHARES, as_counts="b")["notes"] == report(WHOLE)["notes"]
    assert report(WHOLE + 0.37 * IS_FOURTH)["notes"] == report(WHOLE)["notes"]


def test_the_command_takes_small_counts_as_advised(command):
    saved("t.csv", "id,D,R\n" + "".join(f"{node},{30 + node},{70 - node}\n" for node in range(16)))
    saved("p.csv", "id,CD\n" + "".join(f"{node},{row}\n" for node, row in enumerate(ROWS)))
    plans = lines_of("plans.jsonl", FEW_PLANS)
    line = f"judge grid:4x4 --data t.csv --plan p.csv --votes D R --ensemble {plans}"
    flag = advised(command(line, code=1), "--as-counts")
    assert "efficiency gap" in command(f"{line} {flag}", code=3)  # Three plans cannot converge.


def test_write_ins_do_not_make_a_race_contested():
    cautions = votes_report(np.where(IS_FOURTH, 1, 400), [500] * 16)["cautions"]
    assert re.search(r"^D .*next to no.* district 4", cautions[0])


def test_a_group_or_a_hinge_needs_counts_too():
    graph = grid_of(PctBlack=100 * SHARES, B=SHARES)
    with pytest.raises(dw.InputError, match=r"`group` needs counts.* PctBlack"):
        stored_report(graph, group="PctBlack/POP")
    with pytest.raises(dw.InputError, match=r"hinge needs counts.* B "):
        dw.Problem(graph, 4, hinges=[("B/POP", 0.5, 1)])


def test_tallies_of_percentages_give_no_table_of_shares(command):
    saved("t.csv", "id,D_PCT,R_PCT\n" + "".join(f"{node},40,60\n" for node in range(16)))
    job = "--districts 2 --steps 1 --seed 1 --engine reference --tally D_PCT R_PCT"
    said = command(f"chain grid:4x4 --data t.csv {job}")
    assert ("give no vote shares" in said, "by rank" in said) == (True, False)


@pytest.mark.parametrize(
    ("second", "cautions"),
    [
        (50, ["D has no.* 4 of .*16 units.* 400", "district 4 of"]),
        (0, ["D nor R.* 4 of .*16 units", "district 4 of PLAN.* half"]),
    ],
)
def test_a_district_that_is_uncontested_or_has_no_votes_gets_a_caution(second, cautions):
    report = votes_report(np.where(IS_FOURTH, 0, 40), np.where(IS_FOURTH, second, 50))
    for pattern, found in zip(cautions, report["cautions"][:2], strict=True):
        assert re.search(pattern, found)
    _, _, *partisan, cut_edges = report["plans"][0]["findings"]
    assert ["see the caution" in text for text in (*partisan, cut_edges)] == [True] * 5 + [False]


def test_a_race_is_uncontested_by_its_people_and_not_by_the_plan_that_is_judged():
    across, lone = np.equal(ROWS, 2), np.arange(16) == 5
    cautions = votes_report([40] * 16, np.where(across, 0, 50))["cautions"]
    assert [text for text in cautions if "votes" in text] == cautions[:1]
    assert re.search(r"uncontested.* R .* 4 of .*16 units", cautions[0])
    assert "votes" not in " ".join(votes_report([40] * 16, np.where(lone, 0, 50))["cautions"])


@pytest.mark.slow
def test_minnesotas_house_races_are_uncontested_and_its_presidential_race_is_not():
    from dualwalk.analysis.scorecard import scorecard
    from dualwalk.analysis.votes import vote_cautions

    graph = dw.read_graph(data_file("MN_16.zip"), "TOTPOP")
    house, president = (
        vote_cautions(scorecard(graph, 134, ScoredColumns((f"{race}DFL", f"{race}R"))), [])
        for race in ("MNLEG", "USPRS")
    )
    assert ("looks uncontested" in house[0], president) == (True, [])


def relabelled(label, nodes=(0, 1), name=str):
    return [label if node in nodes else name(district) for node, district in enumerate(quadrants())]


@pytest.mark.parametrize("label", ["01", "1st", "District 1", "CD-01", "[1]"])
def test_two_spellings_of_a_district_are_refused_and_both_are_named(label):
    with pytest.raises(dw.InputError, match="may be one district") as caught:
        stored_report(grid_of(), relabelled(label))
    assert all(repr(spelling) in str(caught.value) for spelling in (label, "1"))


@pytest.mark.parametrize("label", ["1.0", " 1", "１"])
def test_one_number_is_one_district(label):
    assert stored_report(grid_of(), relabelled(label))["plans"][0]["districts"] == [1, 2, 3, 4]


@pytest.mark.parametrize("label", ["1,2", "1; 2", "1/2", "1 & 3", "1-2", "1|9", [1, 2]])
def test_a_list_of_districts_is_refused(label):
    with pytest.raises(dw.InputError, match=r"may list several districts.*: 0, 1"):
        stored_report(grid_of(PLAN=relabelled(label)))


@pytest.mark.parametrize(
    ("label", "name"),
    [("north1", "North{}".format), ("01A", "{}A".format), ("B and C", " ABCD".__getitem__)],
)
def test_names_have_other_spellings_and_lists_too(label, name):
    with pytest.raises(dw.InputError, match=r"may be one district|may list several"):
        stored_report(grid_of(), relabelled(label, name=name))


@pytest.mark.parametrize(
    "label",
    ["Unassigned", "not assigned", "(blank)", " NA", "Districts not defined", "-", "Sin asignar"],
)
def test_a_word_for_none_is_never_a_district(label):
    with pytest.raises(dw.InputError, match=r"no district.*14, 15"):
        stored_report(grid_of(), relabelled(label, (14, 15)))


@pytest.mark.parametrize("names", [("a", "A", "b", "c"), ("1", "2", "1-2", "4"), (*"123", "Water")])
def test_a_doubtful_label_is_refused_though_it_has_a_districts_people(names):
    with pytest.raises(dw.InputError, match=r"give it a number"):
        stored_report(grid_of(), [names[district - 1] for district in quadrants()])


@pytest.mark.parametrize("names", [("a", "5", "b", "c"), ("1.1", "1.10", "11", "1A")])
def test_labels_that_are_only_alike_are_districts(names):
    report = stored_report(grid_of(), [names[district - 1] for district in quadrants()])
    assert sorted(report["plans"][0]["districts"]) == sorted(names)


def test_a_county_may_have_a_name_that_no_district_may():
    counties = dw.Problem(grid_of(C=["Unknown"] * 8 + ["Blank"] * 8), 4, counties="C").counties
    assert counties.names == ("Unknown", "Blank")


@pytest.mark.parametrize(("extra", "text"), [(1, "0.00002%"), (1000, "0.02%")])
def test_a_plan_that_is_off_balance_by_a_hair_says_by_how_much(extra, text):
    people = [10**6 + extra] + [10**6] * 15
    people[2] -= extra  # So that the rows are still exact.
    (fault,) = stored_report(grid_of(POP=people), plans=[ROWS])["plans"][0]["faults"]
    percent = re.search(r"[\d.]+%", fault)[0]
    assert float(percent[:-1]) == pytest.approx(extra / 40_000, rel=0.25)
    assert percent[:-2] == text[:-2]
