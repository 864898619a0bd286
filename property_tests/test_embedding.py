"""The planarity test agrees with networkx's, and its rotations draw the graph in the plane."""

import random

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import dualwalk as dw
from dualwalk.graph.model import rotation_of

from .brute_force import as_networkx
from .strategies import non_planar_graphs, plane_graphs, seeds


def assert_agrees_with_networkx(network):
    graph = dw.from_networkx(network)
    assert graph.is_planar == nx.is_planar(network)
    if not graph.is_planar:
        return
    rotation, tails = rotation_of(graph), graph.edges.ravel()
    assert sorted(rotation) == list(range(len(tails)))
    assert (np.diff(tails[rotation]) >= 0).all()
    faces = nx.empty_graph(len(tails))
    for vertex in range(len(graph.nodes)):
        darts = rotation[tails[rotation] == vertex]
        faces.add_edges_from(zip(darts ^ 1, np.roll(darts, -1), strict=True))
    euler = (
        len(graph.nodes)
        - len(graph.edges)
        + nx.number_connected_components(faces)
        + nx.number_of_isolates(network)
    )
    assert euler == 2 * nx.number_connected_components(network)


@given(st.one_of(plane_graphs.map(lambda plane: plane.graph), non_planar_graphs()))
def test_multigraphs(graph):
    assert_agrees_with_networkx(as_networkx(graph))


@given(size=st.integers(1, 14), seed=seeds)
def test_sparse_random_graphs_connected_or_not(size, seed):
    for edges in range(size, 3 * size, 2):
        assert_agrees_with_networkx(nx.gnm_random_graph(size, edges, seed + edges))


@given(size=st.integers(4, 150), kept=st.floats(0.5, 1), extra=st.integers(0, 2), seed=seeds)
def test_thinned_triangulations_with_stray_edges(size, kept, extra, seed):
    rng, network = random.Random(seed), nx.empty_graph(size)
    for triangle in Delaunay(np.random.default_rng(seed).random((size, 2))).simplices.tolist():
        nx.add_cycle(network, triangle)
    network.remove_edges_from([edge for edge in network.edges if rng.random() > kept])
    network.add_edges_from(rng.sample(range(size), 2) for _ in range(extra))
    assert_agrees_with_networkx(network)
