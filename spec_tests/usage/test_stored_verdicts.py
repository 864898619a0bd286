"""Stored plans get a verdict only after the checks that drawn ones get."""

import json
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.drawing import cross_check, runs

from ..support import data_file
from .inputs import lines_of, small_graph, with_small_graph, with_version_3
from .towns import GRAPH

VOTES = {"votes": ("DEM", "REP")}
GRID, STRIPES = dw.grid(4, 5), [node // 5 for node in range(20)]

pytestmark = pytest.mark.usefixtures("folder")


def paths(pattern):
    return sorted(Path().glob(pattern))


def status(report):
    return report.to_dict()["status"]


@pytest.mark.parametrize("has_records", [True, False])
def test_chains_that_are_stuck_together_are_refuted_by_new_plans(command, has_records):
    command(
        f"chain {with_small_graph('stuck_chains')} --districts 4 --epsilon 0.15 --counties CTY "
        "--chains 4 --steps 3000 --seed 1 --out p.ben"
    )
    for record in [] if has_records else paths("*.run.json"):
        record.unlink()
    graph, rules = small_graph("stuck_chains"), {"epsilon": 0.15, "counties": "CTY"}
    stated = {} if has_records else rules
    report = dw.judge(graph, "PLAN", **VOTES, **stated, ensemble=paths("p-?.ben"))
    diagnostics = report.to_dict()["diagnostics"]
    assert (diagnostics["r_hat"] < 1.05, diagnostics["ess"] > 400) == (True, True)
    assert (report.converged, diagnostics["check"]["outcome"]) == (False, "disagreed")
    drawn = dw.judge(graph, "PLAN", **VOTES, **rules, seed=1)
    cut_edges = drawn.statistics["cut_edges"]
    assert cut_edges.equal == pytest.approx(0.247, abs=3 * cut_edges.error)


@pytest.mark.parametrize(
    ("job", "outcome"),
    [
        ("chain --variant merge-split --chains 2 --steps 5000", "confirmed"),
        ("chain --variant recom --chains 2 --steps 10000", "inconclusive"),
        ("smc --runs 12 --particles 300", "confirmed"),
    ],
)
def test_sound_plans_pass_the_check(command, job, outcome):
    command(f"{job} grid:4x5 --districts 4 --seed 1 --out p.ben")
    report = dw.judge(GRID, STRIPES, ensemble=paths("p-*.ben"))
    assert (report.converged, report.to_dict()["diagnostics"]["check"]["outcome"]) == (
        True,
        outcome,
    )


def test_chains_from_one_start_fail_if_new_ones_stay_apart_though_smc_cannot_check(
    command, monkeypatch
):
    monkeypatch.setattr(runs, "flaw_of", lambda _: "uneven")
    monkeypatch.setattr(cross_check, "CHEAP_WORK", 0)
    command(
        f"chain {with_small_graph('stuck_chains')} --districts 4 --epsilon 0.15 --counties CTY "
        "--chains 4 --steps 3000 --seed 1 --out p.ben"
    )
    report = dw.judge(small_graph("stuck_chains"), "PLAN", **VOTES, ensemble=paths("p-?.ben"))
    check = report.to_dict()["diagnostics"]["check"]
    assert (report.converged, check["outcome"], check["flaw"]) == (False, "disagreed", "unmixed")


def test_plans_of_another_law_than_their_records_are_refuted(command):
    command("smc grid:4x5 --districts 4 --law seam-weighted --runs 12 --seed 1 --out p.ben")
    for record in paths("*.run.json"):
        record.write_text(record.read_text().replace("seam-weighted", "tree-weighted"))
    report = dw.judge(GRID, STRIPES, ensemble=paths("p-*.ben"))
    assert not report.converged
    assert "cut_edges" in report.to_dict()["diagnostics"]["check"]["scores"]


def test_a_record_gives_the_counties_and_the_tolerance():
    asked = {"epsilon": 0.1, "counties": "COUNTY", "effective": 50, "seed": 1}
    plan = [node % 6 // 2 if node < 18 else node // 6 - 3 for node in range(36)]
    drawn = dw.judge(GRAPH, plan, **asked, save="p.ben")
    stored = {"ensemble": paths("p-*.ben"), "effective": 50}
    again = dw.judge(GRAPH, plan, **stored)
    assert again.converged
    assert any("counties" in fault for fault in again.plans[0].faults)
    assert again.to_dict()["plans"] == drawn.to_dict()["plans"]
    narrower = dw.judge(GRAPH, plan, **stored, epsilon=0.01)
    assert not narrower.converged
    assert all(file["off_balance"] for file in narrower.to_dict()["ensemble"]["files"])
    columns = dict(GRAPH.columns)
    labels = columns.pop("COUNTY")
    lacking = dw.judge(evolve(GRAPH, columns=columns), plan, **stored)
    assert (lacking.converged, "COUNTY" in status(lacking)) == (False, True)
    assert dw.judge(evolve(GRAPH, columns=columns), plan, counties=labels, **stored).converged


@pytest.fixture(scope="module")
def independent():
    """Plans that are all but independent: few of a large run's, in no order."""
    drawn = dw.smc(GRID, 4, 20_000, seed=1).resampled().assignments
    return drawn[np.random.default_rng(0).permutation(len(drawn))[:2000]].tolist()


def test_plans_of_unknown_origin_converge_only_once_it_is_stated(independent):
    one = lines_of("all.jsonl", independent)
    several = [lines_of(f"{part}.jsonl", independent[part::10]) for part in range(10)]

    def judged(files, drawn_by=None):
        return dw.judge(GRID, STRIPES, ensemble=files, drawn_by=drawn_by)

    for files in (one, several):
        assert (judged(files).converged, "--drawn-by" in status(judged(files))) == (False, True)
        assert judged(files, "independent").converged
    assert np.isnan(judged(one).statistics["cut_edges"].error)
    assert (judged(one, "smc").converged, judged(several, "smc").converged) == (False, True)


def test_a_run_whose_neighbours_are_siblings_is_not_taken_for_a_chain(independent):
    by_descent = sorted(independent)
    assert "--drawn-by" in status(dw.judge(GRID, STRIPES, ensemble=lines_of("p.jsonl", by_descent)))


def test_a_chain_with_no_record_is_known_by_its_steps():
    steps = dw.chain(GRID, STRIPES, 20_000, variant="merge-split", seed=1)
    file = lines_of("p.jsonl", [step.assignment.tolist() for step in steps])
    assert dw.judge(GRID, STRIPES, ensemble=file).converged


def test_what_a_record_or_weights_say_cannot_be_overruled(command):
    command("smc grid:4x5 --districts 4 --particles 9 --seed 1 --out p.jsonl")
    for _ in range(2):
        with pytest.raises(dw.InputError, match="drawn_by"):
            dw.judge(GRID, STRIPES, ensemble="p.jsonl", drawn_by="independent")
        Path("p.jsonl.run.json").unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("fault", "plan"),
    [
        ("in_pieces", [0, 1, 1, 1, 1, 1, 0, 0, 0, 0, *STRIPES[10:]]),
        ("off_balance", [0, 0, 0, 0, 1, *STRIPES[5:]]),
    ],
)
def test_one_invalid_plan_is_enough_to_fail(independent, fault, plan):
    file = lines_of("p.jsonl", [*independent[:1500], plan, *independent[1500:]])
    report = dw.judge(GRID, STRIPES, ensemble=file, drawn_by="independent")
    assert (report.converged, report.to_dict()["ensemble"]["files"][0][fault]) == (False, 1)


def test_saved_runs_are_read_with_the_weights_that_the_report_used():
    report = dw.judge(
        GRID, STRIPES, sampler="smc", max_steps=50, effective=50, seed=1, save="p.ben"
    )
    files = [dw.read_ensemble(path, GRID) for path in paths("p-*.ben")]
    assert all(file.is_weighted for file in files)
    plans, weights = zip(*(pair for file in files for pair in file.with_weights()), strict=True)
    cut_edges = [np.not_equal(*plan[GRID.edges.T]).sum() for plan in plans]
    assert len(set(weights)) == len(files)
    assert np.dot(cut_edges, weights) == pytest.approx(report.statistics["cut_edges"].mean, 1e-12)


def test_runs_that_an_earlier_release_saved_have_their_weights_too():
    with_version_3()
    graph, files = small_graph("rounded_bounds"), paths("runs-*.ben")
    pairs = [pair for path in files for pair in dw.read_ensemble(path, graph).with_weights()]
    cut_edges = [np.not_equal(*plan[graph.edges.T]).sum() for plan, _ in pairs]
    mean = dw.judge(graph, "PLAN", ensemble=files).statistics["cut_edges"].mean
    assert np.average(cut_edges, weights=[weight for _, weight in pairs]) == pytest.approx(mean)
    assert np.mean(cut_edges) != pytest.approx(mean)
    for record in paths("runs-*.run.json"):  # As under a very strong hinge.
        contents = json.loads(record.read_text())
        contents["drawn"]["log_weight"] -= 1000
        record.write_text(json.dumps(contents))
    again = dw.judge(graph, "PLAN", ensemble=files)
    assert again.statistics["cut_edges"].mean == pytest.approx(mean)
    with pytest.raises(dw.InputError, match="by resuming"):
        dw.read_ensemble(files[0], graph).with_weights()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3])
def test_one_resampled_run_of_a_state_does_not_converge(seed):
    graph = dw.read_graph(data_file("states/MD.json"), "TOTPOP")
    problem = dw.Problem(graph, 8, epsilon=0.005, counties="county")
    plans = dw.smc(problem, particles=3000, seed=seed).resampled().assignments.tolist()
    for drawn_by in (None, "smc"):
        file = lines_of("p.jsonl", plans)
        assert not dw.judge(graph, "SEED", ensemble=file, drawn_by=drawn_by).converged
