"""The columns that are summed by district."""

from collections.abc import Mapping
from hashlib import sha256
from typing import TypeAlias

import jax
import numpy as np
from numpy.typing import NDArray

from ..kernels.tallies import Tallies
from ..running.devices import cpu_device
from ..tables.padding import power_of_two, scalar

Tallied: TypeAlias = Mapping[str, NDArray[np.float64]]

LEAST_TALLIES = 4  # Room for so many, so that a few more or fewer compile nothing new.


def tally_hashes(columns: Tallied) -> dict[str, str]:
    """Return the SHA-256 of each column, as little-endian doubles."""
    return {
        name: sha256(values.astype("<f8").tobytes()).hexdigest() for name, values in columns.items()
    }


def district_sums(
    columns: Tallied, plan: NDArray[np.integer], districts: int
) -> NDArray[np.float64]:
    """By tally and then by district."""
    rows = [np.bincount(plan, values) for values in columns.values()]
    return np.array(rows, np.float64).reshape(len(rows), districts)


def one_district_sums(columns: Tallied, district: frozenset[int]) -> NDArray[np.float64]:
    """One row, rounded as `district_sums` rounds it."""
    return np.array([[np.cumsum(values[sorted(district)])[-1] for values in columns.values()]])


def tally_capacity(column_count: int) -> int:
    return power_of_two(LEAST_TALLIES, column_count)


def tally_table(columns: Tallied, capacity: int) -> Tallies:
    values = np.zeros((tally_capacity(len(columns)), capacity))
    for row, column in zip(values, columns.values(), strict=False):
        row[: len(column)] = column
    return Tallies(scalar(len(columns)), jax.device_put(values.ravel(), cpu_device()))
