"""The reference as a researcher uses it, with `trace` and `explain`."""

import importlib
import json
import pkgutil
import random
from functools import partial
from pathlib import Path

import attrs
import networkx as nx
import numpy as np
import pytest
from PIL import Image

import dualwalk as dw
import dualwalk_reference as ref
from dualwalk.cli.parser import ORACLES
from dualwalk_reference import oracles

from ..support import county_network
from .inputs import saved, strip_geojson

GRID = dw.grid(6, 6)
COUNTY = dw.from_networkx(county_network(), "TOTPOP")


def test_a_record_keeps_its_own_copy_of_what_it_is_given():
    weights, edges = np.array([1, 2, 3]), [[0, 1], [1, 2]]
    rotations, vertices = [[0], [1, 2], [3]], {0}
    graph = ref.Graph(weights, edges)
    plane, region = ref.embed(graph, rotations), ref.Region(vertices, [])
    tree = ref.RegionTree([region], [], ref.Graph([1], []))
    before = repr((plane, tree))
    weights[0], edges[0][1], rotations[1][0] = 9, 9, 9
    vertices.add(9)
    assert repr((plane, tree)) == before
    assert {type(weight) for weight in graph.weights} == {int}
    assert (
        len({plane, ref.embed(ref.Graph((1, 2, 3), ((0, 1), (1, 2))), plane.rotations), tree}) == 2
    )
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        graph.weights = ()


def test_every_record_converts_each_of_its_collections():
    modules = (
        importlib.import_module(f"{ref.__name__}.{module_info.name}")
        for module_info in pkgutil.iter_modules(ref.__path__)
    )
    records = {
        member
        for module in modules
        for name, member in vars(module).items()
        if isinstance(member, type) and attrs.has(member) and name[0] != "_"
    }
    collections = [
        (record.__name__, field)
        for record in records
        for field in attrs.fields(record)
        if str(field.type).startswith(("tuple", "frozenset", "list", "set", "dict"))
    ]
    assert len(collections) > 20
    assert [(name, field.name) for name, field in collections if field.converter is None] == []


@pytest.mark.parametrize(
    ("weights", "edges", "rotations", "cause"),
    [
        ([1, -1], [(0, 1)], [[0], [1]], "negative"),
        ([1], [(0, 1)], [[0], [1]], "from 0 to 0"),
        ([1, 1], [(0, 1)], [[1], [0]], "darts that leave it"),
        ([1, 1], [(0, 1)] * 3, [[0, 2, 4], [1, 3, 5]], "in the plane"),
        ([1, 1, 1], [(0, 1)] * 3 + [(2, 2)], [[0, 2, 4], [1, 3, 5], [6, 7]], "connected"),
    ],
)
def test_what_is_no_plane_graph_is_refused(weights, edges, rotations, cause):
    with pytest.raises(ValueError, match=cause):
        ref.embed(ref.Graph(weights, edges), rotations)


@pytest.mark.parametrize("deleted", [[0, 1], [0, 5], [2, 4]])
def test_deleting_edges_that_part_the_graph_is_refused(deleted):
    graph = ref.lattices.square(2, 3).plane.graph
    with pytest.raises(ValueError, match="do not connect"):
        ref.region_tree(graph, deleted)
    with pytest.raises(ValueError, match="do not connect"):
        ref.refine(graph, ref.region_tree(graph, deleted[:1]), [2 * deleted[1]])


@pytest.mark.parametrize(
    "oracle", [None, *(getattr(oracles, name.replace("-", "_")) for name in ORACLES)]
)
def test_the_last_pass_has_the_cut_that_split_takes(oracle):
    splits = dw.split(COUNTY, 3, epsilon=0.1, seed=5)
    plain = ref.Graph(COUNTY.weights, COUNTY.edges)
    for attempt, count, sides in zip(
        splits.attempt_indices, splits.cut_counts, splits.assignments, strict=True
    ):
        *_, last = dw.trace(COUNTY, seed=5, attempt=attempt, epsilon=0.1, oracle=oracle)
        parts = [ref.far_side(plain, last.region_tree.kept_edges, cut) for cut in last.cuts]
        assert len(parts) == count
        assert set(np.flatnonzero(sides)) in parts


def test_at_exact_balance_a_run_ends_at_its_first_edge_centre():
    for attempt in dw.split(GRID, 5, seed=1).attempt_indices:
        *earlier, last = dw.trace(GRID, seed=1, attempt=attempt)
        assert len(last.cuts) == 1
        assert {(pass_.cuts, len(pass_.centres)) for pass_ in earlier} == {((), 1)}


@pytest.mark.parametrize("graph", [dw.grid(1, 1), dw.grid(1, 2), dw.grid(3, 3)])
def test_any_planar_graph_is_traced_even_if_it_cannot_split(graph):
    assert len(list(dw.trace(graph, seed=1))[-1].cuts) == (len(graph.nodes) == 2)


@pytest.mark.parametrize("answer", [0, np.int64(7), ref.Stage(0, 10**9)])
def test_an_oracle_that_never_changes_its_answer_still_ends(answer):
    trace = partial(dw.trace, GRID, seed=1, epsilon=0.3)
    assert list(trace(oracle=lambda _: answer))[-1].cuts == list(trace())[-1].cuts != ()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (ref.Stage(1, 0), "makes no progress"),
        (26, "not a face"),
        (-1, "not a face"),
        (ref.Stage(26), "not a face"),
        (None, "Stage.* not None"),
        (np.array([1]), "Stage.* not array"),
        ((1, 1), r"Stage.* not \(1, 1\)"),
    ],
)
def test_an_oracle_that_makes_no_progress_is_an_error(answer, cause):
    with pytest.raises(dw.InputError, match=cause):
        list(dw.trace(GRID, seed=1, oracle=lambda _: answer))


STRIP = ref.alone(ref.lattices.square(2, 4).plane)
FOREIGN = random.Random(0)


@pytest.mark.parametrize(
    ("oracle", "cause"),
    [
        (lambda _: 1, "cannot be listed"),
        (lambda query: FOREIGN.choice(oracles.interior(query)), "did not repeat"),
        (lambda query: oracles.along_lining(query) and oracles.along_lining(query), "independent"),
    ],
)
def test_a_law_that_cannot_be_summed_is_an_error(oracle, cause):
    with pytest.raises(ValueError, match=cause):
        ref.exact_law(partial(ref.exact_bipartition, STRIP, oracle))


@pytest.mark.parametrize("place", [0, -1])
def test_with_zero_weights_the_printed_form_has_one_law_under_every_oracle(place):
    plane = ref.lattices.square(2, 3).plane
    graph = ref.Graph([1, 0, 0, 0, 0, 1], plane.graph.edges)
    run = partial(
        ref.exact_bipartition,
        ref.alone(ref.embed(graph, plane.rotations)),
        lambda query: oracles.interior(query)[place],
    )
    assert ref.exact_law(run) == ref.law_by_trees(graph, ref.Window(1, 1))


@pytest.mark.parametrize("law", ["seam-weighted", "tree-weighted"])
def test_the_weighted_laws_take_the_proven_bound_and_refuse_too_small_a_one(law):
    given = STRIP.plane.graph, ref.q_balanced(8, 1), law
    assert ref.law_by_formula(*given) == ref.law_by_trees(*given) == ref.law_by_trees(*given, 3)
    with pytest.raises(ValueError, match=r"3 cuts.* bound"):
        ref.law_by_trees(*given, 1)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda _: ref.Graph({0: 5, 1: 7}, [(0, 1)]), "not a dict"),
        (lambda _: ref.Graph(np.ones(2), [(0, 1)]), "whole numbers"),
        (lambda graph: ref.region_tree(graph, [(0, 1)]), "whole numbers"),
        (lambda graph: ref.refine(graph, ref.region_tree(graph), [20]), "from 0 to 19"),
        (lambda graph: ref.vertex_centres(graph, 4), "not a tree"),
        (lambda graph: ref.far_side(graph, graph.edge_numbers, 0), "not a bridge"),
        (
            lambda graph: ref.law_by_formula(graph, ref.Window(2, 4), "seam-weighted", 1),
            "too small",
        ),
        (lambda graph: ref.law_by_formula(graph, ref.Window(4, 4), "recom"), "no formula"),
        (lambda graph: ref.law_by_trees(graph, ref.Window(4, 4), "uniform"), "the laws are"),
        (lambda _: ref.within(STRIP.plane, [0, 7]), "connected subgraph"),
        (lambda _: ref.within(STRIP.plane, [7, 8]), "from 0 to 7"),
    ],
)
def test_a_natural_mistake_is_named(mistake, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        mistake(STRIP.plane.graph)


def test_explain_draws_the_first_split_as_a_sheet_or_an_animation(command):
    attempt = dw.split(GRID, seed=2).attempt_indices[0]
    run = list(dw.trace(GRID, seed=2, attempt=attempt))
    printed = command("explain grid:6x6 --seed 2 --plot run.gif")
    assert f"attempt     {attempt}, the first" in printed
    assert "{} to {}".format(*GRID.edges[run[-1].cuts[0]]) in printed
    assert printed.splitlines()[-1].split()[:3] == [
        str(len(run) - 1),
        str(len(run[-1].walks)),
        str(run[-1].steps),
    ]
    with Image.open("run.gif") as animation:
        assert animation.n_frames == len(run)
    assert "--overwrite" in command("explain grid:6x6 --plot run.gif", code=1)


@pytest.mark.parametrize(
    "graph", ["grid:1x1", "m.geojson --population TOTPOP", "g.json --attempt 3"]
)
def test_explain_draws_any_planar_graph(command, graph):
    saved("m.geojson", strip_geojson())
    saved(
        "g.json",
        json.dumps(nx.adjacency_data(nx.MultiGraph([(0, 1), (0, 1), (1, 1), (1, 2), (2, 0)]))),
    )
    command(f"explain {graph} --seed 1 --plot run.png")
    with Image.open("run.png") as sheet:
        assert np.ptp(np.array(sheet)[..., :3], axis=2).max() > 100


def test_a_graph_that_is_not_planar_has_no_run_to_explain(command):
    saved("g.json", json.dumps(nx.adjacency_data(nx.petersen_graph())))
    assert "not planar" in command("explain g.json --plot run.png", code=1)
    assert not Path("run.png").exists()
