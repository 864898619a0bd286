"""Making the adjacency graph of a table of polygons."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arguments import Number, one_of
from ..errors import InputError
from ..extras import require
from .columns import with_nested
from .draft import Draft, finish
from .dropping import drop_nodes
from .limits import check_size
from .map_systems import flattened, with_system
from .model import Graph, Integers
from .origin import Origin
from .repairs import Repairs

Adjacency: TypeAlias = Literal["rook", "queen"]


def _neighbours(shapes: Any, adjacency: Adjacency) -> Integers:
    """Return the pairs of positions of adjacent polygons, each pair once."""
    shapely = require("shapely", "geo")
    pairs: Integers = shapely.STRtree(shapes).query(shapes, predicate="intersects").T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    if one_of("adjacency", adjacency, ("rook", "queen")) == "queen":
        return pairs
    # In these DE-9IM codes, place 0 is how the interiors meet, and place 4 how the boundaries do.
    codes = shapely.relate(shapes[pairs[:, 0]], shapes[pairs[:, 1]])
    return pairs[np.flatnonzero([code[0] == "2" or code[4] == "1" for code in codes]), :]


def mended(shapes: Any) -> Any:
    """Return polygons with the invalid ones made valid. One that has no area becomes empty."""
    shapely, valid = require("shapely", "geo"), shapes.copy()
    is_invalid = ~shapely.is_valid(shapes)
    valid[is_invalid] = shapely.buffer(shapely.make_valid(shapes[is_invalid]), 0)
    return valid


def polygons_of(frame: Any) -> tuple[Any, dict[str, NDArray[np.bool_]]]:
    """Return a GeoDataFrame's polygons, with None for the faulty, and a mask for each fault."""
    shapely = require("shapely", "geo")
    if getattr(frame, "active_geometry_name", None) is None:
        raise InputError("expected a table of polygons, but this has no geometry")
    check_size(len(frame), 0)
    shapes = np.array(frame.geometry.array)
    coordinates, rows = shapely.get_coordinates(shapes, return_index=True)
    faults = {
        "no polygon": (shapely.get_dimensions(shapes) != 2) | shapely.is_empty(shapes),
        "coordinates that are not finite": np.isin(
            np.arange(len(shapes)), rows[~np.isfinite(coordinates).all(axis=1)]
        ),
    }
    shapes[np.any(list(faults.values()), axis=0)] = None
    return shapes, faults


def frame_columns(frame: Any) -> dict[str, Sequence[Any]]:
    """Return a GeoDataFrame's other columns than its polygons, with None for a missing value."""
    data = frame.drop(columns=frame.active_geometry_name).astype(object)
    return with_nested(
        {str(name): values.where(values.notna(), None).tolist() for name, values in data.items()}
    )


def polygon_draft(frame: Any, adjacency: Adjacency) -> Draft:
    """Return the draft of a GeoDataFrame, with invalid polygons mended and missing ones marked."""
    shapely, (given, faults) = require("shapely", "geo"), polygons_of(frame)
    shapes = mended(given)
    links, has_no_area = _neighbours(shapes, adjacency), shapely.is_empty(shapes)
    # A polygon of no area has no neighbours, but keeps its place, so it can be joined to one.
    shapes[has_no_area] = shapely.make_valid(given[has_no_area])
    shapes, system = with_system(shapes, frame.crs, "the map")
    inner = shapely.point_on_surface(flattened(shapes, system))
    return Draft(
        ids=frame.index.tolist(),
        links=links,
        columns=frame_columns(frame),
        points=np.stack([shapely.get_x(inner), shapely.get_y(inner)], axis=1),
        shapes=shapes,
        faults=faults,
        origin=Origin(system=system),
    )


def from_geodataframe(
    frame: Any,
    population: str | None = None,
    *,
    adjacency: Adjacency = "rook",
    resolution: Number | None = None,
    as_counts: str | Sequence[str] = (),
    repairs: Repairs | None = None,
) -> Graph:
    """Make the graph of a GeoDataFrame's polygons, with its index as the ids.

    Args:
        frame: A GeoDataFrame with a polygon for each unit. Its other columns become the graph's.
        population: The column to balance, or a sum such as "POP-PRISON". With None, every node
            weighs 1.
        adjacency: "rook" joins polygons that share a stretch of boundary, or overlap. "queen" also
            joins those that only touch at a point.
        resolution: Populations are rounded to a multiple of this: by default 1 if all are whole,
            and otherwise 0.001.
        as_counts: Columns that are counts, though they look like percentages.
        repairs: Changes to make to the graph, such as dropping nodes or joining islands.
    """
    repairs = repairs or Repairs()
    draft = drop_nodes(polygon_draft(frame, adjacency), repairs.drop)
    return finish(draft, population, resolution, repairs, as_counts)
