"""`attempts`, `split` and `spanning_trees`, as a user calls them."""

import re
import subprocess
import sys
from hashlib import sha256

import networkx as nx
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.running import batches

from ..support import assert_sound

GRID = dw.grid(6, 6)


def weighted(network, weights):
    nx.set_node_attributes(network, dict(zip(network, weights, strict=True)), "pop")
    return dw.from_networkx(network, "pop")


@pytest.mark.parametrize("law", ["recom", "seam-weighted", "tree-weighted"])
def test_splits_are_sound_and_describe_their_own_attempts(law):
    splits = dw.split(GRID, 50, epsilon=0.12, seed=1, law=law)
    plans, (tails, heads) = splits.assignments, GRID.edges.T
    assert_sound(GRID, plans, 2, 0.12)
    assert not plans[:, 0].any()
    assert np.array_equal(splits.seam_lengths, (plans[:, tails] != plans[:, heads]).sum(axis=1))
    assert splits.attempts == splits.attempt_indices[-1] + 1
    counts = dw.attempts(GRID, splits.attempts, epsilon=0.12, seed=1).cut_counts
    assert np.array_equal(splits.cut_counts, counts[splits.attempt_indices])
    trees = dw.spanning_trees(GRID, splits.attempts, seed=1)[splits.attempt_indices]
    assert all(
        (plan[tails[tree]] != plan[heads[tree]]).sum() == 1
        for plan, tree in zip(plans, trees, strict=True)
    )


@pytest.mark.parametrize("work", [64, 1000])
@pytest.mark.parametrize(
    ("engine", "cores"), [("scalar", 1), ("scalar", 3), ("lockstep", 2), ("reference", 1)]
)
def test_draws_do_not_depend_on_engine_cores_or_batches(monkeypatch, work, engine, cores):
    expected = dw.split(GRID, 60, epsilon=0.06, seed=5)
    monkeypatch.setitem(batches.WORK, "dual", work)
    drawn = dw.split(GRID, 40, epsilon=0.06, seed=5, engine=engine, cores=cores)
    assert np.array_equal(drawn.assignments, expected.assignments[:40])
    assert np.array_equal(drawn.attempt_indices, expected.attempt_indices[:40])


def test_a_seed_draws_today_what_it_always_drew():
    network = nx.triangular_lattice_graph(5, 8)
    drawn = [
        dw.split(graph, 20, epsilon=0.1, seed=7, method=method).assignments.tobytes()
        for graph in (dw.grid(5, 8), dw.from_networkx(network))
        for method in ("dual", "primal")
    ]
    drawn.append(dw.seed_plan(GRID, 4, seed=7).astype("<i8").tobytes())
    assert sha256(b"".join(drawn)).hexdigest()[:16] == "9ba2418b3db765fc"


def test_auto_chooses_the_method_and_says_which():
    petersen = dw.from_networkx(nx.petersen_graph())
    assert (GRID.is_planar, dw.split(GRID, seed=1).method) == (True, "dual")
    assert (petersen.is_planar, dw.split(petersen, seed=1).method) == (False, "primal")
    with pytest.raises(dw.InputError, match="not planar"):
        dw.split(petersen, method="dual")


def test_a_run_without_a_seed_reports_one_that_repeats_it(caplog):
    first = dw.split(GRID, 5)
    assert np.array_equal(dw.split(GRID, 5, seed=first.seed).assignments, first.assignments)
    assert dw.attempts(GRID, 1).seed != first.seed
    trees = dw.spanning_trees(GRID, 2)
    seed = int(re.search(r"drew the seed (\d+)", caplog.text)[1])
    assert np.array_equal(dw.spanning_trees(GRID, 2, seed=seed), trees)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("unit", [2**29 - 1, 2**29, 2**59])
def test_large_totals_are_exact_to_one_person(method, unit):
    graph = weighted(nx.cycle_graph(4), [unit + 1, unit - 1, unit + 1, unit - 1])
    assert dw.attempts(graph, 50, seed=1, method=method).cut_counts.all()
    graph = weighted(nx.cycle_graph(4), [unit + 1, unit + 1, unit - 1, unit - 1])
    assert {tuple(plan) for plan in dw.split(graph, 20, seed=1, method=method).assignments} == {
        (0, 1, 1, 0)
    }


def test_epsilon_is_the_decimal_that_was_typed():
    path = dw.grid(1, 20)
    assert 10 * (1 - 0.7) > 3
    assert dw.attempts(path, 1, epsilon=0.7, seed=1).cut_counts[0] == 15
    assert dw.attempts(path, 1, q=7, seed=1).cut_counts[0] == 15
    assert dw.attempts(path, 1, epsilon="0.69", seed=1).cut_counts[0] == 13


def test_nothing_asked_gives_empty_arrays():
    assert dw.split(GRID, 0, seed=1).assignments.shape == (0, 36)
    assert dw.attempts(GRID, 0, seed=1).steps.shape == (0,)
    assert dw.spanning_trees(dw.grid(1, 1), 3, seed=1).shape == (3, 0)


@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        (dw.grid(3, 3), {}, "9, is odd"),
        (dw.grid(1, 1), {}, "one node"),
        (
            weighted(nx.path_graph("abc"), [1, 8, 1]),
            {"epsilon": 0.1},
            "node 'b'.* 8.* 5 .*epsilon",
        ),
        (
            dw.from_networkx(nx.Graph([(1, 2), (2, 3), (7, 8)])),
            {},
            r"(?s)not connected.*7, 8 \(population 2\)",
        ),
        (nx.path_graph(4), {}, "from_networkx"),
        (GRID, {"epsilon": -0.1}, "negative"),
        (GRID, {"epsilon": float("nan")}, "must be a number"),
        (GRID, {"epsilon": 0.1, "q": 1}, "not both"),
        (GRID, {"seed": -1}, "seed.* least 0.* -1"),
        (GRID, {"samples": 1.5}, "whole number"),
        (GRID, {"law": "uniform"}, "recom, seam-weighted, tree-weighted"),
        (GRID, {"max_cuts": 3}, "applies only"),
        (GRID, {"engine": "gpu"}, "engine.* scalar.*'gpu'"),
        (GRID, {"cores": 0}, "cores.* least 1.* 0"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_with_its_cause(graph, options, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.split(graph, **options)


def test_a_graph_that_never_splits_stops_and_says_what_to_try():
    with pytest.raises(dw.NoSplitError, match=r"100,000 attempts.*raise epsilon"):
        dw.split(dw.from_networkx(nx.star_graph(3)), seed=1)


def test_max_attempts_runs_out_at_the_same_attempt_and_keeps_what_came_before():
    indices = dw.split(GRID, 200, seed=1).attempt_indices
    rejections = np.diff(indices, prepend=-1) - 1
    assert len(dw.split(GRID, 200, seed=1, max_attempts=rejections.max() + 1).assignments) == 200
    kept = []
    with pytest.raises(dw.NoSplitError):
        kept.extend(
            index
            for batch in dw.stream_splits(GRID, 200, seed=1, max_attempts=rejections.max())
            for index in batch.attempt_indices
        )
    assert kept == indices[: rejections.argmax()].tolist()


@pytest.mark.parametrize("engine", ["reference", "scalar", "lockstep"])
def test_a_users_bound_that_a_tree_exceeds_is_an_error(engine):
    with pytest.raises(dw.BoundError, match="max_cuts"):
        dw.split(GRID, 100, epsilon=0.3, seed=1, law="seam-weighted", max_cuts=2, engine=engine)


def test_the_library_changes_no_setting_of_jax_and_works_under_strict_ones():
    script = """
import jax
jax.config.update("jax_numpy_dtype_promotion", "strict")
before = dict(jax.config.values)
import dualwalk as dw
dw.split(dw.grid(4, 4), seed=1)
print([name for name, value in before.items() if jax.config.values[name] != value])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr


def test_every_public_name_is_there_and_documented():
    assert all(getattr(dw, name).__doc__ for name in dw.__all__)
    with pytest.raises(AttributeError):
        _ = dw.no_such_name
