"""Making the adjacency graph of a table of polygons."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from ...arguments import Number, one_of
from ...errors import InputError, counted, some
from ...extras import require
from ...graph.limits import check_size
from ...graph.model import Graph
from ...graph.origin import Mark, Origin
from ...graph.shapes import flattened, units_in_parts
from ...notes import note
from ..graphs.borders import Adjacency, without_corners
from ..graphs.draft import Draft, check_faults, finish
from ..graphs.dropping import drop_nodes
from ..graphs.repairs import Repairs
from ..lookup import with_nested
from .coverage import as_coverage, mended, neighbours
from .map_systems import with_system
from .repeated_rows import with_rows_merged

CORNER = 2  # Times the width of the gaps that were closed.


def polygons_of(frame: Any) -> tuple[Any, dict[str, NDArray[np.bool_]]]:
    """Return a GeoDataFrame's polygons, with None for the faulty, and a mask for each fault."""
    shapely = require("shapely", "geo")
    if getattr(frame, "active_geometry_name", None) is None:
        raise InputError("expected a table of polygons, but this has no geometry")
    check_size(len(frame), 0)
    shapes = np.array(frame.geometry.array)
    coordinates, rows = shapely.get_coordinates(shapes, return_index=True)
    infinite = rows[~np.isfinite(coordinates).all(axis=1)]
    faults = {
        "no polygon": (shapely.get_dimensions(shapes) != 2) | shapely.is_empty(shapes),
        "coordinates that are not finite": np.isin(np.arange(len(shapes)), infinite),
    }
    shapes[np.any(list(faults.values()), axis=0)] = None
    return shapes, faults


def frame_columns(frame: Any) -> dict[str, Sequence[Any]]:
    """Return a GeoDataFrame's other columns than its polygons, with None for a missing value."""
    data = frame.drop(columns=frame.active_geometry_name).astype(object)
    return with_nested(
        {str(name): values.where(values.notna(), None).tolist() for name, values in data.items()}
    )


def polygon_draft(frame: Any) -> Draft:
    """Return the draft of a GeoDataFrame, with missing polygons marked. It has no links yet."""
    shapes, faults = polygons_of(frame)
    shapes, system = with_system(shapes, frame, "the map")
    ids, origin = frame.index.tolist(), Origin(system=system)
    return Draft(ids, [], frame_columns(frame), shapes=shapes, faults=faults, origin=origin)


def with_whole_units(draft: Draft, repairs: Repairs) -> Draft:
    """Make a map's polygons valid, and one of each unit. Those to be dropped must be gone."""
    if (given := draft.shapes) is None:
        return draft
    check_size(len(given), 0)
    check_faults(draft)
    shapely, shapes = require("shapely", "geo"), mended(given, collections=not repairs.map_as_drawn)
    if names := [repr(draft.ids[at]) for at, shape in enumerate(given) if shape is not shapes[at]]:
        note(
            "map", f"{counted(len(names), 'polygon')} made valid, or freed of lines: {some(names)}"
        )
    # A polygon of no area will have no neighbours, but keeps its place, so it can be joined to one.
    has_no_area = shapely.is_empty(shapes)
    shapes[has_no_area] = shapely.make_valid(given[has_no_area])
    origin = evolve(draft.origin, is_as_drawn=repairs.map_as_drawn)
    draft = evolve(draft, shapes=shapes, origin=origin)
    return draft if repairs.map_as_drawn else with_rows_merged(draft)


def with_borders(draft: Draft, adjacency: Adjacency | None, repairs: Repairs) -> Draft:
    """Link the units that share a border, after any repair of the map, which is noted."""
    if adjacency is not None:
        one_of("adjacency", adjacency, ("rook", "queen"))
    if draft.shapes is None:
        return draft if repairs.map_as_drawn else without_corners(draft, adjacency)
    shapely = require("shapely", "geo")
    given = np.where(shapely.area(draft.shapes) > 0, draft.shapes, shapely.Polygon())
    shapes, gap, repair = (given, 0, "") if repairs.map_as_drawn else as_coverage(given, draft.ids)
    before = {*map(tuple, neighbours(given, adjacency).tolist())}
    now = before if shapes is given else {*map(tuple, neighbours(shapes, adjacency).tolist())}
    if adjacency != "queen":  # Filling a gap at a corner gives two units a border as long as it.
        now -= {(u, v) for u, v in now - before if (shapes[u] & shapes[v]).length < CORNER * gap}
    if repair or now != before:
        note(
            "map",
            f"{repair}{counted(len(now - before), 'border')} gained, and {len(before - now):,} "
            "lost",
        )
    shapes = np.where(shapely.is_empty(shapes), draft.shapes, shapes)
    if divided := [repr(draft.ids[node]) for node in units_in_parts(shapes)]:
        note("map", f"{counted(len(divided), 'unit')} in parts that do not touch: {some(divided)}")
    points = shapely.get_coordinates(
        shapely.point_on_surface(flattened(shapes, draft.origin.system))
    )
    origin = evolve(draft.origin, is_repaired=draft.origin.is_repaired or now != before)
    return evolve(draft, shapes=shapes, links=list(now), points=points, origin=origin)


def from_geodataframe(
    frame: Any,
    population: str | None = None,
    *,
    unit_weights: bool = False,
    adjacency: Adjacency = "rook",
    resolution: Number | None = None,
    decimal: Mark | None = None,
    as_counts: str | Sequence[str] = (),
    repairs: Repairs | None = None,
) -> Graph:
    """Make the graph of a GeoDataFrame's polygons, with its index as the ids.

    Args:
        frame: A GeoDataFrame with a polygon for each unit. Its other columns become the graph's.
        population: The column to balance, or a sum such as "POP-PRISON". With None, every node
            weighs 1.
        unit_weights: Let every node weigh 1, although some column looks like a population.
        adjacency: "rook" joins polygons that share a stretch of boundary. "queen" also joins those
            that only touch at a point.
        resolution: The unit to which populations are rounded, as for `read_graph`.
        decimal: The decimal mark of numbers that are text, as for `read_graph`.
        as_counts: Columns that are counts, though they look like percentages.
        repairs: Changes to make to the graph, such as dropping nodes or joining islands.
    """
    repairs = repairs or Repairs()
    draft = with_whole_units(drop_nodes(polygon_draft(frame), repairs.drop), repairs)
    draft = with_borders(draft, adjacency, repairs)
    return finish(draft, population, unit_weights, resolution, repairs, decimal, as_counts)
