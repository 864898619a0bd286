"""Finding the edges that join each island to its nearest unit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...extras import require
from ...graph.islands import islands_in
from ...graph.model import Integers, component_labels
from ...options import option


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
                f"{option('join_islands')} needs to know where units are: polygons, or columns "
                f"such as lon and lat. Give the coordinates with {option('data')}, or the edges "
                f"with {option('add_edges')}"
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
