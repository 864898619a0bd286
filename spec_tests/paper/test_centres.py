"""Centres and q-centres of weighted trees."""

from itertools import combinations

import networkx as nx
from hypothesis import assume, given
from hypothesis import strategies as st

from dualwalk_reference.balance import Window, cuts_of_tree
from dualwalk_reference.centres import edge_centres, vertex_centres
from dualwalk_reference.graph import weight_of
from property_tests.brute_force import as_networkx, every_cut
from property_tests.strategies import weighted_trees


@st.composite
def with_limits(draw):
    """A tree, and W/2 + q for some q."""
    tree = draw(weighted_trees())
    total = sum(tree.weights)
    return tree, draw(st.integers(total // 2, total))


def heaviest_piece(tree, network):
    return max((weight_of(tree, piece) for piece in nx.connected_components(network)), default=0)


@given(weighted_trees())
def test_lemma_4_3_there_is_a_centre_and_without_an_edge_centre_only_one(tree):
    half = sum(tree.weights) // 2
    assert vertex_centres(tree, half)
    assert edge_centres(tree, half) or len(vertex_centres(tree, half)) == 1


@given(weighted_trees())
def test_lemma_4_5_a_tree_is_balanced_exactly_when_it_has_an_edge_centre(tree):
    total = sum(tree.weights)
    exact = Window(-(-total // 2), total // 2)
    assert (
        edge_centres(tree, total // 2)
        == cuts_of_tree(tree, exact)
        == tuple(every_cut(tree, tree.edge_numbers, exact))
    )


@given(with_limits())
def test_lemma_4_17_all_q_centres_are_found(case):
    tree, limit = case
    whole, edges = as_networkx(tree), set(tree.edge_numbers)
    assert list(vertex_centres(tree, limit)) == [
        v for v in whole if heaviest_piece(tree, whole.subgraph(set(whole) - {v})) <= limit
    ]
    assert list(edge_centres(tree, limit)) == [
        e for e in sorted(edges) if heaviest_piece(tree, as_networkx(tree, edges - {e})) <= limit
    ]


@given(with_limits())
def test_lemma_4_18_edges_between_vertex_q_centres_are_q_centres(case):
    tree, limit = case
    for ends in combinations(vertex_centres(tree, limit), 2):
        (between,) = nx.all_simple_edge_paths(as_networkx(tree), *ends)
        assert {edge for _, _, edge in between} <= set(edge_centres(tree, limit))


@given(weighted_trees(), st.data())
def test_lemma_4_19_on_each_side_all_centres_but_the_last_weigh_at_most_2q(tree, data):
    total = sum(tree.weights)
    assume(total > 1)
    limit = data.draw(st.integers(total // 2, (2 * total - 1) // 3))
    centres = as_networkx(tree).subgraph(vertex_centres(tree, limit))
    assert max(degree for _, degree in centres.degree) <= 2
    for edge in edge_centres(tree, limit):
        rest = as_networkx(tree, set(edge_centres(tree, limit)) - {edge})
        for end in tree.edges[edge]:
            *others, _ = nx.bfs_tree(rest, end)
            assert weight_of(tree, others) <= 2 * limit - total
