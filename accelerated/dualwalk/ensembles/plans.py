"""The bounds on a district's population, and the checks on a plan that a user gives.

Here a `plan` gives each node's district from 0, and `names` are the user's labels for those.
"""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.balance import bounds

from ..arguments import Number, as_typed
from ..errors import InputError, some
from ..graph.counties import Counties
from ..graph.labels import unassigned_advice
from ..graph.model import Graph, Integers, pieces_of, population_text, total_weight
from ..splitting.checks import check_heaviest
from .validity import county_faults

MOST_DISTRICTS = 1024
# Numbers that are real districts in some plans, and in others mark the units that have none.
UNASSIGNED = re.compile(r"0+|-1|-?9{2,}")


def _check_request(graph: Graph, districts: int, epsilon: Number) -> None:
    """Refuse a number of districts, an ε or a population for which no plan makes sense."""
    if not 2 <= districts <= min(MOST_DISTRICTS, len(graph.nodes)):
        raise InputError(
            f"a plan needs from 2 to {MOST_DISTRICTS:,} districts, and no more than the graph's "
            f"{len(graph.nodes):,} nodes; not {districts:,}"
        )
    if as_typed("epsilon", epsilon) >= 1:
        raise InputError(f"epsilon must be less than 1 for a plan, not {epsilon}; 1% is 0.01")
    if total_weight(graph) == 0:
        raise InputError("every node has population 0, so there is nothing to balance")


def _indivisible_message(graph: Graph, districts: int, epsilon: Number) -> str:
    return (
        f"a population of {population_text(graph, total_weight(graph))} cannot be shared among "
        f"{districts} districts within epsilon {epsilon}"
    )


def district_bounds(graph: Graph, districts: int, epsilon: Number) -> tuple[int, int]:
    """Return the least and greatest weight of a district. Refuse any that plainly cannot be met."""
    _check_request(graph, districts, epsilon)
    total = total_weight(graph)
    least, greatest = bounds(total, districts, as_typed("epsilon", epsilon))
    # Below 1, no epsilon allows an empty district or one of twice the share.
    can_fit = districts <= total and int(graph.weights.max()) * districts < 2 * total
    advice = "raise epsilon" if can_fit else "ask for fewer districts, or use smaller units"
    if not districts * least <= total <= districts * greatest:
        raise InputError(f"{_indivisible_message(graph, districts, epsilon)}; {advice}")
    check_heaviest(graph, greatest, "district", advice)
    return least, greatest


def piece_counts(plan: Integers, piece: NDArray[np.integer]) -> Integers:
    """Return each district's number of connected pieces, given each node's `piece`."""
    return np.bincount(plan[np.unique(piece, return_index=True)[1]])


def _connectivity_faults(graph: Graph, names: NDArray[Any], plan: Integers) -> Iterator[str]:
    """Yield a message for each district that is not connected."""
    piece = pieces_of(graph, plan)
    for district in np.flatnonzero(piece_counts(plan, piece) > 1):
        members = np.flatnonzero(plan == district)
        cut_off = members[piece[members] != np.bincount(piece[members]).argmax()]
        yield (
            f"district {names[district]} of the starting plan is not connected; these nodes are "
            f"cut off from the rest of it: {some(repr(graph.nodes[node]) for node in cut_off)}."
        )


def district_weights(graph: Graph, plan: Integers) -> Integers:
    weights = np.zeros(int(plan.max()) + 1, np.int64)
    np.add.at(weights, plan, graph.weights)
    return weights


def deviations(weights: Integers) -> list[Fraction]:
    """Return how far each district's weight is above an equal share, as a fraction of that."""
    total = int(weights.sum())
    return [Fraction(weight * len(weights) - total, total) for weight in weights.tolist()]


def stray_districts(graph: Graph, names: NDArray[Any], plan: Integers) -> Iterator[str]:
    """Yield a message for each district whose label may only mark the units that have none."""
    weights = district_weights(graph, plan)
    for district, deviation in enumerate(deviations(weights)):
        is_far = UNASSIGNED.fullmatch(str(names[district])) and abs(deviation) > Fraction(1, 2)
        if is_far or not weights[district]:
            size = "a population far from the others'" if weights[district] else "no population"
            members = np.flatnonzero(plan == district).tolist()
            yield (
                f"district {names[district]} has {size}, and may mean that its units are "
                f"unassigned: {some(repr(graph.nodes[node]) for node in members)}. "
                + unassigned_advice(graph, members)
            )


def _balance_faults(
    graph: Graph, names: NDArray[Any], plan: Integers, epsilon: Number
) -> Iterator[str]:
    """Yield a message if any district is out of bounds, and then any of `stray_districts`."""
    total, weights = total_weight(graph), district_weights(graph, plan)
    least, greatest = bounds(total, len(names), as_typed("epsilon", epsilon))
    outside = np.flatnonzero((weights < least) | (weights > greatest))
    if not outside.size:
        return
    strays = list(stray_districts(graph, names, plan))
    needed = math.ceil(max(map(abs, deviations(weights))) * 10**4) / 10**4
    rule = (
        f"a district must hold {population_text(graph, least)} to "
        f"{population_text(graph, greatest)}"
        if len(names) * least <= total <= len(names) * greatest
        else _indivisible_message(graph, len(names), epsilon)
    )
    listed = ", ".join(f"{names[d]} has {population_text(graph, weights[d])}" for d in outside)
    yield f"the starting plan is not balanced: {rule}; district {listed}." + (
        f" Use --epsilon {needed} or more." if needed < 1 and not strays else ""
    )
    yield from strays


def check_plan(
    graph: Graph, names: NDArray[Any], plan: Integers, epsilon: Number, counties: Counties | None
) -> None:
    """Refuse a starting plan that is not connected, balanced and valid, listing all its faults."""
    _check_request(graph, len(names), epsilon)
    pieces = list(_connectivity_faults(graph, names, plan))
    invalid = [] if counties is None else list(county_faults(graph, names, plan, counties))
    if faults := [*pieces, *_balance_faults(graph, names, plan, epsilon), *invalid]:
        joining = "join its pieces with --add-edges FILE, " if pieces else ""
        leaving = "leave out --counties, " if invalid else ""
        keeping = " with the same counties" if counties else ""
        raise InputError(
            "\n".join(faults) + f"\nYou can mend the plan, {joining}{leaving}or draw a new one "
            f"with --districts K in place of --start (seed_plan{keeping}, in Python)"
        )


def check_penalties(names: NDArray[Any], penalties: NDArray[np.float64]) -> None:
    """Refuse a starting plan if the penalty of any of its districts is infinite."""
    if (forbidden := names[penalties == np.inf]).size:
        raise InputError(
            f"the penalty forbids district {some(forbidden)} of the starting plan. Start from a "
            "plan that it allows, such as one drawn by smc with the same penalty"
        )
