"""Tables cut down for the lockstep engine, where every attempt pays for padding in memory."""

from typing import TypeVar, cast

import jax
from jax import Array

from ..kernels.records import DualTables, Tables

Arrays = TypeVar("Arrays")

# Sizes are rounded up to a sixteenth of a power of two, so that like graphs share a compilation.
LEAST_ROUNDING = 256


def _cut(arrays: Arrays, size: Array) -> Arrays:
    """To more than `size`, so that one place is always spare."""
    rounding = max(LEAST_ROUNDING, (1 << int(size).bit_length()) // 16)
    room = (int(size) // rounding + 1) * rounding
    return cast(Arrays, jax.tree.map(lambda own: own[:room] if own.ndim else own, arrays))


def trimmed(tables: Tables) -> Tables:
    sites, edges = tables.sites, _cut(tables.edges, tables.edges.size)
    name, first, degree = _cut((sites.name, sites.first, sites.degree), sites.size)
    tables = tables._replace(
        sites=sites._replace(name=name, first=first, degree=degree), edges=edges
    )
    if isinstance(tables, DualTables):
        return tables._replace(lineage=_cut(tables.lineage, tables.lineage.size))
    return tables._replace(weight=_cut(tables.weight, sites.size))
