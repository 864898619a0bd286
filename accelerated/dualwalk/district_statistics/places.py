"""Finds the counties, towns and other places that districts touch.

A place has one split for each district that touches it, after the first. One with any is divided.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..graph.model import Graph, Integers
from ..graph.places import connected_places


class Splittable(NamedTuple):
    """Pairs of units that link each place's units in a row, so that any split parts some pair.

    Attributes:
        pairs: Two rows, with each pair's first unit and its second.
        parts: For each pair, the number of the set of units within which splits are sought.
        places: For each such set, the place to which its splits are charged.
    """

    pairs: Integers
    parts: Integers
    places: Integers


def _linked(nodes: Integers, parts: Integers, places: Integers) -> Splittable:
    """Link some units, given the part that each lies in. A unit may be listed for several."""
    order = np.argsort(parts, kind="stable")
    nodes, parts = nodes[order], parts[order]
    are_alike = np.diff(parts) == 0
    return Splittable(np.array([nodes[:-1], nodes[1:]])[:, are_alike], parts[1:][are_alike], places)


def splittable(of_node: Integers, parts: Integers | None = None) -> Splittable:
    """Prepare to find the splits of each unit's place, or only those within the places' `parts`.

    A negative number marks a unit that is in no place.
    """
    parts = of_node if parts is None else parts
    nodes, places = np.flatnonzero(parts >= 0), np.zeros(parts.max() + 1, np.int64)
    places[parts[nodes]] = of_node[nodes]
    return _linked(nodes, parts[nodes], places)


def within_counties(graph: Graph, of_node: Integers, county: Integers) -> Splittable:
    """Prepare to find the splits of places that do not follow a county line."""
    pairs = np.where(of_node < 0, of_node, of_node * (county.max() + 1) + county)
    return splittable(of_node, connected_places(graph, pairs))


def _distinct(keys: Integers) -> Integers:
    """Return keys that are not negative, in order and each once. `np.unique` takes far longer."""
    keys = np.sort(keys)
    return np.asarray(keys[np.diff(keys, prepend=-1) > 0])


class PlaceSplits(NamedTuple):
    """All the splits of so many `plans`. Each has its plan's row, and its place."""

    plans: int
    rows: Integers
    places: Integers

    def totals(self) -> Integers:
        """Return each plan's number of splits."""
        return np.bincount(self.rows, minlength=self.plans)

    def divided(self) -> Integers:
        """Return each plan's number of places that have a split."""
        return np.bincount(_distinct(self.rows << 32 | self.places) >> 32, minlength=self.plans)


def splits_of(by_node: NDArray[np.integer], units: Splittable) -> PlaceSplits:
    """Find the splits of some plans. `by_node` has a row for each unit, and a column a plan."""
    plans, districts = by_node.shape[1], int(by_node.max()) + 1
    one, other = (by_node.take(nodes, 0).ravel() for nodes in units.pairs)
    parted = np.flatnonzero(one != other)
    cells = (units.parts[parted // plans] * plans + parted % plans) * districts
    touches = _distinct(np.concatenate([cells + one[parted], cells + other[parted]])) // districts
    parts, rows = np.divmod(touches[1:][touches[1:] == touches[:-1]], plans)
    return PlaceSplits(plans, rows, units.places[parts])


class WeightedPlaces(NamedTuple):
    """The places that rules give a weight, numbered together. A unit may lie in several.

    Attributes:
        node: For each time that a unit lies in a place, that unit. They are in increasing order.
        place: For each such time, that place.
        weight: By place, the energy of each of its splits.
        is_charged_once: By place, whether only its first split has that energy.
    """

    node: Integers
    place: Integers
    weight: NDArray[np.float64]
    is_charged_once: NDArray[np.bool_]


def _alike(node: Integers, place: Integers, weight: float, is_charged_once: bool) -> WeightedPlaces:
    count = int(place.max()) + 1
    return WeightedPlaces(
        node, place, np.full(count, float(weight)), np.full(count, is_charged_once)
    )


def in_a_column(of_node: Integers, weight: float, is_charged_once: bool = False) -> WeightedPlaces:
    """Give one weight to the places of a column, in which a negative number means none."""
    nodes = np.flatnonzero(of_node >= 0)
    return _alike(nodes, of_node[nodes], weight, is_charged_once)


def edges_as_places(graph: Graph, weight: float) -> WeightedPlaces:
    """Give a weight to each cut edge. An edge is cut just when the place of its ends is split."""
    return _alike(graph.edges.ravel(), np.arange(graph.edges.size) // 2, weight, False)


def _tidied(given: WeightedPlaces) -> WeightedPlaces | None:
    """Sort some units' places, and drop repeats and any place of one unit. None may be left."""
    node, place = np.divmod(_distinct(given.node << 32 | given.place), 2**32)
    can_be_split = np.bincount(place)[place] > 1
    if not can_be_split.any():
        return None
    kept, numbers = np.unique(place[can_be_split], return_inverse=True)
    return WeightedPlaces(
        node[can_be_split], numbers, given.weight[kept], given.is_charged_once[kept]
    )


def weighted_places(sets: Iterable[WeightedPlaces]) -> WeightedPlaces | None:
    """Join some sets of places, and number them in turn. Return None if no split has any weight."""
    if not (kept := [places for places in sets if places.weight.any()]):
        return None
    firsts = np.cumsum([0, *(len(places.weight) for places in kept)])
    renumbered = (
        one._replace(place=one.place + first) for one, first in zip(kept, firsts, strict=False)
    )
    return _tidied(WeightedPlaces(*map(np.concatenate, zip(*renumbered, strict=True))))


def on_units(weighted: WeightedPlaces, unit: Integers) -> WeightedPlaces | None:
    """Return the same places on a graph of merged units, given each node's `unit`."""
    return _tidied(weighted._replace(node=unit[weighted.node]))


def split_weights(
    weighted: WeightedPlaces | None,
    plans: NDArray[np.integer],
    among: NDArray[np.bool_] | None = None,
) -> NDArray[np.float64]:
    """Return the weight of all the splits of each row of plans, or of those `among` some units.

    A place that is charged once, and reaches beyond those units, was divided before.
    """
    if weighted is None:
        return np.zeros(len(plans))
    node, place, weight, is_charged_once = weighted
    kept = np.ones(len(node), bool) if among is None else among[node]
    splits = splits_of(plans.T, _linked(node[kept], place[kept], np.arange(len(weight))))
    is_first = np.diff(splits.places * len(plans) + splits.rows, prepend=-1) != 0
    is_first &= ~np.isin(splits.places, place[~kept])
    due = weight[splits.places] * (is_first | ~is_charged_once[splits.places])
    in_order = due[np.argsort(splits.rows, kind="stable")]
    return np.array([each.sum() for each in np.split(in_order, np.cumsum(splits.totals())[:-1])])
