"""A map of 16 units that lie like bricks, so that most corners are on a neighbour's side."""

import json
from pathlib import Path

import geopandas
import numpy as np
import shapely

from .inputs import ROWS, stored_report

LEFT, BOTTOM, UTM = 500_000, 4_900_000, 26915
IDS = [f"99001{unit:06}" for unit in range(1, 17)]
HALVES = [1] * 8 + [2] * 8


def bricks(side=1000, shift=0.5):
    """Each half is a rectangle of 4 by 2 sides. Every second row is shifted."""
    boxes = []
    for row in range(4):
        ends = np.array([0, *(np.arange(1, 4) + shift * (row % 2)), 4]) * side + LEFT
        boxes += list(
            shapely.box(ends[:-1], BOTTOM + row * side, ends[1:], BOTTOM + (row + 1) * side)
        )
    columns = {"GEOID20": IDS, "POP": [500 + row % 2 for row in ROWS], "CD": HALVES}
    return geopandas.GeoDataFrame(columns, geometry=boxes, crs=UTM)


def turned(frame, degrees):
    return frame.set_geometry(frame.rotate(degrees, origin=(LEFT, BOTTOM)))


def rounded(frame, decimals):
    shapes = shapely.transform(frame.geometry.array, lambda points: points.round(decimals))
    return frame.set_geometry(shapes, crs=frame.crs)


def with_shape(frame, unit, shape):
    frame = frame.copy()
    frame.loc[unit, "geometry"] = shape
    return frame


def with_row(frame, unit, shape, **data):
    """Add a row that has a unit's data, but for `data`."""
    frame = frame.iloc[[*range(len(frame)), unit]].reset_index(drop=True)
    for name, value in {"geometry": shape, **data}.items():
        frame.loc[len(frame) - 1, name] = value
    return frame


def in_two_rows(frame, unit):
    left, bottom, right, top = frame.geometry[unit].bounds
    lower, upper = shapely.box(left, [bottom, (bottom + top) / 2], right, [(bottom + top) / 2, top])
    return with_row(with_shape(frame, unit, lower), unit, upper)


def with_spike(frame, unit):
    """Run a line out from a unit's first corner, and back."""
    corner, *rest = shapely.get_coordinates(frame.geometry[unit])
    return with_shape(
        frame, unit, shapely.Polygon([corner, corner + np.array([70, -30]), corner, *rest])
    )


def written(frame, name="m.geojson"):
    if name.endswith(".geojson"):  # GDAL would round the coordinates again.
        crs = {"type": "name", "properties": {"name": frame.crs.to_string()}}
        Path(name).write_text(json.dumps(json.loads(frame.to_json(drop_id=True)) | {"crs": crs}))
    else:
        frame.to_file(name)
    return name


def report_on(graph, plan="CD"):
    return stored_report(graph, plan, [HALVES], drawn_by="independent")


def scores(graph):
    statistics = report_on(graph)["statistics"]
    return [statistics[name]["plan"] for name in ("polsby_popper", "least_polsby_popper")]
