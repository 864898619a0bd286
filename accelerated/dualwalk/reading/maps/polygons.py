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
from ...graph.origin import Origin
from ...graph.shapes import flattened, units_in_parts
from ...notes import note
from ..columns.lookup import with_nested
from ..graphs.borders import Adjacency, without_corners
from ..graphs.draft import Draft, check_faults, finish
from ..graphs.dropping import drop_nodes
from ..graphs.repairs import Repairs
from .coverage import as_coverage, mended, neighbours
from .map_systems import with_system
from .repeated_rows import with_rows_merged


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


def _checked_map(draft: Draft, adjacency: Adjacency | None) -> Draft:
    """Return the draft with its polygons repaired and linked, and note each repair."""
    given = draft.shapes
    draft = evolve(draft, shapes=mended(given))
    if places := [place for place, shape in enumerate(given) if shape is not draft.shapes[place]]:
        names = some(repr(draft.ids[place]) for place in places)
        note("map", f"{counted(len(places), 'polygon')} made valid, or freed of lines: {names}")
    draft = with_rows_merged(draft)
    shapes, repair = as_coverage(draft.shapes, draft.ids)
    links = neighbours(shapes, adjacency)
    drawn = links if shapes is draft.shapes else neighbours(draft.shapes, adjacency)
    now, before = ({*map(tuple, pairs.tolist())} for pairs in (links, drawn))
    gained, lost = len(now - before), len(before - now)
    if repair or gained or lost:
        note("map", f"{repair}{counted(gained, 'border')} gained, and {lost:,} lost")
    origin = evolve(draft.origin, is_repaired=draft.origin.is_repaired or gained + lost > 0)
    return evolve(draft, shapes=shapes, links=links, origin=origin)


def with_borders(draft: Draft, adjacency: Adjacency | None, repairs: Repairs) -> Draft:
    """Drop the units that the user names, and then link those that share a border."""
    if adjacency is not None:
        one_of("adjacency", adjacency, ("rook", "queen"))
    draft = drop_nodes(draft, repairs.drop)
    if draft.shapes is None:
        return draft if repairs.map_as_drawn else without_corners(draft, adjacency)
    check_faults(draft)
    shapely, given = require("shapely", "geo"), dict(zip(draft.ids, draft.shapes, strict=True))
    if repairs.map_as_drawn:
        shapes = mended(draft.shapes, collections=False)
        origin = evolve(draft.origin, is_as_drawn=True)
        draft = evolve(draft, shapes=shapes, links=neighbours(shapes, adjacency), origin=origin)
    else:
        draft = _checked_map(draft, adjacency)
    # A polygon of no area has no neighbours, but keeps its place, so it can be joined to one.
    for place in np.flatnonzero(shapely.is_empty(draft.shapes)).tolist():
        draft.shapes[place] = shapely.make_valid(given[draft.ids[place]])
    if divided := [repr(draft.ids[node]) for node in units_in_parts(draft.shapes)]:
        note("map", f"{counted(len(divided), 'unit')} in parts that do not touch: {some(divided)}")
    inner = shapely.point_on_surface(flattened(draft.shapes, draft.origin.system))
    return evolve(draft, points=shapely.get_coordinates(inner))


def from_geodataframe(
    frame: Any,
    population: str | None = None,
    *,
    unit_weights: bool = False,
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
        unit_weights: Let every node weigh 1, although some column looks like a population.
        adjacency: "rook" joins polygons that share a stretch of boundary. "queen" also joins those
            that only touch at a point.
        resolution: The unit to which populations are rounded, as for `read_graph`.
        as_counts: Columns that are counts, though they look like percentages.
        repairs: Changes to make to the graph, such as dropping nodes or joining islands.
    """
    repairs = repairs or Repairs()
    draft = with_borders(polygon_draft(frame), adjacency, repairs)
    return finish(draft, population, unit_weights, resolution, repairs, as_counts)
