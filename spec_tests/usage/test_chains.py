"""`seed_plan` and `chain`, as a user calls them."""

import gc
import pickle
from copy import deepcopy
from itertools import groupby, islice, pairwise

import networkx as nx
import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from dualwalk.chains import compiled
from dualwalk.chains.changes import Plans
from dualwalk.tables import whole_graph

from ..support import assert_sound, county_network

COUNTY = dw.from_networkx(county_network(), "TOTPOP")
GRID = dw.grid(6, 6)
BANDS = np.arange(36) // 12


def plans(*arguments, **options):
    return [step.assignment.tolist() for step in dw.chain(*arguments, **options)]


@pytest.mark.parametrize(
    ("graph", "districts", "epsilon"),
    [(GRID, 2, 0), (GRID, 6, 0), (GRID, 36, 0), (GRID, 5, 0.15), (COUNTY, 4, 0.01)],
)
def test_seed_plans_are_sound(graph, districts, epsilon):
    drawn = [dw.seed_plan(graph, districts, epsilon=epsilon, seed=seed) for seed in range(5)]
    assert_sound(graph, drawn, districts, epsilon)
    assert all(set(plan) == set(range(districts)) for plan in drawn)


def test_seeding_gives_up_after_its_restarts():
    with pytest.raises(dw.NoSplitError, match="in 2 restarts"):
        dw.seed_plan(dw.from_networkx(nx.star_graph(5)), 3, seed=1, restarts=2)


@pytest.mark.parametrize("variant", ["recom", "reversible", "merge-split"])
def test_each_step_describes_its_own_plan(variant):
    chain = dw.chain(COUNTY, "CD", 400, epsilon=0.1, seed=1, variant=variant, tally=["DEM", "REP"])
    steps, before, (tails, heads) = list(chain), np.array(COUNTY.columns["CD"]), COUNTY.edges.T
    assert chain.districts == (1, 2, 3)
    assert [step.number for step in steps] == list(range(1, 401))
    assert {step.moved for step in steps} == {True, False}
    assert_sound(COUNTY, [step.assignment for step in steps], 3, 0.1)
    for step in steps:
        plan = step.assignment
        assert step.moved == (plan != before).any()
        assert step.cut_edges == (plan[tails] != plan[heads]).sum()
        assert step.tallies["REP"].tolist() == [
            sum(np.array(COUNTY.columns["REP"])[plan == district]) for district in (1, 2, 3)
        ]
        before = plan


def test_steps_do_not_depend_on_segments_cores_or_other_chains(monkeypatch):
    expected = plans(GRID, BANDS, 50, seed=3)
    assert plans(GRID, BANDS, 50, seed=3, engine="reference") == expected
    monkeypatch.setattr(compiled, "WORK", 100)
    steps = list(dw.chain(GRID, BANDS, 50, seed=3, chains=7, cores=2))
    by_chain = [
        [step.assignment.tolist() for step in steps if step.chain == index] for index in range(7)
    ]
    assert by_chain[0] == expected
    assert len(set(map(str, by_chain))) == 7


def test_chains_take_turns_in_an_order_that_the_cores_do_not_change():
    def order(cores):
        steps = dw.chain(GRID, BANDS, 9000, seed=1, chains=3, variant="reversible", cores=cores)
        return [(step.chain, step.number) for step in steps]

    assert (found := order(1)) == order(2)
    assert len(list(groupby(chain for chain, _ in found))) > 3
    for chain in range(3):
        assert [number for of, number in found if of == chain] == list(range(1, 9001))


def test_assignments_are_built_only_when_read_and_in_any_order(monkeypatch):
    expected, built = plans(GRID, BANDS, 200, seed=1), []

    def counting(*arguments, original=Plans.__getitem__):
        built.append(1)
        return original(*arguments)

    monkeypatch.setattr(Plans, "__getitem__", counting)
    monkeypatch.setattr(Plans, "cost_in_plans", 1)
    steps = list(dw.chain(GRID, BANDS, 200, seed=1))
    assert not built
    for place in np.random.default_rng(0).permutation(200):
        assert steps[place].assignment.tolist() == expected[place]
    for before, step in pairwise(steps):
        assert (step.assignment is before.assignment) == (not step.moved)
        assert not step.assignment.flags.writeable


def test_a_kept_step_does_not_keep_the_moves_around_it():
    def held():
        gc.collect()
        return sum(type(instance) is Plans for instance in gc.get_objects())

    before = held()
    kept = list(islice(dw.chain(GRID, BANDS, 10_000, seed=1), 0, 9001, 1000))
    assert held() == before
    assert kept[1].assignment.tolist() == plans(GRID, BANDS, 1001, seed=1)[-1]


def test_a_step_can_be_copied_and_pickled_before_its_assignment_is_read():
    expected = plans(GRID, BANDS, 1, seed=1)[0]
    for copy in (evolve, deepcopy, lambda step: pickle.loads(pickle.dumps(step))):
        assert copy(next(dw.chain(GRID, BANDS, 1, seed=1))).assignment.tolist() == expected
    assert not hasattr(next(dw.chain(GRID, BANDS, 1, seed=1)), "plan")


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"method": "dual"},
        pytest.param({"method": "primal"}, marks=pytest.mark.soak),
        {"variant": "merge-split"},
    ],
    ids=str,
)
def test_tables_with_room_for_just_one_pair_give_the_same_steps(monkeypatch, settings):
    rows, columns = np.indices((18, 21))
    given = dw.grid(18, 21), (rows // 9 * 3 + columns // 7).ravel(), 12
    monkeypatch.setattr(whole_graph, "LEAST_CAPACITY", (0, 0))
    assert whole_graph.capacity_within(given[0].edges, given[0].weights, 126) == (128, 512)
    assert plans(*given, seed=1, **settings) == plans(
        *given, seed=1, engine="reference", **settings
    )


def test_labels_are_the_users_own():
    named = {node: "ABC"[node // 12] for node in GRID.nodes}
    assert plans(GRID, named, 9, seed=1) == [
        ["ABC"[district] for district in plan] for plan in plans(GRID, BANDS, 9, seed=1)
    ]
    assert dw.chain(GRID, [("02", "10", "9")[district] for district in BANDS], 1).districts == (
        "02",
        "9",
        "10",
    )


def test_whole_numbers_are_one_label_however_they_are_written():
    assert dw.chain(GRID, ["0.0", 0.0, "0E+00", *BANDS[3:]], 1).districts == (0, 1, 2)


@pytest.mark.slow
def test_a_pair_that_surrounds_a_district_is_split_in_the_dual():
    plan = np.where(np.arange(36) < 18, 0, 1)
    plan[[14, 15, 20, 21]] = 2
    weights = dict(enumerate(np.where(plan == 2, 4, 1).tolist()))
    network = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))
    nx.set_node_attributes(network, weights, "pop")
    graph = dw.from_networkx(network, "pop")
    firsts = [
        step.assignment for step in dw.chain(graph, plan, 1, seed=1, method="dual", chains=30)
    ]
    assert any((after != plan).any() and (after[plan == 2] == 2).all() for after in firsts)
    assert_sound(graph, firsts, 3, 0)


@pytest.mark.parametrize(
    ("plan", "options", "cause"),
    [
        (BANDS[:-1], {}, "35 labels for 36 nodes"),
        ([None, *BANDS[1:]], {}, r"no district.*: 0\..*drop=\[0\]"),
        (["NaN", "ZZ", *BANDS[2:]], {}, r"no district.*: 0, 1\..*drop=\[0, 1\]"),
        ([0] * 36, {}, "from 2 to"),
        ([2, *BANDS[1:-1], 0], {}, r"district 0 .* not connected.*: 35\."),
        ([0] * 13 + [1] * 11 + [2] * 12, {}, r"0 has 13, 1 has 11.*epsilon=0\.0834"),
        (np.arange(36) // 8, {}, "36 cannot.* 5 districts"),
        (BANDS, {"epsilon": 1}, "1% is 0.01"),
        (BANDS, {"engine": "lockstep"}, "a chain's engine"),
        (BANDS, {"max_cuts": 2}, "only to the reversible"),
        (BANDS, {"tally": ["DEM"]}, "no column 'DEM'"),
    ],
)
def test_a_bad_start_is_refused_before_the_first_step(plan, options, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.chain(GRID, plan, 1, **options)


def test_a_stuck_chain_says_so():
    with pytest.raises(dw.NoSplitError, match=r"chain 0 .*stuck.*max_attempts"):
        plans(GRID, BANDS, 1000, seed=1, max_attempts=2)


def test_a_bound_that_proves_too_small_is_an_error():
    with pytest.raises(dw.BoundError, match=r"max_cuts.* of 1"):
        plans(GRID, BANDS, 1000, epsilon=0.2, seed=1, variant="reversible", max_cuts=1)


def test_auto_takes_the_dual_only_for_sizeable_pairs_that_get_several_trees():
    large = dw.grid(20, 20), np.arange(400) // 100, 1
    assert dw.chain(*large).method == "dual"
    for chain in (
        dw.chain(*large, trees_per_pair=1),
        dw.chain(*large, variant="reversible"),
        dw.chain(GRID, BANDS, 1),
    ):
        assert chain.method == "primal"
