"""Algorithm 1 gives what the whole tree gives, under every oracle and in each of its forms."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import event, given
from hypothesis import strategies as st

from dualwalk_reference import alone, oracles, passes, region_tree
from dualwalk_reference.approximate_balance import reveal_q_centres
from dualwalk_reference.balance import Window, far_side
from dualwalk_reference.bipartition import cutting_bridges, exact_bipartition
from dualwalk_reference.chance import Seeded
from dualwalk_reference.door_search import follow_doors
from dualwalk_reference.laws import partial_tree_attempt
from dualwalk_reference.modified_wilson import Stage
from dualwalk_reference.refinement import spanning_tree

from .brute_force import every_cut, whole_tree
from .strategies import plane_graphs, plane_settings, seeds, windows


def anywhere(query):
    """Any face of the lattice, even one that has joined, for a stage of any length."""
    start = query.chance.at(0).below(len(query.setting.lattice.faces))
    return Stage(start, 1 + query.chance.at(1).below(20))


ORACLES = {
    "first face": oracles.first_face,
    "lining": oracles.along_lining,
    "centroid": oracles.centroid,
    "uniform interior": oracles.uniform_interior,
    "short walk": oracles.short_walk,
    "Algorithm 2 as printed": oracles.paper_separator,
    "Algorithm 2 with practical constants": oracles.practical_separator,
    "anywhere": anywhere,
}
every_oracle = pytest.mark.parametrize("oracle", ORACLES.values(), ids=ORACLES)
any_oracle = st.sampled_from(list(ORACLES.values()))


def cuts_of_whole_tree(setting, window, seed):
    return every_cut(setting.plane.graph, whole_tree(setting.sites, "dual", Seeded(seed)), window)


def passes_made(setting, window, oracle, seed):
    """Run with --hypothesis-show-statistics to see how many there are."""
    run = list(passes(setting, window, oracle, Seeded(seed)))
    event(
        "passes with walks",
        ("0", "1", "2", "3 to 5", "3 to 5", "3 to 5", "6 or more")[min(6, len(run) - 1)],
    )
    return run


@every_oracle
@given(data=st.data(), setting=plane_settings, seed=seeds)
def test_the_q_balanced_form_finds_every_cut(oracle, data, setting, seed):
    graph = setting.plane.graph
    window = data.draw(windows(graph))
    last = passes_made(setting, window, oracle, seed)[-1]
    early = partial_tree_attempt(setting, window, oracle, Seeded(seed), reject_early=True)
    expected = list(cuts_of_whole_tree(setting, window, seed).items())
    for cuts, kept in ((last.cuts, last.region_tree.kept_edges), (early.cuts, early.kept_edges)):
        assert [(cut, far_side(graph, kept, cut)) for cut in cuts] == expected


def test_most_of_the_graphs_drawn_take_several_passes():
    @given(data=st.data(), setting=plane_settings, seed=seeds)
    def draw(data, setting, seed):
        window = data.draw(windows(setting.plane.graph))
        run = passes_made(setting, window, oracles.uniform_interior, seed)
        drawn.append((len(run) - 1, len(setting.plane.graph.vertices), len(setting.plane.faces)))

    drawn = []
    draw()
    counts, vertices, faces = np.transpose(drawn)
    assert np.mean(counts >= 3) > 0.5
    assert np.median(vertices) >= 16
    assert 0 < np.mean(faces <= 3) < 0.2


@given(data=st.data(), oracle=any_oracle, setting=plane_settings, seed=seeds)
def test_each_pass_adds_its_walks_to_the_one_before(data, oracle, setting, seed):
    graph = setting.plane.graph
    window, deleted = data.draw(windows(graph)), set()
    for before, known in pairwise(passes_made(setting, window, oracle, seed)):
        deleted |= {dart // 2 for path in known.walks for dart in path}
        assert known.dual_tree.edges == deleted > before.dual_tree.edges
        assert known.region_tree == region_tree(graph, deleted)
        assert set(before.cuts) <= set(known.cuts)
        assert known.steps - before.steps >= known.dual_tree.steps - before.dual_tree.steps > 0


@given(data=st.data(), plane=plane_graphs.filter(lambda plane: plane.graph.edges), seed=seeds)
def test_the_door_search_finds_every_cut_from_any_dart(data, plane, seed):
    setting, start = alone(plane), data.draw(st.sampled_from(plane.graph.darts))
    window = Window(data.draw(windows(plane.graph)).low, sum(plane.graph.weights) // 2)
    visits = follow_doors(plane, setting.sites, window.low, start, Seeded(seed))
    cuts = sorted(cut for visit in visits for cut in visit.cuts)
    assert cuts == list(cuts_of_whole_tree(setting, window, seed))


@pytest.mark.parametrize("reject_early", [False, True])
@given(oracle=any_oracle, setting=plane_settings, seed=seeds)
def test_the_printed_form_finds_an_exact_cut_if_there_is_one(reject_early, oracle, setting, seed):
    total = sum(setting.plane.graph.weights)
    parts = cuts_of_whole_tree(setting, Window(-(-total // 2), total // 2), seed).values()
    part = exact_bipartition(setting, oracle, Seeded(seed), reject_early=reject_early)
    assert part in (parts or [None])


@given(
    oracle=any_oracle,
    setting=plane_settings.filter(lambda setting: sum(setting.plane.graph.weights) > 1),
    seed=seeds,
    data=st.data(),
)
def test_theorem_1_2_the_recursion_for_approximate_balance_finds_every_cut(
    oracle, setting, seed, data
):
    total = sum(setting.plane.graph.weights)
    low = data.draw(st.integers(total // 3 + 1, -(-total // 2)))
    window, revealed = (
        Window(low, total // 2),
        reveal_q_centres(setting, total - low, oracle, Seeded(seed)),
    )
    assert cutting_bridges(revealed.region_tree, window) == tuple(
        cuts_of_whole_tree(setting, window, seed)
    )


@given(oracle=any_oracle, setting=plane_settings, seed=seeds)
def test_theorem_1_3_refining_every_region_gives_wilsons_tree(oracle, setting, seed):
    assert sorted(spanning_tree(setting, oracle, Seeded(seed))) == whole_tree(
        setting.sites, "dual", Seeded(seed)
    )
