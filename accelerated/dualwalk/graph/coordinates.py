"""Finding the nodes' positions on the map in columns such as lon and lat."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .numbers import Mark, Notation, as_number
from .origin import Origin

COORDINATE_NAMES = (
    (r"lon(g|gitude)?|lng|intptlon\d*", r"lat(itude)?|intptlat\d*"),
    (r"(c_|centroid_)?x", r"(c_|centroid_)?y"),
)


def lonlat_scale(latitudes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return factors for x and y that put degrees of longitude and latitude on one scale.

    They are exact at the mean of the latitudes.
    """
    return np.array([np.cos(np.radians(latitudes.mean())), 1.0])


def _coordinates(values: Sequence[Any], notation: Notation) -> NDArray[np.float64]:
    try:
        return np.array(values, np.float64)
    except ValueError:
        # No degree runs to thousands, so where commas do not separate cells they mark decimals.
        mark: Mark = "point" if notation in ("point", "comma-separated") else "comma"
        return np.array([as_number(value, mark) for value in values], np.float64)


def points_in(columns: Mapping[str, Sequence[Any]], origin: Origin) -> NDArray[np.float64] | None:
    """Return an (n, 2) array of positions, if two columns with the usual names have every node's.

    Longitudes are scaled to match latitudes. The result is None if there are no such columns.
    """
    for patterns in COORDINATE_NAMES:
        names = [
            next((name for name in columns if re.fullmatch(pattern, name, re.I)), "")
            for pattern in patterns
        ]
        try:
            points = np.array(
                [_coordinates(columns[name], origin.notation(name)) for name in names if name]
            ).T
        except (ValueError, TypeError):
            continue
        if all(names) and points.ndim == 2 and np.isfinite(points).all():
            return (
                points * lonlat_scale(points[:, 1]) if patterns is COORDINATE_NAMES[0] else points
            )
    return None
