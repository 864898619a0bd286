"""Section 4.2: region trees, and what refining them can and cannot change."""

from itertools import product

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dualwalk_reference.centres import edge_centres, vertex_centres
from dualwalk_reference.early_rejection import neighbours_can_be_shared, splits_into_two_arcs
from dualwalk_reference.graph import edge_of, head, tail, weight_of
from dualwalk_reference.region_tree import doors_around, refine, region_tree
from property_tests.brute_force import as_networkx

from .figures import TAILED, runs, weighted


def stages(run):
    """The region tree at the start and after each walk, each worked out from nothing."""
    setting, walks = run
    return [
        region_tree(setting.plane.graph, deleted)
        for deleted in ((), *(after.edges for *_, after in walks))
    ]


def half_of(tree):
    return sum(tree.shape.weights) // 2


@given(runs())
def test_regions_are_the_two_edge_connected_components(run):
    graph = run[0].plane.graph
    for tree in stages(run):
        network = as_networkx(graph, tree.kept_edges)
        network.remove_edges_from(list(nx.bridges(network)))
        assert [region.vertices for region in tree.regions] == list(
            nx.connected_components(network)
        )
        assert tree.shape.weights == tuple(
            weight_of(graph, region.vertices) for region in tree.regions
        )
        assert nx.is_tree(as_networkx(tree.shape))


@given(runs())
def test_lemma_4_1_a_walk_replaces_one_region_with_a_tree(run):
    (setting, walks), trees = run, stages(run)
    for (_, walk, _), before, after in zip(walks, trees, trees[1:], strict=False):
        assert refine(setting.plane.graph, before, walk.path) == after
        (changed,) = set(before.regions) - set(after.regions)
        assert edge_of(walk.path[0]) in changed.edges
        assert set(before.bridges) <= set(after.bridges)


@given(runs())
def test_lemma_4_2_refining_ends_in_a_spanning_tree(run):
    last = stages(run)[-1]
    assert all(region.is_atomic for region in last.regions)
    assert nx.is_tree(as_networkx(run[0].plane.graph, last.bridges))


@given(runs())
def test_lemma_4_4_the_centre_stays_within_the_region_that_was_the_centre(run):
    *earlier, last = stages(run)
    for tree in earlier:
        if not edge_centres(tree.shape, half_of(tree)):
            (centre,) = vertex_centres(tree.shape, half_of(tree))
            assert set(vertex_centres(last.shape, half_of(last))) <= tree.regions[centre].vertices


@given(runs())
def test_lemma_4_6_an_atomic_centre_means_that_the_tree_is_not_balanced(run):
    trees = stages(run)
    for tree in trees:
        centre = tree.regions[vertex_centres(tree.shape, half_of(tree))[0]]
        if centre.is_atomic and not edge_centres(tree.shape, half_of(tree)):
            assert not edge_centres(trees[-1].shape, half_of(tree))


@given(runs())
def test_lemma_4_7_an_edge_centre_stays_one(run):
    centres = [
        {tree.bridges[edge] for edge in edge_centres(tree.shape, half_of(tree))}
        for tree in stages(run)
    ]
    assert all(earlier <= centres[-1] for earlier in centres)


@given(runs())
def test_proposition_4_8_around_a_splittable_centre_the_neighbours_can_be_shared(run):
    trees = stages(run)
    if edge_centres(trees[-1].shape, half := half_of(trees[-1])):
        for tree in trees:
            for centre in vertex_centres(tree.shape, half):
                assert neighbours_can_be_shared(run[0].plane, tree, tree.regions[centre], half)


def test_doors_come_in_cyclic_order():
    tree = region_tree(TAILED.graph, ())
    (ring,) = doors_around(TAILED, tree, tree.regions[0])
    assert [head(TAILED.graph, door) for door in ring] in ([4, 5, 6, 7], [4, 7, 6, 5])
    assert {tail(TAILED.graph, door) for door in ring} == tree.regions[0].vertices


@pytest.mark.parametrize(("tails", "can_be_shared"), [((4, 3, 2, 1), True), ((4, 3, 1, 2), False)])
def test_the_order_of_the_doors_decides_early_rejection(tails, can_be_shared):
    plane = weighted(TAILED, (0, 0, 0, 0, *tails))
    tree = region_tree(plane.graph, ())
    assert neighbours_can_be_shared(plane, tree, tree.regions[0], 5) == can_be_shared


@given(st.lists(st.integers(0, 4), max_size=7))
def test_two_pointers_find_two_arcs_whenever_there_are_two(ring):
    arcs = [sum(ring[begin:end]) for begin, end in product(range(len(ring) + 1), repeat=2)]
    for limit in range(sum(ring) + 1):
        assert splits_into_two_arcs(ring, limit) == any(
            max(arc, sum(ring) - arc) <= limit for arc in arcs
        )
