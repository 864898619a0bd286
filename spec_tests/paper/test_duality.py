"""Section 2.1: faces, duals and depth."""

import networkx as nx
import pytest
from hypothesis import given

from dualwalk_reference.blocks import blocks, bridges, ends_of
from dualwalk_reference.enumeration import all_trees
from dualwalk_reference.graph import Graph, distances, head, tail
from dualwalk_reference.lattices import square
from dualwalk_reference.plane_graph import dual, embed, face_depths, outer_face
from property_tests.brute_force import as_networkx
from property_tests.strategies import grown_plane_graphs, plane_graphs

from .figures import NESTED


@given(grown_plane_graphs(most_moves=10))
def test_lemma_2_1_trees_and_dual_trees_are_complements(plane):
    everything = frozenset(plane.graph.edge_numbers)
    assert {everything.difference(tree) for tree in all_trees(plane.graph)} == set(
        map(frozenset, all_trees(dual(plane)))
    )


@given(plane_graphs)
def test_faces_are_closed_walks_that_share_out_the_darts(plane):
    assert sorted(dart for face in plane.faces for dart in face) == list(plane.graph.darts)
    for number, face in enumerate(plane.faces):
        assert [head(plane.graph, d) for d in face] == [
            tail(plane.graph, d) for d in face[1:] + face[:1]
        ]
        assert all(plane.face_of[dart] == tail(dual(plane), dart) == number for dart in face)


def test_rotations_on_a_torus_are_refused():
    with pytest.raises(ValueError, match="in the plane"):
        embed(Graph((1,), ((0, 0), (0, 0))), [(0, 2, 1, 3)])


def test_nested_triangles_have_depths_1_2_and_3():
    assert sorted(face_depths(NESTED)) == [0, 1, 2, 3]
    assert sorted(face_depths(square(3, 3).plane)) == [0, 1, 1, 1, 1]


@given(plane_graphs)
def test_depth_counts_the_faces_that_surround_a_face(plane):
    network = nx.DiGraph(as_networkx(dual(plane)))
    above = nx.immediate_dominators(network, outer_face(plane))
    depths = face_depths(plane)
    assert depths[outer_face(plane)] == 0
    assert all(
        depths[face] == depths[above[face]] + 1 for face in network if face != outer_face(plane)
    )


@given(plane_graphs)
def test_blocks_and_bridges_are_networkxs(plane):
    graph, network = plane.graph, as_networkx(plane.graph)
    network.remove_edges_from(list(nx.selfloop_edges(network, keys=True)))
    block_vertices = {ends_of(graph, block) for block in blocks(graph, graph.edge_numbers, 0)}
    assert block_vertices == set(map(frozenset, nx.biconnected_components(network)))
    assert {graph.edges[edge] for edge in bridges(graph, graph.edge_numbers, 0)} == {
        tuple(sorted(edge)) for edge in nx.bridges(network)
    }


@given(plane_graphs)
def test_distances_are_networkxs_and_every_face_weighs_one(plane):
    faces = dual(plane)
    assert distances(faces, faces.edge_numbers, 0) == dict(
        nx.shortest_path_length(as_networkx(faces), 0)
    )
    assert set(faces.weights) == {1}
