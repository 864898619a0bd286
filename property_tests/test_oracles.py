"""Algorithm 1 gives what the whole tree gives, under every oracle and in each of its forms."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dualwalk_reference import oracles
from dualwalk_reference.approximate_balance import reveal_q_centres
from dualwalk_reference.balance import Window, far_side
from dualwalk_reference.bipartition import cutting_bridges, exact_bipartition
from dualwalk_reference.chance import Seeded
from dualwalk_reference.laws import partial_tree_attempt
from dualwalk_reference.modified_wilson import Stage
from dualwalk_reference.refinement import spanning_tree

from .brute_force import every_cut, whole_tree
from .strategies import plane_settings, seeds, windows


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


@every_oracle
@pytest.mark.parametrize("reject_early", [False, True])
@given(data=st.data(), setting=plane_settings, seed=seeds)
def test_the_q_balanced_form_finds_every_cut(oracle, reject_early, data, setting, seed):
    graph = setting.plane.graph
    window = data.draw(windows(graph))
    attempt = partial_tree_attempt(setting, window, oracle, Seeded(seed), reject_early=reject_early)
    found = [(cut, far_side(graph, attempt.kept_edges, cut)) for cut in attempt.cuts]
    assert found == list(cuts_of_whole_tree(setting, window, seed).items())


@pytest.mark.parametrize("reject_early", [False, True])
@given(oracle=any_oracle, setting=plane_settings, seed=seeds)
def test_the_printed_form_finds_an_exact_cut_if_there_is_one(reject_early, oracle, setting, seed):
    total = sum(setting.plane.graph.weights)
    parts = cuts_of_whole_tree(setting, Window(-(-total // 2), total // 2), seed).values()
    found = exact_bipartition(setting, oracle, Seeded(seed), reject_early=reject_early)
    assert found in (parts or [None])


@given(
    oracle=any_oracle,
    setting=plane_settings.filter(lambda s: sum(s.plane.graph.weights) > 1),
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
