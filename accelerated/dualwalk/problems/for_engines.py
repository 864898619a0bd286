"""Gives a problem to an engine: in the reference's types, or in a kernel's tables."""

from functools import partial

import numpy as np
from jax import Array
from numpy.typing import NDArray

from dualwalk_reference.chain import Districting
from dualwalk_reference.conditions import Condition, Conditions
from dualwalk_reference.plane_graph import PlaneGraph
from dualwalk_reference.prices import Place
from dualwalk_reference.regions import Regions

from ..district_statistics.tallies import Tallied, tally_capacity
from ..graph.model import Outlines
from ..kernels.places import PlaceTable
from ..kernels.seats import SeatTable
from ..kernels.tallies import BorderTable, Tallies
from ..running.by_reference import plain_graph
from ..tables.padding import capacity_for, padded, scalar
from .base import BaseProblem, energy_sums, several_seats
from .conditions import conditions_of, meeting, spare_districts


def county_list(problem: BaseProblem) -> list[int]:
    """Return each node's county. Without counties, the reference takes the graph as one."""
    if problem.counties is None:
        return [0] * len(problem.graph.nodes)
    return list(problem.counties.of_node.tolist())


def districting_of(problem: BaseProblem, plane: PlaneGraph | None = None) -> Districting:
    seats = several_seats(problem)
    by_district = problem.district_bounds if seats else ()
    return Districting(plain_graph(problem.graph), plane, *problem.bounds, seats, by_district)


def reference_places(problem: BaseProblem) -> tuple[Place, ...]:
    if problem.weighted_places is None:
        return ()
    node, place, weights, are_once = problem.weighted_places
    members = np.split(node[np.argsort(place)], np.cumsum(np.bincount(place))[:-1])
    return tuple(map(Place, members, weights.tolist(), are_once.tolist()))


def _meets(problem: BaseProblem, number: int, district: frozenset[int]) -> bool:
    return bool(meeting(problem, one_district_row(problem, district).T)[number, 0])


def reference_conditions(problem: BaseProblem) -> Conditions:
    numbered = enumerate(conditions_of(problem))
    return tuple(Condition(rule.count, partial(_meets, problem, at)) for at, rule in numbered)


def reference_regions(problem: BaseProblem) -> Regions | None:
    return Regions(problem.regions.of_node, problem.regions.sizes) if problem.regions else None


def one_district_row(problem: BaseProblem, district: frozenset[int]) -> NDArray[np.float64]:
    """Return a table of one row, with all that the energy reads of a district."""
    is_outside = np.ones(len(problem.graph.nodes), np.int64)
    is_outside[list(district)] = 0
    return energy_sums(problem, is_outside)[:1]


def spare_counts(problem: BaseProblem, plan: NDArray[np.integer]) -> tuple[Array, ...]:
    """Return a plan's `spare_districts`, for a kernel."""
    return tuple(map(scalar, spare_districts(problem, plan)))


def seat_table(problem: BaseProblem, capacity: int) -> SeatTable | None:
    """Return each district's seats and bounds, or None if each has one seat."""
    if not several_seats(problem):
        return None
    columns = problem.seats, *zip(*problem.district_bounds, strict=True)
    return SeatTable(*(padded(column, capacity, np.int64) for column in columns))


def _border_table(outlines: Outlines, capacity: int) -> BorderTable:
    order, room = (
        np.argsort(outlines.pairs[:, 0]),
        max(4 * capacity, capacity_for(len(outlines.pairs))),
    )
    one, other = outlines.pairs[order].T
    first = padded(np.searchsorted(one, np.arange(capacity)), capacity)
    return BorderTable(first, padded(other, room), padded(outlines.shared[order], room, np.float64))


def tally_table(columns: Tallied, capacity: int, outlines: Outlines | None = None) -> Tallies:
    """Return some columns end to end, each padded to `capacity` nodes, and then any outlines."""
    listed = [*columns.values(), *(outlines[:2] if outlines else ())]
    values = np.zeros((tally_capacity(len(listed)), capacity))
    for row, column in zip(values, listed, strict=False):
        row[: len(column)] = column
    borders = _border_table(outlines, capacity) if outlines else None
    return Tallies(scalar(len(columns)), scalar(values.ravel(), np.float64), borders)


def place_table(problem: BaseProblem, capacity: int) -> PlaceTable | None:
    """Return any places that have a weight, for plans that are padded to `capacity` nodes."""
    if problem.weighted_places is None:
        return None
    node, place, weight, is_charged_once = problem.weighted_places
    room = max(capacity, capacity_for(len(node)))
    first = padded(np.searchsorted(node, np.arange(capacity)), capacity)
    sizes = padded(np.bincount(place) * is_charged_once, room) if is_charged_once.any() else None
    return PlaceTable(first, padded(place, room), padded(weight, room, np.float64), sizes)
