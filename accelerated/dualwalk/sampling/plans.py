"""Plans of several districts: their bounds, their labels, and the checks on a user's plan."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.balance import bounds

from ..arguments import Number, as_typed
from ..errors import InputError, some
from ..graph.columns import column
from ..graph.model import (
    Graph,
    Integers,
    component_labels,
    population_text,
    total_weight,
)
from ..graph.numbers import as_number, is_blank
from .checks import check_heaviest

PlanLike: TypeAlias = str | Sequence[Any] | NDArray[Any] | Mapping[Hashable, Any]

MOST_DISTRICTS = 1024
# How spreadsheets, data frames and the Census mark a unit that has no district.
NO_DISTRICT = re.compile(r"nan|inf|n/a|<na>|null|none|z{2,}|#.+[!?]|#n/a", re.I)


def district_bounds(graph: Graph, districts: int, epsilon: Number) -> tuple[int, int]:
    """The least and greatest weight of a district, unless they plainly cannot be met."""
    tolerance, total = as_typed("epsilon", epsilon), total_weight(graph)
    if not 2 <= districts <= min(MOST_DISTRICTS, len(graph.nodes)):
        raise InputError(
            f"a plan needs from 2 to {MOST_DISTRICTS:,} districts, and no more than the graph's "
            f"{len(graph.nodes):,} nodes; not {districts:,}"
        )
    if tolerance >= 1:
        raise InputError(f"epsilon must be less than 1 for a plan, not {epsilon}; 1% is 0.01")
    if total == 0:
        raise InputError("every node has population 0, so there is nothing to balance")
    least, greatest = bounds(total, districts, tolerance)
    if not districts * least <= total <= districts * greatest:
        raise InputError(
            f"a population of {population_text(graph, total)} cannot be shared among {districts} "
            f"districts within epsilon {epsilon}; raise epsilon"
        )
    check_heaviest(graph, greatest, "district")
    return least, greatest


def _labels_by_node(graph: Graph, plan: PlanLike) -> list[Any]:
    if isinstance(plan, str):
        labels = list(column(graph.columns, plan))
    elif isinstance(plan, Mapping):
        labels = [plan.get(node) for node in graph.nodes]
    else:
        labels = np.asarray(plan, dtype=object).ravel().tolist()
    if len(labels) != len(graph.nodes):
        raise InputError(f"the plan has {len(labels):,} labels for {len(graph.nodes):,} nodes")
    if blank := [
        node
        for node, label in zip(graph.nodes, labels, strict=True)
        if is_blank(label) or NO_DISTRICT.fullmatch(str(label))
    ]:
        raise InputError(f"the plan gives no district to these nodes: {some(map(repr, blank))}")
    return labels


def _as_integer(label: Any) -> int | None:
    """1, "1" and "1.0" are one district. "01" is a code, and keeps its zero."""
    number = as_number(unicodedata.normalize("NFKC", str(label)))
    if (
        number is None
        or re.match(r"0\d", str(label))
        or abs(number) >= 2**62
        or number != int(number)
    ):
        return None
    return int(number)


def numbered_plan(graph: Graph, plan: PlanLike) -> tuple[NDArray[Any], Integers]:
    """The plan's labels in order, and by node the place of its label.

    Labels become integers if all of them are plain whole numbers, and text otherwise.
    """
    labels = _labels_by_node(graph, plan)
    numbers = [_as_integer(label) for label in labels]
    names, plan_numbers = np.unique(
        list(map(str, labels)) if None in numbers else np.array(numbers), return_inverse=True
    )
    if names.dtype.kind == "U" and all(name.isdecimal() for name in names):
        order = np.array(sorted(range(len(names)), key=lambda place: int(names[place])))
        return names[order], np.argsort(order)[plan_numbers]
    return names, plan_numbers


def check_plan(
    graph: Graph, names: NDArray[Any], plan: Integers, least: int, greatest: int
) -> None:
    piece = component_labels(
        len(plan), graph.edges[plan[graph.edges[:, 0]] == plan[graph.edges[:, 1]]]
    )
    for district in np.flatnonzero(np.bincount(plan[np.unique(piece, return_index=True)[1]]) > 1):
        own = np.flatnonzero(plan == district)
        cut_off_nodes = own[piece[own] != np.bincount(piece[own]).argmax()]
        raise InputError(
            f"district {names[district]} of the starting plan is not connected; these nodes are "
            "cut off from the rest of it: "
            f"{some(repr(graph.nodes[node]) for node in cut_off_nodes)}. Join them with "
            "--add-edges FILE, mend the plan, or draw a new one with --districts (seed_plan)"
        )
    weights = np.zeros(len(names), np.int64)
    np.add.at(weights, plan, graph.weights)
    if (outside := np.flatnonzero((weights < least) | (weights > greatest))).size:
        total = total_weight(graph)
        worst = max(abs(int(weight) * len(names) - total) for weight in weights)
        listed = (f"{names[d]} has {population_text(graph, weights[d])}" for d in outside)
        raise InputError(
            "the starting plan is not balanced: a district must hold "
            f"{population_text(graph, least)} to {population_text(graph, greatest)}, but district "
            f"{some(listed)}. Use --epsilon {-(-worst * 10**4 // total) / 10**4} or more, or draw "
            "a new plan with --districts (seed_plan)"
        )
