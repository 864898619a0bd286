"""Counties, and which plans count as keeping them whole.

Each vertex has a label, and a county is a connected piece of the vertices that share one. With one
label for all, the whole graph is one county, and nothing here restricts a plan.

A plan is valid if its districts are connected, so is each district's part of each county, and the
graph that joins districts to the counties that they touch has no cycle. So k districts split at
most k - 1 counties. They are the plans that redist 5 draws, after McCartan and Imai, *Sequential
Monte Carlo for Sampling Balanced and Compact Redistricting Plans*.
"""

from collections.abc import Collection, Hashable, Sequence
from typing import TypeAlias

from .graph import Graph, components, edges_within, subgraph

Plan: TypeAlias = tuple[int, ...]
"""For each vertex, its district, numbered from 0."""

Labels: TypeAlias = Sequence[Hashable]
"""For each vertex, a label, such as the name of its county."""


def pieces(graph: Graph, labels: Labels) -> tuple[frozenset[int], ...]:
    """The connected pieces of each label, in the order of their least vertices."""
    uncut = (edge for edge, (u, v) in enumerate(graph.edges) if labels[u] == labels[v])
    return components(graph, graph.vertices, uncut)


def numbered_pieces(graph: Graph, labels: Labels) -> tuple[int, ...]:
    """For each vertex, the place of its piece in `pieces`."""
    numbered = enumerate(pieces(graph, labels))
    piece_of = {vertex: number for number, piece in numbered for vertex in piece}
    return tuple(piece_of[vertex] for vertex in graph.vertices)


def restricted(graph: Graph, labels: Labels, vertices: Collection[int]) -> tuple[Graph, Labels]:
    """The subgraph on some vertices, and their labels."""
    edges = edges_within(graph, frozenset(vertices))
    return subgraph(graph, vertices, edges), [labels[vertex] for vertex in sorted(vertices)]


def incidence_graph(graph: Graph, counties: Labels, plan: Plan) -> Graph:
    """The bipartite graph that joins each district to the counties that it touches.

    Its vertices are the districts, then the counties. It has an edge for each connected piece that
    a district and a county share.
    """
    county, districts = numbered_pieces(graph, counties), max(plan) + 1
    representatives = map(min, pieces(graph, tuple(zip(plan, county, strict=True))))
    return Graph(
        weights=(0,) * (districts + max(county) + 1),
        edges=[(plan[vertex], districts + county[vertex]) for vertex in representatives],
    )


def is_valid(graph: Graph, counties: Labels, plan: Plan) -> bool:
    """Whether the districts are connected, and form no cycle with the counties that they touch.

    Balance is not checked. A district with two pieces of one county makes a cycle of two edges.
    """
    incidence = incidence_graph(graph, counties, plan)
    clusters = components(incidence, incidence.vertices, incidence.edge_numbers)
    is_forest = len(incidence.edges) == len(incidence.vertices) - len(clusters)
    return is_forest and len(pieces(graph, plan)) == max(plan) + 1


def links(graph: Graph, counties: Labels, plan: Plan) -> tuple[int, ...]:
    """The edges across which two districts can merge, and leave the plan valid.

    They lie inside a county, or join districts that no chain of shared counties connects.
    """
    incidence = incidence_graph(graph, counties, plan)
    clusters = components(incidence, incidence.vertices, incidence.edge_numbers)
    cluster_of = {vertex: cluster for cluster in clusters for vertex in cluster}
    return tuple(
        edge
        for edge, (u, v) in enumerate(graph.edges)
        if plan[u] != plan[v] and (counties[u] == counties[v] or plan[v] not in cluster_of[plan[u]])
    )
