"""The compiled chain takes the reference's steps."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import dualwalk as dw
from dualwalk.chains.sampler import run_of
from dualwalk.chains.segments import run_segment
from dualwalk.chains.task import Position
from dualwalk.problems.base import derived, tally_sums

from .brute_force import as_networkx
from .cases import as_dualwalk
from .strategies import non_planar_graphs, plane_graphs, seeds
from .xla import also_by_xla


@st.composite
def districted(draw, method):
    """A graph with a connected plan, and weights that make its districts equal."""
    planes = plane_graphs.filter(lambda plane: len(plane.graph.vertices) > 1).map(
        lambda p: (p.graph, p.rotations)
    )
    others = non_planar_graphs().map(lambda graph: (graph, None))
    graph, rotations = draw(planes if method == "dual" else st.one_of(planes, others))
    centres = draw(st.lists(st.sampled_from(graph.vertices), min_size=2, max_size=5, unique=True))
    cells = nx.voronoi_cells(as_networkx(graph), centres)
    plan, weights = np.zeros((2, len(graph.vertices)), int)
    weights += [draw(st.integers(0, 3)) for _ in weights]
    for district, centre in enumerate(centres):
        plan[list(cells[centre])] = district
    sums = np.bincount(plan, weights).astype(int)
    weights[centres] += max(1, sums.max()) - sums
    return as_dualwalk(evolve(graph, weights=weights), rotations), plan


def assert_same_segment(task, start):
    """With two tallies whose sums round, so that the order of the additions shows."""
    thirds = np.arange(len(start.plan)) / 3
    if not task.problem.energy:  # That has tallies of its own.
        tallies = {"thirds": thirds, "signed": 1e9 * np.cos(thirds)}
        task = evolve(task, problem=derived(task.problem, tallies=tallies))
    compiled, expected = (
        run_segment(evolve(task, engine=engine), start, 16) for engine in ("scalar", "reference")
    )
    for name in ("moved", "cut_edges", "is_stuck", "excess"):
        assert np.array_equal(getattr(compiled, name), getattr(expected, name)), name
    plans = compiled.plans()[:]
    assert np.array_equal(plans, expected.plans()[:])
    assert np.array_equal(compiled.end.plan, expected.end.plan)
    assert compiled.end.ties == expected.end.ties
    summed = [tally_sums(task.problem, plan) for plan in plans]
    if task.problem.merge:  # Each unit's nodes are summed first, which rounds otherwise.
        assert np.allclose(compiled.sums(), summed, rtol=0, atol=1e-4)
    else:
        assert np.array_equal(compiled.sums(), summed)
    assert np.array_equal(compiled.sums(), expected.sums())


@also_by_xla
@pytest.mark.parametrize("method", ["dual", "primal"])
@given(
    data=st.data(),
    seed=seeds,
    tenths=st.integers(0, 9),
    variant=st.sampled_from(["recom", "reversible"]),
    pairs=st.sampled_from(["cut-edges", "adjacent"]),
    trees=st.sampled_from([1, 3, 1000]),
    patience=st.sampled_from([1000, 4]),
    bound=st.sampled_from([None, 1, 2]),
    done=st.sampled_from([0, 2**40]),
)
def test_a_segment_is_the_references_even_where_it_fails(
    method, data, seed, tenths, variant, pairs, trees, patience, bound, done
):
    graph, plan = data.draw(districted(method))
    settings = (
        {"pairs": pairs, "trees_per_pair": trees, "max_attempts": patience}
        if variant == "recom"
        else {"max_cuts": bound}
    )
    task = run_of(
        dw.chain(
            graph,
            plan,
            1,
            epsilon=Fraction(tenths, 10),
            seed=seed,
            variant=variant,
            method=method,
            **settings,
        )
    ).task
    assert_same_segment(task, Position(3, done, plan))
