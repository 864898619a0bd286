"""Reading stored plans, ours or another tool's, as a label for each of a graph's nodes."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..graph.ids import as_text
from ..graph.joins import join_rows, refuse_strays
from ..graph.keys import units_of
from ..graph.labels import are_integers, numbered_by_node
from ..graph.matching import Table
from ..graph.model import Graph, Integers, fingerprint, require_graph
from ..notes import note
from .graphs import File
from .names import STATISTICS, beside, district_numbers, unzipped
from .plan_streams import PlanStream, StoredPlan, stream_of
from .records import RunRecord, as_record, record_contents
from .text import text_lines

WeightedPlan = tuple[NDArray[Any], float]


class Ensemble(Iterator[NDArray[Any]]):
    """An iterator of stored plans, each an array with a label for each of the graph's nodes.

    `read_ensemble` makes one. It can be read only once.

    Attributes:
        is_weighted: Whether the plans carry weights, which every mean or quantile must then use.
        record: The record of the run that drew them, if it is beside the file; otherwise None.
    """

    def __init__(
        self, plans: Iterator[WeightedPlan], is_weighted: bool, record: Mapping[str, Any] | None
    ) -> None:
        self._plans, self.is_weighted, self.record = plans, is_weighted, record

    def __next__(self) -> NDArray[Any]:
        return next(self._plans)[0]

    def with_weights(self) -> Iterator[WeightedPlan]:
        """Return an iterator of the plans that are left, as pairs of a plan and its weight.

        Every weight is 1 if the plans carry none.
        """
        return self._plans


def _node_order(path: Path, graph: Graph, stored: Sequence[Any], is_same_graph: bool) -> Integers:
    """Return the position among the stored ids of each of the graph's nodes."""
    stored_ids, graph_ids = list(map(as_text, stored)), list(map(as_text, graph.nodes))
    place_of = {text: place for place, text in enumerate(stored_ids)}
    if (
        stored_ids != graph_ids
        and len(place_of) == len(graph_ids)
        and place_of.keys() == set(graph_ids)
    ):
        note("ensemble", f"{path} has the nodes in another order, and is matched by their ids")
        return np.array([place_of[text] for text in graph_ids])
    if stored_ids == graph_ids or is_same_graph:
        return np.arange(len(graph_ids))
    table, units = Table(str(path), {"id": stored_ids}), units_of(graph)
    join = join_rows(table, units)
    refuse_strays(table, units, join, join.strays)
    return np.array(join.rows)


def _listed_weights(path: Path, record: RunRecord | None) -> Iterator[str] | None:
    """Return the weights in the statistics beside a file, or None if there are none.

    BEN and CSV have no place for weights, so `smc` lists them there.
    """
    listed = beside(path, STATISTICS)
    if listed.exists():
        rows = csv.DictReader(text_lines(listed))
        return (row["weight"] for row in rows) if "weight" in (rows.fieldnames or ()) else None
    if record and record.command == "smc" and not record.settings.get("resampled"):
        raise InputError(f"the plans of {path} have weights, which are in {listed}; it is missing")
    return None


def _checked_weight(plan: StoredPlan, given: Any) -> float:
    """Return a plan's weight as a float. Refuse all but a finite number of 0 or more."""
    try:
        weight = float(given)
    except (TypeError, ValueError, OverflowError):
        weight = math.nan
    if not 0 <= weight < math.inf:
        raise InputError(f"{plan.place} needs a weight of 0 or more, as the first has; not {given}")
    return weight


class _LabelReader:
    """A converter of one file's stored plans into labels in the order of the graph's nodes."""

    def __init__(
        self, path: Path, graph: Graph, stream: PlanStream, record: RunRecord | None
    ) -> None:
        self.path, self.graph = path, graph
        self.last_keys_and_order: tuple[list[str], Integers] | None = None
        self.is_same_graph = bool(record and record.graph.sha256 == fingerprint(graph))
        nodes, districts = stream.nodes, stream.districts
        if record:
            nodes = record.graph.nodes if nodes is None else nodes
            districts = record.settings.get("districts") if districts is None else districts
        self.order = None if nodes is None else _node_order(path, graph, nodes, self.is_same_graph)
        is_renamed = districts and district_numbers(districts) != districts
        self.names = np.array(districts) if is_renamed else None

    def _order_of_ids(self, keys: list[str]) -> Integers:
        """Return the node order of a plan that maps ids to labels. The last answer is reused."""
        if self.last_keys_and_order is None or keys != self.last_keys_and_order[0]:
            self.last_keys_and_order = (
                keys,
                _node_order(self.path, self.graph, keys, is_same_graph=False),
            )
        return self.last_keys_and_order[1]

    def _order_of_list(self, plan: StoredPlan) -> Integers:
        """Return the node order of a plan that is a list, and check its length."""
        if self.order is None:
            text = f"{self.path} does not name its nodes, and is read in the order of the graph's"
            note("ensemble", text)
            self.order = np.arange(len(self.graph.nodes))
        if len(plan.labels) != len(self.order):
            raise InputError(
                f"{plan.place} has {len(plan.labels):,} labels for {len(self.order):,} nodes. Give "
                "the graph that it was drawn on, with the same units dropped"
            )
        return self.order

    def _in_order(self, plan: StoredPlan) -> NDArray[Any]:
        labels = plan.labels
        if isinstance(labels, dict):
            order, labels = self._order_of_ids(list(labels)), list(labels.values())
        else:
            order = self._order_of_list(plan)
        try:
            array = np.asarray(labels)
        except ValueError:
            array = np.zeros((0, 0))
        if array.ndim != 1:
            raise InputError(f"{plan.place} has a list for a district; give each node one label")
        return array[order]

    def labels(self, plan: StoredPlan) -> NDArray[Any]:
        """Return a plan's label for each node, undoing any numbering that the file needed."""
        labels = self._in_order(plan)
        if not are_integers(labels):
            try:
                names, places = numbered_by_node(self.graph, labels.tolist())
            except InputError as error:
                raise InputError(f"in {plan.place} {error}") from None
            return names.take(places)
        if self.names is None:
            return labels.astype(np.int64)
        if not 0 <= labels.min() <= labels.max() < len(self.names):
            raise InputError(f"{plan.place} has a district that the record of its run does not")
        return self.names.take(labels)


def _record_contents(path: Path) -> dict[str, Any] | None:
    """Return the record beside a file of plans, if any. Refuse that of a file of trees."""
    contents = record_contents(unzipped(path))
    if contents and contents["command"] == "tree":
        raise InputError(f"{path} holds trees, and not plans")
    return contents


def read_ensemble(path: File, graph: Graph) -> Ensemble:
    """Stream the plans of a file of JSON Lines, BEN, XBEN, NPZ or CSV.

    The file is matched to the graph by its ids, if it or its record has them, and is otherwise
    taken to be in the order of the graph's nodes. Only CSV is read whole. The plans need not be
    connected or balanced. Those of SMC have weights: see `Ensemble.with_weights`.

    Args:
        path: The file. Its ending gives its format.
        graph: The graph that the plans divide.

    Returns:
        An iterator of the plans, each an array with a label for each of the graph's nodes.

    Raises:
        InputError: If the file holds no plans, or they do not fit the graph. A fault in a later
            plan may be raised only when that plan is reached.
    """
    require_graph(graph)
    path = Path(path)
    stream, contents = stream_of(path), _record_contents(path)
    record = None if contents is None else as_record(contents)
    if (first := next(stream.plans, None)) is None:
        raise InputError(f"{path} holds no plans")
    listed = _listed_weights(path, record) if first.weight is None else None
    is_weighted = first.weight is not None or listed is not None
    reader = _LabelReader(path, graph, stream, record)

    def weighted(plan: StoredPlan) -> WeightedPlan:
        if not is_weighted and plan.weight is not None:
            raise InputError(f"{plan.place} has a weight, but the first plan has none")
        given = plan.weight if listed is None else next(listed, None)
        return reader.labels(plan), _checked_weight(plan, given) if is_weighted else 1.0

    return Ensemble(chain([weighted(first)], map(weighted, stream.plans)), is_weighted, contents)
