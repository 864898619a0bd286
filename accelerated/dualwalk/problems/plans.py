"""The bounds on a district's population, and the checks on a plan that a user gives.

Here a `plan` gives each node's district from 0, and `names` are the user's labels for those.
`seats` are by district, and are empty if each has one.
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
from ..errors import InputError, counted, some
from ..graph.counties import Counties
from ..graph.merging import Merging
from ..graph.model import (
    Graph,
    Integers,
    cut_off_text,
    district_weights,
    pieces_of,
    population_text,
    total_weight,
)
from ..graph.regions import Regions, exempt_districts, free_nodes, frozen_districts
from ..notes import note
from ..options import flag, is_command, option
from ..reading.columns.labels import unassigned_advice
from ..splitting.checks import check_heaviest
from .regions import region_faults
from .seats import Bounds, Seats, deviations, likely_seats, summed_bounds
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


def _indivisible_message(graph: Graph, districts: int, epsilon: Number, seats: Seats) -> str:
    shares = f"{sum(seats)} seats" if seats else f"{districts} districts"
    return (
        f"a population of {population_text(graph, total_weight(graph))} cannot be shared among "
        f"{shares} within epsilon {epsilon}"
    )


def bounds_by_district(graph: Graph, seats: Seats, epsilon: Number) -> Bounds:
    """Return the weights within ε of each district's share. Here `seats` are never empty."""
    whole = total_weight(graph), sum(seats), as_typed("epsilon", epsilon)
    by_seats = {count: bounds(*whole, count) for count in set(seats)}
    return tuple(map(by_seats.__getitem__, seats))


def _can_share(total: int, by_district: Bounds) -> bool:
    least, greatest = summed_bounds(by_district)
    return least <= total <= greatest and all(low <= high for low, high in by_district)


def can_be_balanced(graph: Graph, districts: int, seats: Seats) -> bool:
    """Return False if some district must be empty, or have twice its share. No ε allows that."""
    total, shares, most = total_weight(graph), sum(seats) or districts, max(seats, default=1)
    return districts <= total and int(graph.weights.max()) * shares < 2 * total * most


def seat_bounds(graph: Graph, districts: int, epsilon: Number, seats: Seats) -> tuple[int, int]:
    """Return the least and greatest weight for one seat."""
    _check_request(graph, districts, epsilon)
    return bounds(total_weight(graph), sum(seats) or districts, as_typed("epsilon", epsilon))


def check_tolerance(
    graph: Graph, districts: int, epsilon: Number, seats: Seats, regions: Regions | None = None
) -> None:
    """Refuse an ε that plainly cannot be met. Any regions are known to fit their districts."""
    _check_request(graph, districts, epsilon)
    by_district = bounds_by_district(graph, seats or (1,) * districts, epsilon)
    can_fit = can_be_balanced(graph, districts, seats)
    advice = "raise epsilon" if can_fit else "ask for fewer districts, or use smaller units"
    if not (regions or _can_share(total_weight(graph), by_district)):
        raise InputError(f"{_indivisible_message(graph, districts, epsilon, seats)}; {advice}")
    greatest = max(high for _, high in by_district)
    check_heaviest(graph, greatest, "district", advice, free_nodes(regions))


def bounds_text(graph: Graph, seats: Seats, by_district: Bounds) -> str:
    """Say what a district may hold, for each number of seats if there are several."""

    def text(count: int, least: int, greatest: int) -> str:
        with_seats = f" with {counted(count, 'seat')}" if max(seats) > 1 else ""
        return f"{population_text(graph, least)} to {population_text(graph, greatest)}{with_seats}"

    by_seats = sorted(set(zip(seats, by_district, strict=True)))
    return ", or ".join(text(count, *weights) for count, weights in by_seats)


def piece_counts(plan: Integers, piece: NDArray[np.integer]) -> Integers:
    """Return each district's number of connected pieces, given each node's `piece`."""
    return np.bincount(plan[np.unique(piece, return_index=True)[1]])


def _connectivity_faults(graph: Graph, names: NDArray[Any], plan: Integers) -> Iterator[str]:
    """Yield a message for each district that is not connected."""
    piece = pieces_of(graph, plan)
    for district in np.flatnonzero(piece_counts(plan, piece) > 1):
        yield (
            f"district {names[district]} of the starting plan is not connected; these nodes are "
            f"cut off from the rest of it: {cut_off_text(graph, piece, plan == district)}."
        )


def by_population(graph: Graph, plan: Integers) -> tuple[Integers, Integers]:
    """Return a plan's districts from the most populous down, and the plan renumbered so.

    If any way to give out some seats is balanced, then so is giving the most to the first.
    """
    order = np.argsort(-district_weights(graph, plan), kind="stable")
    return order, np.argsort(order)[plan]


def stray_districts(
    graph: Graph, names: NDArray[Any], plan: Integers, seats: Seats, exempt: list[int]
) -> Iterator[str]:
    """Yield a message for each district whose label may only mark the units that have none."""
    weights = district_weights(graph, plan)
    for district, deviation in enumerate(deviations(weights, seats)):
        is_far = UNASSIGNED.fullmatch(str(names[district])) and abs(deviation) > Fraction(1, 2)
        if (is_far or not weights[district]) and district not in exempt:
            size = "a population far from the others'" if weights[district] else "no population"
            members = np.flatnonzero(plan == district).tolist()
            yield (
                f"district {names[district]} has {size}, and may mean that its units are "
                f"unassigned: {some(repr(graph.nodes[node]) for node in members)}. "
                + unassigned_advice(graph, members)
            )


def starting_seats(
    graph: Graph, names: NDArray[Any], plan: Integers, epsilon: Number, listed: Seats
) -> Seats:
    """Return the seats of a starting plan's districts, and note how they were given out.

    They go in the order in which they are `listed` if that is balanced, and else by population.
    """
    _check_request(graph, len(names), epsilon)
    weights, seats, order = district_weights(graph, plan), listed, "as they are listed"
    if max(map(abs, deviations(weights, listed))) > as_typed("epsilon", epsilon):
        ranks = np.argsort(by_population(graph, plan)[0])
        seats, order = tuple(np.sort(listed)[::-1][ranks].tolist()), "in order of population"
    given = some((f"{name} has {count}" for name, count in zip(names, seats, strict=True)), 20)
    note("seats", f"given to the starting plan's districts {order}: {given}")
    return seats


def _balance_faults(
    graph: Graph,
    names: NDArray[Any],
    plan: Integers,
    epsilon: Number,
    seats: Seats,
    exempt: list[int],
) -> Iterator[str]:
    """Yield a message if a district is out of bounds and not exempt, and any `stray_districts`."""
    total, weights = total_weight(graph), district_weights(graph, plan)
    shares, tolerance = seats or (1,) * len(names), as_typed("epsilon", epsilon)
    least, greatest = np.array(by_district := bounds_by_district(graph, shares, epsilon)).T
    outside = np.setdiff1d(np.flatnonzero((weights < least) | (weights > greatest)), exempt)
    if not outside.size:
        return
    strays = list(stray_districts(graph, names, plan, seats, exempt))
    gaps = deviations(weights, seats)
    needed = math.ceil(max(abs(gaps[district]) for district in outside) * 10**4) / 10**4
    rule = (
        f"a district must hold {bounds_text(graph, shares, by_district)}"
        if _can_share(total, by_district)
        else _indivisible_message(graph, len(names), epsilon, seats)
    )
    listed = ", ".join(f"{names[d]} has {population_text(graph, weights[d])}" for d in outside)
    advice = f" Use {option('epsilon', needed)} or more." if needed < 1 and not strays else ""
    if not seats and (likely := likely_seats(weights, tolerance)):
        advice += (
            " If its districts have several seats, give them, as in "
            f"{option('seats', list(likely))}."
        )
    yield f"the starting plan is not balanced: {rule}; district {listed}.{advice}"
    yield from strays


def check_plan(
    graph: Graph,
    names: NDArray[Any],
    plan: Integers,
    epsilon: Number,
    seats: Seats,
    counties: Counties | None,
    merging: Merging | None,
    regions: Regions | None = None,
) -> None:
    """Refuse a starting plan that is not connected, balanced and valid, listing all its faults."""
    _check_request(graph, len(names), epsilon)
    pieces = list(_connectivity_faults(graph, names, plan))
    invalid = [] if counties is None else list(county_faults(graph, names, plan, counties))
    exempt = exempt_districts(frozen_districts(graph, regions), plan, district_weights(graph, plan))
    faults = [*pieces, *_balance_faults(graph, names, plan, epsilon, seats, exempt), *invalid]
    if regions:
        faults += (f"the starting plan {fault}." for fault in region_faults(names, plan, regions))
    if merging and (divided := merging.divided_by(plan)):
        faults.append(f"the starting plan divides these merged units: {some(divided)}.")
    if faults:
        joining = f"join its pieces with {option('add_edges')}, " if pieces else ""
        leaving = f"leave out {option('counties')}, " if invalid else ""
        keeping = " and the same counties" if counties else ""
        drawing = "by leaving out" if seats else f"with {flag('districts', 'K')} in place of"
        way = f"{drawing} {flag('start')}" if is_command() else f"with seed_plan{keeping}"
        raise InputError(
            "\n".join(faults)
            + f"\nYou can mend the plan, {joining}{leaving}or draw a new one {way}"
        )
