"""Chooses the shape of a call of the lockstep engine, to suit a device and its memory.

A shape's length is its number of rows, one for each attempt. Its width is its number of lanes: the
attempts that walk at the same time.
"""

import jax

from ..kernels.lockstep.batches import ROW_GROUPS, Shape
from ..kernels.records import DualTables, Tables
from .task import Goal

# On a CPU few lanes stay in the cache, and many rows keep them all busy.
CPU_WIDTH = 4
CPU_CELLS = 2**20
MOST_CPU_ROWS = 1024

ROWS_PER_LANE = 4
LEAST_ROWS, MOST_ROWS = 256, 2**19
GROWTH = 8  # Between the shapes for smaller demands. Each costs a compilation.
MOST_CELLS = 2**31 - 1  # Places are 32-bit.
MOST_RESULT_BYTES = 2**30  # Of a call's rows, once they are unpacked on the host.

CELL_BYTES = 8
SCRATCH_BYTES = 16  # For each site, vertex and edge of a row that is being cut.
LANE_BYTES = 256  # A lane's own state, or a row's counts.


def _bytes_per_row(tables: Tables, goal: Goal) -> int:
    """Return an upper bound on a row's memory, with its share of a lane."""
    sites, vertices = len(tables.sites.first), tables.capacity
    if goal == "trees":
        return sites * (CELL_BYTES + 4) + 2 * LANE_BYTES
    cells, queue, flow = sites * CELL_BYTES, 0, tables.total.dtype.itemsize
    if isinstance(tables, DualTables):
        cells, queue = cells + sites * flow, vertices * (4 + flow) // ROWS_PER_LANE
    scratch = (sites + vertices + len(tables.edges.tail)) * SCRATCH_BYTES // ROW_GROUPS
    return cells + max(queue, scratch) + vertices // 8 + 2 * LANE_BYTES


def _rounded_down(count: int) -> int:
    """Round down to four binary digits, so a device whose free memory varies keeps its kernels."""
    shift = max(0, count.bit_length() - 4)
    return max(1, count >> shift << shift)


def cpu_shape(tables: Tables) -> Shape:
    length = min(MOST_CPU_ROWS, _rounded_down(CPU_CELLS // len(tables.sites.first)))
    return Shape(min(CPU_WIDTH, length), length)


def accelerator_shape(tables: Tables, goal: Goal, memory: int, demand: int = MOST_ROWS) -> Shape:
    """Return a shape within half of `memory`, and no larger than `demand` attempts call for."""
    free = memory // 2 - 2 * sum(table.nbytes for table in jax.tree.leaves(tables))
    widest = max(len(tables.sites.first), tables.capacity)
    limits = (
        free // _bytes_per_row(tables, goal),
        MOST_CELLS // widest,
        MOST_RESULT_BYTES // (4 * widest if goal == "trees" else tables.capacity),
        MOST_ROWS,
    )
    length = _rounded_down(max(1, min(limits)))
    width = max(1, length // ROWS_PER_LANE)
    while length // GROWTH >= max(demand, LEAST_ROWS):
        length //= GROWTH
    return Shape(min(width, length), length)
