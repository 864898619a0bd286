"""Reporting and joining islands, which are all the components of a graph but its largest."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, some
from ..extras import require
from .ids import drop_advice
from .model import (
    Graph,
    Integers,
    component_labels,
    components_of,
    points_of,
    population_text,
    shapes_of,
)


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
        "or join each to its nearest unit with --join-islands"
        if points_of(graph) is not None
        else "since there are no coordinates by which to find their nearest units"
    )
    drop = drop_advice([graph.nodes[node] for node in np.concatenate(islands_in(labels))])
    raise InputError(
        f"the graph is not connected: it has {labels.max() + 1:,} components. Apart from the one "
        f"that holds {mainland!r}, they are:\n"
        + "".join(f"  {line}\n" for line in island_lines(graph))
        + f"Join them with --add-edges FILE, which has two ids on each line, {nearest}. "
        f"In Python these are the options of dualwalk.Repairs. Or leave them out with {drop}"
    )


def _nearest_by_point(tree: Any, island: Integers) -> tuple[float, int, int]:
    """Return the least distance from an island to a node outside it, and the two nodes at its ends.

    The island's node comes first. `tree` is a KDTree of all the nodes' points.
    """
    points = tree.data
    if len(island) <= 64:
        distance, neighbours = tree.query(points[island], len(island) + 1)
        distance[np.isin(neighbours, island)] = np.inf
    else:
        rest = np.setdiff1d(np.arange(len(points)), island)
        distance, neighbours = type(tree)(points[rest]).query(points[island], [1])
        neighbours = rest[neighbours]
    row, column = np.unravel_index(distance.argmin(), distance.shape)
    return distance[row, column], int(island[row]), int(neighbours[row, column])


def _nearest_by_shape(tree: Any, island: Integers, reach: float) -> tuple[int, int]:
    """Return the node of an island and the node outside it whose polygons are closest.

    `tree` is an STRtree of all the polygons, and `reach` is an upper bound on the distance.
    """
    shapes = tree.geometries
    inside, outside = tree.query(shapes[island], predicate="dwithin", distance=reach * 1.001)
    inside, outside = island[inside[~np.isin(outside, island)]], outside[~np.isin(outside, island)]
    distance = require("shapely", "geo").distance(shapes[inside], shapes[outside])
    best = np.lexsort((outside, inside, distance))[0]
    return int(inside[best]), int(outside[best])


def joining_edges(
    edges: Integers, points: NDArray[np.float64] | None, shapes: Any, size: int
) -> list[tuple[int, int]]:
    """Return edges that connect the graph, joining each island to its nearest unit in rounds."""
    from scipy.spatial import KDTree  # Slow to import, and seldom needed.

    added: list[tuple[int, int]] = []
    while islands := islands_in(component_labels(size, edges)):
        if points is None:
            raise InputError(
                "--join-islands needs to know where units are: polygons, or columns such as lon "
                "and lat. Give the coordinates with --data FILE, or the edges with --add-edges "
                "FILE"
            )
        by_point = KDTree(points)
        by_shape = None if shapes is None else require("shapely", "geo").STRtree(shapes)
        joined: set[int] = set()
        for island in islands:
            if joined.isdisjoint(island.tolist()):  # Otherwise it has grown, and waits a round.
                reach, inside, outside = _nearest_by_point(by_point, island)
                added.append(
                    (inside, outside)
                    if by_shape is None
                    else _nearest_by_shape(by_shape, island, reach)
                )
                joined.update(added[-1])
        edges = np.concatenate([edges, [pair for pair in added if joined.issuperset(pair)]])
    return added
