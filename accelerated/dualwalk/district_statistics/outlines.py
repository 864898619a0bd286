"""Measures districts' areas and perimeters, from the polygons or the listed areas of their nodes.

A map in degrees is measured on its ellipsoid, and any other in its own plane.
"""

from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..caching import cached_per_object
from ..errors import InputError, some
from ..extras import require
from ..formulas import polsby_popper_of
from ..graph.model import Graph, Integers, Outlines, listed_outlines, origin_of, shapes_of
from ..graph.origin import MapSystem
from ..graph.shapes import polygon_hash
from ..notes import note
from ..reading.maps.coverage import as_coverage, mended, neighbours

PAIRS_AT_ONCE = 1024
MOST_SQUARE_DEGREES = 1  # Of the median unit. That is a large county.
ROUNDING = 1.001  # A listed area may exceed a circle's by this factor.
LEAST_USUAL_SCORE = 0.01  # Of the median unit. Square kilometres beside metres give far less.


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


def _measured(graph: Graph, shapes: Any) -> Outlines:
    shapely, origin = require("shapely", "geo"), origin_of(graph)
    if (system := origin.system).is_guessed:
        raise InputError(
            "the map's coordinates may or may not be degrees. Save it with its true coordinate "
            "system, as by geopandas's set_crs"
        )
    if origin.is_as_drawn:
        shapes = as_coverage(mended(shapes), graph.nodes)[0]
    pairs = neighbours(shapes, "rook")
    areas, perimeters = _areas_and_perimeters(shapes, system)
    # A shared border is half of the perimeter that two polygons lose when they are united.
    unions = (
        shapely.union(*shapes[some_pairs.T])
        for some_pairs in np.array_split(pairs, 1 + len(pairs) // PAIRS_AT_ONCE)
    )
    united = np.concatenate([_areas_and_perimeters(union, system)[1] for union in unions])
    shared = (perimeters[pairs].sum(axis=1) - united).clip(0) / 2
    return Outlines(areas, perimeters, pairs, shared)


def _check_listed(graph: Graph, outlines: Outlines) -> None:
    """Refuse areas and lengths that no polygons could have, as when their units differ."""
    areas, perimeters = outlines.areas, outlines.perimeters
    greatest = perimeters**2 / (4 * np.pi)
    if wrong := np.flatnonzero(~((areas >= 0) & (areas <= ROUNDING * greatest))).tolist():
        nodes = some(repr(graph.nodes[node]) for node in wrong)
        raise InputError(f"the area is missing, or too large for the perimeter, at {nodes}")
    if np.median(areas) < LEAST_USUAL_SCORE * np.median(greatest):
        raise InputError("the areas are too small for the perimeters; give both in the same units")


@cached_per_object
def _outlines_or_cause(graph: Graph) -> Outlines | str | None:
    try:
        if (shapes := shapes_of(graph)) is not None:
            return _measured(graph, shapes)
        if outlines := listed_outlines(graph):
            _check_listed(graph, outlines)
    except InputError as error:
        return str(error)
    return outlines


def outlines_of(graph: Graph) -> Outlines | None:
    """Return the measurements of a graph's units, or None. If they are unsound, a note says why."""
    if isinstance(outlines := _outlines_or_cause(graph), str):
        note("shape", f"there is no Polsby-Popper score, since {outlines}", is_doubtful=True)
        return None
    if outlines and shapes_of(graph) is None and np.median(outlines.areas) < MOST_SQUARE_DEGREES:
        note(
            "shape",
            "the graph's areas may be in square degrees; Polsby-Popper takes them as they are, "
            "as GerryChain does",
        )
    return outlines


def required_outlines(graph: Graph) -> Outlines:
    """Return the measurements for a rule, or refuse the graph.

    Lengths are rounded to 48 bits of their total, so that they add up alike in any order.
    """
    if isinstance(cause := _outlines_or_cause(graph), str):
        raise InputError(f"there is no Polsby-Popper score, since {cause}")
    if (outlines := outlines_of(graph)) is None:
        raise InputError(
            "Polsby-Popper needs the units' polygons, as from a shapefile; or a GerryChain graph "
            "with area and boundary_perim on its nodes, and shared_perim on its edges"
        )
    unit = 2.0 ** (np.frexp(outlines.perimeters.sum())[1] - 48)
    perimeters, shared = (
        np.round(each / unit) * unit for each in (outlines.perimeters, outlines.shared)
    )
    return outlines._replace(perimeters=perimeters, shared=shared)


def outline_hash(graph: Graph) -> str:
    """Return the SHA-256 of what the measurements are taken from, which no library can change."""
    listed = (np.asarray(values, "<f8").tobytes() for values in listed_outlines(graph) or ())
    return polygon_hash(graph) or sha256(b"".join(listed)).hexdigest()


def outline_sums(outlines: Outlines, plan: NDArray[np.integer]) -> NDArray[np.float64]:
    """Return a row with each district's area, and one with its perimeter."""
    one, other = plan[outlines.pairs[:, 0]], plan[outlines.pairs[:, 1]]
    areas = np.bincount(plan, outlines.areas)
    inner_borders = np.bincount(one, outlines.shared * (one == other), len(areas))
    return np.array([areas, np.bincount(plan, outlines.perimeters) - 2 * inner_borders])


def outlines_of_units(outlines: Outlines, unit: Integers) -> Outlines:
    """Return the measurements of merged units, given each node's `unit`."""
    ends = np.sort(unit[outlines.pairs])
    is_border = ends[:, 0] != ends[:, 1]
    pairs, numbers = np.unique(ends[is_border], axis=0, return_inverse=True)
    areas, perimeters = outline_sums(outlines, unit)
    shared = np.bincount(numbers, outlines.shared[is_border]).astype(np.float64)
    return Outlines(areas, perimeters, pairs, shared)


def polsby_popper(outlines: Outlines, plan: Integers) -> NDArray[np.float64]:
    """Return each district's score. Districts are numbered from 0."""
    return np.asarray(polsby_popper_of(*outline_sums(outlines, plan)))
