"""Calls the two compiled engines, scalar and lockstep, and turns what they return into batches."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from attrs import evolve

from dualwalk_reference.balance import Window
from dualwalk_reference.chance import ATTEMPTS, Seeded
from dualwalk_reference.wilson import Method

from ..caching import cached_per_object
from ..errors import DualwalkError
from ..graph.model import Graph, rotation_of, total_weight
from ..kernels.counties import batches as county_engine
from ..kernels.lockstep import batches as lockstep
from ..kernels.lockstep.batches import Shape
from ..kernels.records import Job, Rule, Tables
from ..kernels.scalar import batches as scalar_engine
from ..tables.dual import dual_tables
from ..tables.padding import scalar
from ..tables.primal import primal_tables
from ..tables.trimming import trimmed
from ..tables.whole_graph import member_table
from .devices import cpu_device, exclusive_use, kernel_settings, memory_of
from .engines import Engine
from .graph_tables import county_graph_tables
from .shapes import accelerator_shape, cpu_shape
from .task import Batch, Task

SCALAR_LENGTH = 4096  # The most attempts in one call of the scalar engine.
ROW_BYTES = 2**20  # For all the rows that such a call returns.


@cached_per_object
def _tables(graph: Graph, method: Method, reweighting: str) -> Tables:
    """Build a method's tables for a graph, on the host.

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


@cached_per_object
def _tables_on(graph: Graph, method: Method, reweighting: str, device: Any, trim: bool) -> Tables:
    """Return the tables of `_tables` on a device, `trimmed` if `trim` is set."""
    tables = _tables(graph, method, reweighting)
    placed: Tables = jax.device_put(trimmed(tables) if trim else tables, device)
    return placed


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


def rule_for(window: Window, most_cuts: int = 0, per_seam: bool = False) -> Rule:
    """Return a window, and the settings of a law's acceptance test, as a kernel's `Rule`."""
    low, high, most = (scalar(number, np.int64) for number in (window.low, window.high, most_cuts))
    return Rule(low, high, most, scalar(per_seam, np.bool_))


def job_for(task: Task, first: int, size: int) -> Job:
    """Return the kernel's `Job` for `size` attempts of a task, from number `first`."""
    key = Seeded(task.seed).at(ATTEMPTS).key
    return Job(task.arrows, scalar(key, np.uint64), scalar(first, np.int64), scalar(size))


def scalar_rows(capacity: int) -> int:
    """Return how many rows of `capacity` bytes one call of the scalar engine has room for."""
    return min(SCALAR_LENGTH, max(1, ROW_BYTES // capacity))


def _rule_of(task: Task) -> Rule:
    most_cuts = 0 if task.law == "recom" else task.most_cuts
    return rule_for(_with_positive_low(task)[1], most_cuts, task.law == "tree-weighted")


def _tree_edges(task: Task, exits: Any) -> Any:
    """Return each tree's sorted edges, given the exit that each site has in that tree.

    It takes some rows at a time, since a GPU's call has too many to mark every edge of each.
    """
    sites, edges = _tables(task.graph, task.method, "").sites, len(task.graph.edges)
    trees = np.empty((len(exits), len(task.graph.nodes) - 1), np.int32)
    for first in range(0, len(exits), rows := max(1, ROW_BYTES // (edges + 1))):
        chunk = exits[first : first + rows, : int(sites.size)]
        exit_edges = np.delete(chunk, int(sites.root), axis=1) >> 1
        in_tree = np.full((len(chunk), edges), task.method == "dual")
        np.put_along_axis(in_tree, exit_edges, task.method == "primal", axis=1)
        trees[first : first + rows] = np.nonzero(in_tree)[1].reshape(len(chunk), trees.shape[1])
    return trees


def _as_batch(task: Task, first: int, outcomes: Any, engine: Engine) -> Batch:
    """Turn a kernel's padded outcomes into a `Batch`."""
    cuts, steps, seams = (column[: outcomes.size] for column in outcomes[1:-1])
    if task.goal == "trees":
        rows = _tree_edges(task, outcomes.rows[: outcomes.size])
    else:
        accepted = np.flatnonzero(seams)
        if engine == "lockstep":
            rows = np.unpackbits(outcomes.rows[accepted], axis=1)
        else:
            rows = outcomes.rows[: len(accepted)]
        rows = rows[:, : len(task.graph.nodes)].view(np.int8)
    return Batch(first, cuts.astype(np.int64), steps, seams.astype(np.int64), rows, engine)


def _scalar_tables(task: Task) -> Tables:
    return _tables_on(task.graph, task.method, _with_positive_low(task)[0], cpu_device(), False)


def _scalar_attempts(task: Task, first: int, size: int, wanted: int) -> Any:
    """Call the scalar kernel of attempts, or that of county trees, and return its outcomes."""
    kernel: Callable[..., Any]
    if task.counties is None:
        tables = _scalar_tables(task)
        kernel, capacity = partial(scalar_engine.attempts, tables), tables.capacity
    else:
        graph_tables = county_graph_tables(task.graph, task.counties)
        members = member_table(graph_tables, np.arange(len(task.graph.nodes)))
        kernel, capacity = (
            partial(county_engine.attempts, graph_tables, members),
            len(graph_tables.first),
        )
    rows, job = scalar_rows(capacity), job_for(task, first, min(size, SCALAR_LENGTH))
    static = {"length": SCALAR_LENGTH, "rows": rows if task.goal == "splits" else 0}
    return kernel(_rule_of(task), job, scalar(min(wanted, rows)), **static)


def scalar_call(task: Task, first: int, size: int, wanted: int) -> Batch:
    """Run as many of `size` attempts as one call holds, or fewer once `wanted` are accepted."""
    with kernel_settings():
        if task.goal == "trees":
            sites = _scalar_tables(task).sites
            length = scalar_rows(4 * len(sites.first))
            job = job_for(task, first, min(size, length))
            outcomes = scalar_engine.trees(sites, job, length=length)
        else:
            outcomes = _scalar_attempts(task, first, size, wanted)
        return _as_batch(task, first, jax.tree.map(np.asarray, outcomes), "scalar")


def lockstep_tables(task: Task) -> Tables:
    return trimmed(_tables(task.graph, task.method, _with_positive_low(task)[0]))


def lockstep_shape(task: Task, device: Any, demand: int) -> Shape:
    """Return the lanes and rows of a call on this device, when `demand` attempts are to be run."""
    if device.platform == "cpu":
        width, length = cpu_shape(lockstep_tables(task))
    else:
        width, length = accelerator_shape(
            lockstep_tables(task), task.goal, memory_of(device), demand
        )
    return Shape(task.width or width, max(length, task.width or 0))


def lockstep_kernel(
    task: Task, tables: Tables, job: Job, shape: Shape
) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
    """Return the lockstep kernel for a task, its arguments, and its static arguments."""
    if task.goal == "trees":
        return lockstep.trees, (tables.sites, job), {"shape": shape}
    keep = task.goal == "splits"
    return lockstep.attempts, (tables, _rule_of(task), job), {"shape": shape, "keep": keep}


def lockstep_call(task: Task, device: Any, shape: Shape, first: int, size: int) -> Batch:
    """Run as many of `size` attempts as the shape holds, in one call on a device."""
    with kernel_settings(), exclusive_use(device):
        began, job = time.perf_counter(), job_for(task, first, min(size, shape.length))
        try:
            tables = _tables_on(task.graph, task.method, _with_positive_low(task)[0], device, True)
            kernel, arguments, static = lockstep_kernel(task, tables, job, shape)
            outcomes = jax.device_get(kernel(*arguments, **static))
        except jax.errors.JaxRuntimeError as error:
            raise DualwalkError(
                f"the lockstep engine failed on {device.device_kind}, though the scalar engine "
                f"(--engine scalar) draws the same: {error}"
            ) from error
    return evolve(_as_batch(task, first, outcomes, "lockstep"), seconds=time.perf_counter() - began)
