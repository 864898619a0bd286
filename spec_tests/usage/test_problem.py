"""`Problem`: every sampler of plans takes one, and draws what its arguments would have drawn."""

import json
import logging
import pickle
import re
from pathlib import Path

import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.reports.method import LAW_DESCRIPTIONS
from dualwalk.variants import VARIANTS

from ..support import county_network

STATED = {"epsilon": 0.1, "counties": "COUNTY"}
HINGE = ("DEM/TOTPOP", 0.2, 50)
JUDGED = {"votes": ("DEM", "REP"), "seed": 1, "max_steps": 50}


def with_counties(network):
    nx.set_node_attributes(network, {node: int(node[2]) // 2 for node in network}, "COUNTY")
    return network


@pytest.fixture(scope="module")
def graph():
    return dw.from_networkx(with_counties(county_network()), "TOTPOP")


@pytest.fixture(scope="module")
def problem(graph):
    return dw.Problem(graph, 3, **STATED)


def plans_of(steps):
    return [step.assignment.tolist() for step in steps]


def test_each_sampler_draws_from_a_problem_what_it_draws_from_its_arguments(graph, problem):
    start = dw.seed_plan(problem, seed=1)
    assert np.array_equal(start, dw.seed_plan(graph, 3, seed=1, **STATED))
    plans = plans_of(dw.chain(problem, start, 30, seed=2))
    assert plans == plans_of(dw.chain(graph, start, 30, seed=2, **STATED))
    assert plans[0] != plans[-1]
    one, other = dw.smc(problem, particles=20, seed=3), dw.smc(graph, 3, 20, seed=3, **STATED)
    assert np.array_equal(one.assignments, other.assignments)
    assert np.array_equal(one.weights, other.weights)


def test_judge_gives_the_same_report_whatever_the_problem_tallies(caplog):
    network = with_counties(county_network())
    nx.set_node_attributes(network, {node: int(node) - 20.5 for node in network}, "SIGNED")
    graph = dw.from_networkx(network, "TOTPOP")
    problem = dw.Problem(graph, 3, tally=["SIGNED"], **STATED)
    assert "summed with its signs" in caplog.text
    report = dw.judge(problem, "CD", **JUDGED).to_dict()
    assert report == dw.judge(graph, "CD", **JUDGED, **STATED).to_dict()
    assert [topic for topic, *_ in map(dict.values, report["notes"])] == ["counties"]


def test_hinges_and_a_penalty_function_add_up(graph):
    def function(sums):
        return sums["REP"] ** 2 / 10**5

    def both(sums):
        return function(sums) + 50 * jnp.sqrt(jnp.maximum(0, 0.2 - sums["DEM"] / sums["TOTPOP"]))

    def plans(**shaping):
        problem = dw.Problem(graph, 3, epsilon=0.1, **shaping)
        return plans_of(dw.chain(problem, "CD", 40, seed=1, engine="reference"))

    added = plans(tally=["REP"], penalty=function, hinges=[HINGE])
    assert added == plans(tally=["REP", "DEM", "TOTPOP"], penalty=both)
    assert added != plans(tally=["REP"], penalty=function)
    assert added != plans(hinges=[HINGE])


def test_a_problem_has_its_own_defaults(graph):
    assert dw.Problem(graph, 3).epsilon == 0.01
    problem = dw.Problem(graph, 3, epsilon=0.1)
    assert dw.chain(problem, "CD", 0).variant == "merge-split"
    assert dw.chain(problem, "CD", 0, variant="recom").variant == "recom"
    assert dw.chain(graph, "CD", 0, epsilon=0.1).variant == "recom"


@pytest.mark.parametrize(
    ("sampler", "arguments", "restated"),
    [
        (dw.seed_plan, (), {"districts": 3}),
        (dw.seed_plan, (), {"epsilon": 0}),
        (dw.seed_plan, (), {"counties": "COUNTY"}),
        (dw.chain, ("CD", 1), {"epsilon": 0.1}),
        (dw.chain, ("CD", 1), {"counties": "COUNTY"}),
        (dw.chain, ("CD", 1), {"tally": []}),
        (dw.chain, ("CD", 1), {"penalty": len}),
        (dw.smc, (None, 5), {"epsilon": 0.1}),
        (dw.smc, (None, 5), {"tally": ["DEM"]}),
        (dw.judge, ("CD",), {"epsilon": 0.01}),
        (dw.judge, ("CD",), {"counties": "COUNTY"}),
        (dw.judge, ("CD",), {"hinges": [HINGE]}),
    ],
)
def test_an_argument_that_the_problem_states_is_refused(problem, sampler, arguments, restated):
    with pytest.raises(dw.InputError, match=f"Problem.* {next(iter(restated))}"):
        sampler(problem, *arguments, **restated)


def test_a_number_after_a_problem_is_not_guessed_to_be_the_particles(problem):
    with pytest.raises(dw.InputError, match="particles=1000"):
        dw.smc(problem, 100)


def test_a_plan_with_another_number_of_districts_is_refused(graph):
    problem = dw.Problem(graph, 4, epsilon=0.1)
    with pytest.raises(dw.InputError, match=r"4 districts.* starting plan.* 3"):
        dw.chain(problem, "CD", 1)
    with pytest.raises(dw.InputError, match=r"4 districts.* CD.* 3"):
        dw.judge(problem, "CD")


def test_a_sampler_refuses_a_law_that_it_cannot_keep(graph, problem):
    with pytest.raises(dw.InputError, match=r"recom .*counties"):
        dw.chain(problem, "CD", 1, variant="recom")
    with pytest.raises(dw.InputError, match=r"reversible .*hinge"):
        dw.chain(dw.Problem(graph, 3, hinges=[HINGE]), "CD", 1, variant="reversible")
    with pytest.raises(dw.InputError, match=r"report.* law"):
        dw.judge(dw.Problem(graph, 3, tally=["DEM"], penalty=lambda sums: sums["DEM"]), "CD")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"districts": 1}, "districts"),
        ({"districts": 37}, "37"),
        ({"epsilon": -1}, "epsilon"),
        ({"counties": "COUNTRY"}, "no column 'COUNTRY'"),
        ({"tally": 5}, "tally must be a list"),
        ({"hinges": 5}, "hinges must be a list"),
        ({"tally": ["VOTES"]}, "no column 'VOTES'"),
        ({"hinges": [("DEM/TOTPOP", 50, 5)]}, "TARGET"),
        ({"tally": ["DEM"], "penalty": lambda sums: sums["REP"]}, "REP"),
    ],
)
def test_it_is_checked_when_it_is_made(graph, arguments, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.Problem(graph, **{"districts": 3, "epsilon": 0.1, **arguments})


def test_its_notes_are_made_once(graph, caplog):
    caplog.set_level(logging.INFO, "dualwalk")
    problem = dw.Problem(graph, 3, **STATED)
    assert caplog.messages == ["dualwalk, counties: 3 in COUNTY"]
    caplog.clear()
    dw.chain(problem, dw.seed_plan(problem, seed=1), 1, seed=1)
    dw.judge(problem, "CD", **JUDGED)
    assert [text for text in caplog.messages if "counties" in text] == []


def test_it_prints_a_summary(graph):
    problem = dw.Problem(graph, 3, tally=["REP"], hinges=[HINGE], **STATED)
    total = int(graph.weights.sum())
    least, greatest = -(-total * 9 // 30), total * 11 // 30
    rows = dict(line.split(maxsplit=1) for line in str(problem).splitlines()[1:])
    facts = {
        "graph": ["36", "60"],
        "districts": ["3", f"{least:,}", f"{greatest:,}"],
        "epsilon": ["0.1"],
        "counties": ["3", "COUNTY", "2"],
        "tallies": ["REP", "DEM", "TOTPOP"],
        "law": ["county trees", "penalty"],
        "penalty": ["50 × √max(0, 0.2 − DEM/TOTPOP)"],
    }
    assert rows.keys() == facts.keys()
    for topic, expected in facts.items():
        assert re.search(".*".join(map(re.escape, expected)), rows[topic])


def test_it_cannot_be_changed_and_knows_its_equals(graph, problem):
    with pytest.raises(AttributeError):
        problem.epsilon = 0.2
    labels = list(graph.columns["COUNTY"])
    same = dw.Problem(graph, 3, epsilon="1/10", counties=labels)
    labels.reverse()
    assert {same, pickle.loads(pickle.dumps(problem))} == {problem}
    for change in ({"epsilon": 0.2}, {"counties": None}, {"hinges": [HINGE]}):
        assert dw.Problem(graph, 3, **STATED | change) != problem


@pytest.mark.parametrize(
    "unknown", [{"variant": "cycle-walk"}, {"law": "uniform"}, {"law": "recom"}], ids=str
)
def test_a_record_with_a_variant_or_law_that_this_release_lacks_is_refused(command, unknown):
    line = (
        "chain county.json --population TOTPOP --start CD --epsilon 0.1 --seed 1 --steps 3 "
        "--variant merge-split --engine reference --out p.jsonl"
    )
    command(line)
    record = json.loads((path := Path("p.jsonl.run.json")).read_text())
    record["settings"] |= unknown
    path.write_text(json.dumps(record))
    said = command("judge county.json --population TOTPOP --plan CD --ensemble p.jsonl", 1)
    assert "needs a newer dualwalk" in said
    assert next(iter(unknown.values())) in said
    assert next(iter(unknown.values())) in command(f"{line} --resume", 1)
    assert json.loads(path.read_text()) == record


def test_a_report_can_state_the_law_of_every_variant():
    assert {law for variant in VARIANTS.values() for law in variant.laws} <= LAW_DESCRIPTIONS.keys()


@pytest.mark.slow
def test_changing_a_hinge_afterwards_changes_no_report(graph):
    hinge = list(HINGE)
    problem = dw.Problem(graph, 3, epsilon=0.1, hinges=(hinge,))
    before = dw.judge(problem, "CD", **JUDGED).to_dict()
    hinge[1:] = 0.9, 1
    assert dw.judge(problem, "CD", **JUDGED).to_dict() == before


def test_its_hinges_can_be_given_to_another(graph):
    problem = dw.Problem(graph, 3, epsilon=0.1, hinges=[HINGE])
    other = dw.Problem(graph, 3, epsilon=0.1, hinges=problem.hinges)
    assert other == problem


def test_a_function_of_graphs_says_to_give_a_problems_graph(problem):
    with pytest.raises(dw.InputError, match=r"Problem; give its \.graph"):
        dw.split(problem)


def test_stored_plans_serve_the_problem_that_drew_them_and_no_other(folder, graph):
    problem = dw.Problem(graph, 3, hinges=[HINGE], **STATED)
    drawn = dw.judge(problem, "CD", **JUDGED, save="p.ben")
    stored = {"votes": ("DEM", "REP"), "ensemble": sorted(folder.glob("p-*.ben"))}
    report = dw.judge(problem, "CD", **stored).to_dict()
    assert report["law"] == drawn.to_dict()["law"]
    assert report == dw.judge(graph, "CD", **stored, **STATED).to_dict()
    for change, cause in [
        ({"epsilon": 0.2}, "epsilon 0.1"),
        ({"counties": None}, "other counties"),
        ({"hinges": None}, "other rules"),
    ]:
        other = dw.Problem(graph, 3, **{"hinges": [HINGE], **STATED, **change})
        with pytest.raises(dw.InputError, match=f"drawn with {cause}.* problem.graph"):
            dw.judge(other, "CD", **stored)
