"""For any graph, window and seed, every engine returns what the whole tree gives."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

import dualwalk as dw
from dualwalk.graph.model import rotation_of
from dualwalk.running.batches import run_batch
from dualwalk.running.task import Task
from dualwalk.tables.dual import dual_tables
from dualwalk_reference.balance import most_cuts, q_balanced
from dualwalk_reference.chance import ATTEMPTS, Seeded, attempt_chance
from dualwalk_reference.door_search import follow_doors
from dualwalk_reference.stacks import dual_sites
from dualwalk_reference.wilson import wilson

from .brute_force import every_cut, kept_part, whole_tree
from .cases import as_dualwalk, cases
from .strategies import plane_graphs, seeds, windows
from .xla import also_by_xla

methods = pytest.mark.parametrize("method", ["dual", "primal"])
engines = pytest.mark.parametrize("engine", ["reference", "scalar", "lockstep"])
laws = st.sampled_from(["recom", "seam-weighted", "tree-weighted"])


@st.composite
def batch_ends(draw):
    first = draw(st.sampled_from([0, 7, 2**40]))
    return [
        first,
        *sorted(draw(st.sets(st.integers(first + 1, first + 20), min_size=1, max_size=3))),
    ]


def in_batches(task, ends):
    parts = [run_batch(task, first, end - first, end - first) for first, end in pairwise(ends)]
    names = ("cuts", "steps", "seams", "rows")
    return [np.concatenate([getattr(part, name) for part in parts]).tolist() for name in names]


@also_by_xla
@methods
@engines
@given(data=st.data(), seed=seeds, law=laws, ends=batch_ends())
def test_splits_are_those_of_the_whole_tree(method, engine, data, seed, law, ends):
    graph, sites, dw_graph = data.draw(cases(method))
    window = data.draw(windows(graph))
    bound = most_cuts(graph.weights, sum(graph.weights), window.low)
    task = Task(dw_graph, "splits", method, engine, seed, window, law, bound)
    counts, _, seams, rows = in_batches(task, ends)

    chances = [Seeded(seed).at(ATTEMPTS, index) for index in range(ends[0], ends[-1])]
    cuts = [every_cut(graph, whole_tree(sites, method, chance), window) for chance in chances]
    kept = [
        kept_part(graph, tree_cuts, law, bound, chance)
        for tree_cuts, chance in zip(cuts, chances, strict=True)
    ]
    assert counts == list(map(len, cuts))
    assert max(counts) <= bound
    assert seams == [seam for _, seam in kept]
    assert rows == [[vertex in part for vertex in graph.vertices] for part, _ in kept if part]


@also_by_xla
@methods
@engines
@given(data=st.data(), seed=seeds, ends=batch_ends())
def test_spanning_trees_are_wilsons(method, engine, data, seed, ends):
    _, sites, dw_graph = data.draw(cases(method))
    _, steps, _, rows = in_batches(Task(dw_graph, "trees", method, engine, seed), ends)
    chances = [Seeded(seed).at(ATTEMPTS, index) for index in range(ends[0], ends[-1])]
    assert rows == [whole_tree(sites, method, chance) for chance in chances]
    assert steps == [wilson(sites, chance).steps for chance in chances]


@also_by_xla
@methods
@given(data=st.data(), seed=seeds, ends=batch_ends())
def test_counting_agrees_and_never_walks_further_than_the_whole_tree(method, data, seed, ends):
    graph, _, dw_graph = data.draw(cases(method))
    task = Task(dw_graph, "counts", method, "scalar", seed, data.draw(windows(graph)))
    counts, steps, _, _ = in_batches(task, ends)
    assert in_batches(evolve(task, engine="lockstep"), ends)[:2] == [counts, steps]
    assert in_batches(evolve(task, goal="splits"), ends)[:2] == [counts, steps]
    assert np.less_equal(steps, in_batches(evolve(task, goal="trees"), ends)[1]).all()


@pytest.mark.slow
@also_by_xla
@methods
@given(data=st.data(), seed=seeds, ends=batch_ends())
def test_lockstep_draws_the_same_in_many_lanes(method, data, seed, ends):
    graph, _, dw_graph = data.draw(cases(method))
    task = Task(dw_graph, "splits", method, "scalar", seed, data.draw(windows(graph)))
    assert in_batches(evolve(task, engine="lockstep", width=17), ends) == in_batches(task, ends)


@given(data=st.data(), plane=plane_graphs.filter(lambda plane: plane.graph.edges), seed=seeds)
def test_the_engines_run_the_door_search_and_trace_ends_at_their_cuts(data, plane, seed):
    graph, attempt = as_dualwalk(plane.graph, plane.rotations), data.draw(st.integers(0, 2**40))
    q = Fraction(data.draw(st.integers(0, 6)), 10) * sum(plane.graph.weights)
    window = q_balanced(sum(plane.graph.weights), q)
    batch = run_batch(Task(graph, "splits", "dual", "scalar", seed, window), attempt, 1, 1)
    start = int(dual_tables(graph.edges, graph.weights, rotation_of(graph)).start)
    visits = list(
        follow_doors(plane, dual_sites(plane), window.low, start, attempt_chance(seed, attempt))
    )
    *_, last = dw.trace(graph, seed=seed, attempt=attempt, q=q)
    assert list(last.cuts) == sorted(cut for visit in visits for cut in visit.cuts)
    assert (batch.cuts[0], batch.steps[0]) == (len(last.cuts), visits[-1].dual_tree.steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spokes", "method"),
    [(32767, "primal"), pytest.param(16383, "dual", marks=pytest.mark.soak), (16384, "dual")],
)
def test_the_engines_agree_on_both_sides_of_the_limit_of_16_bit_slots(spokes, method):
    """Stars, with each spoke doubled for the dual. The last one is just too large for 16 bits."""
    copies = 2 if method == "dual" else 1
    edges = [(0, leaf + 1) for leaf in range(spokes) for _ in range(copies)]
    weights = [0, *[1] * (spokes - 1), spokes - 1]
    graph, window = dw.Graph(range(spokes + 1), edges, weights), q_balanced(2 * spokes - 2, 0)
    task = Task(graph, "splits", method, "scalar", 1, window)
    by_scalar = in_batches(task, [0, 3])
    assert by_scalar == in_batches(evolve(task, engine="lockstep"), [0, 3])
    assert by_scalar[3] == [[0] * spokes + [1]] * 3
