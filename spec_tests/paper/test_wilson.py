"""Sections 2.4 and 4.1: Wilson's algorithm, and its two modifications."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from dualwalk.kernels.randomness import scale_by_halves
from dualwalk_reference.chance import ARROWS, COUNT_TEST, CUT, ORACLE, SEAM_TEST, SEARCH, Seeded
from dualwalk_reference.enumeration import all_trees
from dualwalk_reference.graph import head, tail, twin
from dualwalk_reference.lattices import square, triangular
from dualwalk_reference.modified_wilson import Stage, is_complete, run_stage, search
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.splitmix import output, scale
from dualwalk_reference.stacks import dual_sites, flat_dual_sites, primal_sites
from dualwalk_reference.walk import has_joined, loop_erased_walk, root_only
from dualwalk_reference.wilson import primal_edges, wilson
from dualwalk_reference.wired_dual import wired_face, within
from property_tests.strategies import plane_graphs, seeds

from .figures import NESTED, growth, path, runs, square_setting


def test_splitmix64_gives_its_known_outputs():
    """The same values come from `java.util.SplittableRandom`."""
    assert output(0, 0) == 0xE220A8397B1DCDAF
    assert [output(1234567, index) for index in range(3)] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def test_scaling_shares_the_words_out_evenly():
    first_words = [-(-place * 2**64 // 7) for place in range(1, 8)]
    assert [scale(word - 1, 7) for word in first_words] == list(range(7))
    assert [scale(word, 7) for word in first_words[:-1]] == list(range(1, 7))


@given(count=st.integers(2, 2**32 - 1), data=st.data())
def test_the_kernels_scale_alike_on_each_side_of_a_boundary_between_words(count, data):
    first_word = -(-data.draw(st.integers(1, count - 1)) * 2**64 // count)
    for word in (first_word - 1, first_word, 2**64 - 1):
        assert scale_by_halves(np.uint64(word), np.uint64(count)) == scale(word, count)


def test_a_walk_erases_its_loops_and_uses_up_their_arrows():
    sites = primal_sites(path(1, 1, 1, 1), root=0)
    places = {1: [0], 2: [1, 0], 3: [0]}  # From 2: to 3, back to 2, to 1, to 0.
    walk = loop_erased_walk(sites, root_only(sites), 2, lambda site, used, _: places[site][used])
    assert (walk.path, walk.used) == ((3, 1), (0, 1, 2, 1))


@pytest.mark.parametrize("plane", [triangular(2, 3).plane, NESTED], ids=["triangles", "nested"])
@pytest.mark.parametrize(
    ("method", "make"),
    [
        ("dual", dual_sites),
        ("dual", flat_dual_sites),
        ("primal", lambda plane: primal_sites(plane.graph, 1)),
    ],
)
def test_wilsons_algorithm_is_exactly_uniform(plane, method, make):
    sites, trees = make(plane), list(all_trees(plane.graph))
    law = exact_law(lambda chance: primal_edges(sites, method, wilson(sites, chance)))
    assert law == dict.fromkeys(map(frozenset, trees), Fraction(1, len(trees)))


@given(plane_graphs, seeds, st.data())
def test_the_stacks_decide_the_tree_whatever_the_order_of_the_starts(plane, seed, data):
    sites = dual_sites(plane)
    starts = data.draw(st.permutations(sites.graph.vertices))
    trees = [
        root_only(sites),
        *(after for _, _, after in growth(sites, starts, Seeded(seed).at(ARROWS).key)),
    ]
    assert trees[-1] == wilson(sites, Seeded(seed))


@given(runs())
def test_modification_1_a_walk_keeps_to_one_depth(run):
    setting, walks = run
    faces, depths = setting.sites.graph, setting.sites.depths
    for before, walk, after in walks:
        depth = depths[tail(faces, walk.path[0])]
        assert {
            depths[face] for face in faces.vertices if after.used[face] > before.used[face]
        } == {depth}
        assert depths[head(faces, walk.path[-1])] in (depth, depth - 1)


MIDDLE = {row * 9 + column for row in range(2, 7) for column in range(2, 7)}


@given(seeds, st.integers(1, 60))
def test_modification_2_a_stage_is_one_long_walk_that_ends_at_the_first_path_after_t(seed, steps):
    setting, chance = within(square(9, 9).plane, MIDDLE), Seeded(seed)
    sites, tree = setting.sites, root_only(setting.sites)
    face, taken = wired_face(setting, 20), [0]
    growth = run_stage(setting, tree, Stage(start=face, steps=steps), chance)
    grown = growth.tree
    for darts in growth.paths:
        start, searched = search(setting, tree, face, chance.at(SEARCH, len(tree.edges)))
        assert tail(sites.graph, darts[0]) == start
        walk = chance.at(ARROWS).walk(sites, tree, start)
        taken.append(taken[-1] + searched + sum(walk.used) - tree.steps)
        exits = {tail(sites.graph, dart): dart for dart in darts}
        tree = evolve(
            tree, used=walk.used, exits=tuple(exits.get(f, e) for f, e in enumerate(tree.exits))
        )
        face = wired_face(setting, twin(darts[-1]))
    assert (tree, taken[-1]) == (grown, grown.steps + growth.search_steps)
    assert taken[-2] < steps
    assert taken[-1] >= steps or is_complete(setting, grown)


@given(seeds)
def test_modification_2_the_search_walks_in_the_lattice_outside_the_graph(seed):
    setting = within(square(9, 9).plane, MIDDLE)
    tree, corner = root_only(setting.sites), setting.lattice.face_of[0]
    face, steps = search(setting, tree, corner, Seeded(seed))
    assert not has_joined(setting.sites, tree, face)
    # In H* one step would do. In Λ* the nearest inner face is further off.
    assert steps >= 3
    assert search(setting, tree, setting.inside.index(face), Seeded(seed)) == (face, 0)


def test_a_search_counts_each_step_and_a_stage_is_one_walk_by_default():
    setting = square_setting(2, 2)
    assert search(setting, root_only(setting.sites), setting.sites.root, Seeded(0)) == (1, 1)
    setting = square_setting(2, 6)
    for seed in range(10):
        assert len(run_stage(setting, root_only(setting.sites), Stage(2), Seeded(seed)).paths) == 1


def test_each_kind_of_choice_has_an_address_of_its_own():
    assert tuple(range(6)) == (ARROWS, CUT, COUNT_TEST, SEAM_TEST, ORACLE, SEARCH)
