"""The polygons of a graph's nodes, as they are drawn and hashed."""

from hashlib import sha256
from typing import Any

import numpy as np

from ..caching import cached_per_object
from ..extras import require
from .model import Graph, component_labels, origin_of, shapes_of
from .origin import MapSystem


def flattened(shapes: Any, system: MapSystem) -> Any:
    """Return polygons with x and y on one scale, as they are drawn. Any None stays None."""
    if shapes is None or system.ellipsoid is None:
        return shapes
    factors = np.array([system.longitude_scale, 1])
    return require("shapely", "geo").transform(shapes, lambda coordinates: coordinates * factors)


@cached_per_object
def polygon_hash(graph: Graph) -> str | None:
    """Return the SHA-256 of a graph's polygons and of any ellipsoid, or None if it has none."""
    if (shapes := shapes_of(graph)) is None:
        return None
    system = origin_of(graph).system
    surface = () if system.ellipsoid is None else (*system.ellipsoid, system.degrees_per_unit)
    wkb = require("shapely", "geo").to_wkb(shapes, output_dimension=2, byte_order=1)
    return sha256(b"".join([*wkb, np.array(surface, "<f8").tobytes()])).hexdigest()


def separate_parts(shape: Any) -> list[Any]:
    """Return the parts of a polygon that do not touch each other, from the largest down."""
    shapely = require("shapely", "geo")
    parts = shapely.get_parts(shape)
    touching = shapely.STRtree(parts).query(parts, predicate="intersects").T
    labels = component_labels(len(parts), touching)
    groups = (shapely.GeometryCollection(list(parts[labels == at])) for at in np.unique(labels))
    return sorted(groups, key=lambda group: -group.area)


def units_in_parts(shapes: Any) -> dict[int, list[Any]]:
    """Return the `separate_parts` of each unit that has several, by its position."""
    several = np.flatnonzero(require("shapely", "geo").get_num_geometries(shapes) > 1).tolist()
    return {node: parts for node in several if (parts := separate_parts(shapes[node]))[1:]}
