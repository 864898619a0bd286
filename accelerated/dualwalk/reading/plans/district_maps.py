"""Putting a plan that is a map of districts on the polygons of a graph's units."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from ...errors import InputError, some
from ...extras import require
from ...graph.model import Graph, origin_of, population_text, shapes_of
from ...notes import note
from ..columns.coordinates import range_text
from ..columns.labels import is_unassigned, numbered
from ..maps.coverage import mended
from ..maps.map_systems import in_system, with_system
from ..maps.polygons import frame_columns, polygons_of
from ..tables.ids import as_text, repeats_in
from ..tables.keys import ROW_NAME
from ..tables.matching import Table
from .plan_tables import district_column

ABOUT_DISTRICTS = re.compile(r"typ|party|area|len|pop|ance", re.I)  # As DIST_TYPE and DISTANCE.
MOST_IMBALANCE = 0.25  # Of features that are taken for districts with no column to say so.
SLIVER = 0.01  # Of a unit's area. Two maps of one border differ by less.
MOST_SHARED = 0.6  # Of a unit's area, that two districts may each cover before they must overlap.


def _feature_labels(path: Path, frame: Any) -> tuple[list[str], bool]:
    """Return the district of each of a map's features, and whether a column names them so."""
    columns = {name: list(map(as_text, cells)) for name, cells in frame_columns(frame).items()}
    candidates = {
        name: cells
        for name, cells in columns.items()
        if len(set(cells)) > 1 and not (ABOUT_DISTRICTS.search(name) or ROW_NAME.fullmatch(name))
    }
    if name := district_column(Table(str(path), candidates)):
        count = len(set(candidates[name]))
        note(
            "districts",
            f"{path}: its column {name}, with {count:,} labels for {len(frame):,} features",
        )
        return candidates[name], True
    if repeating := [name for name, cells in candidates.items() if repeats_in(cells)]:
        raise InputError(
            f"the districts of {path} may be its features, or be named in {some(repeating)}. Call "
            "their column DISTRICT"
        )
    names = list(candidates) if len(candidates) == 1 else []
    note(
        "districts", f"each feature of {path} is a district, named by its {some(names) or 'number'}"
    )
    return candidates[names[0]] if names else [str(row + 1) for row in range(len(frame))], False


def _district_shapes(
    path: Path, frame: Any, labels: list[str], graph: Graph
) -> tuple[NDArray[Any], Any]:
    """Return the districts' labels, and the polygon of each in the system of the graph's own."""
    shapely, (shapes, _) = require("shapely", "geo"), polygons_of(frame)
    shapes, system = with_system(shapes, frame, str(path))
    rows = [row for row, label in enumerate(labels) if shapes[row] and not is_unassigned(label)]
    if not rows:
        raise InputError(f"{path} has no polygon of a district")
    moved = in_system(shapes[rows], system, origin_of(graph).system)
    # A district on the far side of the earth may have no place in the units' projection.
    moved[~np.isfinite(shapely.bounds(moved)).all(axis=1)] = shapely.Polygon()
    moved, (names, places) = mended(moved), numbered([labels[row] for row in rows])
    return names, np.array([shapely.union_all(moved[places == at]) for at in range(len(names))])


def _coverage(units: Any, districts: Any) -> Any:
    """Return a sparse table, by unit and district, of the fraction of the unit that it covers.

    A unit with no area is covered by each district that it touches.
    """
    shapely = require("shapely", "geo")
    shapely.prepare(districts)
    district, unit = shapely.STRtree(units).query(districts, predicate="intersects")
    areas, fractions = shapely.area(units)[unit], np.ones(len(unit))
    partly = ~shapely.contains_properly(districts[district], units[unit]) & (areas > 0)
    shared = shapely.intersection(districts[district[partly]], units[unit[partly]])
    fractions[partly] = shapely.area(shared) / areas[partly]
    return coo_array((fractions, (unit, district)), (len(units), len(districts))).tocsr()


def _refuse_apart(path: Path, units: Any, districts: Any, covered: NDArray[np.float64]) -> None:
    """Refuse districts that leave most of the units mostly uncovered."""
    if 2 * (count := np.count_nonzero(covered >= 0.5)) > len(units):
        return
    bounds = require("shapely", "geo").total_bounds
    raise InputError(
        f"the districts of {path} do not overlap the graph's map: they cover {count:,} of its "
        f"{len(units):,} units. For the units, {range_text(bounds(units))}; for the districts, "
        f"{range_text(bounds(districts))}. Check that the maps are of one place, and that each "
        "names its true coordinate system"
    )


def _check_unused(path: Path, names: NDArray[Any], areas: Any, areas_on_the_map: Any) -> None:
    """Of districts that get no unit, refuse those that lie on the map, and note the others."""
    if (lost := names[2 * areas_on_the_map > areas]).size:
        raise InputError(
            f"these districts of {path} cover the most of no unit, and so would be lost: "
            f"{some(lost)}. Use a graph of smaller units"
        )
    if names.size:
        text = f"these districts of {path} lie off the graph's map, and are left out: {some(names)}"
        note("districts", text, is_doubtful=True)


def _note_division(path: Path, graph: Graph, largest: Any, second: Any, covered: Any) -> None:
    """Note how many units are divided, tied or mostly outside the districts, with their people."""

    def units_text(marks: NDArray[np.bool_]) -> str:
        people = population_text(graph, graph.weights[marks].sum())
        return f"{marks.sum():,} of {len(marks):,} units, with a population of {people},"

    is_divided, is_outside = second > SLIVER, (covered > 0) & (covered < 0.5)
    text = (
        f"{units_text(is_divided)} are divided by {path}, with over {SLIVER:.0%} of their area in "
        "a second district; each unit takes the district that covers most of it"
    )
    if tied := np.count_nonzero(is_divided & np.isclose(largest, second)):
        text += f"; {tied:,} tied, and took the district that sorts first"
    if is_outside.any():
        text += f"; {units_text(is_outside)} lie mostly outside every district"
    note("polygons", text, is_doubtful=bool(is_divided.any() or is_outside.any()))


def labels_by_overlap(path: Path, frame: Any, graph: Graph) -> list[str]:
    """Return the label of the district that covers most of each node, or "" if none covers any."""
    if (units := shapes_of(graph)) is None:
        raise InputError(
            f"{path} is a map of districts, and the graph has no polygons to lay it on. Give the "
            "graph as a map, or the plan as a table with each unit's district"
        )
    area, (labels, is_named) = require("shapely", "geo").area, _feature_labels(path, frame)
    names, districts = _district_shapes(path, frame, labels, graph)
    coverage = _coverage(units, districts)
    covered = coverage.sum(axis=1)
    _refuse_apart(path, units, districts, covered)
    coverage.data = coverage.data.round(9)  # So that halves tie.
    best, largest = coverage.argmax(axis=1), coverage.max(axis=1).toarray()
    others = coverage.tocoo(copy=True)
    others.data[others.col == best[others.row]] = 0
    second = others.max(axis=1).toarray()
    if (twice := np.flatnonzero((second > MOST_SHARED) & (area(units) > 0))).size:
        raise InputError(
            f"the districts of {path} overlap each other, on these units: "
            f"{some(repr(graph.nodes[unit]) for unit in twice.tolist())}. Keep one plan in the file"
        )
    unused = np.setdiff1d(np.arange(len(names)), best[largest > 0])
    _check_unused(path, names[unused], area(districts[unused]), (area(units) @ coverage)[unused])
    people = np.bincount(best, graph.weights)[np.unique(best)]
    if not is_named and abs(people - people.mean()).max() > MOST_IMBALANCE * people.mean():
        raise InputError(
            f"{path} has no column DISTRICT, and its features are too unequal in population to be "
            "taken for districts. Add that column, with one label for all the parts of a district"
        )
    _note_division(path, graph, largest, second, covered)
    return [str(name) if part else "" for name, part in zip(names[best], largest, strict=True)]
