"""Finding the coordinate system of a map's polygons, and moving polygons between systems."""

import math
from hashlib import sha256
from typing import Any

import numpy as np

from ..caching import cached_per_object
from ..extras import require
from ..notes import note
from .coordinates import AXES_TEXTS, Axes, axes_by_range, longitude_scale, range_text
from .model import Graph, origin_of, shapes_of
from .origin import MapSystem

USUAL_DEGREES = "EPSG:4326"  # WGS 84, for degrees whose system is not known.


def _declared_axes(crs: Any) -> Axes | None:
    if crs is not None and crs.is_geographic:
        return "degrees"
    return "plane" if crs is not None and crs.is_projected else None


def _note_guess(name: str, crs: Any, axes: Axes, bounds: Any) -> None:
    """Note how coordinates were read, when that was decided from their range."""
    is_declared = _declared_axes(crs) is not None
    lead = f"cannot be in its system, {crs.name}" if is_declared else "names no known system"
    text = f"{name} {lead}: {range_text(bounds)}, so those are taken as {AXES_TEXTS[axes]}"
    note("coordinates", text, is_doubtful=is_declared or axes == "swapped")


def with_system(shapes: Any, crs: Any, name: str) -> tuple[Any, MapSystem]:
    """Return a map's polygons and their system, given the pyproj `crs` that it declares, or None.

    Angles come back with the longitude first. `name` is what a note calls the map.
    """
    shapely, declared = require("shapely", "geo"), _declared_axes(crs)
    if declared == "degrees":
        unit = round(math.degrees(crs.axis_info[0].unit_conversion_factor), 9)  # Grads are 0.9.
    else:
        unit = 1
    bounds = shapely.total_bounds(shapes) if len(shapes) else np.array([np.nan])
    if not np.isfinite(bounds).all():  # It has no polygon, and will be refused for that.
        return shapes, MapSystem()
    if (axes := axes_by_range(bounds * unit, declared)) != declared:
        _note_guess(name, crs, axes, bounds)
    if axes == "plane":
        return shapes, MapSystem(crs.to_wkt() if declared == "plane" else None)
    if axes == "swapped":
        shapes = shapely.transform(shapes, lambda coordinates: coordinates[:, ::-1])
    if declared != "degrees":
        crs = require("pyproj", "geo").CRS(USUAL_DEGREES)
    ellipsoid = crs.get_geod()
    scale = longitude_scale(shapely.total_bounds(shapes)[1::2] * unit)
    return shapes, MapSystem(crs.to_wkt(), (ellipsoid.a, ellipsoid.f), unit, scale)


def flattened(shapes: Any, system: MapSystem) -> Any:
    """Return polygons with x and y on one scale, as they are drawn. Any None stays None."""
    if shapes is None or system.ellipsoid is None:
        return shapes
    factors = np.array([system.longitude_scale, 1])
    return require("shapely", "geo").transform(shapes, lambda coordinates: coordinates * factors)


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


@cached_per_object
def polygon_hash(graph: Graph) -> str | None:
    """Return the SHA-256 of a graph's polygons and of any ellipsoid, or None if it has none."""
    if (shapes := shapes_of(graph)) is None:
        return None
    system = origin_of(graph).system
    surface = () if system.ellipsoid is None else (*system.ellipsoid, system.degrees_per_unit)
    wkb = require("shapely", "geo").to_wkb(shapes, output_dimension=2, byte_order=1)
    return sha256(b"".join([*wkb, np.array(surface, "<f8").tobytes()])).hexdigest()
