"""Plans of several districts: checking the user's, and drawing a first one."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.balance import bounds
from dualwalk_reference.chance import Seeded

from ..arguments import Number, as_typed, whole_number
from ..errors import InputError, NoSplitError, some
from ..graph.columns import column, is_blank
from ..graph.model import (
    Graph,
    Integers,
    component_labels,
    edges_among,
    population_text,
    total_weight,
)
from .checks import check_graph, check_heaviest, reported_seed
from .one_cut import cut_off

PlanLike: TypeAlias = str | Sequence[Any] | NDArray[Any] | Mapping[Hashable, Any]

MOST_DISTRICTS = 1024
SEEDING = 2  # The first part of the address of every choice made here.
TREES_PER_DISTRICT = 2000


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
    if blank := [node for node, label in zip(graph.nodes, labels, strict=True) if is_blank(label)]:
        raise InputError(f"the plan gives no district to these nodes: {some(map(repr, blank))}")
    return labels


def _as_integer(label: Any) -> int | None:
    try:
        number = int(label)
    except (ValueError, TypeError, OverflowError):
        return None
    return number if abs(number) < 2**62 and label in (number, str(number)) else None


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


def _try_plan(
    graph: Graph, districts: int, least: int, greatest: int, chance: Seeded
) -> Integers | None:
    plan = np.full(len(graph.nodes), districts - 1)
    rest = np.arange(len(graph.nodes))
    for district in range(districts - 1):
        weights, others = graph.weights[rest], districts - district - 1
        total = int(weights.sum())
        # What is left must still make the other districts, and is kept from drifting to its limit.
        share, slack = total // (others + 1), (greatest - least + 1) // 2
        low = max(least, total - others * greatest, share - slack)
        high = min(greatest, total - others * least, share + 1 + slack)
        part = cut_off(
            edges_among(graph, rest),
            weights,
            low,
            high,
            chance.at(district).key,
            TREES_PER_DISTRICT,
        )
        if part is None:
            return None
        plan[rest[part]] = district
        rest = rest[~part]
    return plan


def seed_plan(
    graph: Graph,
    districts: int,
    *,
    epsilon: Number = 0,
    seed: int | None = None,
    restarts: int = 50,
) -> Integers:
    """Draw a connected plan within epsilon, labelled from 0, by cutting off a district at a time.

    It is a place to start a chain, and follows no stated law. If 2,000 trees in a row give no
    district, it starts again, at most `restarts` times. A seed that had to be drawn is reported in
    a warning of the "dualwalk" logger.
    """
    check_graph(graph)
    districts, seed = whole_number("districts", districts, 2), reported_seed(seed)
    least, greatest = district_bounds(graph, districts, epsilon)
    for restart in range(whole_number("restarts", restarts, 0) + 1):
        plan = _try_plan(graph, districts, least, greatest, Seeded(seed).at(SEEDING, restart))
        if plan is not None:
            return plan
    raise NoSplitError(
        f"no plan of {districts} districts within epsilon {epsilon} was found in {restarts} "
        f"restarts (seed {seed}); raise epsilon, try another seed, or start from a plan of your "
        "own"
    )
