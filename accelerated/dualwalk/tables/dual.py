"""Builds the tables of the dual method, whose walks move between the faces of a planar graph."""

import numpy as np

from ..graph.model import Integers, adjacency
from ..kernels.records import DualTables, RootedTree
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
from .searches import block_depths, breadth_first, landmark_distances


def turns(tails: Integers, rotation: Integers) -> Integers:
    """Return, by dart, the next dart around its tail."""
    firsts = np.flatnonzero(np.diff(tails[rotation], prepend=-1))
    following = np.arange(1, len(rotation) + 1)
    following[np.flatnonzero(np.diff(tails[rotation], append=-1))] = firsts
    turn = np.empty_like(rotation)
    turn[rotation] = rotation[following]
    return turn


def _faces(rotation: Integers, turn: Integers) -> tuple[Integers, Integers]:
    """Trace the faces of an embedding.

    Return each dart's face; and all the darts, face by face, each face from its first dart in the
    rotation.
    """
    # Pointer doubling: each dart learns the least place among those before it, and how far back.
    back = np.empty_like(rotation)
    back[turn[np.arange(len(turn)) ^ 1]] = np.arange(len(turn))
    label = np.empty_like(rotation)
    label[rotation] = np.arange(len(rotation)) << 32
    reach = 1
    while ((further := label[back] + reach) < label).any():
        label, back, reach = np.minimum(label, further), back[back], 2 * reach
    is_first = (label & 0xFFFFFFFF == 0)[rotation]
    return (np.cumsum(is_first) - 1)[label >> 32], np.argsort(label, kind="stable")


def _flows(
    edges: Integers, weights: Integers, order: Integers, parent: Integers
) -> tuple[Integers, Integers]:
    """Return the `flow` and `child` of `DualTables`, for a spanning tree listed from its root."""
    below, above = weights.tolist(), parent.tolist()
    for vertex in order[:0:-1].tolist():
        below[above[vertex]] += below[vertex]
    tails, heads = edges.ravel(), edges[:, ::-1].ravel()
    downward = np.flatnonzero((parent[heads] == tails) & (heads != tails))
    downward = downward[np.unique(heads[downward], return_index=True)[1]]  # One of any parallels.
    flow, child = np.zeros(edges.size, np.int64), np.full(len(edges), order[0])
    flow[downward] = np.array(below, np.int64)[heads[downward]]
    flow[downward ^ 1] = -flow[downward]
    child[downward >> 1] = heads[downward]
    return flow, child


def dual_tables(edges: Integers, weights: Integers, rotation: Integers) -> DualTables:
    """Build the tables, given a `rotation`: the darts, vertex by vertex, in order around each.

    The search starts near the middle of the graph, where it takes the fewest steps.
    """
    size, tails = len(weights), edges.ravel()
    turn = turns(tails, rotation)
    face, by_face = _faces(rotation, turn)
    faces = len(edges) - size + 2
    outer = int(np.bincount(face, minlength=faces).argmax())
    dual_neighbours = adjacency(faces, face.reshape(-1, 2))
    depth = block_depths(dual_neighbours, outer)
    here, there = face[by_face], face[by_face ^ 1]
    exits = by_face[(here != there) & (depth[there] <= depth[here])]

    neighbours = adjacency(size, edges)
    from_landmarks = landmark_distances(neighbours)
    order, parent = breadth_first(neighbours, int((from_landmarks**2).sum(axis=0).argmin()))
    flow, child = _flows(edges, weights, order, parent)

    capacity, darts = capacity_for(size), dart_capacity(size, len(edges))
    corner = np.zeros(faces, np.int64)
    corner[face] = tails
    names = hilbert_order(from_landmarks[:, corner])
    sites = site_table(names, outer, exits, face, max(capacity, capacity_for(faces)), darts)
    flows = padded(flow, darts, weight_type(weights))
    return DualTables(
        sites=sites,
        edges=edge_table(edges, darts),
        total=scalar(weights.sum(), flows.dtype),
        start=scalar(np.argmax(tails == order[0]) if len(tails) else 0),
        face=padded(np.argsort(names)[face], darts),
        turn=padded(turn, darts),
        flow=flows,
        exit_flow=flows[sites.dart],
        fixed_tree=RootedTree(
            scalar(size), padded(order, capacity), padded(parent[order], capacity)
        ),
        child=padded(child, darts // 2),
    )
