"""Counts how plans split counties, towns and other places.

A place has one split for each district that touches it, after the first. One with any is divided.
"""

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


def splittable(of_node: Integers, parts: Integers | None = None) -> Splittable:
    """Prepare to find the splits of each unit's place, or only those within the places' `parts`.

    A negative number marks a unit that is in no place.
    """
    parts = of_node if parts is None else parts
    nodes = np.argsort(parts, kind="stable")[np.count_nonzero(parts < 0) :]
    pairs = np.array([nodes[:-1], nodes[1:]])[:, np.diff(parts[nodes]) == 0]
    places = np.zeros(parts.max() + 1, np.int64)
    places[parts[nodes]] = of_node[nodes]
    return Splittable(pairs, parts[pairs[0]], places)


def within_counties(graph: Graph, of_node: Integers, county: Integers) -> Splittable:
    """Prepare to find the splits of places that do not follow a county line."""
    pairs = np.where(of_node < 0, of_node, of_node * (county.max() + 1) + county)
    return splittable(of_node, connected_places(graph, pairs))


def _distinct(keys: Integers) -> Integers:
    """Return keys that are not negative, in order and each once. `np.unique` takes far longer."""
    keys = np.sort(keys)
    return np.asarray(keys[np.diff(keys, prepend=-1) > 0])


class Splits(NamedTuple):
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


def splits_of(by_node: NDArray[np.integer], units: Splittable) -> Splits:
    """Find the splits of some plans. `by_node` has a row for each unit, and a column a plan."""
    plans, districts = by_node.shape[1], int(by_node.max()) + 1
    one, other = (by_node.take(nodes, 0).ravel() for nodes in units.pairs)
    parted = np.flatnonzero(one != other)
    cells = (units.parts[parted // plans] * plans + parted % plans) * districts
    touches = _distinct(np.concatenate([cells + one[parted], cells + other[parted]])) // districts
    parts, rows = np.divmod(touches[1:][touches[1:] == touches[:-1]], plans)
    return Splits(plans, rows, units.places[parts])
