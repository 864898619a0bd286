"""The reference engine: runs a task's attempts with `dualwalk_reference`, the specification."""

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
    """Return the graph's weights and edges as the reference's `Graph`."""
    return reference.Graph(tuple(graph.weights.tolist()), tuple(map(tuple, graph.edges.tolist())))


@cached_per_object
def plane_graph(graph: Graph) -> PlaneGraph:
    """Return a planar graph and its embedding as the reference's `PlaneGraph`."""
    rotation = rotation_of(graph)
    assert rotation is not None
    ends = np.cumsum(np.bincount(graph.edges.ravel(), minlength=len(graph.nodes)))
    return embed(plain_graph(graph), [darts.tolist() for darts in np.split(rotation, ends[:-1])])


@cached_per_object
def setting_of(graph: Graph) -> Setting:
    """Return the `Setting` in which Algorithm 1 runs on the whole of a planar graph."""
    return alone(plane_graph(graph))


@cached_per_object
def sites_of(graph: Graph, method: Method) -> Sites:
    """Return what a method's random walks move between: faces if dual, vertices if primal."""
    if method == "dual":
        return dual_sites(plane_graph(graph))
    return primal_sites(plain_graph(graph), central_vertex(plain_graph(graph)))


def _county_labels(task: Task) -> list[int] | None:
    return None if task.counties is None else task.counties.of_node.tolist()


def _attempt(task: Task, chance: Seeded, whole_trees: bool) -> Attempt:
    if (counties := _county_labels(task)) is not None:
        return county_attempt(plain_graph(task.graph), counties, task.window, chance)
    if task.method == "dual" and not whole_trees:
        return partial_tree_attempt(setting_of(task.graph), task.window, uniform_interior, chance)
    sites = sites_of(task.graph, task.method)
    return whole_tree_attempt(plain_graph(task.graph), sites, task.method, task.window, chance)


def run(task: Task, first: int, size: int, *, whole_trees: bool = False) -> Batch:
    """Run `size` attempts from number `first`.

    By the dual method each is Algorithm 1, unless `whole_trees` asks to draw the whole tree and try
    every edge.
    """
    graph, rows = plain_graph(task.graph), []
    cuts, steps, seams = np.zeros((3, size), np.int64)
    for offset in range(size):
        chance = Seeded(task.seed).at(ATTEMPTS, first + offset)
        if task.goal == "trees":
            sites = sites_of(task.graph, task.method)
            tree = wilson(sites, chance)
            steps[offset] = tree.steps
            rows.append(sorted(primal_edges(sites, task.method, tree)))
            continue
        attempt = _attempt(task, chance, whole_trees)
        cuts[offset], steps[offset] = len(attempt.cuts), attempt.steps
        # The caller reports a bound that is too small, when it reaches that attempt.
        if task.goal == "splits" and (task.law == "recom" or cuts[offset] <= task.most_cuts):
            part = sample(graph, attempt, task.law, task.most_cuts, chance, _county_labels(task))
            if part is not None:
                seams[offset] = len(reference.edges_leaving(graph, part))
                rows.append([vertex in part for vertex in graph.vertices])
    if task.goal == "trees":
        trees = np.array(rows, np.int32).reshape(size, len(graph.vertices) - 1)
        return Batch(first, cuts, steps, seams, trees, "reference")
    sides = np.array(rows, np.int8).reshape(-1, len(graph.vertices))
    return Batch(first, cuts, steps, seams, sides, "reference")
