"""The graph searches that it takes to build tables: breadth first, and depth first."""

from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, depth_first_order

from ..graph.model import Integers

Adjacency: TypeAlias = "csr_array[np.float64]"


def breadth_first(neighbours: Adjacency, start: int) -> tuple[Integers, Integers]:
    """Return the vertices in the order found, and each one's parent. The start's is itself."""
    order, parent = breadth_first_order(neighbours, start, return_predecessors=True)
    parent[start] = start
    return order.astype(np.int64), parent.astype(np.int64)


def distances(neighbours: Adjacency, start: int) -> Integers:
    """Return each vertex's distance from `start`, in edges."""
    _, ancestor = breadth_first(neighbours, start)
    distance: Integers = (np.arange(len(ancestor)) != start).astype(np.int64)
    while (further := distance[ancestor]).any():
        distance, ancestor = distance + further, ancestor[ancestor]
    return distance


def landmark_distances(neighbours: Adjacency) -> Integers:
    """Return a row of distances from each of four vertices that are far from one another."""
    nearest, rows = distances(neighbours, 0), []
    for landmark in range(4):
        rows.append(distances(neighbours, int(nearest.argmax())))
        nearest = np.minimum(nearest, rows[-1]) if landmark else rows[-1]
    return np.array(rows)


def block_depths(neighbours: Adjacency, root: int) -> Integers:
    """Count, for each vertex, the others on every path from it to the root, the root included."""
    order, parent = depth_first_order(neighbours, root, return_predecessors=True)
    if len(order) == 1:
        return np.zeros(1, np.int64)
    place = np.argsort(order)
    parent[root] = root
    above = place[parent[order]].tolist()
    lowest = np.minimum.reduceat(place[neighbours.indices], neighbours.indptr[:-1])[order].tolist()
    for child in range(len(order) - 1, 0, -1):
        if lowest[child] < lowest[above[child]]:
            lowest[above[child]] = lowest[child]
    depth = [0] * len(order)
    for child in range(1, len(order)):
        depth[child] = depth[above[child]] + (lowest[child] >= above[child])
    return np.array(depth, np.int64)[place]
