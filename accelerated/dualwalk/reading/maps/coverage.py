"""The one check of a map's geometry, that its polygons form a coverage.

In a coverage no two polygons overlap, and neighbours have the same vertices along their border.
Shapely finds and mends the faults. Widths are compared with that of the median unit.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, counted, some
from ...extras import require
from ...graph.model import Integers
from ...options import option
from ..graphs.borders import Adjacency

LEAST_SNAP, MOST_SNAP = 1e-4, 0.02  # A change of projection hides how a map was rounded.
HAIRLINE = 1e-3  # A gap as narrow as this is no river or road.
LONG_GAP = 0.1
SLIVER = 0.01  # An overlap as narrow as this is a slip of the pen, whatever it covers.
MOST_OVERLAP = 0.1  # Of the smaller unit's area.


def neighbours(shapes: Any, adjacency: Adjacency | None) -> Integers:
    """Return the pairs of positions of adjacent polygons, each pair once."""
    shapely = require("shapely", "geo")
    pairs: Integers = shapely.STRtree(shapes).query(shapes, predicate="intersects").T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    if adjacency == "queen":
        return pairs
    # In these DE-9IM codes, place 0 is how the interiors meet, and place 4 how the boundaries do.
    codes = shapely.relate(*shapes[pairs.T])
    return pairs[np.flatnonzero([code[0] == "2" or code[4] == "1" for code in codes]), :]


def mended(shapes: Any, *, collections: bool = True) -> Any:
    """Make polygons valid, and keep only the polygons of collections. Any of no area is emptied."""
    shapely, valid = require("shapely", "geo"), shapes.copy()
    is_collection = shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION
    is_faulty = ~shapely.is_valid(shapes) | (is_collection & collections)
    valid[is_faulty] = shapely.buffer(shapely.make_valid(shapes[is_faulty]), 0)
    return valid


def _widths(shapes: Any) -> Any:
    shapely = require("shapely", "geo")
    return 2 * shapely.area(shapes) / shapely.length(shapes).clip(1e-300)


def _rounding(coordinates: NDArray[np.float64]) -> float:
    """Return the step to which some coordinates were rounded, or 0 if none can be seen."""
    is_single = (coordinates.astype(np.float32) == coordinates).all()
    least = float(np.spacing(np.float32(abs(coordinates).max()))) if is_single else 0
    fitting = (
        d for d in range(10) if abs(coordinates.round(d) - coordinates).max() < 0.1 ** (d + 3)
    )
    return max(least, 0.1 ** next(fitting, np.inf))


def _refuse(ids: Sequence[Hashable], pairs: Integers, fault: str, advice: str) -> None:
    if len(pairs):
        raise InputError(
            f"these units {fault}: {some(f'{ids[u]!r} and {ids[v]!r}' for u, v in pairs)}. "
            f"{advice}, or take the map as it is with {option('map_as_drawn', True)}"
        )


def _refuse_long_gaps(shapes: Any, ids: Sequence[Hashable], gap: float, width: float) -> None:
    """Refuse units that still run side by side, with only a narrow gap between them."""
    shapely = require("shapely", "geo")
    sides = shapely.coverage_invalid_edges(shapes, gap_width=gap)
    pairs = shapely.STRtree(sides).query(sides, predicate="dwithin", distance=gap).T
    one, other = sides[(pairs := pairs[pairs[:, 0] < pairs[:, 1]]).T]
    lengths = shapely.length(shapely.intersection(one, shapely.buffer(other, gap)))
    fault = f"run side by side, with a gap of under {gap:.2g} that is too wide to close safely"
    advice = "Close the gaps, as with shapely's coverage_clean"
    _refuse(ids, pairs[lengths > max(LONG_GAP * width, 3 * gap)], fault, advice)


def as_coverage(shapes: Any, ids: Sequence[Hashable]) -> tuple[Any, float, str]:
    """Return valid polygons as a coverage, the width of gap closed, and words for any repair."""
    shapely = require("shapely", "geo")
    areas = shapely.area(shapes)
    width = float(np.median(_widths(shapes[areas > 0]))) if areas.any() else 0
    sides = shapely.coverage_invalid_edges(shapes, gap_width=HAIRLINE * width) if width else []
    if not len(faulty := np.flatnonzero(shapely.length(sides))):
        return shapes, 0, ""
    pairs = shapely.STRtree(shapes).query(shapes[faulty], predicate="intersects")
    pairs = np.unique(np.sort(np.column_stack([faulty[pairs[0]], pairs[1]])), axis=0)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    overlaps = shapely.intersection(*shapes[pairs.T])
    shared = shapely.area(overlaps)
    is_large = shared > MOST_OVERLAP * areas[pairs].min(axis=1)
    advice = f"Mend them, leave out any that is no unit with {option('drop')}"
    _refuse(
        ids, pairs[is_large & (_widths(overlaps) > SLIVER * width)], "lie on each other", advice
    )

    rounding = 2 * _rounding(shapely.get_coordinates(shapes))
    if rounding > MOST_SNAP * width and not shared.any():
        rounding = 0  # It is drawn on a coarse grid, as made-up maps are.
    snap = float(np.clip(rounding, LEAST_SNAP * width, MOST_SNAP * width))
    gap = max(snap, HAIRLINE * width)
    clean = shapely.coverage_clean(
        shapes, gap_width=gap, snapping_distance=snap, merge_strategy="min_area"
    )
    _refuse_long_gaps(clean, ids, max(gap, rounding), width)
    if not (changed := int(np.sum(~np.isclose(shapely.area(clean), areas, 1e-12, 0)))):
        return clean, gap, ""
    units, slivers = counted(changed, "unit"), counted(int(np.sum(shared > 0)), "overlap")
    closed = f"{units} changed as gaps under {gap:.2g} wide were closed"
    return clean, gap, f"{closed}, and {slivers} went to the smaller unit; "
