"""The adjacency graph of a table of polygons."""

from typing import Any, Literal, TypeAlias

import numpy as np

from ..arguments import Number, one_of
from ..errors import InputError, some
from ..extras import require
from .draft import Draft, finish, without
from .limits import check_size
from .model import Graph, Integers
from .places import squeeze_for
from .repairs import Repairs

Adjacency: TypeAlias = Literal["rook", "queen"]


def _neighbours(shapes: Any, adjacency: Adjacency) -> Integers:
    shapely = require("shapely", "geo")
    pairs: Integers = shapely.STRtree(shapes).query(shapes, predicate="intersects").T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    if one_of("adjacency", adjacency, ("rook", "queen")) == "queen":
        return pairs
    # In these DE-9IM codes, place 0 is how the interiors meet, and place 4 how the boundaries do.
    codes = shapely.relate(shapes[pairs[:, 0]], shapes[pairs[:, 1]])
    return pairs[np.flatnonzero([code[0] == "2" or code[4] == "1" for code in codes]), :]


def polygon_draft(frame: Any, adjacency: Adjacency) -> Draft:
    shapely = require("shapely", "geo")
    if getattr(frame, "active_geometry_name", None) is None:
        raise InputError("expected a table of polygons, but this has no geometry")
    check_size(len(frame), 0)
    ids, shapes = frame.index.tolist(), np.array(frame.geometry.array)
    if (
        wrong := np.flatnonzero((shapely.get_dimensions(shapes) != 2) | shapely.is_empty(shapes))
    ).size:
        raise InputError(f"these rows have no polygon: {some(repr(ids[row]) for row in wrong)}")
    coordinates, rows = shapely.get_coordinates(shapes, return_index=True)
    if (wrong := np.unique(rows[~np.isfinite(coordinates).all(axis=1)])).size:
        raise InputError(
            "these rows have coordinates that are not finite: "
            f"{some(repr(ids[row]) for row in wrong)}"
        )
    is_invalid = ~shapely.is_valid(shapes)
    shapes[is_invalid] = shapely.buffer(shapely.make_valid(shapes[is_invalid]), 0)
    links = _neighbours(shapes, adjacency)
    if frame.crs is not None and frame.crs.is_geographic:
        squeeze = squeeze_for(shapely.total_bounds(shapes)[1::2])
        shapes = shapely.transform(shapes, lambda coordinates: coordinates * squeeze)
    inner = shapely.point_on_surface(shapes)
    data = frame.drop(columns=frame.active_geometry_name).astype(object)
    return Draft(
        ids=ids,
        links=links,
        columns={
            str(name): values.where(values.notna(), None).tolist() for name, values in data.items()
        },
        points=np.stack([shapely.get_x(inner), shapely.get_y(inner)], axis=1),
        shapes=shapes,
    )


def from_geodataframe(
    frame: Any,
    population: str | None = None,
    *,
    adjacency: Adjacency = "rook",
    resolution: Number | None = None,
    repairs: Repairs | None = None,
) -> Graph:
    """Make the graph of a GeoDataFrame's polygons, with its index as the ids.

    Args:
        adjacency: "rook" joins polygons that share a stretch of boundary, or overlap. "queen" also
            joins those that only touch at a point.

    The other arguments are those of `from_networkx`.
    """
    repairs = repairs or Repairs()
    return finish(
        without(polygon_draft(frame, adjacency), repairs.drop), population, resolution, repairs
    )
