"""Tells districts apart by their nodes alone, whatever their labels."""

import numpy as np
from numpy.typing import NDArray

from ..graph.model import Integers


def node_keys(nodes: int) -> NDArray[np.float64]:
    """Return a random whole number for each node, so small that any sum of them is exact."""
    return (
        np.random.RandomState(0).randint(2**53 // nodes, size=nodes, dtype=np.int64).astype(float)
    )


def district_keys(plan: Integers, keys: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a number for each district, in increasing order."""
    return np.sort(np.bincount(plan, keys))


def changed_districts(by_plan: NDArray[np.float64]) -> Integers:
    """Count each later plan's districts that the plan before lacks, from rows of their keys."""
    both = np.sort(np.hstack([by_plan[:-1], by_plan[1:]]))
    return np.asarray(by_plan.shape[1] - (np.diff(both) == 0).sum(axis=1))
