"""The laws with counties, and that the evidence for merge-split can fail."""

from collections import Counter
from fractions import Fraction
from math import prod
from typing import get_args

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import dualwalk as dw
from dualwalk.kernels.chain import merge_split as kernel
from dualwalk.verify import fit, law_options, particles, plans, seam_weighted
from dualwalk.verify.plans import LISTED, SPACING, TIGHT, TINY, law_of
from dualwalk.verify.transitions import Mistake, all_county_trees, is_reversible
from dualwalk_reference import merge_split, smc, ties
from dualwalk_reference import seam_weighted as reference_chain
from dualwalk_reference.balance import Window, bounds
from dualwalk_reference.chain import Districting
from dualwalk_reference.counties import links
from dualwalk_reference.enumeration import balanced_parts
from dualwalk_reference.graph import edges_within, subgraph
from dualwalk_reference.plan_laws import county_tree_count, plan_law

from ..paper.mistakes import any_link_between_halves

CASES = [*TINY, *(case.without_counties() for case in TINY)]


@pytest.mark.parametrize("case", TINY, ids=lambda case: case.name)
def test_the_exact_cases_are_as_awkward_as_they_are_said_to_be(case):
    graph, counties = case.districting.graph, np.array(case.counties)
    assert 0 in graph.weights
    assert len(set(graph.edges)) < len(graph.edges)
    assert any(
        len(set(np.array(plan)[counties == county])) == 3
        for plan in law_of(case)
        for county in counties
    )
    ends = (graph.edges[edge] for plan in law_of(case) for edge in links(graph, counties, plan))
    assert any(counties[u] != counties[v] for u, v in ends)


def test_pi_is_in_proportion_to_the_listed_county_trees():
    graph, counties = LISTED.districting.graph, LISTED.counties

    def trees(plan, district):
        members = frozenset(np.flatnonzero(np.array(plan) == district).tolist())
        labels = [counties[vertex] for vertex in sorted(members)]
        listed = all_county_trees(subgraph(graph, members, edges_within(graph, members)), labels)
        assert len(listed) == county_tree_count(graph, counties, members)
        return len(listed)

    ratios = {
        chance / prod(trees(plan, district) for district in range(3))
        for plan, chance in law_of(LISTED).items()
    }
    assert len(ratios) == 1


def test_the_4x4_grid_has_its_117_plans_of_four_districts():
    graph = plans.plain_graph(dw.grid(4, 4))
    assert len(plan_law(Districting(graph, None, 4, 4), [0] * 16, 4)) == 117


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case.counties))
@pytest.mark.parametrize("mistake", get_args(Mistake))
def test_each_mistake_breaks_detailed_balance(case, mistake):
    assert not is_reversible(law_of(case), plans.steps_by_enumeration(case, mistake))


def test_the_exact_check_reads_the_references_own_step(monkeypatch):
    monkeypatch.setattr(merge_split, "old_cuts", lambda *_: 1)
    assert not is_reversible(law_of(TINY[1]), plans.steps_by_reference(TINY[1]))


def every_link(graph, counties, plan, *_):
    return links(graph, counties, plan)


@pytest.mark.parametrize("wrong_edges", [any_link_between_halves, every_link])
def test_a_tie_drawn_from_the_wrong_edges_breaks_detailed_balance(monkeypatch, wrong_edges):
    case = LISTED.under("seam-weighted")
    assert seam_weighted.is_in_detailed_balance(case, seam_weighted.first_half).holds
    monkeypatch.setattr(ties, "replacements", wrong_edges)
    assert not seam_weighted.is_in_detailed_balance(case, seam_weighted.first_half).holds


@pytest.mark.parametrize(
    ("name", "mistake"), [("old_cuts", lambda *_: 1), ("with_tie", lambda old, *_: old)]
)
def test_a_mistake_in_the_resplit_breaks_its_balance_and_the_whole_step(monkeypatch, name, mistake):
    monkeypatch.setattr(reference_chain, name, mistake)
    case = TINY[1].under("seam-weighted")
    assert not seam_weighted.is_in_detailed_balance(case, seam_weighted.second_half).holds
    assert not seam_weighted.is_stationary(case).holds


@pytest.mark.parametrize("law", ["tree-weighted", "seam-weighted"])
def test_an_edge_that_is_a_cut_in_two_ways_must_count_twice(monkeypatch, law):
    def edges_alone(*arguments, right=merge_split.old_cuts):
        with monkeypatch.context() as patch:
            patch.setattr(merge_split, "divisions", lambda _, plan, *__: [plan])
            return right(*arguments)

    for module in (merge_split, reference_chain):
        monkeypatch.setattr(module, "old_cuts", edges_alone)
    assert not law_options.is_stationary(law_options.SEATED._replace(law=law)).holds


@pytest.mark.parametrize("module", [smc, merge_split])
def test_the_exact_sums_catch_a_price_that_is_left_out(monkeypatch, module):
    monkeypatch.setattr(module, "discount", lambda *_: Fraction(1))
    if module is smc:
        case = particles.TINIEST._replace(costs=None, places=law_options.TINIEST_PLACES[:1])
        assert not particles.stages_are_exact(case).holds
    else:
        assert not law_options.is_stationary(law_options.PRICED.without_counties()).holds


@pytest.mark.slow
def test_the_fit_tells_each_option_from_its_absence(monkeypatch):
    monkeypatch.setattr(plans, "SAMPLES", 4000)
    seen = plans.compiled_sample(case := law_options.LISTED_WITH_ALL)
    assert plans.fits_plans(case, seen).holds
    for without in ({"places": case.places[1:]}, {"units": None}, {"seats": ()}):
        assert not plans.fits_plans(case._replace(**without), seen).holds


def test_the_fit_tells_the_two_laws_apart(monkeypatch):
    monkeypatch.setattr(plans, "SAMPLES", 2000)
    seen = plans.compiled_sample(LISTED.under("seam-weighted"))
    assert plans.fits_plans(LISTED.under("seam-weighted"), seen).holds
    assert not plans.fits_plans(LISTED, seen).holds


@pytest.mark.parametrize("case", [TIGHT, pytest.param(LISTED, marks=pytest.mark.slow)])
def test_spaced_steps_are_nearly_independent_and_pass_when_nothing_is_mistaken(case):
    second = np.sort(abs(np.linalg.eigvals(plans.transition_matrix(case, None))))[-2]
    assert second**SPACING < 0.004
    assert plans.fits_plans(case, plans.simulated_sample(case, None)).holds


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["b", pytest.param("L", marks=pytest.mark.soak)])
def test_the_fit_catches_the_same_mistakes_in_the_kernel(monkeypatch, fault):
    def careless(word, cuts, new_cuts, count, new_count, right=kernel.is_accepted):
        if fault == "b":
            return right(word, jnp.minimum(cuts, 1), new_cuts, count, new_count)
        return right(word, cuts, new_cuts, count, count)

    monkeypatch.setattr(plans, "SAMPLES", 4000)
    assert plans.fits_plans(LISTED, plans.compiled_sample(LISTED)).holds
    monkeypatch.setattr(kernel, "is_accepted", careless)
    # A function that is not dualwalk's own is traced afresh, and is kept out of the cache.
    steps = kernel.steps.__wrapped__
    anew = jax.jit(
        lambda *given, **static: steps(*given, **static), static_argnames=("room", "penalty")
    )
    monkeypatch.setattr(kernel, "steps", anew)
    assert not plans.fits_plans(LISTED, plans.compiled_sample(LISTED)).holds


@pytest.mark.slow
@pytest.mark.parametrize("law", ["seam-weighted", "tree-weighted"])
def test_two_way_splits_have_their_law_with_links_for_the_seam(law):
    graph, counties, epsilon = LISTED.districting.graph, LISTED.counties, Fraction(1, 4)
    districting = Districting(graph, None, *bounds(sum(graph.weights), 2, epsilon))
    weights = {
        plan: chance * (len(links(graph, counties, plan)) if law == "seam-weighted" else 1)
        for plan, chance in plan_law(districting, counties, 2).items()
    }
    expected = {plan: weight / sum(weights.values()) for plan, weight in weights.items()}
    drawn = dw.split(LISTED.graph, 50_000, epsilon=epsilon, counties=counties, law=law, seed=1)
    seen = Counter(map(tuple, drawn.assignments.tolist()))
    assert fit.goodness_of_fit(seen, expected) > fit.FALSE_ALARM


@pytest.mark.slow
def test_the_default_split_is_a_uniform_cut_of_a_uniform_county_tree_that_has_one():
    graph, weights = LISTED.districting.graph, Counter()
    for tree in all_county_trees(graph, LISTED.counties):
        for part in (parts := balanced_parts(graph, tree, Window(6, 7))):
            weights[part] += Fraction(1, len(parts))
    drawn = dw.split(LISTED.graph, 50_000, epsilon=0.2, counties=LISTED.counties, seed=1)
    seen = Counter(frozenset(np.flatnonzero(row).tolist()) for row in drawn.assignments)
    expected = {part: weight / weights.total() for part, weight in weights.items()}
    assert fit.goodness_of_fit(seen, expected) > fit.FALSE_ALARM
