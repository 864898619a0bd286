"""Where all plans can be listed, a report's parts miss the true ones as often as it says."""

import json
from collections import defaultdict
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import dualwalk as dw
import dualwalk_reference as ref
from dualwalk.drawing import chains, rounds, steering
from dualwalk.verify import judgments, listed_problems
from dualwalk_reference.chain import Districting
from dualwalk_reference.plan_laws import plan_law

ROWS, COLUMNS, DISTRICTS, EPSILON = 3, 4, 3, 0.3
SCORES = ("share_1", "share_2", "share_3", "seats", "cut_edges")


@cache
def listed(has_counties):
    """The graph, some plans from all over its law, and by plan and score the true parts."""
    network, random = nx.grid_2d_graph(ROWS, COLUMNS), np.random.default_rng(0)
    for (row, column), data in network.nodes(data=True):
        data.update(DEM=int(random.integers(100)), REP=int(random.integers(100)))
        data.update(COUNTY=2 * (row // 2) + column // 2)
    graph = dw.from_networkx(network)
    county = graph.columns["COUNTY"] if has_counties else (0,) * len(graph.nodes)
    ref_graph = ref.Graph(tuple(graph.weights.tolist()), tuple(map(tuple, graph.edges.tolist())))
    law = plan_law(Districting(ref_graph, None, 3, 5), county, DISTRICTS)
    plans, chances = np.array(list(law)), np.array(list(law.values()), float)
    first, second = (
        np.array([np.bincount(plan, graph.columns[name]) for plan in plans])
        for name in ("DEM", "REP")
    )
    cut_edges = (plans[:, graph.edges[:, 0]] != plans[:, graph.edges[:, 1]]).sum(axis=1)
    values = np.column_stack(
        [np.sort(first / (first + second)), (first > second).sum(axis=1), cut_edges]
    )
    chosen = random.choice(len(plans), 6, replace=False)
    true_shares = [
        [chances @ (values < values[row]), chances @ (values == values[row])] for row in chosen
    ]
    return graph, plans[chosen], np.array(true_shares)


def misses(sampler, has_counties, seeds):
    """In errors, by seed, plan, part and score; and the true parts."""
    graph, plans, true_shares = listed(has_counties)
    asked = {"votes": ("DEM", "REP"), "epsilon": EPSILON, "sampler": sampler}
    asked |= {
        "counties": "COUNTY" if has_counties else None,
        "max_steps": 200 if sampler == "smc" else None,
    }
    reports = [dw.judge(graph, plans, seed=seed, **asked) for seed in range(seeds)]
    assert all(report.converged for report in reports)
    reported = np.array(
        [
            [
                [
                    [getattr(plan.statistics[name], field) for name in SCORES]
                    for field in ("below", "equal", "error")
                ]
                for plan in report.plans
            ]
            for report in reports
        ]
    )
    return (reported[:, :, :2] - true_shares) / reported[:, :, 2:], true_shares


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [30, pytest.param(100, marks=pytest.mark.soak)])
@pytest.mark.parametrize(
    ("sampler", "has_counties"),
    [("chain", False), pytest.param("chain", True, marks=pytest.mark.soak), ("smc", True)],
)
def test_parts_are_within_two_errors_about_19_times_in_20(sampler, has_counties, seeds):
    deviations, true_shares = misses(sampler, has_counties, seeds)
    # A part that is truly none or all cannot miss, and would flatter the rate.
    below, equal = (
        deviations[:, :, at][:, (true_shares[:, at] > 0.02) & (true_shares[:, at] < 0.98)]
        for at in (0, 1)
    )
    rates = [float(np.mean(abs(z_scores) <= 2)) for z_scores in (below, equal)]
    print(f"{sampler}, {has_counties}: within two errors {rates}, spread {below.std():.2f}")
    assert min(rates) > 0.955 - 0.25 / np.sqrt(seeds)
    assert 0.6 < below.std() < 1.2  # The errors are not made safe by being large.
    assert abs(below.mean(axis=0)).max() < 5 / np.sqrt(seeds)


@pytest.mark.parametrize("law", ["tree-weighted", "seam-weighted"])
def test_the_listed_plans_and_their_chances_are_the_references(law):
    graph, _, _ = listed(True)
    problem = dw.Problem(graph, DISTRICTS, epsilon=EPSILON, counties="COUNTY", law=law)
    districting = Districting(listed_problems.plain_graph(graph), None, *problem.bounds)
    expected = plan_law(districting, graph.columns["COUNTY"], DISTRICTS, law=law)
    plans = listed_problems.listed(problem).plans
    found = zip(map(tuple, plans.tolist()), listed_problems.chances(problem, plans), strict=True)
    assert dict(found) == pytest.approx({plan: float(chance) for plan, chance in expected.items()})


@pytest.mark.slow
def test_the_audit_catches_a_judge_that_trusts_stuck_chains(monkeypatch):
    monkeypatch.setattr(steering, "probe", lambda _: None)
    monkeypatch.setattr(rounds, "differences", lambda *_: [])
    monkeypatch.setattr(
        chains, "starts_by_smc", lambda task, count, _: [dw.seed_plan(task.problem, seed=1)] * count
    )
    assert not judgments.finding_of(judgments.audits([5, 7, 11], "tree-weighted", "chain"), 0).holds


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.parametrize("law", ["tree-weighted", "seam-weighted"])
@pytest.mark.parametrize("sampler", ["auto", "chain", "smc"])
def test_reports_are_true_on_300_problems(law, sampler):
    problems = [listed_problems.generated(number, law) for number in range(300)]
    audits = [judgments.audit(problem, sampler, seed) for seed, problem in enumerate(problems)]
    holds, evidence = judgments.finding_of(audits, 0.95 if sampler == "auto" else 0)
    distances = np.mean([miss <= 2 for audit in audits for miss in audit.distance_misses])
    unreachable = sum(problem.classes > 1 for problem in problems)
    print(f"{law}, {sampler}: {evidence}; distances {distances:.1%}; {unreachable} unreachable")
    assert holds, evidence
    assert distances >= 0.95
    assert unreachable >= 100


@pytest.mark.slow
def test_a_verdicts_margin_covers_a_jump_that_its_means_could_make():
    """Plans with 18% of the law are all but as far out in shape as the one that is judged."""
    found = judgments.audit(
        listed_problems.generated(62, "tree-weighted", has_rules=True), "auto", 62
    )
    assert max(found.distance_misses) < 5


@pytest.mark.slow
def test_a_margin_covers_plans_that_all_the_runs_have_too_few_of():
    """The likeliest plan gets most of its weight from a first cut that is seldom drawn."""
    found = judgments.audit(
        listed_problems.generated(142, "tree-weighted", has_rules=True), "auto", 142
    )
    assert max(*found.misses, *found.distance_misses) < 5


STORED_BY = {
    "chain": "chain {} --variant merge-split --chains 4 --steps 5000",
    "smc": "smc {} --runs 12 --particles 500",
    "judge": "judge {} --plan PLAN --votes DEM REP --group BVAP/VAP",
}


def stored(command, listed, by, seed):
    """Have a command store plans of a listed problem, and return their files."""
    problem, graph = listed.problem, listed.problem.graph
    network = nx.empty_graph(len(graph.nodes))
    network.add_edges_from(graph.edges.tolist())
    columns = {**graph.columns, "POP": graph.weights.tolist(), "PLAN": listed.plans[0].tolist()}
    for name, values in columns.items():
        nx.set_node_attributes(network, dict(enumerate(values)), name)
    Path("graph.json").write_text(json.dumps(nx.adjacency_data(network)))
    flags = ["graph.json --population POP", f"--epsilon {problem.epsilon} --law {problem.law}"]
    flags += ["--seats", *map(str, problem.seats), "--counties COUNTY" * bool(problem.counties)]
    flags += [f"--split-price {name} {price}" for name, price in problem.split_prices.items()]
    out = f"{'--save' if by == 'judge' else '--out'} {by}{seed}.ben"
    command(f"{STORED_BY[by].format(' '.join(flags))} --seed {seed} --cores 1 {out}")
    return sorted(Path().glob(f"{by}{seed}-*.ben"))


@pytest.mark.slow
@pytest.mark.parametrize("count", [9, pytest.param(200, marks=pytest.mark.soak)])
def test_reports_are_true_with_seats_prices_and_stored_plans(command, capsys, count):
    audits, lines = defaultdict(list), []
    for number in range(count):
        law = "seam-weighted" if number % 7 < 2 else "tree-weighted"
        listed = listed_problems.generated(number, law, has_rules=True)
        audits["drawn"].append(judgments.audit(listed, "auto", number))
        for by in STORED_BY:
            files = stored(command, listed, by, number)
            audits[f"stored by {by}"].append(judgments.audit(listed, "auto", number, files))
    worst = {}
    for name, found in audits.items():
        by_report = [max([0, *one.misses, *one.distance_misses]) for one in found]
        worst[name] = max(by_report)
        evidence = judgments.finding_of(found, 0).evidence
        lines.append(f"{name}: {evidence}; worst {worst[name]:.1f}, in {np.argmax(by_report)}")
    with capsys.disabled():
        print("", *lines, sep="\n")
    assert max(worst.values()) <= 5
    assert not any(one.false_verdicts for found in audits.values() for one in found)
    assert np.mean([one.is_converged for one in audits["drawn"]]) >= 0.9
    assert all(any(one.is_converged for one in found) for found in audits.values())
