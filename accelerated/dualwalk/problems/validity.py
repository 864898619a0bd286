"""Explaining why a plan is not valid under counties."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import some
from ..graph.counties import Counties
from ..graph.model import Graph, Integers, component_labels, pieces_of


def _describe_cycle(names: NDArray[Any], counties: Counties, incidences: Integers) -> str:
    """Describe one cycle of districts and the counties that they share.

    `incidences` are the edges of a graph whose vertices are the districts, and then the counties.
    """
    import networkx as nx  # Slow to import.

    cycle = [edge[0] for edge in nx.find_cycle(nx.Graph(incidences.tolist()))]
    districts = [names[vertex] for vertex in cycle if vertex < len(names)]
    shared = [counties.names[vertex - len(names)] for vertex in cycle if vertex >= len(names)]
    if len(districts) == 2:
        return f"districts {districts[0]} and {districts[1]} share both {shared[0]} and {shared[1]}"
    return f"districts {some(districts)} make a ring through the counties {some(shared)}"


def county_faults(
    graph: Graph, names: NDArray[Any], plan: Integers, counties: Counties
) -> Iterator[str]:
    """Yield a message for each rule of counties that a plan breaks. `names` label its districts.

    No district may have two pieces of a county, and shared counties may not make a cycle.
    """
    # An overlap is all the nodes that one district has in one county.
    overlap_of_node = plan * len(counties.names) + counties.of_node
    first_nodes = np.unique(pieces_of(graph, overlap_of_node), return_index=True)[1]
    overlaps, pieces = np.unique(overlap_of_node[first_nodes], return_counts=True)
    district, county = np.divmod(overlaps, len(counties.names))
    if broken := np.flatnonzero(pieces > 1).tolist():
        listed = (
            f"district {names[district[index]]} has {pieces[index]} pieces of "
            + counties.names[county[index]]
            for index in broken
        )
        yield (
            "the starting plan is not valid under these counties, where a district's part of a "
            f"county must be connected: {some(listed)}."
        )
    # Join each district to its counties. A graph has a cycle if it has more edges than a forest.
    incidences = np.column_stack([district, len(names) + county])
    size = len(names) + len(counties.names)
    if len(incidences) > size - (component_labels(size, incidences).max() + 1):
        yield (
            "the starting plan is not valid under these counties, where shared counties may not "
            f"join districts in a cycle: {_describe_cycle(names, counties, incidences)}. It has "
            f"{len(incidences) - len(counties.names):,} county splits, and a valid plan of "
            f"{len(names):,} districts has at most {len(names) - 1:,}."
        )
