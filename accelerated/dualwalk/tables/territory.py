"""The table of the whole graph, from which a chain cuts out its pairs."""

import numpy as np

from ..graph.model import Integers
from ..kernels.chain.districts import Territory
from .padding import capacity_for, dart_capacity, padded, scalar, weight_type


def territory_table(edges: Integers, weights: Integers, rotation: Integers | None) -> Territory:
    """With a rotation, for the dual method; without, for the primal."""
    size, tails = len(weights), edges.ravel()
    darts = np.argsort(tails, kind="stable") if rotation is None else rotation
    first = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=size))])
    capacity, room = capacity_for(size), dart_capacity(size, len(edges))
    return Territory(
        size=scalar(size),
        weight=padded(weights, capacity, weight_type(weights)),
        first=padded(first, capacity),
        dart=padded(darts, room),
        head=padded(tails[darts ^ 1], room),
    )
