"""A drawn graph, in the forms that the engines and the brute force each take."""

import numpy as np
from hypothesis import strategies as st

import dualwalk as dw
from dualwalk_reference.stacks import central_vertex, dual_sites, primal_sites

from .strategies import non_planar_graphs, plane_graphs


def as_dualwalk(graph, rotations=None):
    rotation = None
    if rotations is not None:
        rotation = np.array([dart for darts in rotations for dart in darts], np.int64)
    return dw.Graph(graph.vertices, graph.edges, graph.weights, known_rotation=rotation)


def cases(method):
    """The reference's graph, its sites, and the same graph for the engines."""
    if method == "dual":
        return plane_graphs.map(
            lambda plane: (
                plane.graph,
                dual_sites(plane),
                as_dualwalk(plane.graph, plane.rotations),
            )
        )
    graphs = st.one_of(plane_graphs.map(lambda plane: plane.graph), non_planar_graphs())
    return graphs.map(
        lambda graph: (graph, primal_sites(graph, central_vertex(graph)), as_dualwalk(graph))
    )
