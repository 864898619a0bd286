"""Computes districts' Polsby-Popper compactness scores from the polygons of a graph's nodes.

A map in degrees is measured on its ellipsoid, and any other in its own plane.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..caching import cached_per_object
from ..extras import require
from ..graph.model import Graph, Integers, origin_of, shapes_of
from ..graph.origin import MapSystem

PAIRS_AT_ONCE = 1024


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


def _areas_and_perimeters(shapes: Any, system: MapSystem) -> NDArray[np.float64]:
    """Return a row with the polygons' areas, and one with their perimeters, holes included."""
    shapely = require("shapely", "geo")
    if system.ellipsoid is None:
        return np.array([shapely.area(shapes), shapely.length(shapes)])
    radius, flattening = system.ellipsoid
    ellipsoid = require("pyproj", "geo").Geod(a=radius, f=flattening)
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    corners = (shapely.get_coordinates(ring).T * system.degrees_per_unit for ring in rings)
    by_ring = [ellipsoid.polygon_area_perimeter(*ring) for ring in corners]
    areas, lengths = abs(np.reshape(by_ring, (-1, 2))).T
    areas[np.diff(part_of_ring, prepend=-1) == 0] *= -1  # A part's later rings are its holes.
    owners = shape_of_part[part_of_ring]
    return np.array([np.bincount(owners, values, len(shapes)) for values in (areas, lengths)])


@cached_per_object
def outlines_of(graph: Graph) -> Outlines | None:
    """Measure a graph's polygons, or return None if it has none."""
    if (shapes := shapes_of(graph)) is None:
        return None
    shapely, system = require("shapely", "geo"), origin_of(graph).system
    pairs = np.unique(graph.edges[graph.edges[:, 0] != graph.edges[:, 1]], axis=0)
    areas, perimeters = _areas_and_perimeters(shapes, system)
    # A shared border is half of the perimeter that two polygons lose when they are united.
    # That is right even where they overlap in slivers.
    unions = (
        shapely.union(*shapes[some_pairs.T])
        for some_pairs in np.array_split(pairs, 1 + len(pairs) // PAIRS_AT_ONCE)
    )
    united = np.concatenate([_areas_and_perimeters(union, system)[1] for union in unions])
    shared = (perimeters[pairs].sum(axis=1) - united).clip(0) / 2
    return Outlines(areas, perimeters, pairs, shared)


def polsby_popper(outlines: Outlines, plan: Integers) -> NDArray[np.float64]:
    """Return 4π · area / perimeter² for each district. Districts are numbered from 0."""
    one, other = plan[outlines.pairs[:, 0]], plan[outlines.pairs[:, 1]]
    areas = np.bincount(plan, outlines.areas)
    inner_borders = np.bincount(one, outlines.shared * (one == other), len(areas))
    squared_perimeters = (np.bincount(plan, outlines.perimeters) - 2 * inner_borders) ** 2
    divisors = np.where(squared_perimeters == 0, 1, squared_perimeters)
    return np.asarray(4 * np.pi * areas / divisors, np.float64)
