"""`dualwalk.gerrychain.bipartition_tree` inside the real GerryChain."""

import inspect
import random
from collections import Counter
from functools import partial

import networkx as nx
import numpy as np
import pytest
from gerrychain import Graph, Partition, tree
from gerrychain.partition import recursive_tree_part
from gerrychain.proposals import recom
from gerrychain.tree import ReselectException

import dualwalk as dw
from dualwalk.gerrychain import bipartition_tree
from dualwalk.running.by_reference import plain_graph
from dualwalk.verify.fit import FALSE_ALARM, goodness_of_fit
from dualwalk_reference.balance import Window
from dualwalk_reference.enumeration import law_by_trees

from ..support import assert_sound, county_network

COUNTY = dw.from_networkx(county_network(), "TOTPOP")
TOTAL = int(COUNTY.weights.sum())
back_ends = pytest.mark.parametrize("back_end", ["networkx", "rustworkx"])


def wrapped(network, back_end):
    graph = Graph.from_networkx(network)
    return graph if back_end == "networkx" else graph.convert_from_nx_to_rx()


def in_order(graph, assignment):
    by_id = {
        graph.original_nx_node_id_for_internal_node_id(node): part
        for node, part in assignment.items()
    }
    return [by_id[node] for node in COUNTY.nodes]


def test_recom_runs_on_it_and_follows_its_rng():
    def run(seed):
        partition, rng = Partition(Graph.from_networkx(county_network()), "CD"), random.Random(seed)
        for _ in range(30):
            partition = recom(
                partition, "TOTPOP", TOTAL / 3, 0.02, bipartition_tree_fn=bipartition_tree, rng=rng
            )
            yield in_order(partition.graph, partition.assignment.mapping)

    plans = list(run(1))
    assert_sound(COUNTY, plans, 3, 0.02)
    assert plans == list(run(1)) != list(run(2))


@back_ends
@pytest.mark.parametrize("scale", [1, 1 / 7])
def test_recursive_tree_part_runs_on_it(back_end, scale):
    network = county_network()
    nx.set_node_attributes(
        network, {node: people * scale for node, people in network.nodes(data="TOTPOP")}, "P"
    )
    graph = wrapped(network, back_end)
    for seed in range(3):
        parts = recursive_tree_part(
            graph,
            range(4),
            TOTAL * scale / 4,
            "P",
            0.02,
            bipartition_tree_fn=bipartition_tree,
            rng=seed,
        )
        assert_sound(COUNTY, [in_order(graph, parts)], 4, 0.02)


@back_ends
def test_nodes_come_back_under_the_parents_ids(back_end):
    graph = wrapped(county_network(), back_end)
    chosen = [node for node in graph.nodes if graph.node_data(node)["CD"] == 3]
    part = bipartition_tree(
        graph.subgraph(chosen), "TOTPOP", 3 * 1025, 0.05, single_district_cut=True, rng=1
    )
    assert len(part) == 3
    assert part < set(chosen)


def test_it_has_the_recom_law_and_returns_either_side_alike():
    network = nx.convert_node_labels_to_integers(nx.grid_2d_graph(2, 4))
    nx.set_node_attributes(network, 1, "P")
    graph, rng, everything = wrapped(network, "rustworkx"), random.Random(1), frozenset(range(8))
    law = law_by_trees(plain_graph(dw.grid(2, 4)), Window(3, 4), "recom", 1)
    splittable = 1 - law.pop(None, 0)
    expected = {
        side: chance / splittable / 2
        for part, chance in law.items()
        for side in (part, everything - part)
    }
    seen = Counter(bipartition_tree(graph, "P", 4, 0.25, rng=rng) for _ in range(3000))
    assert goodness_of_fit(seen, expected) > FALSE_ALARM


def test_failures_are_those_that_gerrychain_expects():
    star = nx.star_graph(3)
    nx.set_node_attributes(star, 1, "P")
    split = partial(bipartition_tree, wrapped(star, "rustworkx"), "P", 2, 0, max_attempts=10, rng=1)
    with pytest.raises(ReselectException):
        split(allow_pair_reselection=True)
    with pytest.raises(RuntimeError, match="in 10 attempts"):
        split()
    with pytest.raises(dw.InputError, match="region_surcharge"):
        split(region_surcharge={"county": 0.5})
    star.remove_edge(0, 1)
    with pytest.raises(dw.InputError, match="not connected"):
        bipartition_tree(wrapped(star, "networkx"), "P", 2, 0)


@back_ends
def test_a_gerrychain_graph_is_read_with_its_original_ids(back_end):
    graph = dw.from_networkx(wrapped(county_network(), back_end), "TOTPOP")
    assert (graph.nodes, graph.columns.keys()) == (COUNTY.nodes, COUNTY.columns.keys())
    assert (graph.edges == COUNTY.edges).all()


def grid_of(rows, columns, population):
    network = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))
    nx.set_node_attributes(network, population, "P")
    return network


@pytest.mark.parametrize(
    ("side", "population", "target", "epsilon"),
    [(30, 1 / 900, 0.5, 0.001), (4, 0.5, 4, 0), (4, 0.1, 0.7999999999999999, 0)],
)
def test_fractional_populations_split_however_tight_the_balance(side, population, target, epsilon):
    network = grid_of(side, side, population)
    partition = Partition(network, {node: 2 * node // side**2 for node in network})
    for seed in range(3):
        after = recom(
            partition, "P", target, epsilon, bipartition_tree_fn=bipartition_tree, rng=seed
        )
        assert [len(part) for part in after.parts.values()] == [side**2 // 2] * 2


def test_a_sum_that_gerrychain_would_reject_by_a_rounding_is_never_returned():
    graph = wrapped(grid_of(4, 4, 0.1), "rustworkx")
    with pytest.raises(dw.NoSplitError):  # Eight times 0.1, added one by one, is less than 0.8.
        bipartition_tree(graph, "P", 0.8, 0, max_attempts=20, rng=1)


def test_a_pair_in_pieces_is_drawn_again_where_that_is_allowed():
    partition = Partition(grid_of(1, 8, 1), dict(enumerate("ABBCCDDA")))
    split = partial(bipartition_tree, allow_pair_reselection=True)
    for seed in range(8):
        after = recom(partition, "P", 2, 0, bipartition_tree_fn=split, rng=seed)
        assert after.parts["A"] == {0, 7}


@pytest.mark.parametrize("split", [bipartition_tree, tree.bipartition_tree])
def test_if_both_sides_fit_one_district_it_is_the_side_without_a_uniform_root(split):
    graph, rng = wrapped(grid_of(1, 4, {0: 3, 1: 1, 2: 1, 3: 1}), "rustworkx"), random.Random(1)
    seen = Counter(split(graph, "P", 3, 0, single_district_cut=True, rng=rng) for _ in range(400))
    assert goodness_of_fit(seen, {frozenset({0}): 3 / 4, frozenset({1, 2, 3}): 1 / 4}) > FALSE_ALARM


def test_each_of_gerrychains_keywords_is_accepted_or_refused_by_name():
    graph = wrapped(grid_of(4, 4, 1), "rustworkx")
    split = partial(bipartition_tree, graph, "P", 8, 0, rng=np.int64(1))
    defaults = {
        name: parameter.default
        for name, parameter in inspect.signature(tree.bipartition_tree).parameters.items()
        if parameter.default is not parameter.empty
    }
    defaults |= {"rng": 1, "spanning_tree_fn": tree.uniform_spanning_tree}
    assert split(**defaults) == split()
    for name, value in {
        "spanning_tree": graph,
        "spanning_tree_fn": tree.random_spanning_tree,
        "spanning_tree_fn_kwargs": {"treat_unassigned_as_single_region": True},
        "find_balanced_edge_cuts_fn": tree.find_balanced_edge_cuts_contraction,
        "rootnode_choice_fn": min,
        "cut_choice_fn": min,
    }.items():
        with pytest.raises(dw.InputError, match=f"cannot honour this {name};"):
            split(**{name: value})
    assert {len(split(repeat_until_valid=False, rng=seed)) for seed in range(30)} == {0, 8}
