"""Sections 2.2 and 2.3: grid-like lattices, their subgraphs and wired duals."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from dualwalk_reference.graph import tail
from dualwalk_reference.lattices import hexagonal, square, triangular
from dualwalk_reference.plane_graph import dual, outer_face
from dualwalk_reference.separator_oracle import PAPER
from dualwalk_reference.stacks import degrees
from dualwalk_reference.wired_dual import is_simply_connected, wired_dual, wired_face, within
from property_tests.strategies import lattice_settings

from .figures import RING


def face_centres(lattice):
    """Every face but the outer one, by number."""
    plane = lattice.plane
    return {
        face: np.mean([lattice.points[tail(plane.graph, dart)] for dart in darts], axis=0)
        for face, darts in enumerate(plane.faces)
        if face != outer_face(plane)
    }


@pytest.mark.parametrize(
    ("make", "degree", "sides", "edges", "length"),
    [(square, 4, 4, 127, 1), (triangular, 6, 3, 183, 1), (hexagonal, 3, 6, 96, 3**-0.5)],
)
def test_definition_2_2_degrees_are_bounded_and_dual_edges_short(
    make, degree, sides, edges, length
):
    lattice = make(8, 9)
    plane, centres = lattice.plane, face_centres(lattice)
    assert (len(plane.graph.edges), set(plane.graph.weights)) == (edges, {1})
    assert max(degrees(plane.graph)) == degree
    assert {len(plane.faces[face]) for face in centres} == {sides}
    lengths = cdist(lattice.points, lattice.points)[tuple(zip(*plane.graph.edges, strict=True))]
    assert lengths == pytest.approx(length)
    inner = [ends for ends in dual(plane).edges if outer_face(plane) not in ends]
    assert max(np.linalg.norm(centres[u] - centres[v]) for u, v in inner) <= 1 + 1e-9


def walk_within(inside):
    """The square lattice's steps among some points, and the expected visits from each to each."""
    steps = (cdist(inside, inside) == 1) / 4
    return np.linalg.inv(np.eye(len(inside)) - steps)


@pytest.mark.parametrize("radius", [3, 5.5, 9])
def test_proposition_2_3_the_square_lattice_is_grid_like(radius):
    """Properties 3 to 5, on discs, with the constants that Algorithm 2 is given."""
    points = np.array(square(21, 21).points) - 10
    inside = points[np.linalg.norm(points, axis=1) <= radius]
    assert len(inside) <= PAPER.density * radius**2
    visits = walk_within(inside)
    # Markov's inequality turns this mean into property 5.
    assert visits.sum(axis=1).max() <= PAPER.escape * len(inside)
    from_centre, in_arc = visits[np.linalg.norm(inside, axis=1).argmin()], 0
    for step in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        x, y = (inside + step).T
        in_arc += from_centre[(np.hypot(x, y) > radius) & (y >= 0) & (y <= x)].sum() / 4
    assert in_arc >= PAPER.direction


@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=1, max_size=5),
    st.floats(1, 4),
)
def test_lemma_4_14_a_tube_holds_few_vertices(corners, radius):
    legs = [np.linspace(a, b, 200) for a, b in zip(corners, corners[1:] or corners, strict=False)]
    length = sum(np.linalg.norm(leg[-1] - leg[0]) for leg in legs)
    points = np.array([(x, y) for x in range(-4, 17) for y in range(-4, 17)])
    in_tube = (cdist(points, np.concatenate(legs)).min(axis=1) <= radius).sum()
    assert in_tube <= 4 * PAPER.density * radius * (length + radius)


def test_the_wired_dual_keeps_the_outer_faces_apart():
    setting = within(square(5, 5).plane, {6, 7, 8, 11, 12, 13, 16, 17, 18})
    faces, edges = wired_dual(setting)
    external = [face for face in faces if setting.inside[face] == setting.sites.root]
    assert (len(setting.plane.faces), len(faces), len(external), len(edges)) == (5, 12, 8, 12)
    assert setting.inside.count(setting.sites.root) == 17 - 4


@given(lattice_settings())
def test_each_face_of_the_lattice_lies_in_one_face_of_the_subgraph(setting):
    darts = setting.plane.graph.darts
    assert [setting.inside[wired_face(setting, dart)] for dart in darts] == list(
        setting.plane.face_of
    )


@given(st.sets(st.integers(0, 24), max_size=9))
def test_a_subgraph_is_simply_connected_when_it_encloses_nothing_else(removed):
    kings = nx.convert_node_labels_to_integers(
        nx.strong_product(nx.path_graph(7), nx.path_graph(7)), ordering="sorted"
    )
    rooks = nx.convert_node_labels_to_integers(nx.grid_2d_graph(5, 5), ordering="sorted")
    kept = max(nx.connected_components(rooks.subgraph(set(rooks) - removed)), key=len)
    padded = {(vertex // 5 + 1) * 7 + vertex % 5 + 1 for vertex in kept}
    has_no_hole = nx.is_connected(kings.subgraph(set(kings) - padded))
    assert is_simply_connected(square(5, 5).plane, kept) == has_no_hole
    assert is_simply_connected(square(7, 7).plane, padded) == has_no_hole


def test_a_ring_is_not_simply_connected_until_it_is_broken():
    lattice = square(3, 3).plane
    assert not is_simply_connected(lattice, RING)
    assert is_simply_connected(lattice, RING - {0})


def test_hexagons_are_regular_in_rows_of_even_length_too():
    lattice = hexagonal(4, 6)
    lengths = cdist(lattice.points, lattice.points)
    assert [lengths[edge] for edge in lattice.plane.graph.edges] == pytest.approx([3**-0.5] * 29)
