"""Polsby-Popper, from the polygons of a graph's nodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..caching import cached_per_object
from ..extras import require
from ..graph.model import Graph, Integers, shapes_of


class Outlines(NamedTuple):
    """By node its area and perimeter, and by pair of neighbours the length that they share."""

    areas: NDArray[np.float64]
    perimeters: NDArray[np.float64]
    pairs: Integers
    shared: NDArray[np.float64]


@cached_per_object
def outlines_of(graph: Graph) -> Outlines | None:
    if (shapes := shapes_of(graph)) is None:
        return None
    shapely, pairs = require("shapely", "geo"), np.unique(graph.edges, axis=0)
    pairs, perimeters = pairs[pairs[:, 0] != pairs[:, 1]], shapely.length(shapes)
    # What a union loses of its parts' perimeters. That is right for overlapping slivers too.
    joined = [shapely.length(shapely.union(*shapes[pair])) for pair in pairs]
    shared = (perimeters[pairs].sum(axis=1) - joined).clip(0) / 2
    return Outlines(shapely.area(shapes), perimeters, pairs, shared)


def polsby_popper(outlines: Outlines, plan: Integers) -> NDArray[np.float64]:
    """By district, 4π · area / perimeter²."""
    one, other = plan[outlines.pairs[:, 0]], plan[outlines.pairs[:, 1]]
    areas = np.bincount(plan, outlines.areas)
    within = np.bincount(one, outlines.shared * (one == other), len(areas))
    squares = (np.bincount(plan, outlines.perimeters) - 2 * within) ** 2
    return np.asarray(4 * np.pi * areas / (squares + (squares == 0)), np.float64)
