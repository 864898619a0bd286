"""Section 5.1: the practical oracles, and populations from the perimeter."""

from fractions import Fraction

import pytest
from hypothesis import given

from dualwalk_reference import oracles
from dualwalk_reference.balance import Window
from dualwalk_reference.chance import Seeded
from dualwalk_reference.graph import head, tail, weight_of
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.perimeter import enclosed_weight, flows
from dualwalk_reference.stacks import dual_sites
from property_tests.brute_force import every_cut, whole_tree
from property_tests.strategies import plane_graphs, seeds

from .figures import first_query, square_setting


def cells_chosen(oracle, side):
    """The law of the start, as the (row, column) of a square's least corner."""
    setting = square_setting(side, side)

    def cell(chance):
        face = setting.plane.faces[oracle(first_query(setting, chance))]
        return divmod(min(tail(setting.plane.graph, dart) for dart in face), side)

    return exact_law(cell)


CELLS = [(row, column) for row in range(3) for column in range(3)]


def test_the_uniform_oracle_takes_any_inner_face():
    assert cells_chosen(oracles.uniform_interior, 4) == dict.fromkeys(CELLS, Fraction(1, 9))


def test_the_lining_oracle_keeps_to_the_perimeter():
    assert cells_chosen(oracles.along_lining, 4) == dict.fromkeys(
        set(CELLS) - {(1, 1)}, Fraction(1, 8)
    )


@pytest.mark.parametrize("side", [4, 8])
def test_the_centroid_oracle_takes_the_middle(side):
    assert cells_chosen(oracles.centroid, side) == {(side // 2 - 1, side // 2 - 1): 1}


def test_the_short_walk_is_three_steps_of_a_simple_random_walk():
    """On a strip of squares, all of which touch the perimeter."""
    setting, law = square_setting(2, 5), dict.fromkeys(range(4), Fraction(1, 4))
    for _ in range(3):
        law = {0: law[1] / 2, 1: law[0] + law[2] / 2, 2: law[3] + law[1] / 2, 3: law[2] / 2}
    chosen = exact_law(lambda chance: oracles.short_walk(first_query(setting, chance)))
    assert sorted(chosen.values()) == sorted(law.values())


def test_the_short_walk_starts_from_the_perimeter():
    # Half of the walks begin at the middle of a side, and a third of those end in the centre.
    assert cells_chosen(oracles.short_walk, 4)[1, 1] == Fraction(1, 6)
    assert cells_chosen(oracles.first_face, 4) == {(0, 0): 1}
    assert oracles.short_walk(first_query(square_setting(2, 2), Seeded(0))) == 1


@given(plane_graphs, seeds)
def test_the_flow_across_a_dual_cycle_is_the_weight_that_it_encloses(plane, seed):
    graph, flow = plane.graph, flows(plane.graph)
    tree = whole_tree(dual_sites(plane), "dual", Seeded(seed))
    for part in every_cut(graph, tree, Window(0, sum(graph.weights))).values():
        inward = [
            dart
            for dart in graph.darts
            if head(graph, dart) in part and tail(graph, dart) not in part
        ]
        assert sum(flow[dart] for dart in inward) == weight_of(graph, part)
        assert enclosed_weight(flow, (dart ^ 1 for dart in inward)) == weight_of(graph, part)
