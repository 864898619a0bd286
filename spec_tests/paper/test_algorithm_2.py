"""Section 4.3: the centre component, the separator, and the choice of s and t."""

from fractions import Fraction
from math import ceil, sqrt

import networkx as nx
import pytest
from attrs import evolve
from hypothesis import assume, given
from hypothesis import strategies as st

from dualwalk_reference.chance import Seeded
from dualwalk_reference.graph import Graph, components, distances, edge_of, head, tail
from dualwalk_reference.lattices import hexagonal, square, triangular
from dualwalk_reference.modified_wilson import run_stage
from dualwalk_reference.oracles import first_face, paper_separator, practical_separator
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.plane_graph import dual, outer_face, plane_subgraph
from dualwalk_reference.region_tree import Region, region_tree
from dualwalk_reference.separator import block_cut_tree, centre_component, cycle_separator
from dualwalk_reference.separator_oracle import (
    PAPER,
    PRACTICAL,
    lattice_constants,
    stage_length,
)
from dualwalk_reference.stacks import degrees
from dualwalk_reference.wired_dual import alone
from property_tests.brute_force import as_networkx
from property_tests.strategies import grown_plane_graphs, plane_graphs

from .figures import drawn, first_query, square_setting


def largest_region(plane):
    region = max(region_tree(plane.graph, ()).regions, key=lambda region: len(region.vertices))
    assume(not region.is_atomic)
    return region


def centre_block(plane):
    block = centre_component(plane.graph, largest_region(plane))
    return plane_subgraph(plane, block.vertices, block.edges)


def sides_of(plane, edges):
    return components(plane.graph, plane.graph.vertices, set(plane.graph.edge_numbers) - set(edges))


@given(st.one_of(plane_graphs, grown_plane_graphs(most_moves=40)))
def test_lemma_4_11_a_region_has_a_two_connected_centre_component(plane):
    region = largest_region(plane)
    block, network = centre_component(plane.graph, region), as_networkx(plane.graph, region.edges)
    assert block.vertices in map(frozenset, nx.biconnected_components(network))
    rest = nx.connected_components(network.subgraph(region.vertices - block.vertices))
    assert all(2 * len(piece) < len(region.vertices) for piece in rest)


def test_at_a_central_cut_vertex_the_heaviest_block_is_taken():
    petals = [(0, 1, 2), (0, 3, 4, 5), (0, 6, 7), (0, 8, 9)]
    graph = Graph(
        (1,) * 10, tuple(edge for petal in petals for edge in nx.utils.pairwise(petal, cyclic=True))
    )
    assert centre_component(graph, region_tree(graph, ()).regions[0]).vertices == {0, 3, 4, 5}


def test_the_block_cut_tree_weighs_each_vertex_once():
    triangles = [
        Region(frozenset(corners), frozenset()) for corners in ({0, 1, 2}, {2, 3, 4}, {4, 5, 6})
    ]
    tree = block_cut_tree(tuple(triangles))
    assert (tree.weights, tree.edges) == ((2, 1, 2, 1, 1), ((3, 0), (3, 1), (4, 1), (4, 2)))


@given(plane_graphs.map(centre_block))
def test_lemma_4_12_the_dual_of_a_two_connected_graph_has_no_cut_vertex(plane):
    faces = as_networkx(dual(plane))
    assert not list(nx.articulation_points(faces))
    assert nx.number_of_selfloops(faces) == 0


@pytest.mark.parametrize("lattice", [square(4, 4), triangular(3, 4), hexagonal(3, 7)])
def test_theorem_4_9_small_lattices_have_millers_separator(lattice):
    plane = lattice.plane
    network, faces = nx.Graph(as_networkx(plane.graph)), dual(plane)
    longest = 2 * sqrt(max(map(len, plane.faces)) * len(plane.graph.vertices))
    larger_sides = []
    for cycle in nx.simple_cycles(network, int(longest)):
        used = {
            plane.graph.edges.index(tuple(sorted(edge)))
            for edge in nx.utils.pairwise(cycle, cyclic=True)
        }
        larger_sides.append(
            max(map(len, components(faces, faces.vertices, set(faces.edge_numbers) - used)))
        )
    assert 3 * min(larger_sides) <= 2 * len(plane.faces)


@given(plane_graphs.map(centre_block))
def test_our_separator_is_a_short_simple_cycle_that_parts_the_vertices_evenly(plane):
    cycle, faces = cycle_separator(plane), dual(plane)
    visited = [tail(faces, dart) for dart in cycle]
    assert [head(faces, dart) for dart in cycle] == visited[1:] + visited[:1]
    assert len(set(visited)) == len(visited)
    assert (
        len(cycle) <= 2 * max(distances(faces, faces.edge_numbers, outer_face(plane)).values()) + 1
    )
    smaller, larger = sorted(map(len, sides_of(plane, map(edge_of, cycle))))
    degree = max(degrees(plane.graph))
    assert degree * larger <= (degree - 1) * (smaller + larger) + 1


def test_the_printed_constants_put_the_separator_out_of_reach():
    assert (PAPER.least_radius / PAPER.epsilon) ** 2 == 53_084_160_000
    assert stage_length(PAPER, Fraction(100), 230_400) > 10**200_000
    assert (PAPER.direction, PAPER.escape) == (Fraction(1, 8), 1)
    query = first_query(square_setting(6, 6), Seeded(0))
    assert paper_separator(query) == first_face(query)
    wide = lattice_constants(
        degree=3, direction=Fraction(1), radius=11, density=2, escape=Fraction(1)
    )
    assert (wide.epsilon, wide.least_radius) == (Fraction(1, 864), 110)


def test_the_stage_length_is_the_printed_formula():
    constants = evolve(PRACTICAL, density=3, escape=Fraction(5), direction=Fraction(1, 2))
    assert (
        stage_length(constants, Fraction(10), 4)
        == 4 * 5 * 3 * 10 * 14 * 4 * Fraction(24, 10) * 2**341
    )
    assert stage_length(constants, Fraction(100), 2) == 4 * 5 * 3 * 100 * 102 * 4 * 2**303


@pytest.mark.parametrize("side", [2, 6, 30])
def test_s_is_the_boundary_face_half_the_time_and_otherwise_uniform_on_the_separator(side):
    setting = square_setting(side, side)
    cycle = cycle_separator(setting.plane)
    law = exact_law(lambda chance: practical_separator(first_query(setting, chance)))
    faces, root = [setting.plane.face_of[dart] for dart in cycle], setting.sites.root
    assert faces.count(root) == 1
    expected = dict.fromkeys(faces, Fraction(1, 2 * len(cycle)))
    expected[root] += Fraction(1, 2)
    assert {stage.start: chance for stage, chance in law.items()} == expected
    assert {stage.steps for stage in law} == {ceil(3 / 8 * len(cycle) * (len(cycle) + side / 2))}


def test_a_separator_away_from_the_boundary_is_first_tied_to_the_tree():
    points = [(1, 2), (0, 4), (0, 0), (6, 8), (4, 6), (11, 11)]
    edges = [(0, 1), (0, 2), (0, 4), (1, 2), (1, 3), (1, 4), (2, 4), (2, 5), (3, 4), (3, 5), (4, 5)]
    setting = alone(drawn(points, edges))
    cycle = cycle_separator(setting.plane)
    faces = {setting.plane.face_of[dart] for dart in cycle}
    assert setting.sites.root not in faces
    query = first_query(setting, Seeded(0))
    stage = practical_separator(query)
    assert (stage.start in faces, stage.steps) == (True, 1)
    tree = run_stage(setting, query.dual_tree, stage, Seeded(0)).tree
    assert practical_separator(evolve(query, dual_tree=tree)).steps > 1
