"""Calls the scalar kernels of splits and trees, and turns any kernel's outcomes into a batch."""

from typing import Any, TypeAlias

import numpy as np

from dualwalk_reference.balance import Window
from dualwalk_reference.chance import ATTEMPTS, Seeded
from dualwalk_reference.wilson import Method

from ..caching import cached_per_object
from ..graph.model import Graph, rotation_of, total_weight
from ..kernels.counties import batches as county_engine
from ..kernels.records import CutRule, Job, Tables
from ..kernels.scalar import batches as scalar_engine
from ..lowering import native
from ..tables.dual import dual_tables
from ..tables.padding import capacity_for, scalar
from ..tables.primal import primal_tables
from ..tables.whole_graph import member_table
from .engines import Engine
from .graph_tables import county_graph_tables
from .task import Batch, Task

SCALAR_LENGTH = 4096  # The most attempts in one call of the scalar engine.
ROW_BYTES = 2**20  # For all the rows that such a call returns.

KernelCall: TypeAlias = tuple[Any, tuple[Any, ...], dict[str, Any]]
"""A kernel, its arguments, and its static arguments."""


@cached_per_object
def _tables(graph: Graph, method: Method, reweighting: str) -> Tables:
    """Build a method's tables for a graph.

    `reweighting` is "ones", "scaled", or "" for the graph's true weights: see `_with_positive_low`.
    """
    if method == "primal":
        return primal_tables(graph.edges, graph.weights)
    rotation = rotation_of(graph)
    assert rotation is not None
    weights = graph.weights
    if reweighting == "ones":
        weights = np.ones_like(weights)
    elif reweighting == "scaled":
        weights = weights * len(graph.nodes) + 1
    return dual_tables(graph.edges, weights, rotation)


def _with_positive_low(task: Task) -> tuple[str, Window]:
    """Return the reweighting that a task's tables need, and the window that goes with it.

    The dual search cannot tell a weightless door from a deleted edge. So where a side may weigh
    nothing, positive weights with the same cuts are used instead.
    """
    window, size = task.window, len(task.graph.nodes)
    if task.method == "primal" or window.low > 0:
        return "", window
    if window.high >= total_weight(task.graph) // 2:
        return "ones", Window(1, size)
    return "scaled", Window(1, window.high * size + size - 1)


def rule_for(window: Window, most_cuts: int = 0, per_seam: bool = False) -> CutRule:
    """Return a window, and the settings of a law's acceptance test, as a kernel's `CutRule`."""
    low, high, most = (scalar(number, np.int64) for number in (window.low, window.high, most_cuts))
    return CutRule(low, high, most, scalar(per_seam, np.bool_))


def job_for(task: Task, first: int, size: int) -> Job:
    """Return the kernel's `Job` for `size` attempts of a task, from number `first`."""
    key = Seeded(task.seed).at(ATTEMPTS).key
    return Job(task.arrows, scalar(key, np.uint64), scalar(first, np.int64), scalar(size))


def tables_of(task: Task) -> Tables:
    return _tables(task.graph, task.method, _with_positive_low(task)[0])


def row_bytes(task: Task) -> int:
    """Return about how many bytes the row of a tree or of a split takes, once it is unpacked."""
    if task.goal == "trees":
        return 4 * len(tables_of(task).sites.first)
    return capacity_for(len(task.graph.nodes)) if task.goal == "splits" else 0


def rule_of(task: Task) -> CutRule:
    most_cuts = 0 if task.law == "recom" else task.most_cuts
    return rule_for(_with_positive_low(task)[1], most_cuts, task.law == "tree-weighted")


def _tree_edges(task: Task, exits: Any) -> Any:
    """Return each tree's sorted edges, given the exit that each site has in that tree.

    It takes some rows at a time, since a GPU's call has too many to mark every edge of each.
    """
    sites, edges = tables_of(task).sites, len(task.graph.edges)
    trees = np.empty((len(exits), len(task.graph.nodes) - 1), np.int32)
    for first in range(0, len(exits), rows := max(1, ROW_BYTES // (edges + 1))):
        chunk = exits[first : first + rows, : int(sites.size)]
        exit_edges = np.delete(chunk, int(sites.root), axis=1) >> 1
        in_tree = np.full((len(chunk), edges), task.method == "dual")
        np.put_along_axis(in_tree, exit_edges, task.method == "primal", axis=1)
        trees[first : first + rows] = np.nonzero(in_tree)[1].reshape(len(chunk), trees.shape[1])
    return trees


def as_batch(task: Task, first: int, outcomes: Any, engine: Engine) -> Batch:
    """Turn padded outcomes into a `Batch`. Their first rows of sides are the accepted attempts'."""
    cuts, steps, seams = (column[: outcomes.size].astype(np.int64) for column in outcomes[1:-1])
    if task.goal == "trees":
        rows = _tree_edges(task, outcomes.rows[: outcomes.size])
    else:
        packed = outcomes.rows[: np.count_nonzero(seams)]
        rows = np.unpackbits(packed, axis=1, count=len(task.graph.nodes)).view(np.int8)
    return Batch(first, cuts, steps, seams, rows, engine)


def scalar_kernel(task: Task, job: Job, wanted: int, *, length: int, rows: int) -> KernelCall:
    """Return the call that runs a job, with room for `length` attempts and `rows` splits."""
    if task.goal == "trees":
        return scalar_engine.trees, (tables_of(task).sites, job), {"length": length}
    request = rule_of(task), job, scalar(min(wanted, rows))
    static = {"length": length, "rows": rows if task.goal == "splits" else 0}
    if task.counties is None:
        return scalar_engine.attempts, (tables_of(task), *request), static
    graph_tables = county_graph_tables(task.graph, task.counties)
    members = member_table(graph_tables, np.arange(len(task.graph.nodes)))
    return county_engine.attempts, (graph_tables, members, *request), static


def scalar_call(task: Task, first: int, size: int, wanted: int) -> Batch:
    """Run as many of `size` attempts as one call holds, or fewer once `wanted` are accepted."""
    rows = min(SCALAR_LENGTH, max(1, ROW_BYTES // max(1, row_bytes(task))))
    length = rows if task.goal == "trees" else SCALAR_LENGTH
    job = job_for(task, first, min(size, length))
    kernel, arguments, static = scalar_kernel(task, job, wanted, length=length, rows=rows)
    return as_batch(task, first, native.call(kernel, *arguments, **static), "scalar")
