"""Merged units: samplers never divide them, and everything else sees the user's own nodes."""

import logging
import re
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.problems.base import sampled_graph

from ..support import assert_sound, json_lines
from .towns import GRAPH, READ, read_json, save

NESTED = dw.Problem(GRAPH, 3, epsilon=0.1, merge="HOUSE", tally=["DEM"])


def assert_nested_and_counted(plan, cut_edges, sums):
    assert_sound(GRAPH, [plan], 3, 0.1)
    assert len(set(zip(GRAPH.columns["HOUSE"], plan, strict=True))) == 18
    assert cut_edges == np.not_equal(*plan[GRAPH.edges.T]).sum()
    assert sums.tolist() == np.bincount(plan, GRAPH.columns["DEM"]).tolist()


@pytest.mark.parametrize("variant", [None, "recom", "reversible"])
def test_a_chain_gives_plans_cut_edges_and_tallies_of_the_users_nodes(variant):
    steps = list(dw.chain(NESTED, dw.seed_plan(NESTED, seed=1), 300, seed=1, variant=variant))
    assert sum(step.moved for step in steps) > 2
    for step in steps[::10]:
        assert_nested_and_counted(step.assignment, step.cut_edges, step.tallies["DEM"])


def test_smc_draws_what_it_draws_on_the_graph_of_units():
    drawn = dw.smc(NESTED, particles=20, seed=1, runs=2)
    for row in zip(drawn.assignments, drawn.cut_edges, drawn.tallies["DEM"], strict=True):
        assert_nested_and_counted(*row)
    house = evolve(dw.grid(6, 3), weights=GRAPH.weights.reshape(18, 2).sum(axis=1))
    expected = dw.smc(house, 3, 20, epsilon=0.1, seed=1, runs=2)
    assert np.array_equal(drawn.assignments[:, ::2], expected.assignments)
    assert np.array_equal(drawn.weights, expected.weights)


def test_a_node_with_no_label_stays_alone_and_keeps_its_repeated_edges(caplog):
    graph = evolve(GRAPH, edges=[*GRAPH.edges.tolist(), (34, 35), (2, 3)])
    with caplog.at_level(logging.INFO):
        units = sampled_graph(dw.Problem(graph, 3, epsilon=0.1, merge="CORE"))
    assert re.search(r"36 nodes.* 31 units.* CORE.* blank.* 30\b", caplog.text)
    assert (units.edges.tolist().count([29, 30]), units.edges.tolist().count([0, 1])) == (2, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"merge": ["x", *[None] * 34, "x"]}, r"in pieces: x\. .*'055'.*add_edges"),
        (
            {"merge": "SIDES"},
            r"SIDES.* heavier.* 13,511.*: 0 \(18,449\).*epsilon",
        ),
        (
            {"merge": "HOUSE", "counties": "COUNTY"},
            r"6 of .*HOUSE.* county line.*h01.*split_prices=...COUNTY",
        ),
        ({"merge": "SIDES", "epsilon": 0.9}, "SIDES.* 2 merged units.* 3 districts"),
        ({"merge": [None] * 36}, "blank in every node"),
        ({"merge": [1, 2]}, "2 labels for 36 nodes"),
        ({"merge": "HOSE"}, "no column 'HOSE'"),
    ],
)
def test_units_that_cannot_be_kept_are_refused_with_the_way_out(arguments, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.Problem(GRAPH, 3, **{"epsilon": 0.1, **arguments})


def test_a_start_that_divides_a_unit_is_refused():
    with pytest.raises(dw.InputError, match=r"divides.*: h01, h11"):
        dw.chain(dw.Problem(GRAPH, 2, epsilon=0.1, merge="HOUSE"), "SIDES", 1)


def test_a_merged_chain_with_ties_is_resumed_as_if_unbroken_and_only_with_its_units(command):
    save()
    job = f"chain {READ} --districts 3 --epsilon 0.1 --law seam-weighted --tally DEM --seed 1"
    command(f"{job} --merge HOUSE --steps 60 --out whole.jsonl")
    command(f"{job} --merge HOUSE --steps 25 --out p.jsonl")
    for other in ("", "--merge CORE"):
        assert "drawn with --merge HOUSE" in command(
            f"{job} {other} --out p.jsonl --resume", code=1
        )
    assert "after 25" in command(f"{job} --merge HOUSE --steps 60 --out p.jsonl --resume")
    assert json_lines("p.jsonl") == json_lines("whole.jsonl")
    assert Path("p.jsonl.stats.csv").read_text() == Path("whole.jsonl.stats.csv").read_text()
    with pytest.raises(SystemExit):
        command(f"{job} --merge HOUSE --merge CORE")


def test_a_report_says_where_the_plan_divides_the_units_drawn_or_stored(command):
    save()
    judge = f"judge {READ} --plan SIDES --effective 50"
    command(f"{judge} --epsilon 0.1 --merge HOUSE --seed 1 --save p.jsonl --out r.json")
    report = read_json("r.json")
    assert report["law"]["merge"] == "HOUSE"
    assert report["statistics"]["cut_edges"]["plan"] == 6
    (fault,) = report["plans"][0]["faults"]
    assert re.search(r"divides 6 .*HOUSE.*\(h01, h11, h21, h31, h41, h51\)", fault)
    files = " ".join(f"p-{index}.jsonl" for index in range(report["ensemble"]["count"]))
    command(f"{judge} --ensemble {files} --out s.json")
    stored = read_json("s.json")
    assert (stored["law"], stored["plans"]) == (report["law"], report["plans"])
    labels = list(GRAPH.columns["HOUSE"])
    judged = {"ensemble": files.split(), "effective": 50}
    assert dw.judge(dw.Problem(GRAPH, 2, epsilon=0.1, merge=labels), "SIDES", **judged).converged
    edited = evolve(GRAPH, columns={**GRAPH.columns, "HOUSE": [None, *labels[1:]]})
    with pytest.raises(dw.InputError, match="other merged units"):
        dw.judge(dw.Problem(edited, 2, epsilon=0.1, merge="HOUSE"), "SIDES", **judged)
    report = dw.judge(edited, "SIDES", **judged)
    assert not report.converged
    assert "other merged units" in report.to_dict()["status"]
