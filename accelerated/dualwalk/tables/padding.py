"""Pads tables to powers of two, so that a new graph rarely means a new compilation."""

from typing import Any, cast

import numpy as np
from jax import Array
from numpy.typing import ArrayLike, DTypeLike

from ..graph.model import Integers
from ..kernels.arrays import CHUNK
from ..kernels.records import Edges, Sites


def capacity_for(size: int) -> int:
    """Return the array length for `size` entries.

    It is a power of two above `size`, so that one place is always spare, and at least one chunk.
    """
    return max(CHUNK, 1 << size.bit_length())


def power_of_two(least: int, size: int) -> int:
    """Round `size` up to a power of two, or to `least` if that is more."""
    return max(least, 1 << (size - 1).bit_length())


def dart_capacity(vertices: int, edges: int) -> int:
    """Return the array length for darts or slots.

    For small maps it follows that for the vertices, so that fewer shapes arise.
    """
    return max(capacity_for(2 * edges + 1), 8 * min(capacity_for(vertices), 2048))


def slot_type(darts: int) -> DTypeLike:
    """Return the narrowest type that kernels use to index so many darts."""
    return np.uint16 if darts <= 2**16 else np.uint32


def weight_type(weights: Integers) -> DTypeLike:
    """Return int32 if that holds the total weight, and otherwise int64."""
    return np.int32 if weights.sum() < 2**31 else np.int64


def padded(values: ArrayLike, capacity: int, dtype: DTypeLike = np.int32) -> Array:
    """Copy values to the front of `capacity` zeros: a NumPy array, typed as kernels' are."""
    given = np.asarray(values)
    array = np.zeros(capacity, dtype)
    array[: len(given)] = given
    return cast(Array, array)


def scalar(value: Any, dtype: DTypeLike = np.int32) -> Array:
    """Make a NumPy array of no dimensions, typed as kernels' arrays are."""
    return cast(Array, np.asarray(value, dtype))


def edge_table(edges: Integers, darts: int) -> Edges:
    """Pad the edges for tables that have room for so many `darts`."""
    return Edges(
        scalar(len(edges)), padded(edges[:, 0], darts // 2), padded(edges[:, 1], darts // 2)
    )


def site_table(
    names: Integers, root: int, exits: Integers, site_of: Integers, capacity: int, darts: int
) -> Sites:
    """Build a table of sites, stored in the order of `names`.

    `site_of` gives the site that each dart leaves, and `exits` lists darts in each site's order.
    `capacity` and `darts` are the lengths to pad to.
    """
    place = np.argsort(names)
    stored_at = place[site_of]
    exits = exits[np.argsort(stored_at[exits], kind="stable")]
    degree = np.bincount(stored_at[exits], minlength=len(names))
    before = np.cumsum(degree) - degree
    narrow = slot_type(darts)
    return Sites(
        size=scalar(len(names)),
        root=scalar(place[root]),
        name=padded(names, capacity),
        first=padded(before + 1, capacity, narrow),
        degree=padded(degree, capacity, narrow),
        target=padded(np.insert(stored_at[exits ^ 1], 0, place[root]), darts, narrow),
        dart=padded(np.insert(exits, 0, 0), darts),
    )
