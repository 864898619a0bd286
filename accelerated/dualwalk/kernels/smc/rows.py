"""Tables of partial plans, which a kernel's calls share, each reading and writing some rows."""

from typing import NamedTuple

from jax import Array

from ..arrays import CHUNK, ceil_div, each, int32, int64, put_chunk, window
from ..records import GraphTables


class PlanRows(NamedTuple):
    """Partial plans, with a row for each.

    Attributes:
        plans: By row and vertex, its region. The rows lie end to end, each in whole chunks.
        sizes: By row and region, its number of districts.
        holders: By row, as in `listed_seats`; or None if each district has one seat.
        ties: By row, its ties, of which each stage has made one.
        cut_edges: By row, the edges between its regions. It is valid only at the last stage.
    """

    plans: Array
    sizes: Array
    holders: Array | None
    ties: Array
    cut_edges: Array


def _chunks_in_a_row(graph: GraphTables) -> Array:
    return ceil_div(graph.size, CHUNK)


def start_of(graph: GraphTables, row: Array) -> Array:
    """Return where a row begins in `PlanRows.plans`."""
    return int64(row) * (_chunks_in_a_row(graph) * CHUNK)


def plan_at(graph: GraphTables, plans: Array, row: Array) -> Array:
    """Return the plan in a row, as an array by vertex. Only the graph's vertices may be read."""
    return window(plans, start_of(graph, row), len(graph.first))


def with_plan(graph: GraphTables, plans: Array, row: Array, plan: Array) -> Array:
    """Copy a plan into a row."""
    chunks = _chunks_in_a_row(graph)

    def copy(chunk: Array, plans: Array) -> Array:
        values = window(plan, int32(chunk * CHUNK), CHUNK)
        return put_chunk(plans, int64(row) * chunks + chunk, values)

    return each(chunks, copy, plans)
