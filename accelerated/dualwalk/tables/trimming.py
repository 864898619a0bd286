"""Trims the padding off tables for the lockstep engine, where it costs every attempt memory."""

from typing import TypeVar, cast

import jax
from jax import Array

from ..kernels.records import DualTables, Tables

Arrays = TypeVar("Arrays")

# Sizes are rounded up to a sixteenth of a power of two, so that like graphs share a compilation.
LEAST_ROUNDING = 256


def _truncated(arrays: Arrays, size: Array) -> Arrays:
    """Shorten each array to a little more than `size`, so that one place is always spare."""
    rounding = max(LEAST_ROUNDING, (1 << int(size).bit_length()) // 16)
    length = (int(size) // rounding + 1) * rounding
    return cast(Arrays, jax.tree.map(lambda array: array[:length] if array.ndim else array, arrays))


def trimmed(tables: Tables) -> Tables:
    """Shorten the arrays by site, vertex and edge. Their lengths need not stay powers of two."""
    sites, edges = tables.sites, _truncated(tables.edges, tables.edges.size)
    name, first, degree = _truncated((sites.name, sites.first, sites.degree), sites.size)
    tables = tables._replace(
        sites=sites._replace(name=name, first=first, degree=degree), edges=edges
    )
    if isinstance(tables, DualTables):
        return tables._replace(fixed_tree=_truncated(tables.fixed_tree, tables.fixed_tree.size))
    return tables._replace(weight=_truncated(tables.weight, sites.size))
