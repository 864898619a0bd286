"""County trees and merge-split: the compiled code draws what the reference draws."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import dualwalk as dw
from dualwalk.chains import ties
from dualwalk.chains.sampler import run_of
from dualwalk.chains.task import Position
from dualwalk.problems.validity import county_faults
from dualwalk.reading.columns.county_labels import read_counties
from dualwalk.running.task import Task
from dualwalk.verify.agreement import draws_of, same_draws
from dualwalk_reference.balance import cuts_among, far_side, most_cuts
from dualwalk_reference.chance import CUT, Seeded, attempt_chance
from dualwalk_reference.counties import is_valid, links, numbered_pieces
from dualwalk_reference.county_trees import county_attempt, county_tree
from dualwalk_reference.graph import components, edges_leaving, subgraph
from dualwalk_reference.ties import replacements, uniform_ties

from .brute_force import as_networkx
from .cases import as_dualwalk
from .strategies import non_planar_graphs, plan_laws, plane_graphs, seeds, windows
from .test_chains import assert_same_segment
from .xla import also_by_xla

graphs = st.one_of(
    plane_graphs.map(lambda plane: plane.graph).filter(lambda graph: len(graph.vertices) > 1),
    non_planar_graphs(),
)


@st.composite
def labellings(draw, graph):
    """From one county to one for each vertex. Some labels are shared, and so come in pieces."""
    centres = draw(st.lists(st.sampled_from(graph.vertices), min_size=1, unique=True))
    labels = [0] * len(graph.vertices)
    for cell in nx.voronoi_cells(as_networkx(graph), centres).values():
        label = draw(st.integers(0, 2 * len(centres)))
        for vertex in cell:
            labels[vertex] = label
    return labels


@st.composite
def valid_plans(draw):
    """Cut a county tree anywhere, and then make the districts weigh the same."""
    counties = draw(labellings(graph := draw(graphs)))
    tree = county_tree(graph, counties, Seeded(draw(seeds)))
    cuts = draw(st.sets(st.sampled_from(tree), min_size=1, max_size=6))
    districts = draw(st.permutations(components(graph, graph.vertices, set(tree) - cuts)))
    plan, weights = np.zeros((2, len(counties)), int)
    weights += [draw(st.integers(0, 3)) for _ in weights]
    for number, district in enumerate(districts):
        plan[list(district)] = number
    sums = np.bincount(plan, weights).astype(int)
    weights[list(map(min, districts))] += max(1, sums.max()) - sums
    return evolve(graph, weights=weights), counties, plan


@given(data=st.data(), graph=graphs, seed=seeds)
def test_revealing_some_counties_gives_what_drawing_all_of_them_gives(data, graph, seed):
    counties, window = data.draw(labellings(graph)), data.draw(windows(graph))
    dw_graph = as_dualwalk(graph, None)
    task = Task(dw_graph, "splits", "primal", "scalar", seed, window)
    compiled = draws_of(evolve(task, counties=read_counties(dw_graph, counties, 2)), "scalar", 4)
    rows = iter(compiled.rows)
    for attempt, (count, seam) in enumerate(zip(compiled.cuts, compiled.seams, strict=True)):
        tree = county_tree(graph, counties, chance := attempt_chance(seed, attempt))
        cuts = cuts_among(graph, tree, window)
        assert county_attempt(graph, counties, window, chance).cuts == cuts
        assert count == len(cuts)
        if cuts:
            part = far_side(graph, tree, cuts[chance.at(CUT).below(len(cuts))])
            assert set(np.flatnonzero(next(rows))) == part
            assert seam == len(edges_leaving(graph, part))


@also_by_xla
@given(
    data=st.data(),
    graph=graphs,
    seed=seeds,
    law=st.sampled_from(["seam-weighted", "tree-weighted"]),
)
def test_the_weighted_laws_keep_the_references_splits(data, graph, seed, law):
    dw_graph, window = as_dualwalk(graph, None), data.draw(windows(graph))
    bound = most_cuts(graph.weights, sum(graph.weights), window.low)
    counties = read_counties(dw_graph, data.draw(labellings(graph)), 2)
    task = Task(dw_graph, "splits", "primal", "scalar", seed, window, law, bound, counties=counties)
    assert same_draws(draws_of(task, "scalar", 8), draws_of(task, "reference", 8))


@also_by_xla
@pytest.mark.parametrize("scale", [1, pytest.param(2**33, marks=pytest.mark.slow)])
@given(
    case=valid_plans(),
    seed=seeds,
    tenths=st.integers(0, 9),
    trees=st.sampled_from([1, 3, 10]),
    has_counties=st.sampled_from([True, True, False]),
    done=st.sampled_from([0, 2**40]),
    law=plan_laws,
)
def test_merge_split_takes_the_references_steps(
    scale, case, seed, tenths, trees, has_counties, done, law
):
    graph, counties, plan = case
    problem = dw.Problem(
        as_dualwalk(evolve(graph, weights=np.multiply(graph.weights, scale)), None),
        int(plan.max()) + 1,
        epsilon=Fraction(tenths, 10),
        counties=counties if has_counties else None,
        law=law,
    )
    chain = dw.chain(problem, plan, 1, seed=seed, trees_per_pair=trees)
    assert_same_segment(run_of(chain).task, Position(3, done, plan))


@given(case=valid_plans(), seed=seeds)
def test_a_starts_ties_are_the_references_and_make_a_county_tree(case, seed):
    (graph, counties, plan), chance = case, Seeded(seed)
    problem = dw.Problem(
        as_dualwalk(graph, None), int(plan.max()) + 1, counties=counties, law="seam-weighted"
    )
    drawn = ties.uniform_ties(problem, plan, chance)
    assert drawn == uniform_ties(graph, counties, tuple(plan), chance)
    assert ties.are_ties_of(problem, plan, list(drawn))
    kept = [e for e, (u, v) in enumerate(graph.edges) if plan[u] == plan[v] or e in drawn]
    joined = subgraph(graph, graph.vertices, kept)
    assert len(components(joined, joined.vertices, joined.edge_numbers)) == 1
    assert numbered_pieces(joined, counties) == numbered_pieces(graph, counties)
    allowed = replacements(graph, counties, tuple(plan), drawn, 0)
    for edge in (edge for edge, (u, v) in enumerate(graph.edges) if plan[u] != plan[v]):
        assert ties.are_ties_of(problem, plan, [edge, *drawn[1:]]) == (edge in allowed)


@given(case=valid_plans())
def test_the_links_are_the_edges_that_join_county_trees_into_one_of_a_valid_plan(case):
    graph, counties, plan = case
    county, expected = numbered_pieces(graph, counties), []
    for edge, (u, v) in enumerate(graph.edges):
        merged = np.unique(np.where(plan == plan[u], plan[v], plan), return_inverse=True)[1]
        shared = {c for c in county if all(c in np.array(county)[plan == plan[w]] for w in (u, v))}
        is_in_a_tree = not shared or shared == {county[u]} == {county[v]}
        if plan[u] != plan[v] and is_in_a_tree and is_valid(graph, counties, tuple(merged)):
            expected.append(edge)
    assert is_valid(graph, counties, tuple(plan))
    assert list(links(graph, counties, tuple(plan))) == expected


@given(data=st.data(), graph=graphs)
def test_a_start_is_refused_just_when_the_reference_finds_it_invalid(data, graph):
    counties, dw_graph = data.draw(labellings(graph)), as_dualwalk(graph, None)
    plan = numbered_pieces(graph, data.draw(labellings(graph)))
    faults = county_faults(
        dw_graph, np.unique(plan), np.array(plan), read_counties(dw_graph, counties, 2)
    )
    assert (not list(faults)) == is_valid(graph, counties, plan)
