"""Tallies: the columns of node data, such as votes, that are summed over each district."""

from collections.abc import Mapping
from hashlib import sha256
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from ..tables.padding import power_of_two

Tallied: TypeAlias = Mapping[str, NDArray[np.float64]]
"""By the name of a column, each node's value in it."""

LEAST_TALLIES = 4  # Room for so many, so that a few more or fewer compile nothing new.


def column_hash(values: NDArray[np.float64]) -> str:
    """Return the SHA-256 of some numbers, as little-endian doubles."""
    return sha256(values.astype("<f8").tobytes()).hexdigest()


def tally_hashes(columns: Tallied) -> dict[str, str]:
    return {name: column_hash(values) for name, values in columns.items()}


def district_sums(
    columns: Tallied, plan: NDArray[np.integer], districts: int
) -> NDArray[np.float64]:
    """Return a plan's sums, by tally and then by district."""
    rows = [np.bincount(plan, values) for values in columns.values()]
    return np.array(rows, np.float64).reshape(len(rows), districts)


def batch_sums(
    values: NDArray[np.float64], by_node: NDArray[np.integer], districts: int
) -> NDArray[np.float64]:
    """Return the `district_sums` of many plans: by tally, then plan, then district.

    Both tables have a row for each node. One product finds all the sums, by a matrix that marks the
    nodes of every district of every plan.
    """
    nodes, plans = by_node.shape
    rows = (by_node + districts * np.arange(plans, dtype=np.int32)).ravel()
    starts = plans * np.arange(nodes + 1, dtype=np.int32)
    members = csc_array((np.ones(len(rows)), rows, starts), shape=(plans * districts, nodes))
    return np.ascontiguousarray((members @ values).T).reshape(-1, plans, districts)


def tally_capacity(column_count: int) -> int:
    """Return how many columns a kernel has room for, when it is given so many."""
    return power_of_two(LEAST_TALLIES, column_count)
