"""Reporting islands, which are all the components of a graph but its largest."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, some
from ..options import drop_advice, option
from .model import Graph, Integers, components_of, points_of, population_text, shapes_of


def islands_in(labels: NDArray[np.int32]) -> list[Integers]:
    """Return the nodes of each island, given the number of each node's component."""
    sizes = np.bincount(labels)
    pieces = np.split(np.argsort(labels, kind="stable"), np.cumsum(sizes)[:-1])
    del pieces[int(sizes.argmax())]
    return pieces


def _has_no_area(graph: Graph, island: Integers) -> bool:
    shapes = shapes_of(graph)
    return shapes is not None and not any(shape.area for shape in shapes[island])


def island_lines(graph: Graph, limit: int = 20) -> Iterator[str]:
    """Yield a line of text for each of the first `limit` islands, and one to count the rest."""
    islands = islands_in(components_of(graph))
    for island in islands[:limit]:
        ids = some(repr(graph.nodes[node]) for node in island)
        remark = "; its polygon has no area" if _has_no_area(graph, island) else ""
        yield f"{ids} (population {population_text(graph, graph.weights[island].sum())}{remark})"
    if len(islands) > limit:
        yield f"and {len(islands) - limit:,} more islands"


def require_connected(graph: Graph) -> None:
    """Refuse a graph that is not connected, listing its islands and the ways to repair it."""
    labels = components_of(graph)
    if not labels.any():
        return
    mainland = graph.nodes[int(np.argmax(labels == np.bincount(labels).argmax()))]
    nearest = (
        f"or join each to its nearest unit with {option('join_islands', True)}"
        if points_of(graph) is not None
        else "since there are no coordinates by which to find their nearest units"
    )
    drop = drop_advice([graph.nodes[node] for node in np.concatenate(islands_in(labels))])
    raise InputError(
        f"the graph is not connected: it has {labels.max() + 1:,} components. Apart from the one "
        f"that holds {mainland!r}, they are:\n"
        + "".join(f"  {line}\n" for line in island_lines(graph))
        + f"Join them with {option('add_edges')}, which takes pairs of ids, {nearest}. "
        f"Or leave them out with {drop}"
    )
