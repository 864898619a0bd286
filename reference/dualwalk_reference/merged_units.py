"""Merged units: sets of vertices that no plan may divide, such as a lower chamber's districts.

Each becomes one vertex of a smaller graph, on which any sampler then runs as usual. So the law is
that of the smaller graph. Two units that share a border are joined by one edge, however long the
border is, as they are in redist.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from attrs import evolve

from .counties import Plan
from .graph import Graph, weight_of
from .prices import Places


def unit_numbers(labels: Sequence[Hashable | None]) -> tuple[int, ...]:
    """For each vertex, its unit: those that share its label, or itself alone if that is None.

    Units are numbered in the order of their least vertices.
    """
    number: dict[Hashable, int] = {}
    keys = ((label, vertex if label is None else None) for vertex, label in enumerate(labels))
    return tuple(number.setdefault(key, len(number)) for key in keys)


def merged_graph(graph: Graph, unit: Sequence[int]) -> Graph:
    """The graph that has a vertex for each unit. Its edges are sorted.

    Edges between vertices that are units by themselves stay as they are, even if they are repeated.
    """
    members = [[v for v in graph.vertices if unit[v] == number] for number in range(max(unit) + 1)]
    kept, borders = [], set()
    for u, v in graph.edges:
        ends = min(unit[u], unit[v]), max(unit[u], unit[v])
        if len(members[unit[u]]) == len(members[unit[v]]) == 1:
            kept.append(ends)
        elif unit[u] != unit[v]:
            borders.add(ends)
    return Graph([weight_of(graph, vertices) for vertices in members], sorted([*kept, *borders]))


class Merged(NamedTuple):
    """What a sampler works on once units are merged, and for each original vertex its `unit`."""

    graph: Graph
    counties: Sequence[int]
    places: Places
    unit: tuple[int, ...]


def merged(
    graph: Graph, counties: Sequence[int], places: Places, labels: Sequence[Hashable | None] | None
) -> Merged:
    """Merge the vertices that share a label, if there are any labels.

    Each unit must be connected, and lie in one county. It lies in every place that any of its
    vertices lies in.
    """
    if labels is None:
        return Merged(graph, counties, places, tuple(graph.vertices))
    unit = unit_numbers(labels)
    county_of = dict(zip(unit, counties, strict=True))
    return Merged(
        merged_graph(graph, unit),
        tuple(county_of.values()),
        tuple(evolve(place, vertices={unit[v] for v in place.vertices}) for place in places),
        unit,
    )


def unmerged(plan: Plan, unit: Sequence[int]) -> Plan:
    """A plan of the merged graph, as one of the original."""
    return tuple(plan[number] for number in unit)
