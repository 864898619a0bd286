"""Builds the tables of the primal method, whose walks move on the graph itself."""

import numpy as np
from numpy.typing import NDArray

from ..graph.model import Integers, adjacency
from ..kernels.records import PrimalTables
from .locality import hilbert_order
from .padding import (
    capacity_for,
    dart_capacity,
    edge_table,
    padded,
    scalar,
    site_table,
    weight_type,
)
from .searches import distances

ROOT_CANDIDATES = 16


def _hashes(size: int) -> NDArray[np.uint64]:
    """Return the first outputs of SplitMix64 from the seed 0."""
    word = np.arange(1, size + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        word = (word ^ (word >> np.uint64(shift))) * np.uint64(factor)
    return word


def primal_tables(
    edges: Integers, weights: Integers, *, brief: bool = False, room: tuple[int, int] | None = None
) -> PrimalTables:
    """Build the tables, rooted at the central vertex that `docs/reference/spec.md` defines.

    `brief` spares that work on a graph that is split only once: the root is then the first vertex
    of the greatest degree. `room` is the numbers of vertices and edges to pad for, so that the
    subgraphs of a graph share one compilation.
    """
    size, tails = len(weights), edges.ravel()
    exits = np.flatnonzero(np.repeat(edges[:, 0] != edges[:, 1], 2))
    degree = np.bincount(tails[exits], minlength=size)
    if brief:
        root, order = int(degree.argmax()), np.arange(size)
    else:
        neighbours = adjacency(size, edges)
        candidates = np.lexsort((_hashes(size), -degree))[:ROOT_CANDIDATES]
        from_candidates = np.array(
            [distances(neighbours, vertex) for vertex in candidates], np.int32
        )
        root = int(candidates[from_candidates.sum(axis=1, dtype=np.int64).argmin()])
        order = hilbert_order(from_candidates)
    room = room or (size, len(edges))
    capacity, darts = capacity_for(room[0]), dart_capacity(*room)
    return PrimalTables(
        sites=site_table(order, root, exits, tails, capacity, darts),
        edges=edge_table(edges, darts),
        total=scalar(weights.sum(), weight_type(weights)),
        weight=padded(weights[order], capacity, weight_type(weights)),
    )
