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

from ...errors import InputError
from ...graph.model import Graph, Integers
from ..lookup import column, names_like
from ..tables.ids import as_text, places_among
from ..tables.joins import join_rows
from ..tables.keys import ROW_NAME, are_in_order, units_of
from ..tables.matching import Table
from .labels import Labels, are_integers, numbered_by_node


class Keyed(Protocol):
    """A pandas Series or a GerryChain Partition, neither of which need be installed."""

    def keys(self) -> Any: ...


LabelsLike: TypeAlias = str | Sequence[Any] | NDArray[Any] | Mapping[Hashable, Any] | Keyed


def is_a(value: Any, module: str, name: str) -> bool:
    """Return whether `value` is an instance of the class `module.name`, without importing it."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _by_keys(graph: Graph, table: Table, keys: list[Any], labels: list[Any]) -> list[Any]:
    """Return the labels in the order of the nodes, given the key of each label.

    Keys that are exactly the nodes' ids are looked up directly, unless the `table` of them has a
    column that the graph has. Otherwise it is matched to the nodes as a file would be.
    """
    rows = places_among(keys, graph.nodes)
    is_named = any(names_like(graph.columns, name) for name in table.columns)
    if is_named or sorted(rows) != list(range(len(keys))):
        rows = join_rows(table, units_of(graph)).rows
    return [labels[row] for row in rows]


def _of_mapping(graph: Graph, plan: Mapping[Any, Any], what: str = "the plan") -> list[Any]:
    """Return each node's label from a mapping, which may cover more than the graph.

    If no key is a node's id, the keys are matched as the rows of a file would be.
    """
    if any(node in plan for node in graph.nodes):
        return [plan.get(node) for node in graph.nodes]
    return _by_keys(graph, Table(what, {"index": list(plan)}), list(plan), list(plan.values()))


def _of_series(graph: Graph, series: Any) -> list[Any]:
    """Return each node's label from a Series, matched by its index.

    An index that only numbers the rows ties them to no nodes. Such a Series is taken in order if
    the graph has the same column, and is otherwise refused.
    """
    index, labels = series.index, series.tolist()
    in_order = "to take it in the order of the nodes, give series.tolist()"
    if _only_numbers_rows(graph, index):
        texts = list(map(as_text, labels))
        namesakes = names_like(graph.columns, str(series.name))
        if any(list(map(as_text, graph.columns[name])) == texts for name in namesakes):
            return list(labels)
        raise InputError(
            "the index of this Series only numbers its rows, which may have been sorted. Index it "
            f"by the nodes' ids, or if it is so already give series.rename_axis('id'); {in_order}"
        )
    levels = {
        str(name or f"level_{level}"): index.get_level_values(level).tolist()
        for level, name in enumerate(index.names)
    }
    try:
        return _by_keys(graph, Table("the Series", levels), index.tolist(), labels)
    except InputError as error:
        if len(labels) != len(graph.nodes):
            raise
        raise InputError(f"{error}\nA Series is matched by its index; {in_order}") from None


def _only_numbers_rows(graph: Graph, index: Any) -> bool:
    """Return whether a pandas index has no name of its own, and counts rows as pandas deals them.

    A filtered frame's numbers have gaps. If they are just the nodes' ids, they are meant as those.
    """
    keys = list(map(as_text, index))
    if not (keys and ROW_NAME.fullmatch(str(index.name or "")) and are_in_order(keys)):
        return False
    is_fresh = int(keys[-1]) == len(keys) - 1
    return is_fresh or set(keys) != set(map(as_text, graph.nodes))


def _of_partition(graph: Graph, partition: Any) -> list[Any]:
    mapping, original = partition.assignment.mapping, partition.graph
    keys = [original.original_nx_node_id_for_internal_node_id(node) for node in mapping]
    return _by_keys(graph, Table("the Partition", {"index": keys}), keys, list(mapping.values()))


def _of_assignment(graph: Graph, assignment: Any) -> list[Any]:
    """Return each node's label from a GerryChain Assignment.

    A Partition renumbers its Assignment's nodes from 0, and alone knows their original ids, so it
    is sought among the objects that refer to the Assignment.
    """
    mapping = assignment.mapping
    if set(mapping) != set(range(len(mapping))):
        return _of_mapping(graph, mapping)
    for holder in gc.get_referrers(assignment):
        if is_a(holder, "gerrychain", "Partition"):
            return _of_partition(graph, holder)
    if list(graph.nodes) != list(range(len(mapping))):
        raise InputError(
            "this Assignment numbers its nodes from 0, and which nodes those are cannot be told "
            "without its Partition; give the Partition, or a dict from each node's id to its label"
        )
    return _of_mapping(graph, mapping)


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
