"""Districts of several seats: drawing them, judging them, and noticing a plan that has them."""

import re
from pathlib import Path

import numpy as np
import pytest

import dualwalk as dw
from dualwalk.problems.seats import likely_seats
from dualwalk.verify.listed_problems import chances, listed
from dualwalk.verify.user_plans import is_valid_by_networkx

from ..support import data_file, json_lines
from .inputs import small_graph, with_version_3
from .towns import GRAPH, READ, read_json, save

SEATS = dw.Problem(GRAPH, [3, 2, 1], epsilon=0.1)
CHAIN = f"chain {READ} --epsilon 0.1 --engine reference --seed 1"


@pytest.mark.parametrize("more", [{}, {"counties": "COUNTY"}, {"merge": "HOUSE"}], ids=str)
def test_a_start_gives_each_district_the_seats_of_its_number(more):
    problem = dw.Problem(GRAPH, [1, 4, 2, 2], epsilon=0.1, **more)
    assert (problem.districts, problem.seats) == (4, (1, 4, 2, 2))
    for seed in range(3):
        assert is_valid_by_networkx(problem, dw.seed_plan(problem, seed=seed))


def test_a_seat_for_each_is_the_ordinary_problem():
    assert dw.Problem(GRAPH, [1, 1, 1], epsilon=0.1) == dw.Problem(GRAPH, 3, epsilon=0.1) != SEATS


def test_a_chain_gives_a_starts_districts_their_seats_by_population_and_keeps_them():
    chain = dw.chain(SEATS, "MULTI", 12, seed=1, engine="reference")
    assert (chain.districts, chain.seats) == (("A", "B", "C"), (1, 3, 2))
    steps = list(chain)
    assert any(step.moved for step in steps)
    for step in steps:
        assert np.unique(step.assignment, return_counts=True)[1] == pytest.approx([6, 18, 12], 0.12)


@pytest.mark.parametrize(
    ("seats", "cause"),
    [
        ([3], "two districts or more"),
        ([2, 0], "at least 1"),
        ([2, 1.5], "whole number"),
        ({1, 2}, "must be a list"),
        ([10_001, 1], "at most 10,000"),
    ],
)
def test_a_bad_list_of_seats_is_refused(seats, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.Problem(GRAPH, seats)


def test_the_chains_that_take_no_seats_say_so(command):
    save()
    for variant in ("recom", "reversible"):
        job = f"chain {READ} --variant {variant} --seats 3 2 1 --epsilon 0.1"
        assert re.search(f"{variant} .*seats.* merge-split", command(job, code=1))


def test_smc_gives_each_district_the_seats_of_its_number(command):
    save()
    command(f"smc {READ} --seats 1 4 2 2 --epsilon 0.1 --particles 50 --seed 1 --out p.ben")
    problem = dw.Problem(GRAPH, [1, 4, 2, 2], epsilon=0.1)
    plans = dw.smc(problem, particles=50, seed=1).assignments
    assert np.array_equal(list(dw.read_ensemble("p.ben", GRAPH)), plans)
    assert all(is_valid_by_networkx(problem, plan) for plan in plans)


def test_a_district_may_weigh_anything_within_epsilon_of_its_seats_share(command):
    assert dw.Problem(dw.grid(10, 10), [4, 3], epsilon=0.02).district_bounds == ((56, 58), (42, 43))
    command("chain grid:10x10 --seats 4 3 --epsilon 0.02 --steps 10 --seed 1")
    problem = dw.Problem(small_graph("rounded_bounds"), [3, 2], epsilon=0.2)
    assert len(listed(problem).plans) == 1378
    report = dw.judge(problem, "PLAN", votes=("DEM", "REP"), seed=1)
    cut_edges = report.statistics["cut_edges"]
    assert (report.converged, report.plans[0].faults) == (True, ())
    assert (cut_edges.below, cut_edges.below + cut_edges.equal) == pytest.approx(
        (0.144, 0.306), abs=3 * cut_edges.error
    )


@pytest.mark.parametrize(("name", "count"), [("four_plans", 4), ("seven_plans", 7)])
def test_plans_that_no_chain_can_join_are_all_found(name, count):
    problem = dw.Problem(small_graph(name), [2, 2, 1, 1], epsilon=0.1, counties="CTY")
    assert is_valid_by_networkx(problem, dw.seed_plan(problem, seed=1))
    every = listed(problem)
    assert len(every.plans) == count
    report = dw.judge(problem, "PLAN", votes=("DEM", "REP"), seed=1)
    cuts = np.not_equal(*every.plans[:, problem.graph.edges].T).sum(axis=0)
    cut_edges, law = report.statistics["cut_edges"], chances(problem, every.plans)
    assert report.converged
    assert cut_edges.equal == pytest.approx(law @ (cuts == cut_edges.plan), abs=5 * cut_edges.error)
    assert name == "four_plans" or report.verdicts["partisan"].verdict == "usual"


def test_stored_plans_are_confirmed_in_whatever_order_the_seats_are_listed(command):
    save()
    command(
        f"smc {READ} --seats 1 3 2 --epsilon 0.1 --runs 10 --particles 300 --seed 1 --out p.ben"
    )
    problem, files = dw.Problem(GRAPH, [2, 1, 3], epsilon=0.1), Path().glob("p-*.ben")
    report = dw.judge(problem, "MULTI", votes=("DEM", "REP"), ensemble=files, effective=100)
    assert report.to_dict()["diagnostics"]["check"]["outcome"] == "confirmed"


def test_a_stored_chain_goes_on_under_the_bounds_that_it_had(command):
    job = f"chain {with_version_3()} --seats 3 2 --steps 60"
    assert "after 20 steps" in command(f"{job} --out chain.ben --resume")
    command(f"{job} --seed 1 --out new.ben")
    graph = small_graph("rounded_bounds")
    resumed, unbroken, new = (
        np.array(list(dw.read_ensemble(f"{name}.ben", graph)))
        for name in ("chain", "longer", "new")
    )
    assert np.array_equal(resumed, unbroken)
    assert len({np.sum(plan == 0) for plan in new}) > len({np.sum(plan == 0) for plan in resumed})
    assert [read_json(f"{name}.ben.run.json")["version"] for name in ("chain", "new")] == [3, 4]


def test_a_saved_ensemble_goes_on_under_its_bounds_and_its_report_states_them(command):
    job = f"judge {with_version_3()} --seats 3 2 --plan PLAN"
    command(f"{job} --save judged.ben --resume --out resumed.json")
    files = " ".join(map(str, Path().glob("judged-*.ben")))
    command(f"{job} --ensemble {files} --out stored.json")
    for report in map(read_json, ("resumed.json", "stored.json")):
        assert report["law"]["seat_bounds"] == [4, 4]
        assert report["diagnostics"]["check"]["outcome"] == "confirmed"
        assert len(report["plans"][0]["faults"]) == 1  # It has 13 and 7.
    command(read_json("resumed.json")["command"].removeprefix("dualwalk") + " --out again.json")
    assert read_json("again.json")["plans"] == read_json("resumed.json")["plans"]


def test_the_flags_must_agree_on_the_districts(command):
    save()
    assert re.search(
        r"--seats.* 2 districts.* MULTI.* 3",
        command(f"judge {READ} --plan MULTI --seats 2 1", code=1),
    )
    assert re.search(
        r"--seats.* 2 districts.* --districts.* 3",
        command(f"{CHAIN} --districts 3 --seats 2 1", code=1),
    )
    assert "as in --seats 1 3 2" in command(f"{CHAIN} --start MULTI", code=1)
    assert "with 3 seats" in command(f"{CHAIN} --start CD --seats 3 2 1", code=1)
    for job in (CHAIN, f"smc {READ}"):
        with pytest.raises(SystemExit):
            command(job)


def test_stored_plans_are_judged_by_the_seats_in_their_record_or_else_by_population(command):
    save()
    job = f"{CHAIN} --start MULTI --out p.jsonl"
    command(f"{job} --seats 3 2 1 --steps 30")
    assert read_json("p.jsonl.run.json")["settings"]["seats"] == [1, 3, 2]
    assert "drawn with --seats 1 3 2" in command(f"{job} --seats 6 4 2 --resume", code=1)
    judge = f"judge {READ} --plan MULTI --votes DEM REP --warm-up 0 --overwrite --out r.json"
    assert "drawn with --seats 3 2 1" in command(f"{judge} --ensemble p.jsonl", code=1)
    Path("bare.jsonl").write_bytes(Path("p.jsonl").read_bytes())
    lead = np.subtract(GRAPH.columns["DEM"], GRAPH.columns["REP"])
    won = [
        (np.bincount(line["assignment"], lead)[-3:] > 0) @ [1, 3, 2]
        for line in json_lines("p.jsonl")
    ]
    assert len(set(won)) > 1
    for file in ("p.jsonl", "bare.jsonl"):
        command(f"{judge} --seats 1 2 3 --ensemble {file}", code=3)
        report = read_json("r.json")
        assert report["statistics"]["seats"]["mean"] == pytest.approx(np.mean(won))
        assert not any("off balance" in text for text in report["cautions"])


@pytest.mark.slow
def test_a_report_counts_by_seats_shows_how_and_says_what_it_leaves_out():
    asked = {"votes": [("DEM", "REP"), ("REP", "DEM")], "incumbents": "HOMES", "effective": 50}
    report = dw.judge(SEATS, "MULTI", seed=1, **asked)
    (plan,), text = report.plans, str(report)
    assert report.converged
    assert (plan.districts, plan.seats, plan.faults) == (("B", "C", "A"), (3, 2, 1), ())
    assert abs(plan.deviations).max() < 0.01
    assert [report.statistics[name].plan for name in ("seats", "seats[2]", "mean_seats")] == [
        2,
        4,
        3,
    ]
    left_out = ["efficiency_gap", "mean_median", "partisan_bias", "paired_incumbents"]
    assert report.to_dict()["left_out"]["scores"] == left_out
    assert report.statistics.keys().isdisjoint(left_out)
    for form in (text, report.to_html()):
        assert "3 to B; 2 to C; 1 to A" in form
        assert re.search(r"\b2 of \w+ 6 seats", form)
        assert re.search("Left out.* seats.* efficiency gap", form)
        assert "confirmed the figures" in form
    again = dw.judge(dw.Problem(GRAPH, [1, 2, 3], epsilon=0.1), "MULTI", seed=1, **asked)
    assert again.statistics == report.statistics


@pytest.mark.slow
def test_an_ensemble_with_seats_is_resumed_as_if_unbroken(command):
    save()
    job = f"judge {READ} --plan MULTI --epsilon 0.1 --law seam-weighted --seed 1"
    command(f"{job} --seats 3 2 1 --out whole.json")
    command(f"{job} --seats 3 2 1 --max-steps 100 --save p.ben", code=3)
    assert "drawn with --seats 3 2 1" in command(f"{job} --save p.ben --resume", code=1)
    command(f"{job} --seats 1 2 3 --save p.ben --resume --out resumed.json")
    assert read_json("resumed.json")["plans"] == read_json("whole.json")["plans"]


def test_a_plan_that_seems_to_have_seats_gets_that_advice_and_no_verdict(caplog):
    report = dw.judge(
        GRAPH, ["MULTI", "CD"], votes=("DEM", "REP"), epsilon=0.1, effective=50, seed=1
    )
    seeming, equal = report.plans
    assert report.converged
    assert (seeming.likely_seats, equal.likely_seats) == ((1, 3, 2), ())
    assert {one.verdict for one in (*seeming.statistics.values(), *seeming.verdicts.values())} == {
        "undecided"
    }
    assert all(one.verdict != "undecided" for one in equal.verdicts.values())
    findings = " ".join(report.to_dict()["plans"][0]["findings"])
    assert re.match(r"[^.]*no verdict[^.]* MULTI", findings)
    assert "unusual" not in findings
    assert "converged" not in findings
    assert "--seats 3 2 1" in findings
    assert "--seats 3 2 1" in caplog.text


@pytest.mark.parametrize(
    ("weights", "epsilon", "seats"),
    [
        ([800, 400, 400], 0.15, (2, 1, 1)),
        ([800, 400, 400], 0.5, ()),
        ([305, 198, 201, 296], 0.01, (3, 2, 2, 3)),
        ([659, 290, 222, 185, 109, 96], 0.1, (6, 3, 2, 2, 1, 1)),
        ([112, 100, 94, 94], 0.01, ()),
        ([70, 85, 100, 100, 115, 130], 0.01, ()),
        ([1, 500, 500], 0.01, ()),
        ([0, 500, 250], 0.01, ()),
    ],
)
def test_seats_are_suspected_only_where_whole_numbers_fit(weights, epsilon, seats):
    assert likely_seats(np.array(weights), epsilon) == seats


@pytest.mark.slow
def test_vermonts_senate_converges():
    graph = dw.read_graph(data_file("VT_towns.zip"), "TOTPOP")
    problem = dw.Problem(graph, [6, 3, 3, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1], epsilon=0.15)
    report = dw.judge(problem, "DISTNAME", votes=("PRES16D", "PRES16R"), seed=1)
    assert report.converged
    assert (report.plans[0].districts[0], report.plans[0].faults) == ("Chittenden District", ())
    weights = np.bincount(report.plans[0].places, graph.weights).astype(int)
    assert likely_seats(weights, 0.15) == problem.seats
