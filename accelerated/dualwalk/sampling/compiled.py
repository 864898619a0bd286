"""The compiled engines: a task's tables go to a device, and its kernel runs until it is done."""

from typing import Any

import jax
import numpy as np

from dualwalk_reference.balance import Window
from dualwalk_reference.chance import ATTEMPTS, Seeded
from dualwalk_reference.wilson import Method

from ..graph.model import Graph, per_graph, rotation_of, total_weight
from ..kernels.lockstep import batches as lockstep
from ..kernels.records import Job, Outcomes, Rule, Tables
from ..kernels.scalar import batches as scalar_engine
from ..tables.dual import dual_tables
from ..tables.padding import scalar
from ..tables.primal import primal_tables
from .devices import devices_for, kernel_settings, lockstep_shape
from .task import Batch, Task

SCALAR_LENGTH = 4096
ROW_BYTES = 2**20


@per_graph
def _tables(graph: Graph, method: Method, stand_in: str) -> Tables:
    if method == "primal":
        return primal_tables(graph.edges, graph.weights)
    rotation = rotation_of(graph)
    assert rotation is not None
    weights = graph.weights
    if stand_in == "ones":
        weights = np.ones_like(weights)
    elif stand_in == "scaled":
        weights = weights * len(graph.nodes) + 1
    return dual_tables(graph.edges, weights, rotation)


@per_graph
def _tables_on(graph: Graph, method: Method, stand_in: str, device: Any) -> Tables:
    tables: Tables = jax.device_put(_tables(graph, method, stand_in), device)
    return tables


def _with_positive_low(task: Task) -> tuple[str, Window]:
    """The dual search cannot tell a weightless door from a deleted edge.

    So where a side may weigh nothing, positive weights with the same cuts stand in.
    """
    window, size = task.window, len(task.graph.nodes)
    if task.method == "primal" or window.low > 0:
        return "", window
    if window.high >= total_weight(task.graph) // 2:
        return "ones", Window(1, size)
    return "scaled", Window(1, window.high * size + size - 1)


def rule_for(window: Window, most_cuts: int = 0, per_seam: bool = False) -> Rule:
    low, high, most = (scalar(number, np.int64) for number in (window.low, window.high, most_cuts))
    return Rule(low, high, most, scalar(per_seam, np.bool_))


def job_for(task: Task, first: int, size: int) -> Job:
    key = Seeded(task.seed).at(ATTEMPTS).key
    return Job(task.arrows, scalar(key, np.uint64), scalar(first, np.int64), scalar(size))


def scalar_rows(capacity: int) -> int:
    return min(SCALAR_LENGTH, max(1, ROW_BYTES // capacity))


def _call(task: Task, device: Any, first: int, size: int, wanted: int) -> Outcomes:
    stand_in, window = _with_positive_low(task)
    tables = _tables_on(task.graph, task.method, stand_in, device)
    most_cuts = 0 if task.law == "recom" else task.most_cuts
    rule, keep = rule_for(window, most_cuts, task.law == "tree-weighted"), task.goal == "splits"
    capacity = max(tables.capacity, len(tables.sites.first))
    outcomes: Outcomes
    if task.engine == "lockstep":
        width, length = lockstep_shape(device, capacity)
        width, job = task.width or width, job_for(task, first, min(size, length))
        if task.goal == "trees":
            outcomes = lockstep.trees(tables.sites, job, width=width, length=length)
        else:
            outcomes = lockstep.attempts(tables, rule, job, width=width, length=length, keep=keep)
    elif task.goal == "trees":
        length = scalar_rows(4 * capacity)
        outcomes = scalar_engine.trees(
            tables.sites, job_for(task, first, min(size, length)), length=length
        )
    else:
        rows, job = scalar_rows(tables.capacity), job_for(task, first, min(size, SCALAR_LENGTH))
        outcomes = scalar_engine.attempts(
            tables, rule, job, scalar(min(wanted, rows)), length=SCALAR_LENGTH, rows=rows * keep
        )
    return outcomes


def _tree_edges(task: Task, exits: Any) -> Any:
    sites = _tables(task.graph, task.method, "").sites
    taken = np.delete(exits[:, : int(sites.size)], int(sites.root), axis=1) >> 1
    in_tree = np.full((len(exits), len(task.graph.edges)), task.method == "dual")
    np.put_along_axis(in_tree, taken, task.method == "primal", axis=1)
    edges = np.nonzero(in_tree)[1].astype(np.int32)
    return edges.reshape(len(exits), len(task.graph.nodes) - 1)


def run(task: Task, first: int, size: int, wanted: int, turn: int = 0) -> Batch:
    """Run `size` attempts, or fewer once `wanted` are accepted. Devices are taken in turn."""
    devices = devices_for(task.engine)
    parts, done = [], 0
    while done < size and wanted > 0:
        with kernel_settings():
            outcomes = _call(task, devices[turn % len(devices)], first + done, size - done, wanted)
            count, cuts, steps, seams, rows = map(np.asarray, outcomes)
        kept = np.count_nonzero(seams[:count])
        if task.goal == "trees":
            rows = _tree_edges(task, rows[:count])
        else:
            rows = rows[:kept, : len(task.graph.nodes)].view(np.int8)
        parts.append((cuts[:count], steps[:count], seams[:count], rows))
        done, wanted = done + int(count), wanted - int(kept)
    cuts, steps, seams, rows = map(np.concatenate, zip(*parts, strict=True))
    return Batch(first, cuts.astype(np.int64), steps, seams.astype(np.int64), rows)
