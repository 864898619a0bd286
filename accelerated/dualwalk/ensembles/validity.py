"""Why a plan is not valid under counties."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import some
from ..graph.counties import Counties
from ..graph.model import Graph, Integers, component_labels, pieces_of


def _ring(names: NDArray[Any], counties: Counties, touches: Integers) -> str:
    import networkx as nx  # Slow to import.

    steps = [own[0] for own in nx.find_cycle(nx.Graph(touches.tolist()))]
    districts = [names[own] for own in steps if own < len(names)]
    shared = [counties.names[own - len(names)] for own in steps if own >= len(names)]
    if len(districts) == 2:
        return f"districts {districts[0]} and {districts[1]} share both {shared[0]} and {shared[1]}"
    return f"districts {some(districts)} make a ring through the counties {some(shared)}"


def county_faults(
    graph: Graph, names: NDArray[Any], plan: Integers, counties: Counties
) -> Iterator[str]:
    """Where a district has two pieces of a county, and where shared counties make a cycle."""
    shares = plan * len(counties.names) + counties.of_node
    firsts = np.unique(pieces_of(graph, shares), return_index=True)[1]
    share, pieces = np.unique(shares[firsts], return_counts=True)
    district, county = np.divmod(share, len(counties.names))
    if broken := np.flatnonzero(pieces > 1).tolist():
        listed = (
            f"district {names[district[own]]} has {pieces[own]} pieces of "
            + counties.names[county[own]]
            for own in broken
        )
        yield (
            "the starting plan is not valid under these counties, where a district's part of a "
            f"county must be connected: {some(listed)}."
        )
    touches, size = (
        np.column_stack([district, len(names) + county]),
        len(names) + len(counties.names),
    )
    if len(touches) > size - (component_labels(size, touches).max() + 1):
        yield (
            "the starting plan is not valid under these counties, where shared counties may not "
            f"join districts in a cycle: {_ring(names, counties, touches)}. It has "
            f"{len(touches) - len(counties.names):,} county splits, and a valid plan of "
            f"{len(names):,} districts has at most {len(names) - 1:,}."
        )
