"""Recognizes a run of SMC among stored plans that come with no record and no weights.

A chain changes two districts at a step, so its neighbouring plans share more districts than distant
ones do. The plans of a run have no such order, and nearly all hold one of a few districts, which
the run cut off early. Independent plans have no order either, but no few districts account for
them.
"""

import numpy as np
from numpy.typing import NDArray

from ..graph.model import Integers

PLANS_EXAMINED = 4096  # The first of a file.
COVERED = 0.95  # The fraction of the plans that the ancestors must account for.
LEAST_DESCENDANTS = 10  # The distinct plans, on average, for each ancestor.
# Independent plans share districts less the larger those are. So the ancestors may be as many as
# half a district's nodes, within these bounds.
FEW_ANCESTORS, MOST_ANCESTORS = 4, 100


def node_keys(nodes: int) -> NDArray[np.float64]:
    """Return a random whole number for each node, so small that any sum of them is exact."""
    return (
        np.random.RandomState(0).randint(2**53 // nodes, size=nodes, dtype=np.int64).astype(float)
    )


def district_keys(plan: Integers, keys: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a number for each district, which depends on its nodes and not on its label."""
    return np.sort(np.bincount(plan, keys))


def _has_order(districts: NDArray[np.float64]) -> bool:
    """Whether neighbouring plans share clearly more districts than distant ones do."""
    near, far = (
        (np.diff(np.sort(np.hstack([districts, np.roll(districts, lag, axis=0)]))) == 0).sum(axis=1)
        for lag in (1, len(districts) // 3)
    )
    return bool(near.mean() - far.mean() > 4 * np.sqrt((near.var() + far.var()) / len(districts)))


def shared_ancestors(districts: NDArray[np.float64], nodes: int) -> frozenset[float]:
    """Return the few districts from which plans in no order descend, or none if they are no run.

    `districts` has a row of `district_keys` for each plan.
    """
    most = min(
        np.clip(nodes // districts.shape[1] // 2, FEW_ANCESTORS, MOST_ANCESTORS),
        len(np.unique(districts, axis=0)) // LEAST_DESCENDANTS,
    )
    ancestors, rest = set[float](), districts
    while len(rest) > (1 - COVERED) * len(districts):
        if len(ancestors) >= most:
            return frozenset()
        keys, counts = np.unique(rest, return_counts=True)
        ancestors.add(commonest := keys[counts.argmax()])
        rest = rest[(rest != commonest).all(axis=1)]
    return frozenset() if _has_order(districts) else frozenset(ancestors)
