"""What changes beyond the paper's hypotheses and conventions: with weights, or a large q."""

from dualwalk_reference import oracles
from dualwalk_reference.balance import Window
from dualwalk_reference.centres import edge_centres, vertex_centres
from dualwalk_reference.chance import Seeded
from dualwalk_reference.enumeration import law_by_formula, law_by_trees
from dualwalk_reference.graph import Graph
from dualwalk_reference.lattices import square, triangular
from dualwalk_reference.laws import partial_tree_attempt
from dualwalk_reference.plane_graph import dual
from dualwalk_reference.region_tree import region_tree
from dualwalk_reference.wired_dual import alone

from .figures import drawn, path, weighted


def test_lemma_4_12_the_dual_of_a_cycle_has_only_two_vertices():
    """So "2-connected" must mean "without a cut vertex", not "with at least three vertices"."""
    triangle = drawn([(0, 0), (1, 0), (0, 1)], [(0, 1), (0, 2), (1, 2)])
    assert len(dual(triangle).vertices) == 2


def test_lemma_4_19_needs_q_below_a_sixth():
    star = Graph((0, 1, 1, 1), ((0, 1), (0, 2), (0, 3)))
    assert edge_centres(star, limit=2) == (0, 1, 2)


def test_with_a_zero_weight_the_balanced_edge_is_not_unique_nor_are_centres_adjacent():
    assert edge_centres(path(1, 0, 1), 1) == (0, 1)
    assert vertex_centres(path(1, 0, 1), 1) == (0, 1, 2)


def test_with_weights_no_refinement_leaves_three_quarters_of_a_heavy_vertex():
    """The printed inner loop would never end, so ours counts vertices."""
    plane = weighted(square(2, 2).plane, (13, 1, 1, 1))
    assert all(
        4 * max(region_tree(plane.graph, {edge}).shape.weights) > 3 * 16 for edge in range(4)
    )
    assert (
        partial_tree_attempt(alone(plane), Window(8, 8), oracles.first_face, Seeded(0)).cuts == ()
    )


def test_for_q_above_zero_a_uniform_cut_of_a_splittable_tree_is_not_the_seam_weighted_law():
    def given_a_split(law):
        return {part: chance / (1 - law.get(None, 0)) for part, chance in law.items() if part}

    graph, window = triangular(2, 3).plane.graph, Window(2, 3)
    by_cutting = given_a_split(law_by_trees(graph, window, "recom", 1))
    by_formula = given_a_split(law_by_formula(graph, window, "seam-weighted", 5))
    assert by_cutting.keys() == by_formula.keys()
    assert by_cutting != by_formula
