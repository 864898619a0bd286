"""Reading stored plans, ours or another tool's, as a label for each of a graph's nodes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...files.names import district_numbers, unzipped
from ...files.records import PLANS_KEPT_PER_RUN, Drawn, RunRecord, read_record, record_contents
from ...graph.model import Graph, Integers, fingerprint, origin_of, require_graph
from ...options import option
from ..columns.labels import are_integers, numbered_by_node
from ..graph_files import File
from ..tables.matching import Table
from .plan_streams import stream_of
from .stored_plans import PlanStream, StoredPlan, node_order, table_of_ids
from .weights import listed_weights, with_weights

WeightedPlan = tuple[NDArray[Any], float]

MOST_LOG_WEIGHT = 700  # Beyond it, a weight is no float.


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

        Every weight is 1 if the plans carry none. Only their ratios matter. Those of `judge --save`
        are the report's own, and hold across all its files.
        """
        drawn = self.record.get("drawn", {}) if self.record else {}
        if "plan_weight" not in drawn and abs(drawn.get("log_weight", 0)) > MOST_LOG_WEIGHT:
            raise InputError(
                f"this run's weight is exp({drawn['log_weight']:.0f}), which is no float. Save the "
                f"ensemble again, by resuming it with a higher {option('effective')}"
            )
        return self._plans


def _checked_weight(plan: StoredPlan) -> float:
    """Return a plan's weight as a float. Refuse all but a finite number of 0 or more."""
    try:
        weight = float(plan.weight)
    except (TypeError, ValueError, OverflowError):
        weight = math.nan
    if not 0 <= weight < math.inf:
        raise InputError(
            f"{plan.place} needs a weight of 0 or more, as the first has; not {plan.weight}"
        )
    return weight


class _LabelReader:
    """A converter of one file's stored plans into labels in the order of the graph's nodes."""

    def __init__(
        self, path: Path, graph: Graph, stream: PlanStream, record: RunRecord | None
    ) -> None:
        self.path, self.graph = path, graph
        self.last_keys_and_order: tuple[list[str], Integers] | None = None
        keys, districts = stream.keys, stream.districts
        recorded: Sequence[Any] = ()
        if record:
            if not (keys and keys.columns) and record.graph.nodes is not None:
                keys = table_of_ids(path, record.graph.nodes)
            if record.graph.sha256 == fingerprint(graph):  # So the nodes have only been renamed.
                recorded = record.graph.nodes or ()
            districts = record.settings.get("districts") if districts is None else districts
        self.order = None if keys is None else node_order(keys, graph, recorded)
        self.size = (
            len(next(iter(keys.columns.values()), graph.nodes)) if keys else len(graph.nodes)
        )
        is_renamed = districts and district_numbers(districts) != districts
        self.names = np.array(districts) if is_renamed else None

    def _order_of_ids(self, keys: list[str]) -> Integers:
        """Return the node order of a plan that maps ids to labels. The last answer is reused."""
        if self.last_keys_and_order is None or keys != self.last_keys_and_order[0]:
            self.last_keys_and_order = keys, node_order(table_of_ids(self.path, keys), self.graph)
        return self.last_keys_and_order[1]

    def _order_of_list(self, plan: StoredPlan) -> Integers:
        """Return the node order of a plan that is a list, and check its length."""
        if self.order is None:
            self.order = node_order(Table(str(self.path), {}), self.graph)
        if len(plan.labels) != self.size:
            raise InputError(
                f"{plan.place} has {len(plan.labels):,} labels for {self.size:,} nodes. It needs "
                "the graph that it was drawn on, with the same units dropped and no others"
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


def record_of_plans(path: Path) -> RunRecord | None:
    """Return the record beside a file of plans, if any. Refuse that of a file of trees."""
    if (record := read_record(unzipped(path))) and record.command == "tree":
        raise InputError(f"{path} holds trees, and not plans")
    return record


def _saved_weight(drawn: Drawn | None) -> float | None:
    """Return the weight of each plan of a run that `judge` saved, or None for any other file."""
    if drawn is None or drawn.log_weight is None:
        return None
    if drawn.plan_weight is not None:
        return drawn.plan_weight
    if abs(drawn.log_weight) > MOST_LOG_WEIGHT:
        return 1.0  # `with_weights` refuses it.
    return math.exp(drawn.log_weight) / min(drawn.size, PLANS_KEPT_PER_RUN)


def read_ensemble(path: File, graph: Graph) -> Ensemble:
    """Stream the plans of a file of JSON Lines, BEN, XBEN, BENDL, NPZ or CSV.

    The file is matched to the graph by its ids, if it or its record has them, and is otherwise
    taken to be in the order of the graph's nodes. Only CSV is read whole; it may have a row for
    each node or for each plan. The plans need not be connected or balanced.
    Those of SMC have weights: see `Ensemble.with_weights`.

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
    stream, record = stream_of(path, graph), record_of_plans(path)
    if (first := next(stream.plans, None)) is None:
        raise InputError(f"{path} holds no plans")
    plans: Iterator[StoredPlan] = chain([first], stream.plans)
    listed = listed_weights(path, record, origin_of(graph)) if first.weight is None else None
    saved = _saved_weight(record.drawn if record else None)
    is_weighted = any(weight is not None for weight in (first.weight, listed, saved))
    if listed is not None:
        plans = with_weights(path, plans, listed)
    elif saved is not None:
        plans = (plan._replace(weight=saved) for plan in plans)
    reader = _LabelReader(path, graph, stream, record)

    def weighted(plan: StoredPlan) -> WeightedPlan:
        if not is_weighted and plan.weight is not None:
            raise InputError(f"{plan.place} has a weight, but the first plan has none")
        return reader.labels(plan), _checked_weight(plan) if is_weighted else 1.0

    contents = record_contents(unzipped(path))
    return Ensemble(chain([weighted(next(plans))], map(weighted, plans)), is_weighted, contents)
