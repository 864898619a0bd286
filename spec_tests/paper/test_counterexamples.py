"""Statements that fail as printed. None harms the sampler's law."""

import networkx as nx

from dualwalk_reference.graph import Graph, components, edges_within, tail
from dualwalk_reference.lattices import square
from dualwalk_reference.plane_graph import dual
from dualwalk_reference.region_tree import region_tree
from dualwalk_reference.separator import centre_component
from dualwalk_reference.separator_oracle import PAPER
from dualwalk_reference.wired_dual import is_simply_connected
from property_tests.brute_force import as_networkx

from .figures import RING


def test_a_ring_with_a_hole_has_a_connected_boundary():
    """Section 2.3 would call it simply connected. The boundary must hang together outside H."""
    lattice = square(5, 5).plane
    ring = {(vertex // 3 + 1) * 5 + vertex % 3 + 1 for vertex in RING}
    corners = [{tail(lattice.graph, dart) for dart in darts} for darts in lattice.faces]
    boundary = {
        face for face, vertices in enumerate(corners) if vertices & ring and vertices - ring
    }
    assert len(components(dual(lattice), boundary, edges_within(dual(lattice), boundary))) == 1
    assert not is_simply_connected(lattice, ring)


def test_lemma_4_11_not_any_block_at_a_central_cut_vertex_will_do():
    graph = Graph((1,) * 6, ((0, 1), (0, 2), (1, 2), (0, 3), (3, 4), (4, 5), (0, 5)))
    rest = as_networkx(graph).subgraph({3, 4, 5})
    assert nx.is_connected(rest)
    assert not len(rest) < len(graph.vertices) / 2
    assert centre_component(graph, region_tree(graph, ()).regions[0]).vertices == {0, 3, 4, 5}


def test_theorem_3_2_refining_the_centre_component_alone_may_not_break_up_a_region():
    """The proof assumes that it does. Four triangles meet at a vertex."""
    graph = Graph(
        (1,) * 9, tuple(edge for v in (1, 3, 5, 7) for edge in ((0, v), (0, v + 1), (v, v + 1)))
    )
    block = centre_component(graph, region_tree(graph, ()).regions[0])
    assert max(region_tree(graph, {min(block.edges)}).shape.weights) == 7 > 9 * 3 / 4


def test_lemma_4_13_a_loop_that_goes_round_and_back_separates_but_shrinks_to_a_point():
    """The lemma holds for winding numbers, not for a loop's image."""
    plane = nx.grid_2d_graph(5, 5)
    ring = [(1, 1), (1, 2), (1, 3), (2, 3), (3, 3), (3, 2), (3, 1), (2, 1), (1, 1)]
    # Each loop is the one before with a step there and back taken out: a homotopy within the ring.
    loops = [ring[:reach] + ring[: reach - 1][::-1] for reach in range(len(ring), 0, -1)]
    separates = [
        not nx.has_path(plane.subgraph(set(plane) - set(loop)), (0, 0), (2, 2)) for loop in loops
    ]
    assert (separates[0], separates[-1]) == (True, False)


def test_lemma_4_14_needs_a_radius_that_the_density_bound_covers():
    radius, points = 0.1, square(3, 3).points
    in_tube = sum(abs(complex(*point) - (1 + 1j)) <= radius for point in points)
    assert in_tube > 4 * PAPER.density * radius * (0 + radius)
