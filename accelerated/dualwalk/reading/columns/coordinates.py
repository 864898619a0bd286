"""Deciding whether coordinates are degrees or lie in a plane, and finding them in columns."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...graph.origin import Mark, Notation, Origin
from ...notes import note
from .numbers import as_number

# "swapped" are degrees with the latitude first.
Axes: TypeAlias = Literal["plane", "degrees", "swapped"]

AXES_TEXTS: dict[Axes, str] = {
    "plane": "lengths in a plane",
    "degrees": "degrees of longitude and latitude",
    "swapped": "degrees, with the latitude first",
}
COORDINATE_NAMES: dict[Axes, tuple[str, str]] = {
    "degrees": (r"lon(g|gitude)?|lng|intptlon\d*", r"lat(itude)?|intptlat\d*"),
    "plane": (r"(c_|centroid_)?x", r"(c_|centroid_)?y"),
}


def axes_by_range(bounds: NDArray[np.float64], declared: Axes | None) -> Axes:
    """Return what a map's coordinates are: as declared, unless their range rules that out.

    `bounds` are the least x and y, and then the greatest. A made-up map is known by lying around
    the origin, which in degrees is open sea; or, if a plane is declared, by whole numbers.
    """
    far_x, far_y = abs(bounds).reshape(2, 2).max(axis=0)
    fits_degrees = far_x <= 360 and far_y <= 90
    if declared == "degrees" and fits_degrees:
        return "degrees"
    holds_origin = (bounds[:2] <= 0).all() and (bounds[2:] >= 0).all()
    if holds_origin or (declared == "plane" and not (bounds % 1).any()):
        return "plane"
    if fits_degrees:
        return "degrees"
    return "swapped" if declared != "plane" and far_x <= 90 and far_y <= 180 else "plane"


def range_text(bounds: NDArray[np.float64]) -> str:
    left, bottom, right, top = (f"{bound:,.7g}" for bound in bounds)
    return f"x runs from {left} to {right}, and y from {bottom} to {top}"


def longitude_scale(latitudes: NDArray[np.float64]) -> float:
    """Return a degree of longitude's length over one of latitude's, at the mean latitude."""
    return float(np.cos(np.radians(latitudes.mean())))


def _coordinates(values: Sequence[Any], notation: Notation) -> NDArray[np.float64]:
    try:
        return np.array(values, np.float64)
    except (ValueError, TypeError, OverflowError):
        # No degree runs to thousands, so where commas do not separate cells they mark decimals.
        mark: Mark = "point" if notation in ("point", "comma-separated") else "comma"
        return np.array([as_number(value, mark) for value in values], np.float64)


def _on_one_scale(points: NDArray[np.float64], names: list[str], named: Axes) -> Any:
    """Return points with x and y on one scale. `named` is what their columns' names suggest."""
    bounds = np.r_[points.min(axis=0), points.max(axis=0)]
    if (axes := axes_by_range(bounds, named)) != named:
        text = f"{' and '.join(names)} are taken as {AXES_TEXTS[axes]}, since {range_text(bounds)}"
        note("coordinates", text)
    if axes == "swapped":
        points = points[:, ::-1]
    return points if axes == "plane" else points * [longitude_scale(points[:, 1]), 1]


def points_in(columns: Mapping[str, Sequence[Any]], origin: Origin) -> NDArray[np.float64] | None:
    """Return an (n, 2) array of positions, if two columns with the usual names have every node's.

    Longitudes are scaled to match latitudes. The result is None if there are no such columns.
    """
    for axes, patterns in COORDINATE_NAMES.items():
        names = [
            next((name for name in columns if re.fullmatch(pattern, name, re.I)), "")
            for pattern in patterns
        ]
        if all(names):
            points = np.array(
                [_coordinates(columns[name], origin.notation(name)) for name in names]
            ).T
            if points.ndim == 2 and np.isfinite(points).all():
                return np.asarray(_on_one_scale(points, names, axes))
    return None
