"""Whole states. These tests are skipped where the real graphs are absent."""

import re
import tracemalloc
from hashlib import sha256
from itertools import islice

import numpy as np
import pytest
from binary_ensemble import BenDecoder

import dualwalk as dw
from dualwalk.graph.model import component_labels, edges_among, rotation_of
from dualwalk.running.task import Task
from dualwalk.verify.claims import fits_resistances
from dualwalk.verify.user_plans import is_valid_by_networkx

from ..support import assert_sound, data_file, json_lines, state

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("name", "method"), [("nc", "dual"), ("pa", "primal")])
def test_the_command_splits_a_state_into_connected_balanced_parts(command, name, method):
    file = data_file(f"{name}_vtd_2020.json")
    assert method in command(
        f"split {file} --population TOTPOP --epsilon 0.01 --samples 100 --seed 1 --out plans.jsonl"
    )
    assert_sound(state(name), [line["assignment"] for line in json_lines("plans.jsonl")], 2, 0.01)


@pytest.mark.parametrize(
    ("name", "method", "trees"),
    [
        ("nc", "dual", 20_000),
        ("nc", "primal", 20_000),
        pytest.param("pa", "primal", 10_000, marks=pytest.mark.soak),
    ],
)
def test_edge_frequencies_fit_the_effective_resistances(name, method, trees):
    graph = state(name)
    holds, evidence = fits_resistances(
        Task(graph, "trees", method, "scalar", 1), trees, len(graph.edges)
    )
    assert holds, evidence


def test_algorithm_1_and_the_walker_split_real_precincts_alike():
    graph = dw.read_graph(data_file("NH_vtd10_rook.json"), "POP10")
    expected, drawn = (
        dw.split(graph, 5, epsilon=0.02, seed=1, engine=engine)
        for engine in ("reference", "scalar")
    )
    assert np.array_equal(drawn.assignments, expected.assignments)
    assert np.array_equal(drawn.attempt_indices, expected.attempt_indices)


@pytest.mark.soak
@pytest.mark.parametrize("name", ["nc", "pa"])
def test_verify_holds_on_a_state(command, name):
    assert "FAILED" not in command(
        f"verify {data_file(f'{name}_vtd_2020.json')} --population TOTPOP"
    )


def test_the_embedding_of_a_state_never_changes():
    assert (
        sha256(rotation_of(state("nc")).astype("<i8").tobytes()).hexdigest()[:16]
        == "a49365edbb4b8cba"
    )


@pytest.mark.parametrize(("name", "districts"), [("nc", 14), ("pa", 17)])
def test_a_seed_plan_and_a_chain_from_it_are_sound(name, districts):
    graph = state(name)
    plan = dw.seed_plan(graph, districts, epsilon=0.01, seed=1)
    steps = [step.assignment for step in dw.chain(graph, plan, 300, epsilon=0.01, seed=1)]
    assert_sound(graph, [plan, *steps[::20]], districts, 0.01)


@pytest.mark.soak
@pytest.mark.parametrize("steps", [10_000, 100_000])
def test_a_long_chain_on_pennsylvania_stays_sound_in_flat_memory(steps):
    graph, peaks = state("pa"), []
    before, share = np.zeros(len(graph.nodes), int), graph.weights.sum() / 17
    tracemalloc.start()
    for step in dw.chain(graph, "SEED", steps, epsilon=0.01, seed=1):
        plan = step.assignment
        assert np.abs(np.bincount(plan, graph.weights)[1:] - share).max() <= 0.01 * share
        # A district that has neither gained nor lost a node was checked at an earlier step.
        changed = plan != before
        labels = np.setdiff1d(np.concatenate([plan[changed], before[changed]]), [0])
        if len(members := np.flatnonzero(np.isin(plan, labels))):
            tails, heads = (edges := edges_among(graph, members)).T
            uncut = edges[plan[members[tails]] == plan[members[heads]]]
            assert component_labels(len(members), uncut).max() == len(labels) - 1
        before = plan
        if step.number % (steps // 10) == 0:
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.reset_peak()
    tracemalloc.stop()
    assert peaks[-1] < peaks[1] + 2**23


@pytest.mark.parametrize("steps", [2000, pytest.param(100_000, marks=pytest.mark.soak)])
@pytest.mark.parametrize(
    ("name", "districts", "epsilon"),
    [("pa", 17, 0.01), ("nc", 50, 0.05), pytest.param("pa", 203, 0.05, marks=pytest.mark.soak)],
)
def test_every_hundredth_plan_with_counties_is_valid(command, name, districts, epsilon, steps):
    printed = command(
        f"chain {data_file(f'{name}_vtd_2020.json')} --population TOTPOP --districts {districts} "
        f"--epsilon {epsilon} --counties county --steps {steps} --seed 1 --out plans.ben"
    )
    assert ("1 in pieces" in printed) == (name == "pa")
    graph = state(name)
    problem = dw.Problem(graph, districts, epsilon=epsilon, counties="county")
    plans = np.array(list(islice(BenDecoder("plans.ben"), 99, None, 100)))
    assert len(np.unique(plans, axis=0)) == steps // 100
    assert all(is_valid_by_networkx(problem, plan) for plan in plans)


@pytest.mark.parametrize(
    "counties", ["--counties county", pytest.param("", marks=pytest.mark.soak)]
)
def test_the_means_on_north_carolina_are_those_of_redist_and_of_smc(command, counties):
    job = f"verify {data_file('nc_vtd_2020.json')} --population TOTPOP --districts 14 {counties}"
    found = re.findall(r"agree with (?:redist|merge-split)'s +p = (\S+)", command(job))
    assert len(found) == 2
    assert min(map(float, found)) > 0.01


@pytest.mark.parametrize("tenth", [True, pytest.param(False, marks=pytest.mark.soak)])
@pytest.mark.parametrize(
    ("name", "districts", "epsilon", "particles"),
    [("pa", 17, 0.005, 5000), pytest.param("nc", 50, 0.05, 1000, marks=pytest.mark.soak)],
)
def test_smc_draws_valid_plans_with_counties(command, name, districts, epsilon, particles, tenth):
    divisor = 10 if tenth else 1
    command(
        f"smc {data_file(f'{name}_vtd_2020.json')} --population TOTPOP --districts {districts} "
        f"--epsilon {epsilon} --counties county --particles {particles // divisor} --seed 1 "
        "--out plans.npz"
    )
    graph, plans = state(name), np.load("plans.npz")["assignments"]
    problem = dw.Problem(graph, districts, epsilon=epsilon, counties="county")
    assert all(is_valid_by_networkx(problem, plan) for plan in plans[::divisor])


@pytest.mark.soak
def test_chains_and_smc_agree_on_maryland_under_the_seam_weighted_law():
    graph = dw.read_graph(data_file("states/MD.json"), "TOTPOP")
    problem = dw.Problem(graph, 8, epsilon=0.005, counties="county", law="seam-weighted")
    chains = (dw.chain(problem, dw.seed_plan(problem, seed=n), 40_000, seed=n) for n in range(12))
    means = [np.mean([step.cut_edges for step in chain][8000:]) for chain in chains]
    drawn = dw.smc(problem, particles=2000, runs=12, seed=1)
    mean, error, _ = drawn.estimate(drawn.cut_edges)
    assert abs(np.mean(means) - mean) < 4 * np.hypot(np.std(means, ddof=1) / 12**0.5, error)


@pytest.mark.soak
def test_a_hinge_raises_georgias_districts_above_its_target(command):
    job = (
        f"smc {data_file('GA_2020_graph.json')} --data {data_file('GA_2020_data.csv')} --drop "
        "OUT_OF_STATE --population TOTAL_POP --districts 14 --epsilon 0.01 "
        "--runs 12 --particles 4000 --seed 1 --hinge BLACK_VAP/TOTAL_VAP 0.4"
    )
    (plain, error), (shaped, other_error) = (
        map(float, re.search(r"hinge +(\S+) ± (\S+)", command(f"{job} {strength}")).groups())
        for strength in (0, 10)
    )
    assert shaped - plain > 3 * np.hypot(error, other_error)


READINGS = {
    "ia_county_2010.json": "--population TOTPOP",
    "nc_vtd_2020.json": "--population TOTPOP",
    "pa_vtd_2020.json": "--population TOTPOP",
    "NH_vtd10_rook.json": "--population POP10",
    "AK_vtd10_rook.json": "--population POP10 --add-edges ferries.csv",
    "GA_2020_graph.json": "--population TOTAL_POP --data {data} --drop OUT_OF_STATE",
}


# The two benchmark states go through the commands in the tests above.
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.soak] if "vtd_2020" in name else [])
        for name in READINGS
    ],
)
def test_every_real_graph_goes_through_each_command(command, folder, name):
    reading = READINGS[name].format(data=data_file("GA_2020_data.csv"))
    graph = f"{data_file(name)} {reading} --epsilon 0.02 --seed 1"
    if "AK" in name:  # Do as the message says.
        message = command(f"split {data_file(name)} --population POP10", code=1)
        mainland, *islands = (line.split("'")[1] for line in message.splitlines() if "'" in line)
        (folder / "ferries.csv").write_text("".join(f"{mainland},{island}\n" for island in islands))
    assert "% of 2,000 trees" in command(f"inspect {graph}")
    assert "wrote" in command(f"split {graph} --samples 50 --plot splits.png")
    assert "steps       200" in command(f"chain {graph} --districts 4 --steps 200")
