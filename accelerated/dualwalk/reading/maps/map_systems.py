"""Finding the coordinate system of a map's polygons, and moving polygons between systems."""

import math
from typing import Any

import numpy as np

from ...extras import require
from ...graph.origin import MapSystem
from ...notes import note
from ..columns.coordinates import AXES_TEXTS, Axes, axes_by_range, longitude_scale, range_text

USUAL_DEGREES = "EPSG:4326"  # WGS 84, for degrees whose system is not known.
DEGREES_BY_STANDARD = "is_geojson"  # The key of a frame's `attrs`.


def _declared_axes(crs: Any) -> Axes | None:
    if crs is not None and crs.is_geographic:
        return "degrees"
    return "plane" if crs is not None and crs.is_projected else None


def with_system(shapes: Any, frame: Any, name: str) -> tuple[Any, MapSystem]:
    """Return the polygons of a GeoDataFrame, and their system.

    Angles come back with the longitude first. `name` is what a note calls the map.
    """
    shapely, declared = require("shapely", "geo"), _declared_axes(crs := frame.crs)
    if declared == "degrees":
        unit = round(math.degrees(crs.axis_info[0].unit_conversion_factor), 9)  # Grads are 0.9.
    else:
        unit = 1
    bounds = shapely.total_bounds(shapes) if len(shapes) else np.array([np.nan])
    if not np.isfinite(bounds).all():  # It has no polygon, and will be refused for that.
        return shapes, MapSystem()
    if (axes := axes_by_range(bounds * unit, declared)) != declared:
        lead = f"cannot be in its system, {crs.name}" if declared else "names no known system"
        note(
            "coordinates",
            f"{name} {lead}: {range_text(bounds)}, so those are taken as {AXES_TEXTS[axes]}",
        )
    if axes == "plane":
        return shapes, MapSystem(crs.to_wkt() if declared == "plane" else None)
    if axes == "swapped":
        shapes = shapely.transform(shapes, lambda coordinates: coordinates[:, ::-1])
    if declared != "degrees":
        crs = require("pyproj", "geo").CRS(USUAL_DEGREES)
    ellipsoid = crs.get_geod()
    scale = longitude_scale(shapely.total_bounds(shapes)[1::2] * unit)
    is_standard = DEGREES_BY_STANDARD in frame.attrs and not declared and axes == "degrees"
    is_guessed = declared != "degrees" and not is_standard
    return shapes, MapSystem(crs.to_wkt(), (ellipsoid.a, ellipsoid.f), unit, scale, is_guessed)


def in_system(shapes: Any, source: MapSystem, target: MapSystem) -> Any:
    """Move polygons from one system to another. If either is unknown, they stay as they are."""
    if source.crs is None or target.crs is None or source.crs == target.crs:
        return shapes
    transformer = require("pyproj", "geo").Transformer.from_crs(
        source.crs, target.crs, always_xy=True
    )
    return require("shapely", "geo").transform(
        shapes, lambda coordinates: np.column_stack(transformer.transform(*coordinates.T))
    )
