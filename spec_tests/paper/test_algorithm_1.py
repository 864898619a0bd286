"""Theorems 1.1 to 1.3 and 3.1: exact laws, summed over every outcome of the reference's walks."""

from fractions import Fraction
from functools import partial

import pytest

from dualwalk_reference import oracles
from dualwalk_reference.approximate_balance import reveal_q_centres
from dualwalk_reference.balance import Window, both_within, bounds, most_cuts, q_balanced
from dualwalk_reference.bipartition import exact_bipartition, passes
from dualwalk_reference.chance import Seeded
from dualwalk_reference.enumeration import law_by_formula, law_by_trees
from dualwalk_reference.lattices import square, triangular
from dualwalk_reference.laws import Attempt, TooManyCutsError, partial_tree_attempt, sample
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.refinement import break_up, nothing_revealed
from dualwalk_reference.wired_dual import alone

from .figures import NESTED, TAILED, path, square_setting, weighted

LAWS = ["recom", "seam-weighted", "tree-weighted"]


@pytest.mark.parametrize("reject_early", [False, True])
@pytest.mark.parametrize(
    ("plane", "oracle"),
    [
        (square(2, 4).plane, oracles.uniform_interior),
        (square(2, 3).plane, oracles.short_walk),
        (triangular(2, 3).plane, oracles.along_lining),
        pytest.param(square(3, 4).plane, oracles.centroid, marks=pytest.mark.slow),
    ],
)
def test_theorem_3_1_algorithm_1_has_the_law_of_splitting_a_uniform_tree(
    plane, oracle, reject_early
):
    half = len(plane.graph.vertices) // 2
    law = exact_law(partial(exact_bipartition, alone(plane), oracle, reject_early=reject_early))
    assert law == law_by_trees(plane.graph, Window(half, half), "recom", 1)
    assert law == law_by_formula(plane.graph, Window(half, half), "seam-weighted", 1)
    assert 0 < law[None] < 1


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("plane", "window"),
    [
        (weighted(square(2, 4).plane, (1, 0, 2, 1, 3, 0, 1, 2)), Window(4, 5)),
        (NESTED, Window(2, 4)),
        (triangular(2, 3).plane, Window(2, 2)),
    ],
    ids=["zero weights", "nested faces", "one side"],
)
def test_theorem_1_2_the_q_balanced_form_has_each_law_exactly(plane, window, law):
    graph, setting = plane.graph, alone(plane)
    bound = most_cuts(graph.weights, sum(graph.weights), window.low)

    def attempt(chance):
        return sample(
            graph,
            partial_tree_attempt(setting, window, oracles.first_face, chance),
            law,
            bound,
            chance,
        )

    summed = exact_law(attempt)
    assert summed == law_by_trees(graph, window, law, bound)
    if law != "recom":
        assert summed == law_by_formula(graph, window, law, bound)


def last_pass(*arguments, **options):
    return list(passes(*arguments, **options))[-1]


def counting(oracle):
    queries = []

    def recording_oracle(query):
        queries.append(query)
        return oracle(query)

    return queries, recording_oracle


def test_early_rejection_spares_the_walks_only_when_it_is_asked_for():
    setting = alone(weighted(TAILED, (0, 0, 0, 0, 4, 3, 1, 2)))
    queries, oracle = counting(oracles.first_face)
    forms = (
        partial(exact_bipartition, setting),
        partial(last_pass, setting, Window(5, 5)),
        partial(partial_tree_attempt, setting, Window(5, 5)),
    )
    for asked, form in enumerate(forms):
        form(oracle, Seeded(0), reject_early=True)
        assert len(queries) == asked
        form(oracle, Seeded(0))
        assert len(queries) == asked + 1


@pytest.mark.parametrize("seed", range(12))
def test_the_inner_loop_runs_just_until_no_piece_has_over_three_quarters(seed):
    setting = square_setting(4, 4)
    start = nothing_revealed(setting)
    (region,), (queries, oracle) = start.region_tree.regions, counting(oracles.uniform_interior)
    end = break_up(setting, start, region, oracle, Seeded(seed))
    assert max(end.region_tree.shape.weights) <= 12
    assert all(
        len(query.largest_piece.vertices) > 12 and query.region == region for query in queries
    )


def test_only_part_of_the_tree_is_revealed():
    setting = square_setting(8, 8)
    for reveal in (
        partial(last_pass, setting, Window(30, 32)),
        partial(reveal_q_centres, setting, 34),
    ):
        revealed = [
            len(reveal(oracles.centroid, Seeded(seed)).dual_tree.edges) for seed in range(8)
        ]
        assert sum(revealed) < 8 * 49 * 0.8


def test_the_recursion_for_approximate_balance_refuses_a_q_of_a_sixth():
    with pytest.raises(ValueError, match="a sixth"):
        reveal_q_centres(square_setting(2, 3), 4, oracles.first_face, Seeded(0))


def test_a_bound_that_is_too_small_is_an_error():
    attempt = Attempt((0, 1), frozenset({0, 1}), 0)
    with pytest.raises(TooManyCutsError) as raised:
        sample(path(1, 0, 1), attempt, "seam-weighted", 1, Seeded(0))
    assert raised.value.count == 2
    assert sample(path(1, 0, 1), attempt, "seam-weighted", 2, Seeded(0)) in ({2}, {1, 2})


@pytest.mark.parametrize(
    ("weights", "low", "bound"),
    [
        ((1,) * 10, 5, 1),
        ((1,) * 10, 4, 3),
        ((3, 0, 0, 3), 3, 3),
        ((2, 2, 2, 2, 2, 2), 4, 5),
        ((3, 1, 1, 2, 3), 4, 3),
        ((1,), 0, 1),
        ((0, 0), 0, 1),
    ],
)
def test_the_bound_on_cuts(weights, low, bound):
    assert most_cuts(weights, sum(weights), low) == bound


def test_bounds_are_rounded_inward():
    assert both_within(21, 9, 11) == Window(10, 10)
    assert bounds(101, 2, Fraction(1, 10)) == (46, 55)
    assert bounds(30, 3, Fraction(1, 10)) == (9, 11)
    assert bounds(10, 2, Fraction(3)) == (0, 20)
    assert q_balanced(11, Fraction(1)) == Window(5, 5)
    assert q_balanced(11, Fraction(3, 2)) == Window(4, 5)
    assert q_balanced(4, Fraction(9)) == Window(0, 2)
