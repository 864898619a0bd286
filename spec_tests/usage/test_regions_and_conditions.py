"""Regions, frozen districts, conditions, and prices on divided places, cut edges and shapes."""

import json
import math
import re
import shlex
from pathlib import Path

import geopandas
import jax.numpy as jnp
import numpy as np
import pytest
import shapely
from attrs import evolve

import dualwalk as dw
from dualwalk.verify import judgments, listed_problems

from ..support import assert_sound, data_file
from .squares import STATED, majority_districts, squares_network

SLOW = pytest.mark.slow
THREE = dw.AtLeast(3, "BVAP/VAP", 0.5)
EVERY_FLAG = (
    "--regions SIDE --freeze CD 1 --counties COUNTY --at-least 3 BVAP/VAP 0.5 "
    "--divided-price TOWN 0.5 --cut-edge-price 0.1 --polsby-popper-price 2"
)


@pytest.fixture(scope="module")
def graph():
    return dw.from_networkx(squares_network(), "TOTPOP")


def districts_of(plan):
    return {frozenset(np.flatnonzero(plan == label).tolist()) for label in set(plan.tolist())}


def test_each_price_multiplies_a_plans_chance_by_its_own_factor(graph):
    """With two districts, a run's trees do not depend on the rules, so only the weights differ."""
    rules = [dw.DividedPrice("TOWN", 0.5), dw.CutEdgePrice(0.1), dw.PolsbyPopperPrice(2)]
    plain, priced = (dw.smc(graph, 2, 30, epsilon=0.1, seed=1, rules=each) for each in ([], rules))
    boxes = np.array(
        [shapely.box(*(int(x) + d for d in (0, 1) for x in node[1:])) for node in graph.nodes]
    )

    def energy(plan):
        towns = [town for town, _ in set(zip(graph.columns["TOWN"], plan, strict=True))]
        shapes = [shapely.union_all(boxes[plan == district]) for district in (0, 1)]
        of_shapes = sum(1 - 4 * math.pi * shape.area / shape.length**2 for shape in shapes)
        cut_edges = np.not_equal(*plan[graph.edges.T]).sum()
        return 0.5 * (len(towns) - len(set(towns))) + 0.1 * cut_edges + 2 * of_shapes

    weights = plain.weights * np.exp([-energy(plan) for plan in plain.assignments])
    assert priced.weights == pytest.approx(weights / weights.sum())
    assert priced.log_total == pytest.approx(plain.log_total + math.log(weights.sum()))
    frame = geopandas.GeoDataFrame(
        {"TOTPOP": graph.weights, "TOWN": graph.columns["TOWN"]}, geometry=boxes, crs=26915
    )
    of_polygons = dw.smc(
        dw.from_geodataframe(frame, "TOTPOP"), 2, 30, epsilon=0.1, seed=1, rules=rules
    )
    assert of_polygons.weights == pytest.approx(priced.weights)


def test_regions_get_their_districts_by_population_and_none_is_crossed(graph):
    problem = dw.Problem(graph, 6, epsilon=0.1, regions="SIDE")
    assert problem.regions.sizes == (4, 2)
    start = dw.seed_plan(problem, seed=1)
    steps = [step.assignment for step in dw.chain(problem, start, 300, seed=1)]
    for plans in (steps, dw.smc(problem, particles=100, seed=1).assignments):
        assert_sound(graph, plans, 6, 0.1)
        assert {len(set(zip(graph.columns["SIDE"], plan, strict=True))) for plan in plans} == {6}
        assert len({frozenset(districts_of(plan)) for plan in plans}) > 10


@pytest.mark.parametrize("labels", [[1], "1", ["01", 1.0]])
def test_a_frozen_district_never_changes_and_need_not_be_balanced(graph, labels):
    is_frozen = np.equal(graph.columns["CD"], 1)
    heavy = evolve(graph, weights=graph.weights + 300 * is_frozen)
    problem = dw.Problem(heavy, 6, epsilon=0.1, freeze=("CD", labels))
    steps = list(dw.chain(problem, "CD", 200, seed=1))
    assert sum(step.moved for step in steps) > 20
    assert all(np.array_equal(step.assignment == 1, is_frozen) for step in steps)
    for plan in (dw.seed_plan(problem, seed=1), *dw.smc(problem, particles=20, seed=1).assignments):
        assert frozenset(np.flatnonzero(is_frozen).tolist()) in districts_of(plan)


@pytest.mark.parametrize("merge", [None, [0 if node < 6 else None for node in range(36)]])
@pytest.mark.parametrize("extra", [1, 40])
def test_only_the_districts_that_are_not_frozen_must_fit_the_tolerance(merge, extra):
    heavy = evolve(dw.grid(6, 6), weights=[100 + 60 * (extra - 1) + extra, *[100] * 35])
    plan, epsilon = np.arange(36) // 6, 0.002 if extra == 1 else 0.45
    problem = dw.Problem(heavy, 6, epsilon=epsilon, freeze=(plan, [0]), merge=merge)
    drawn = [dw.seed_plan(problem, seed=1), *dw.smc(problem, particles=5, seed=1).assignments]
    drawn += [step.assignment for step in dw.chain(problem, plan, 20, seed=1)]
    assert all(frozenset(range(6)) in districts_of(one) for one in drawn)


@SLOW
def test_a_start_is_found_for_a_condition_that_few_plans_meet(graph):
    free, five = (
        dw.Problem(graph, 6, epsilon=0.1, rules=each)
        for each in ([], [dw.AtLeast(5, "BVAP/VAP", 0.5)])
    )
    assert majority_districts(graph, dw.seed_plan(free, seed=1)) < 5
    plan = dw.seed_plan(five, seed=1)
    assert majority_districts(graph, plan) >= 5
    assert_sound(graph, [plan], 6, 0.1)


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        (
            {"regions": [node < "030" for node in squares_network()], "districts": 3},
            "fits no number",
        ),
        ({"regions": "CD"}, "no plan to choose"),
        ({"regions": "SIDE", "districts": [2, 2, 1, 1]}, "several seats"),
        ({"regions": "SIDE", "merge": "TOWN"}, "cross the border"),
        ({"freeze": ("CD", [9])}, "no district 9"),
        ({"freeze": "CD"}, "a plan and its districts"),
        ({"freeze": ("BVAP", [])}, "needs the labels"),
        (
            {"freeze": ([node in ("000", "055") for node in squares_network()], [True])},
            "not connected",
        ),
        ({"rules": [dw.AtLeast(7, "BVAP/VAP", 0.1)]}, "only 6"),
        ({"rules": [dw.AtLeast(3, "BVAP/VAP", 0.8)]}, "at most 2"),
        ({"rules": [dw.AtLeast(5, "BVAP/VAP", 0.5)], "regions": "SIDE"}, "at most 4, with"),
    ],
)
def test_a_problem_that_plainly_has_no_plans_is_refused_with_its_cause(graph, stated, words):
    stated = {"districts": 6, "epsilon": 0.1} | stated
    if "merge" in stated:
        stated["districts"] = 3
    with pytest.raises(dw.InputError, match=words):
        dw.Problem(graph, **stated)


@pytest.mark.parametrize("frozen_units", [1, 3, 5, 11, 16])
def test_the_epsilon_that_an_error_advises_is_the_least_that_will_do(graph, frozen_units):
    stated = {"freeze": (np.arange(36) < frozen_units, [True])}
    with pytest.raises(dw.InputError) as refusal:
        dw.Problem(graph, 4, epsilon=0.001, **stated)
    advised = float(re.search(r"epsilon=([\d.]+)", str(refusal.value))[1])
    assert sorted(dw.Problem(graph, 4, epsilon=advised, **stated).regions.sizes) == [1, 3]
    with pytest.raises(dw.InputError):
        dw.Problem(graph, 4, epsilon=round(advised - 0.0001, 4), **stated)


def test_polsby_popper_is_refused_without_shapes():
    with pytest.raises(dw.InputError, match="shared_perim"):
        dw.Problem(dw.grid(4, 4), 2, rules=[dw.PolsbyPopperPrice(1)])


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (dw.AtLeast, ("BVAP/VAP", 2, 0.5)),
        (dw.AtLeast, (1.5, "BVAP/VAP", 0.5)),
        (dw.AtLeast, (2, "BVAP/VAP", 50)),
        (dw.CutEdgePrice, (-1,)),
        (dw.DividedPrice, ("TOWN", "high")),
        (dw.PolsbyPopperPrice, (math.inf,)),
        (dw.Penalty, (len, ["VAP"], " ")),
    ],
)
def test_a_rules_arguments_are_checked(kind, arguments):
    with pytest.raises(dw.InputError):
        kind(*arguments)


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({"regions": "SIDE"}, "crosses the border"),
        ({"freeze": ("CD", [1])}, "changes the frozen district 1"),
        ({"rules": [dw.AtLeast(1, "BVAP/VAP", 0.6)]}, "has 0 districts"),
    ],
)
def test_a_start_that_breaks_a_rule_is_refused(graph, stated, words):
    with pytest.raises(dw.InputError, match=words):
        dw.chain(dw.Problem(graph, 6, epsilon=0.1, **stated), [node[2] for node in graph.nodes], 1)


@SLOW
@pytest.mark.parametrize("law", ["tree-weighted", "seam-weighted"])
def test_a_report_states_every_rule_and_its_saved_plans_are_judged_by_them(squares, command, law):
    asked = f"judge {STATED} --plan CD --votes DEM REP"
    command(f"{asked} {EVERY_FLAG} --law {law} --seed 1 --save plans.ben --out drawn.json")
    drawn = json.loads(Path("drawn.json").read_text())
    assert (drawn["version"], json.loads(Path("plans-0.ben.run.json").read_text())["version"]) == (
        3,
        5,
    )
    assert drawn["law"]["at_least"] == [
        {"count": 3, "group": "BVAP", "total": "VAP", "threshold": 0.5}
    ]
    assert (drawn["law"]["freeze"], drawn["law"]["region_sizes"]) == (["CD", "1"], [1, 3, 2])
    assert "whole graph" not in " ".join(drawn["law"]["text"])
    for word in ("SIDE", "frozen", "at least 3", "TOWN", "cut edge", "Polsby-Popper"):
        assert word in " ".join(drawn["law"]["text"])
    files = shlex.join(map(str, sorted(Path().glob("plans-*.ben"))))
    command(f"{asked} --ensemble {files} --out stored.json")
    command(drawn["command"].removeprefix("dualwalk ") + " --out again.json")
    for other in (json.loads(Path(name).read_text()) for name in ("stored.json", "again.json")):
        assert other["law"] == drawn["law"]
        assert other["statistics"]["cut_edges"]["mean"] == pytest.approx(
            drawn["statistics"]["cut_edges"]["mean"]
        )
    changed = EVERY_FLAG.replace("--freeze CD 1", "--freeze CD 2")
    assert "--freeze CD 1" in command(f"{asked} {changed} --law {law} --save plans.ben --resume", 1)


@SLOW
@pytest.mark.parametrize(
    ("line", "first", "whole"),
    [("chain", "--steps 40", "--steps 90"), ("smc --particles 20", "--runs 2", "--runs 3")],
)
def test_a_run_with_every_rule_resumes(squares, command, line, first, whole):
    asked = f"{line} {STATED} --districts 6 {EVERY_FLAG} --law seam-weighted --seed 1"
    command(f"{asked} {first} --out broken.jsonl")
    assert "not whole" not in command(
        f"{asked} {whole} --out broken.jsonl --resume --plot broken.png"
    )
    command(f"{asked} {whole} --out whole.jsonl")
    broken, unbroken = (
        [one.read_text() for one in sorted(Path().glob(f"{name}*.jsonl"))]
        for name in ("broken", "whole")
    )
    assert broken == unbroken != []


@SLOW
def test_a_judged_plan_is_faulted_for_each_rule_that_it_breaks_but_not_for_a_frozen_district(graph):
    heavy = evolve(graph, weights=graph.weights + 300 * np.equal(graph.columns["CD"], 1))
    stated = {"regions": "SIDE", "freeze": ("CD", [1]), "rules": [dw.AtLeast(2, "BVAP/VAP", 0.6)]}
    columns, wide = [node[2] for node in graph.nodes], np.repeat(range(1, 7), [9, 3, 6, 6, 6, 6])
    report = dw.judge(
        dw.Problem(heavy, 6, epsilon=0.1, **stated),
        {"CD": "CD", "columns": columns, "wide": wide},
        seed=1,
    )
    assert report.converged
    assert report.plans[0].faults == ()
    assert [
        sum(word in fault for fault in report.plans[1].faults)
        for word in ("frozen", "region", "BVAP")
    ] == [1, 1, 1]
    assert [plan.frozen for plan in report.plans] == [(0,), (), ()]
    assert any("district 1 is the furthest" in fault for fault in report.plans[2].faults)


@SLOW
def test_a_report_claims_no_disregard_for_what_a_rule_may_heed(graph):
    graph = evolve(graph, columns={**graph.columns, "HOMES": [1, 1, *[0] * 34]})
    penalty = dw.Penalty(
        lambda sums: jnp.sqrt(sums["DEM"] - 1.5 * graph.columns["DEM"][0]) * 0 + sums["HOMES"] ** 2,
        ["DEM", "HOMES"],
        words="Pairs fewer incumbents.",
    )
    problem = dw.Problem(graph, 3, epsilon=0.1, regions="SIDE", rules=[penalty])
    scored = {"votes": ("DEM", "REP"), "group": "BVAP/VAP", "incumbents": "HOMES", "splits": "SIDE"}
    report = dw.judge(problem, [1, *[2] * 17, *[3] * 18], seed=1, **scored)
    [caveat] = {
        text.partition("no regard")[2] for text in report.to_dict()["plans"][0]["findings"]
    } - {""}
    assert "share" in caveat
    assert any("no value" in fault for fault in report.plans[0].faults)


@SLOW
def test_judge_states_a_penaltys_words_and_hash_and_knows_it_from_another(graph, folder):
    def problem(strength, words="favours <b>even</b> {districts}"):
        penalty = dw.Penalty(
            lambda sums: strength * abs(sums["DEM"] / sums["REP"] - 1), words=words
        )
        return dw.Problem(graph, 3, epsilon=0.1, tally=["DEM", "REP"], rules=[penalty])

    plan = [int(node[1]) // 2 for node in graph.nodes]
    report = dw.judge(problem(1), plan, seed=1, save="plans.ben")
    [entry], text = (report.to_dict()["law"][key] for key in ("penalties", "text"))
    assert entry["sha256"] == problem(1).rules[0].sha256 != problem(2).rules[0].sha256
    assert any(entry["words"] in sentence and entry["sha256"] in sentence for sentence in text)
    report.save("report.html")
    assert "&lt;b&gt;even" in Path("report.html").read_text()
    files = sorted(folder.glob("plans-*.ben"))
    assert dw.judge(problem(1), plan, ensemble=files).converged
    assert not dw.judge(graph, plan, ensemble=files).converged
    for again in ({"ensemble": files}, {"save": "plans.ben", "resume": True}):
        with pytest.raises(dw.InputError, match=entry["sha256"]):
            dw.judge(problem(2), plan, **again)
    with pytest.raises(dw.InputError, match="words="):
        dw.judge(problem(1, words=None), plan)


def audits_of_cut_off_problems(count):
    """Judge each by default, and again by chains alone."""
    return [
        judgments.audit(listed_problems.cut_off_by_a_condition(number, law), sampler, number)
        for law, sampler in (("tree-weighted", "auto"), ("seam-weighted", "chain"))
        for number in range(count)
    ]


@SLOW
def test_a_condition_that_cuts_chains_off_gives_no_false_report():
    found = audits_of_cut_off_problems(6)
    assert all(one.is_converged for one in found[:6])
    assert not any(one.false_verdicts for one in found)
    assert max(miss for one in found for miss in (*one.misses, *one.distance_misses)) <= 5


@SLOW
@pytest.mark.soak
def test_the_errors_of_such_reports_hold_19_times_in_20():
    """A report's figures err together, so this takes many reports."""
    print(finding := judgments.finding_of(audits_of_cut_off_problems(100), least_converged=0.5))
    assert finding.holds


@SLOW
@pytest.mark.soak
@pytest.mark.parametrize("frozen", [None, *range(8)])
def test_maryland_converges_with_two_majority_districts_and_any_one_frozen(frozen, folder):
    graph = dw.read_graph(data_file("states/MD.json"), "TOTPOP")
    seed = np.array(graph.columns["SEED"])
    freeze = None if frozen is None else ("SEED", [label := np.unique(seed)[frozen]])
    rules = [dw.AtLeast(2, "BVAP/VAP", 0.5)]
    problem = dw.Problem(graph, 8, epsilon=0.005, counties="county", rules=rules, freeze=freeze)
    assert dw.judge(problem, "SEED", votes=("DEM", "REP"), seed=1, save="plans.ben").converged
    for plan in (
        plan for file in folder.glob("plans-*.ben") for plan in dw.read_ensemble(file, graph)
    ):
        assert majority_districts(graph, plan) >= 2
        assert frozen is None or np.array_equal(plan == plan[seed == label][0], seed == label)
