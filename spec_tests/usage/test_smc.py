"""SMC, as a user meets it in the library and in the command."""

import json
import math
import re
import threading
from contextlib import nullcontext
from hashlib import sha256
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.cli import smc as smc_command
from dualwalk.particles import resampling, runs, scheduling, stores
from dualwalk.particles.sampler import smc_task
from dualwalk.progress import showing
from dualwalk.running.workers import Placement

from ..support import TIMEOUT_SECONDS, assert_sound, json_lines, wait_until
from .test_command import plans_in
from .test_counties import GRAPH, are_valid

SETTINGS = {"epsilon": 0.1, "seed": 1}
JOB = "smc county.json --population TOTPOP --districts 4 --epsilon 0.1 --seed 1 --particles 200"


def drawn(particles=200, **settings):
    return dw.smc(GRAPH, 4, particles, **SETTINGS | settings)


def assert_same(one, other):
    assert np.array_equal(one.assignments, other.assignments)
    assert np.array_equal(one.weights, other.weights)
    assert (one.stages, one.log_totals) == (other.stages, other.log_totals)


def test_plans_are_valid_and_come_with_their_weights_and_tallies():
    found = drawn(counties="COUNTY", tally=["DEM"], runs=2)
    assert are_valid(found.assignments, 4)
    assert np.bincount(found.run, found.weights) == pytest.approx([0.5, 0.5])
    assert len(set(found.weights)) > 5
    sums = [np.bincount(plan, GRAPH.columns["DEM"]) for plan in found.assignments]
    assert np.array_equal(found.tallies["DEM"], sums)
    assert [stage[:2] for stage in found.stages] == [(run, n) for run in (0, 1) for n in (1, 2, 3)]


def test_the_draws_depend_on_neither_cores_nor_batches_nor_later_runs(monkeypatch):
    alone = drawn(cores=1)
    assert_same(drawn(cores=3), alone)
    first, second = np.split(drawn(runs=2).assignments, 2)
    assert np.array_equal(first, alone.assignments)
    assert not np.array_equal(first, second)
    monkeypatch.setattr(resampling, "MOST_IN_A_ROUND", 30)
    assert_same(drawn(), alone)


def test_the_draws_depend_on_neither_the_length_of_a_launch_nor_the_room_for_its_children(
    monkeypatch,
):
    in_long_calls = drawn(3000, cores=1)
    monkeypatch.setattr(stores, "SPARE_BYTES", 0)
    monkeypatch.setattr(runs, "_likely_acceptance", lambda _: 0.05)  # Far too many children.
    assert_same(drawn(3000, cores=1), in_long_calls)
    monkeypatch.setattr(stores, "LAUNCH_SECONDS", 0.005)
    assert_same(drawn(3000, cores=3), in_long_calls)


def test_each_core_draws_a_run_of_its_own_if_there_is_memory_for_that(monkeypatch):
    def meeting(*given, right=scheduling.draw_run):
        under_way.append(given)
        counts.append(len(under_way))
        together.wait(TIMEOUT_SECONDS)
        try:
            return right(*given)
        finally:
            under_way.pop()

    alone = drawn(runs=6, cores=1)
    monkeypatch.setattr(scheduling, "draw_run", meeting)
    for free_bytes, at_once in ((2**40, 3), (2**30 + 2**28, 2), (2**29, 1)):
        monkeypatch.setattr(scheduling, "available_memory", lambda free=free_bytes: free)
        under_way, counts, together = [], [], threading.Barrier(at_once)
        assert_same(drawn(runs=6, cores=3), alone)
        assert max(counts) == at_once


def test_runs_side_by_side_end_when_their_reader_does():
    task = smc_task(dw.Problem(GRAPH, 4, epsilon=0.1), 200, seed=1)
    stream = scheduling.each_run(task, range(100_000), Placement(cores=2))
    assert next(stream).run[0] == 0
    stream.close()
    wait_until(lambda: not any("dualwalk-run" in thread.name for thread in threading.enumerate()))


def test_uniform_regions_are_the_default():
    def weights(law, choice=None):
        problem = dw.Problem(GRAPH, 6, epsilon=0.2, law=law)
        return dw.smc(problem, particles=20, seed=1, region_choice=choice).weights.tolist()

    tree, seam = "tree-weighted", "seam-weighted"
    assert weights(tree) == weights(tree, "uniform") != weights(tree, "seats")
    assert weights(seam) == weights(seam, "uniform") != weights(seam, "seats")


@pytest.mark.parametrize("moves", [0, pytest.param(2, marks=pytest.mark.slow)])
def test_the_reference_engine_draws_the_same(moves):
    settings = {"counties": "COUNTY", "moves": moves}
    assert_same(drawn(12, engine="reference", **settings), drawn(12, **settings))


def test_ancestors_thin_out_towards_the_first_stage():
    found = drawn(50)
    ancestors = [stage.ancestors for stage in found.stages]
    assert ancestors == sorted(ancestors)
    assert ancestors[0] < ancestors[-1] == 50
    assert found.stages[-1].effective_size == pytest.approx(1 / (found.weights**2).sum())
    assert found.stages[0].effective_ancestors < found.stages[-1].effective_size


def test_resampling_repeats_each_plan_by_its_weight_within_its_run():
    found = drawn(runs=2, tally=["DEM"])
    equal = found.resampled(1000)
    rows = 200 * equal.run + equal.particle
    assert np.all(equal.weights == 1 / 2000)
    assert np.array_equal(equal.assignments, found.assignments[rows])
    assert np.array_equal(equal.tallies["DEM"], found.tallies["DEM"][rows])
    assert abs(np.bincount(rows, minlength=400) - 2000 * found.weights).max() < 1


def test_errors_come_from_independent_runs_and_one_run_has_none():
    found = drawn(runs=5)
    means = 5 * np.bincount(found.run, found.weights * found.cut_edges)
    mean, error, _ = found.estimate(found.cut_edges)
    assert mean == pytest.approx(np.average(means, weights=np.exp(found.log_totals)))
    assert error == pytest.approx(means.std(ddof=1) / math.sqrt(5), rel=0.1)
    uneven = evolve(found, log_totals=(0, 0, 1, 1, 2))
    assert np.isnan(uneven.estimate(found.cut_edges)[1:]).all()
    alone = drawn()
    assert np.isnan(alone.estimate(alone.cut_edges)[1:]).all()
    with pytest.raises(dw.InputError, match=r"200 plans.*\(2,\)"):
        alone.estimate([1, 2])
    with pytest.raises(dw.InputError, match="must be numbers"):
        alone.estimate(["a"] * 200)


def test_an_estimate_ignores_weightless_plans_and_is_never_worth_more_than_the_plans():
    found = evolve(drawn(runs=2), weights=np.tile([0, 1 / 400, 0, 3 / 400], 100))
    assert found.estimate(np.tile([np.nan, 1, np.inf, 5], 100)) == pytest.approx((4, 0, 400))


def test_a_collapse_is_a_warning_with_what_to_try(caplog):
    drawn()
    assert "collapse" not in caplog.text
    drawn(2)
    assert "first cuts, by weight" in caplog.text
    assert "Try more particles" in caplog.text


def test_a_stage_that_cannot_be_filled_stops_with_its_cause():
    spider = dw.from_networkx(nx.Graph([(0, 1), (1, 2), (2, 3), (2, 4), (2, 5)]))
    with pytest.raises(dw.NoSplitError, match=r"stage 2 of 2 .* 500 trees.* balanced"):
        dw.smc(spider, 3, 10, seed=1, max_attempts=500)


def test_a_request_too_large_for_memory_is_refused_at_once(monkeypatch):
    with pytest.raises(dw.InputError, match=r"GiB of memory, .* room for"):
        drawn(10**13)
    monkeypatch.setattr(scheduling, "available_memory", lambda: 2**30)
    with pytest.raises(dw.InputError, match=r"100,000 runs.* memory"):
        drawn(100, runs=100_000)


@pytest.mark.parametrize(
    "settings",
    [
        {"particles": 0},
        {"moves": -1},
        {"moves": 10**9},
        {"runs": 0},
        {"engine": "lockstep"},
        {"region_choice": "largest"},
    ],
    ids=str,
)
def test_bad_settings_are_named(settings):
    with pytest.raises(dw.InputError, match=next(iter(settings))):
        drawn(**settings)


@pytest.mark.slow
def test_more_districts_than_a_byte_can_number():
    graph = dw.from_networkx(nx.path_graph(600))
    assert_sound(graph, dw.smc(graph, 300, 2, seed=1).assignments, 300, 0)


def test_progress_runs_through_every_stage():
    seen = {}
    with showing(lambda name, total: nullcontext(seen.setdefault(total, []).append)):
        drawn()
    assert seen[600] == sorted(seen[600])
    assert seen[600][-1] == 600


def test_what_a_seed_draws_never_changes():
    found = drawn(counties="COUNTY", runs=2)
    digest = sha256(found.resampled().assignments.tobytes() + found.weights.tobytes()).hexdigest()
    assert digest[:16] == "de4329cadf336961"


@pytest.mark.parametrize("suffix", ["jsonl", "csv", "npz", "ben"])
def test_every_format_has_the_weights_beside_the_plans(command, suffix):
    printed, found = command(f"{JOB} --tally DEM --out p.{suffix}"), drawn(tally=["DEM"])
    if suffix == "jsonl":
        lines = json_lines("p.jsonl")
        plans = [line["assignment"] for line in lines]
    else:
        plans = plans_in(f"p.{suffix}")
    assert np.array_equal(plans, found.assignments)
    table = pd.read_csv(f"p.{suffix}.stats.csv", converters={"weight": float})
    assert np.array_equal(table.weight, found.weights)
    assert np.array_equal(table.filter(like="DEM"), found.tallies["DEM"])
    if suffix == "jsonl":
        assert [line["weight"] for line in lines] == found.weights.tolist()
    if suffix == "npz":
        assert np.array_equal(np.load("p.npz")["weights"], found.weights)
    record = json.loads(Path(f"p.{suffix}.run.json").read_text())
    assert (record["log_total"], len(record["stages"])) == (found.log_total, 3)
    assert all(words in printed for words in ("acceptance", "distinct ancestors"))


def test_old_runs_are_neither_lost_nor_mixed_with_new_ones(command, monkeypatch):
    def stopping(*given, runs=smc_command.each_run):
        yield next(runs(*given))
        raise KeyboardInterrupt

    command(f"{JOB} --runs 3 --out p.npz")
    assert re.search(r"other runs +p-2.npz", command(f"{JOB} --runs 2 --out p.npz --overwrite"))
    assert not list(Path().glob("*.replaced"))
    old = Path("p-1.npz").read_bytes()
    monkeypatch.setattr(smc_command, "each_run", stopping)
    assert "kept" in command(f"{JOB} --runs 3 --out p.npz --overwrite", code=130)
    assert [path.name for path in Path().glob("*.npz")] == ["p-0.npz"]
    assert Path("p-1.npz.replaced/p-1.npz").read_bytes() == old


def test_each_run_has_its_own_files(command):
    command(f"{JOB} --runs 3 --resample --tally DEM REP --out p.npz --plot p.png")
    expected = np.split(drawn(runs=3).resampled().assignments, 3)
    assert all(np.array_equal(plans_in(f"p-{run}.npz"), expected[run]) for run in range(3))
    assert np.all(np.load("p-1.npz")["weights"] == 1 / 200)
    assert Path("p.png").stat().st_size
    assert "exists" in command(f"{JOB} --runs 3 --out p.npz", code=1)
