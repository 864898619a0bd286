"""The reference chains' transition laws, in fractions."""

from collections import Counter
from fractions import Fraction
from functools import partial
from math import prod

import pytest

from dualwalk_reference.balance import Window, most_cuts
from dualwalk_reference.chain import Districting, recom_step, reversible_step
from dualwalk_reference.enumeration import law_by_trees, tree_count
from dualwalk_reference.lattices import square
from dualwalk_reference.outcomes import exact_law

PLANE = square(2, 3).plane


def districts_of(plan):
    return frozenset(
        frozenset(v for v, label in enumerate(plan) if label == district) for district in set(plan)
    )


@pytest.mark.parametrize(
    ("plane", "start", "least", "greatest", "dual", "partitions"),
    [
        (square(3, 3).plane, (0, 0, 0, 1, 1, 1, 2, 2, 2), 3, 3, True, 10),
        (PLANE, (0, 1, 2, 0, 1, 2), 1, 3, False, 19),
        pytest.param(
            square(2, 4).plane, (0, 0, 1, 1, 0, 0, 1, 1), 3, 5, True, 12, marks=pytest.mark.slow
        ),
    ],
)
def test_the_reversible_chain_is_in_detailed_balance_with_the_tree_weights(
    plane, start, least, greatest, dual, partitions
):
    graph = plane.graph
    districting = Districting(graph, plane if dual else None, least, greatest)
    bound = most_cuts(graph.weights, least + greatest, least)
    flow, plans, seen = Counter(), [start], {districts_of(start)}
    for plan in plans:
        weight = prod(tree_count(graph, district) for district in districts_of(plan))
        for after, chance in exact_law(partial(reversible_step, districting, plan, bound)).items():
            flow[districts_of(plan), districts_of(after)] += weight * chance
            if districts_of(after) not in seen:
                seen.add(districts_of(after))
                plans.append(after)
    assert len(seen) == partitions
    assert flow == {(after, before): amount for (before, after), amount in flow.items()}


@pytest.mark.parametrize(
    ("rule", "chance"), [("cut-edges", Fraction(1, 2)), ("adjacent", Fraction(1, 3))]
)
def test_recom_draws_its_pair_by_the_rule(rule, chance):
    """Districts 0 and 1 share two of the four cut edges, and have two splits."""
    law = exact_law(
        partial(recom_step, Districting(PLANE.graph, None, 2, 2), (0, 0, 2, 1, 1, 2), rule, 1, 1)
    )
    assert law[0, 1, 2, 0, 1, 2] == chance / 2


@pytest.mark.parametrize(("trees_per_pair", "most_trees"), [(1, 1), (1, 2), (2, 2), (5, 2), (2, 3)])
def test_recom_is_stuck_when_all_of_its_trees_fail(trees_per_pair, most_trees):
    fails = law_by_trees(PLANE.graph, Window(3, 3), "recom", 1)[None]
    step = partial(
        recom_step, Districting(PLANE.graph, PLANE, 3, 3), (0, 0, 0, 1, 1, 1), "adjacent"
    )
    assert exact_law(partial(step, trees_per_pair, most_trees))[None] == fails**most_trees
