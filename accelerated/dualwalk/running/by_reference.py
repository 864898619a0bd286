"""The reference engine: the specification itself, run on a user's graph."""

import numpy as np

from dualwalk_reference import graph as reference
from dualwalk_reference.chance import ATTEMPTS, Seeded
from dualwalk_reference.county_trees import county_attempt
from dualwalk_reference.laws import Attempt, partial_tree_attempt, sample, whole_tree_attempt
from dualwalk_reference.oracles import uniform_interior
from dualwalk_reference.plane_graph import PlaneGraph, embed
from dualwalk_reference.stacks import Sites, central_vertex, dual_sites, primal_sites
from dualwalk_reference.wilson import Method, primal_edges, wilson
from dualwalk_reference.wired_dual import Setting, alone

from ..caching import cached_per_object
from ..graph.model import Graph, rotation_of
from .task import Batch, Task


@cached_per_object
def plain_graph(graph: Graph) -> reference.Graph:
    return reference.Graph(tuple(graph.weights.tolist()), tuple(map(tuple, graph.edges.tolist())))


@cached_per_object
def plane_graph(graph: Graph) -> PlaneGraph:
    rotation = rotation_of(graph)
    assert rotation is not None
    ends = np.cumsum(np.bincount(graph.edges.ravel(), minlength=len(graph.nodes)))
    return embed(plain_graph(graph), [darts.tolist() for darts in np.split(rotation, ends[:-1])])


@cached_per_object
def setting_of(graph: Graph) -> Setting:
    return alone(plane_graph(graph))


@cached_per_object
def sites_of(graph: Graph, method: Method) -> Sites:
    if method == "dual":
        return dual_sites(plane_graph(graph))
    return primal_sites(plain_graph(graph), central_vertex(plain_graph(graph)))


def _labels(task: Task) -> list[int] | None:
    return None if task.counties is None else task.counties.of_node.tolist()


def _attempt(task: Task, chance: Seeded, whole_trees: bool) -> Attempt:
    if (counties := _labels(task)) is not None:
        return county_attempt(plain_graph(task.graph), counties, task.window, chance)
    if task.method == "dual" and not whole_trees:
        return partial_tree_attempt(setting_of(task.graph), task.window, uniform_interior, chance)
    sites = sites_of(task.graph, task.method)
    return whole_tree_attempt(plain_graph(task.graph), sites, task.method, task.window, chance)


def run(task: Task, first: int, size: int, *, whole_trees: bool = False) -> Batch:
    """In the dual this is Algorithm 1, unless `whole_trees` asks to draw all and try every edge."""
    graph, rows = plain_graph(task.graph), []
    cuts, steps, seams = np.zeros((3, size), np.int64)
    for i in range(size):
        chance = Seeded(task.seed).at(ATTEMPTS, first + i)
        if task.goal == "trees":
            sites = sites_of(task.graph, task.method)
            tree = wilson(sites, chance)
            steps[i] = tree.steps
            rows.append(sorted(primal_edges(sites, task.method, tree)))
            continue
        attempt = _attempt(task, chance, whole_trees)
        cuts[i], steps[i] = len(attempt.cuts), attempt.steps
        # The caller reports a bound that is too small, when it reaches that attempt.
        if task.goal == "splits" and (task.law == "recom" or cuts[i] <= task.most_cuts):
            part = sample(graph, attempt, task.law, task.most_cuts, chance, _labels(task))
            if part is not None:
                seams[i] = len(reference.edges_leaving(graph, part))
                rows.append([vertex in part for vertex in graph.vertices])
    if task.goal == "trees":
        kept = np.array(rows, np.int32).reshape(size, len(graph.vertices) - 1)
        return Batch(first, cuts, steps, seams, kept, "reference")
    sides = np.array(rows, np.int8).reshape(-1, len(graph.vertices))
    return Batch(first, cuts, steps, seams, sides, "reference")
