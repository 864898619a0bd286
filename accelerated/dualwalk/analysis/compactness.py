"""Computes districts' Polsby-Popper compactness scores from the polygons of a graph's nodes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..caching import cached_per_object
from ..extras import require
from ..graph.model import Graph, Integers, shapes_of


class Outlines(NamedTuple):
    """The measurements of a graph's polygons, from which any district's area and perimeter follow.

    Attributes:
        areas: Each node's area.
        perimeters: Each node's perimeter.
        pairs: Each pair of neighbouring nodes, once.
        shared: The length of the border between each pair.
    """

    areas: NDArray[np.float64]
    perimeters: NDArray[np.float64]
    pairs: Integers
    shared: NDArray[np.float64]


@cached_per_object
def outlines_of(graph: Graph) -> Outlines | None:
    """Measure a graph's polygons, or return None if it has none."""
    if (shapes := shapes_of(graph)) is None:
        return None
    shapely, pairs = require("shapely", "geo"), np.unique(graph.edges, axis=0)
    pairs, perimeters = pairs[pairs[:, 0] != pairs[:, 1]], shapely.length(shapes)
    # A shared border is half of the perimeter that two polygons lose when they are united.
    # That is right even where they overlap in slivers.
    union_perimeters = [shapely.length(shapely.union(*shapes[pair])) for pair in pairs]
    shared = (perimeters[pairs].sum(axis=1) - union_perimeters).clip(0) / 2
    return Outlines(shapely.area(shapes), perimeters, pairs, shared)


def polsby_popper(outlines: Outlines, plan: Integers) -> NDArray[np.float64]:
    """Return 4π · area / perimeter² for each district. Districts are numbered from 0."""
    one, other = plan[outlines.pairs[:, 0]], plan[outlines.pairs[:, 1]]
    areas = np.bincount(plan, outlines.areas)
    inner_borders = np.bincount(one, outlines.shared * (one == other), len(areas))
    squared_perimeters = (np.bincount(plan, outlines.perimeters) - 2 * inner_borders) ** 2
    divisors = np.where(squared_perimeters == 0, 1, squared_perimeters)
    return np.asarray(4 * np.pi * areas / divisors, np.float64)
