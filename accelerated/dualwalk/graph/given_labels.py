"""Turning a plan as a caller gives it into a label for each node.

It may be a column's name, a sequence in the order of the nodes, or an object that is keyed by the
nodes' ids: a mapping, a pandas Series, or a GerryChain Partition or Assignment.
"""

import gc
import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..notes import note
from .columns import column, names_like
from .ids import as_text
from .joins import join_rows, refuse_strays
from .keys import is_serial, units_of
from .labels import Labels, are_integers, numbered, numbered_by_node
from .matching import Table
from .model import Graph, Integers, pieces_of


class Keyed(Protocol):
    """A pandas Series or a GerryChain Partition, neither of which need be installed."""

    def keys(self) -> Any: ...


LabelsLike: TypeAlias = str | Sequence[Any] | NDArray[Any] | Mapping[Hashable, Any] | Keyed


def is_a(value: Any, module: str, name: str) -> bool:
    """Return whether `value` is an instance of the class `module.name`, without importing it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _by_keys(
    graph: Graph,
    what: str,
    keys: list[Any],
    labels: list[Any],
    columns: Mapping[str, list[Any]] | None = None,
) -> list[Any]:
    """Return the labels in the order of the nodes, given the key of each label.

    Keys that are exactly the nodes' ids are looked up directly, unless one of `columns` is named
    like a column of the graph. Otherwise `columns`, which default to the keys, are matched to the
    nodes as the rows of a file would be. `what` is what messages call the plan.
    """
    label_of = dict(zip(keys, labels, strict=True))
    columns = columns or {"index": keys}
    is_exact = len(keys) == len(graph.nodes) and all(node in label_of for node in graph.nodes)
    if is_exact and not any(names_like(graph.columns, name) for name in columns):
        return [label_of[node] for node in graph.nodes]
    table = Table(what, {name: list(map(as_text, values)) for name, values in columns.items()})
    units = units_of(graph)
    join = join_rows(table, units)
    refuse_strays(table, units, join, join.strays)
    return [labels[row] for row in join.rows]


def _of_mapping(graph: Graph, plan: Mapping[Any, Any], what: str = "the plan") -> list[Any]:
    """Return each node's label from a mapping, which may cover more than the graph.

    If no key is a node's id, the keys are matched as the rows of a file would be.
    """
    if any(node in plan for node in graph.nodes):
        return [plan.get(node) for node in graph.nodes]
    return _by_keys(graph, what, list(plan), list(plan.values()))


def _of_series(graph: Graph, series: Any) -> list[Any]:
    """Return each node's label from a Series, matched by its index.

    If that fails and the index only numbers the rows, the Series is taken in order, with a warning.
    """
    index, labels = series.index, series.tolist()
    levels = {
        str(name or f"level_{level}"): index.get_level_values(level).tolist()
        for level, name in enumerate(index.names)
    }
    try:
        return _by_keys(graph, "the Series", index.tolist(), labels, levels)
    except InputError as error:
        if len(labels) != len(graph.nodes):
            raise
        if not _only_numbers_rows(graph, index):
            raise InputError(
                f"{error}\nA Series is matched by its index; to take it in the order of the "
                "nodes, give series.tolist()"
            ) from None
    text = "the Series is taken in the order of the nodes, since its index only numbers its rows"
    note("matched", text, is_doubtful=True)
    return list(labels)


def _only_numbers_rows(graph: Graph, index: Any) -> bool:
    """Return whether a pandas index is just increasing row numbers.

    A filtered frame's numbers have gaps. If the nodes are numbered too, those could be meant as
    their ids, so the answer is then no.
    """
    keys, size = list(map(as_text, index)), len(graph.nodes)
    if not (is_serial(keys, size) and index.is_monotonic_increasing and index.is_unique):
        return False
    has_gaps = int(keys[-1]) - int(keys[0]) >= size
    return not (has_gaps and is_serial(list(map(as_text, graph.nodes)), size))


def _of_partition(graph: Graph, partition: Any) -> list[Any]:
    mapping, original = partition.assignment.mapping, partition.graph
    keys = [original.original_nx_node_id_for_internal_node_id(node) for node in mapping]
    return _by_keys(graph, "the Partition", keys, list(mapping.values()))


def _of_assignment(graph: Graph, assignment: Any) -> list[Any]:
    """Return each node's label from a GerryChain Assignment.

    A Partition renumbers its Assignment's nodes from 0, and alone knows their original ids, so it
    is sought among the objects that refer to the Assignment.
    """
    mapping, size = assignment.mapping, len(graph.nodes)
    if set(mapping) != set(range(len(mapping))):
        return _of_mapping(graph, mapping)
    for holder in gc.get_referrers(assignment):
        if is_a(holder, "gerrychain", "Partition"):
            return _of_partition(graph, holder)
    # Its Partition is gone, or it never had one. A wrong order all but surely breaks a district.
    orders = [graph.nodes]
    if len(mapping) == size:
        orders.append(range(size))
    candidates = {tuple(map(mapping.get, order)) for order in orders}
    connected = [
        labels for labels in candidates if None not in labels and _is_connected(graph, labels)
    ]
    if len(connected) != 1:
        raise InputError(
            "this Assignment numbers its nodes from 0, and which nodes those are cannot be told "
            "without its Partition; give the Partition, or a dict from each node's id to its label"
        )
    if len(candidates) > 1:
        text = (
            "the Assignment is read in the one order of nodes that leaves its districts connected"
        )
        note("matched", text, is_doubtful=True)
    return list(connected[0])


def _is_connected(graph: Graph, labels: Sequence[Any]) -> bool:
    """Return whether every district of the plan is connected."""
    names, plan = numbered(labels)
    return int(pieces_of(graph, plan).max()) + 1 == len(names)


def labels_by_node(graph: Graph, plan: Any, what: str) -> Labels:
    """Return the labels of any `LabelsLike` in the order of the nodes.

    Their number is not checked, and some may be blank. `what` is what messages call a mapping.
    """
    if isinstance(plan, str):
        return list(column(graph.columns, plan))
    if is_a(plan, "gerrychain", "Partition"):
        return _of_partition(graph, plan)
    if is_a(plan, "gerrychain.partition.assignment", "Assignment"):
        return _of_assignment(graph, plan)
    if is_a(plan, "pandas", "DataFrame") and plan.shape[1] == 1:
        return _of_series(graph, plan.iloc[:, 0])
    if is_a(plan, "pandas", "Series"):
        return _of_series(graph, plan)
    if isinstance(plan, Mapping):
        return _of_mapping(graph, plan, what)
    return plan if are_integers(plan) else list(np.asarray(plan, dtype=object).ravel())


def numbered_plan(graph: Graph, plan: LabelsLike) -> tuple[NDArray[Any], Integers]:
    """Return the plan's distinct labels in order, and the index of each node's label among them."""
    return numbered_by_node(graph, labels_by_node(graph, plan, "the plan"))
