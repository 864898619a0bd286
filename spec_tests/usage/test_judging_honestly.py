"""`judge` never says falsely that it has converged: where chains stick, and where SMC collapses."""

import json
import logging
import re
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.drawing import chains, forecast, runs
from dualwalk.judging import drawn
from dualwalk.progress import showing

from .inputs import saved
from .test_judging import report_in

VOTES = {"votes": ("DEM", "REP"), "epsilon": 0.02}
STRIPES = [node // 5 for node in range(20)]
SOAK = (pytest.mark.slow, pytest.mark.soak)
SEEDS = [1, *(pytest.param(seed, marks=SOAK) for seed in range(2, 11))]


def grid(rows, columns, **data):
    data = {name: tuple(map(int, text.split())) for name, text in data.items()}
    weights = data.get("POP", [100] * rows * columns)
    return evolve(dw.grid(rows, columns), weights=weights, columns=data)


# PLAN has 240/661 of the law and its only 10 cut edges, and no step joins it to the other 20 plans.
CLOSED_CLASS = grid(
    4,
    5,
    POP="43 82 78 25 72 18 94 52 99 65 80 97 60 14 73 66 98 36 71 90",
    DEM="13 30 51 14 21 8 46 17 61 20 36 49 28 8 45 48 38 21 42 36",
    REP="30 52 27 11 51 10 48 35 38 45 44 48 32 6 28 18 60 15 29 54",
    PLAN="1 2 2 2 3 1 2 2 2 3 1 1 3 3 3 1 1 1 3 3",
)
# There are two plans, and no step joins them. PLAN has 80% of the law.
FROZEN = grid(
    4,
    5,
    POP="39 86 34 86 85 61 67 96 29 56 98 95 60 66 87 46 94 21 34 83",
    DEM="26 50 20 57 39 38 46 29 20 25 48 31 36 26 60 18 50 9 19 29",
    REP="13 36 14 29 46 23 21 67 9 31 50 64 24 40 27 28 44 12 15 54",
    PLAN="1 1 2 2 2 1 3 2 2 4 1 3 3 4 4 1 3 3 4 4",
)
# Under its hinge, PLAN has over 99.8% of the law of each of these, and is seldom proposed.
HINGED = {
    0.4: grid(
        4,
        4,
        BVAP="65 80 30 25 55 45 20 40 30 40 60 50 5 20 25 50",
        VAP="100 " * 16,
        PLAN="1 2 2 2 1 3 2 4 1 3 3 4 1 3 4 4",
    ),
    0.45: grid(
        4,
        4,
        BVAP="40 60 45 35 40 75 35 20 65 25 85 25 25 65 70 30",
        VAP="100 " * 16,
        PLAN="1 1 1 2 1 3 2 2 3 3 2 4 3 4 4 4",
    ),
}


def hinged(target, **asked):
    hinges = [("BVAP/VAP", target, 200)]
    return dw.judge(HINGED[target], "PLAN", group="BVAP/VAP", hinges=hinges, **asked)


@pytest.fixture
def starts_elsewhere(monkeypatch):
    """Every first chain starts from a plan other than PLAN."""

    def starts(task, count, placement):
        graph, districts = task.problem.graph, task.problem.districts
        drawn = dw.smc(graph, districts, 200, epsilon=0.02, seed=0)
        return drawn.assignments[np.argsort(-drawn.cut_edges, kind="stable")[:count]]

    monkeypatch.setattr(chains, "starts_by_smc", starts)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("graph", "chance"), [(CLOSED_CLASS, 240 / 661), (FROZEN, 0.8)])
def test_a_plan_that_chains_cannot_reach_gets_its_true_chance(graph, chance, seed):
    report = dw.judge(graph, "PLAN", **VOTES, max_steps=5000, seed=seed)
    found = report.statistics["cut_edges"]
    assert (report.converged, found.verdict) == (True, "usual")
    assert abs(found.equal - chance) < 4 * found.error
    assert report.to_dict()["ensemble"]["sampler"] == "smc"
    assert "SMC alone" in str(report)
    assert "confirmed" not in str(report)


@pytest.mark.usefixtures("starts_elsewhere")
def test_chains_that_agree_only_by_being_stuck_are_refuted_even_when_stored(folder):
    report = dw.judge(CLOSED_CLASS, "PLAN", **VOTES, sampler="chain", seed=1, save="p.ben")
    contents = report.to_dict()
    assert (report.converged, contents["diagnostics"]["ending"]) == (False, "disagreed")
    assert contents["ensemble"]["count"] == 6
    assert "cut_edges" in contents["diagnostics"]["check"]["scores"]
    assert "disagreed in the " in contents["status"]
    first_four = {"ensemble": [f"p-{index}.ben" for index in range(4)], "effective": 50}
    assert not dw.judge(CLOSED_CLASS, "PLAN", **VOTES, **first_four).converged
    for index in range(4):
        Path(f"p-{index}.ben.run.json").unlink()
    assert not dw.judge(CLOSED_CLASS, "PLAN", **VOTES, **first_four, drawn_by="chain").converged


@pytest.mark.usefixtures("starts_elsewhere")
def test_a_chain_that_never_moved_is_one_plan_unless_smc_finds_no_other():
    report = dw.judge(FROZEN, "PLAN", **VOTES, sampler="chain", max_steps=1000, seed=1)
    assert (report.converged, report.to_dict()["diagnostics"]["ess"]) == (False, 4)
    assert dw.judge(dw.grid(1, 6), [0, 0, 1, 1, 2, 2], sampler="chain", seed=1).converged


def with_biased_runs(monkeypatch, is_kept):
    """Have each run that `judge` pools give no weight to some plans, by their cut edges."""

    def biased(task, *given, right=runs.each_run):
        for run in right(evolve(task, resampled=None), *given):
            weights = run.weights * is_kept(run.cut_edges)
            yield evolve(run, weights=weights).resampled(task.resampled)

    monkeypatch.setattr(runs, "each_run", biased)


def test_runs_that_share_a_bias_are_refuted_by_the_chains(monkeypatch):
    with_biased_runs(monkeypatch, lambda cut_edges: cut_edges <= np.median(cut_edges))
    report = dw.judge(dw.grid(4, 5), STRIPES, sampler="smc", max_steps=2000, seed=1)
    assert not report.converged
    check = report.to_dict()["diagnostics"]["check"]
    assert (check["outcome"], check["scores"]) == ("disagreed", ["cut_edges"])
    assert re.search(r"disagreed[^.]* cut edges", str(report))
    assert check["number"] == 8  # Two were added twice, in vain.


def test_a_disagreement_stands_if_the_runs_that_were_to_settle_it_are_unsound(monkeypatch):
    def collapsed_if_enlarged(problem, particles, *results, summary=runs.run_summary):
        least = 1 if particles > 1000 else 99
        return summary(problem, particles, *results)._replace(least_stage_size=least)

    with_biased_runs(monkeypatch, lambda cut_edges: cut_edges > 12)
    monkeypatch.setattr(runs, "run_summary", collapsed_if_enlarged)
    report = dw.judge(dw.grid(4, 5), STRIPES, sampler="chain", effective=99, max_steps=2000, seed=1)
    check = report.to_dict()["diagnostics"]["check"]
    assert (report.converged, check["outcome"], check["flaw"]) == (False, "disagreed", "collapsed")


def test_a_choice_among_chains_that_had_not_mixed_does_not_pass(folder):
    asked = {**VOTES, "sampler": "chain", "max_steps": 4000, "seed": 3}
    assert not dw.judge(CLOSED_CLASS, "PLAN", **asked, save="p.ben").converged
    chosen = [f"p-{index}.ben" for index in (0, 2, 3)]
    report = dw.judge(CLOSED_CLASS, "PLAN", **VOTES, ensemble=chosen, effective=10)
    assert report.to_dict()["diagnostics"]["r_hat"] < 1.05
    assert not report.converged
    assert re.search(r"Caution.* 3 of .*4 files", str(report))


def test_tiny_runs_of_an_only_plan_come_to_an_end():
    assert dw.judge(dw.grid(1, 6), [0, 0, 0, 1, 1, 1], sampler="smc", max_steps=7, seed=1).converged


@pytest.mark.parametrize("seed", SEEDS)
def test_smc_that_has_collapsed_and_may_not_be_enlarged_says_so(seed):
    report = hinged(0.45, sampler="smc", max_steps=1000, seed=seed)
    assert not report.converged
    caution = report.to_dict()["cautions"][0]
    assert "collapsed" in caution
    assert caution in str(report)


@pytest.mark.parametrize(("particles", "flaw"), [(4, "collapsed"), (200, None)])
def test_stored_runs_whose_records_show_a_collapse_do_not_pass(command, particles, flaw):
    command(f"smc grid:4x5 --districts 4 --particles {particles} --runs 10 --seed 1 --out p.npz")
    report = dw.judge(dw.grid(4, 5), STRIPES, ensemble=Path().glob("p-?.npz"), effective=1)
    assert (report.converged, report.to_dict()["diagnostics"]["flaw"]) == (not flaw, flaw)
    assert any("collapsed" in text for text in report.to_dict()["cautions"]) == bool(flaw)


@pytest.mark.slow
@pytest.mark.soak
@pytest.mark.parametrize("seed", range(1, 11))
def test_a_hinges_favourite_plan_is_found(seed):
    report = hinged(0.4, max_steps=20_000, seed=seed)
    assert report.statistics["cut_edges"].mean == pytest.approx(12, abs=0.001)
    assert " is unusual" not in str(report)


def test_chains_alone_vouch_if_smc_cannot_serve(monkeypatch):
    def unfilled(*_):
        raise dw.NoSplitError("a stage cannot be filled")

    monkeypatch.setattr(runs, "each_run", unfilled)
    monkeypatch.setattr(chains, "starts_by_smc", unfilled)
    report = dw.judge(dw.grid(4, 5), STRIPES, seed=1).to_dict()
    assert report["converged"]
    assert report["diagnostics"]["check"]["flaw"] == "unfilled"
    assert re.search(r"chains alone.* SMC .*fill", report["status"])
    assert "not by SMC" in report["ensemble"]["text"][0]


def test_a_start_comes_from_smc_when_cutting_off_districts_fails(command):
    weights, network = [110, 110, 90, 90, 90, 90, 110, 110], nx.path_graph(8)
    for node, weight in enumerate(weights):
        network.add_node(node, POP=weight, PLAN=node)
    plan = dw.seed_plan(dw.from_networkx(network, "POP"), 8, epsilon=0.1, seed=1)
    assert sorted(plan) == list(range(8))
    saved("path.json", json.dumps(nx.adjacency_data(network)))
    asked = "path.json --population POP --epsilon 0.1 --seed 1"
    assert "drawn by SMC" in command(f"chain {asked} --districts 8 --steps 3 --variant merge-split")
    command(f"judge {asked} --plan PLAN")


def test_the_bar_has_the_samples_and_the_time_left_and_a_long_run_says_what_is_quicker(
    monkeypatch, caplog
):
    monkeypatch.setattr(forecast, "GROWTH_TO_SAY", 10**9)
    seen, asked = {}, {"sampler": "chain", "effective": 10**6, "max_steps": 2000, "seed": 1}
    monkeypatch.setattr(forecast, "LONG_SECONDS", 0)
    with showing(lambda name, total: nullcontext(seen.setdefault((name, total), []).append)):
        report = dw.judge(dw.grid(4, 5), STRIPES, **asked)
    name, total = list(seen)[-2]
    assert re.search(r"effective samples.* chains.* left", name)
    assert total == 10**6
    assert seen[name, total][0] > 100
    (warning,) = (entry.message for entry in caplog.records if entry.levelno == logging.WARNING)
    assert re.search(r"law='seam-weighted'[^;]* another law", warning)
    assert "quicker" not in str(report.to_dict()["notes"])


@pytest.mark.parametrize(
    ("sampler", "cores", "advice"), [("chain", 12, ["12"]), ("chain", 4, []), ("smc", 12, [])]
)
def test_leading_chains_say_how_many_would_use_the_idle_cores(
    monkeypatch, caplog, sampler, cores, advice
):
    monkeypatch.setattr(forecast, "LONG_SECONDS", 0)
    asked = {"sampler": sampler, "effective": 3000, "max_steps": 2000, "seed": 1}
    report = dw.judge(dw.grid(4, 5), STRIPES, cores=cores, **asked)
    assert "quicker" in caplog.messages[0]
    assert re.findall(r"chains=(\d+)", caplog.messages[0]) == advice
    assert report.to_dict() == dw.judge(dw.grid(4, 5), STRIPES, cores=1, **asked).to_dict()


def test_a_forecast_counts_no_steps_beyond_the_limit(monkeypatch, caplog):
    monkeypatch.setattr(forecast, "LONG_SECONDS", 0)
    dw.judge(dw.grid(4, 5), STRIPES, sampler="chain", effective=10**6, max_steps=1100, seed=1)
    assert re.search("10 seconds.* 1,100 .*max_steps", caplog.messages[0])


def test_a_long_drawing_is_foretold_before_its_first_long_step(monkeypatch, caplog):
    def timed(now, step, right=drawn.after):
        later = right(now, step)
        clock.append(clock[-1] + (later.chains.work - now.chains.work) / 10_000)
        said.append(len(caplog.messages))
        return later

    clock, said = [0], []
    monkeypatch.setattr(forecast, "time", SimpleNamespace(monotonic=lambda: clock[-1]))
    monkeypatch.setattr(drawn, "after", timed)
    report = dw.judge(dw.grid(4, 5), STRIPES, sampler="chain", effective=20_000, seed=1)
    assert report.converged
    told_at = clock[said.index(1)]
    [minutes] = re.findall(r"(\d+) minutes", caplog.messages[0])
    assert told_at < 60
    assert "max_steps" not in caplog.text
    assert 1 / 2 < 60 * int(minutes) / (clock[-1] - told_at) < 2


def test_a_damaged_history_is_refused(command):
    line = "judge county.json --population TOTPOP --plan CD --epsilon 0.1"
    command(f"{line} --seed 1 --max-steps 9 --sampler chain --save p.ben", 3)
    record = report_in("p-0.ben.run.json")
    record["drawn"]["history"]["steps"] = "many"
    saved("p-0.ben.run.json", json.dumps(record))
    for flags in ("--save p.ben --resume", "--ensemble p-0.ben"):
        assert re.search("history.* damaged.* steps", command(f"{line} {flags}", 1))
