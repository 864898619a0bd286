"""Gives a problem to an engine: in the reference's types, or in a kernel's tables."""

import numpy as np

from dualwalk_reference.chain import Districting
from dualwalk_reference.plane_graph import PlaneGraph
from dualwalk_reference.prices import Place

from ..district_statistics.tallies import Tallied, tally_capacity
from ..kernels.places import PlaceTable
from ..kernels.seats import SeatTable
from ..kernels.tallies import Tallies
from ..running.by_reference import plain_graph
from ..tables.padding import capacity_for, padded, scalar
from .base import BaseProblem, several_seats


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
    node, place, weights = problem.weighted_places
    return tuple(Place(node[place == at], weight) for at, weight in enumerate(weights.tolist()))


def seat_table(problem: BaseProblem, capacity: int) -> SeatTable | None:
    """Return each district's seats and bounds, or None if each has one seat."""
    if not several_seats(problem):
        return None
    columns = problem.seats, *zip(*problem.district_bounds, strict=True)
    return SeatTable(*(padded(column, capacity, np.int64) for column in columns))


def tally_table(columns: Tallied, capacity: int) -> Tallies:
    """Return some columns end to end, each padded to `capacity` nodes."""
    values = np.zeros((tally_capacity(len(columns)), capacity))
    for row, column in zip(values, columns.values(), strict=False):
        row[: len(column)] = column
    return Tallies(scalar(len(columns)), scalar(values.ravel(), np.float64))


def place_table(problem: BaseProblem, capacity: int) -> PlaceTable | None:
    """Return any places that have a weight, for plans that are padded to `capacity` nodes."""
    if problem.weighted_places is None:
        return None
    node, place, weight = problem.weighted_places
    room = max(capacity, capacity_for(len(node)))
    first = padded(np.searchsorted(node, np.arange(capacity)), capacity)
    return PlaceTable(first, padded(place, room), padded(weight, room, np.float64))
