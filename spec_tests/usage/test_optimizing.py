"""`optimize` finds good plans that keep to their problem, and repeats them anywhere."""

import json
from pathlib import Path

import jax.numpy as jnp
import networkx as nx
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.analysis.scorecard import scorecard
from dualwalk.analysis.scored_columns import ScoredColumns
from dualwalk.local_search import task
from dualwalk.optimizing import optimizer
from dualwalk.variants import OBJECTIVES
from dualwalk.verify.user_plans import is_valid_by_networkx

from ..support import assert_sound, data_file
from .squares import STATED, majority_districts, squares_network

SLOW = pytest.mark.slow
MAJORITY = {"maximize": "majority_districts", "group": "BVAP/VAP"}
FLAGS = f"optimize {STATED} --start CD --maximize majority_districts --group BVAP/VAP --seed 1"


@pytest.fixture(scope="module")
def graph():
    return dw.from_networkx(squares_network(), "TOTPOP")


def facts(best):
    return best.assignment.tolist(), best.value, best.restart, best.history, best.steps


@pytest.mark.parametrize("method", ["annealing", "short-bursts"])
def test_the_result_is_the_same_on_any_cores_and_in_any_calls(graph, method, monkeypatch):
    asked = {"epsilon": 0.1, "start": "CD", "steps": 2000, "restarts": 3, "seed": 1, **MAJORITY}
    best = dw.optimize(graph, method=method, cores=1, **asked)
    assert best.value == majority_districts(graph, best.assignment) > best.history[0].value
    assert set(best.assignment.tolist()) == set(graph.columns["CD"])
    assert_sound(graph, [best.assignment], 6, 0.1)
    assert (
        len({tuple(one.step for one in best.history if one.restart == at) for at in range(3)}) > 1
    )
    monkeypatch.setattr(task, "WORK", 200)
    assert facts(dw.optimize(graph, method=method, cores=3, **asked)) == facts(best)


@SLOW
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(
            name, marks=[pytest.mark.soak] if name in ("efficiency_gap", "divided") else []
        )
        for name in OBJECTIVES
        if name != "majority_districts"
    ],
)
def test_each_objective_is_the_score_of_that_name(graph, name):
    columns = {"votes": ("DEM", "REP"), "splits": "TOWN"}
    problem = dw.Problem(graph, 4, epsilon=0.2, counties="COUNTY" if "count" in name else None)
    asked = {argument: columns[argument] for argument in OBJECTIVES[name]}
    ways = ("minimize", "maximize") if name in ("cut_edges", "seats") else ("minimize",)
    found = [dw.optimize(problem, **{way: name}, steps=3000, seed=1, **asked) for way in ways]
    county = problem.counties and problem.counties.as_labelled
    card = scorecard(graph, 4, ScoredColumns(**columns), county)
    column = card.names.index(f"{name}[TOWN]" if "splits" in asked else name)
    values = [best.value for best in found]
    assert values == pytest.approx(card.table(best.assignment for best in found)[:, column])
    drawn = card.table(dw.smc(problem, particles=50, seed=1).assignments)[:, column]
    assert values[0] <= drawn.min() + 1e-12
    assert all(value >= drawn.max() for value in values[1:])


@SLOW
@pytest.mark.parametrize("method", ["annealing", "short-bursts"])
def test_a_function_is_sought_within_counties_regions_conditions_and_penalties(graph, method):
    forbidding = dw.Penalty(lambda sums: jnp.where(sums["BVAP"] > 500, jnp.inf, 1.0), ["BVAP"])
    rules = [dw.AtLeast(4, "BVAP/VAP", 0.5), forbidding]
    problem = dw.Problem(graph, 6, epsilon=0.2, counties="COUNTY", regions="SIDE", rules=rules)

    def packing(sums):
        return (sums["BVAP"] / sums["VAP"]) ** 4

    start = dw.smc(problem, particles=50, seed=1).assignments[0]
    best = dw.optimize(problem, maximize=packing, start=start, steps=3000, method=method, seed=1)
    sums = {name: np.bincount(best.assignment, graph.columns[name]) for name in ("BVAP", "VAP")}
    assert best.value == pytest.approx(packing(sums).sum())
    assert best.value > best.history[0].value
    assert is_valid_by_networkx(problem, best.assignment)
    assert (majority_districts(graph, best.assignment), sums["BVAP"].max() <= 500) == (4, True)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({}, "just one of"),
        ({"maximize": "seats", "minimize": "seats"}, "just one of"),
        ({"maximize": "mean_median"}, "a sum over the districts"),
        ({"maximize": "majority_districts"}, "needs `group`"),
        ({"maximize": "cut_edges", "group": "BVAP/VAP"}, "has no part"),
        ({"minimize": "county_splits"}, "give `counties`"),
        ({**MAJORITY, "threshold": 50}, "0.5 for 50%"),
        ({**MAJORITY, "burst": 5}, "short-bursts"),
        ({"maximize": lambda sums: sums["DEM"]}, "the objective reads 'DEM'"),
        ({"maximize": lambda sums: jnp.log(-sums["DEM"]), "tally": ["DEM"]}, "objective is NaN"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(graph, asked, words):
    with pytest.raises(dw.InputError, match=words):
        dw.optimize(graph, epsilon=0.1, start="CD", steps=10, **asked)


def test_the_commands_plan_can_be_judged_but_is_no_ensemble(squares, command, graph):
    command(f"{FLAGS} --steps 2000 --restarts 2 --out best.csv --plot best.png")
    best = dw.optimize(graph, epsilon=0.1, start="CD", steps=2000, restarts=2, seed=1, **MAJORITY)
    assert np.array_equal(dw.read_plan("best.csv", graph), best.assignment)
    assert Path("best.png").stat().st_size
    assert "no ensemble" in command(f"judge {STATED} --plan CD --ensemble best.csv", 1)
    with pytest.raises(SystemExit):
        command(f"{FLAGS} --maximize cut_edges")
    assert "exists" in command(f"{FLAGS} --out best.csv", 1)


@SLOW
def test_the_record_has_the_plans_own_labels_and_seats_and_no_law(squares, command, graph):
    Path("start.csv").write_text(
        "id,district\n" + "".join(f"{node},{'ABBCCC'[int(node[1])]}\n" for node in graph.nodes)
    )
    asked = "--start start.csv --seats 3 2 1 --cut-edge-price 1 --minimize cut_edges --steps 100"
    command(f"optimize {STATED} {asked} --out best.csv")
    settings = json.loads(Path("best.csv.run.json").read_text())["settings"]
    assert dict(zip(settings["districts"], settings["seats"], strict=True)) == {
        "A": 1,
        "B": 2,
        "C": 3,
    }
    assert settings.keys().isdisjoint({"law", "cut_edge_prices"})


def test_ctrl_c_keeps_the_best_plan_so_far(squares, command, graph, monkeypatch):
    def interrupted(*arguments, each_call=optimizer.each_call):
        yield next(each_call(*arguments))
        raise KeyboardInterrupt

    monkeypatch.setattr(optimizer, "each_call", interrupted)
    command(f"{FLAGS} --steps 1000000000 --method short-bursts --out best.csv", 130)
    settings = json.loads(Path("best.csv.run.json").read_text())["settings"]
    assert 0 < settings["steps"][0] < 10**6
    start, kept = graph.columns["CD"], dw.read_plan("best.csv", graph)
    assert majority_districts(graph, kept) == settings["value"] > majority_districts(graph, start)


@SLOW
@pytest.mark.parametrize("seeds", [2, pytest.param(10, marks=pytest.mark.soak)])
def test_new_mexico_reaches_the_published_districts_and_more(seeds):
    """The plans are checked on the file's own network, with none of dualwalk's code."""
    network = nx.adjacency_graph(json.loads((path := data_file("nm_bg_2010.json")).read_text()))
    problem = dw.Problem(dw.read_graph(path, "TOTPOP"), 70, epsilon=0.045)

    def checked(best):
        members = [
            np.extract(best.assignment == label, list(network)) for label in set(best.assignment)
        ]
        people, group, total = (
            np.array([sum(network.nodes[node][name] for node in nodes) for nodes in members])
            for name in ("TOTPOP", "HVAP", "VAP")
        )
        assert [nx.is_connected(network.subgraph(nodes)) for nodes in members] == [True] * 70
        assert abs(people / people.mean() - 1).max() <= 0.045
        assert (2 * group >= total).sum() == best.value
        return best.value

    asked = {"maximize": "majority_districts", "group": "HVAP/VAP", "start": "SEED"}
    bursts, annealed = (
        np.mean(
            [
                checked(dw.optimize(problem, method=method, seed=seed, **asked))
                for seed in range(seeds)
            ]
        )
        for method in ("short-bursts", "annealing")
    )
    assert bursts >= 35
    assert annealed >= 41
