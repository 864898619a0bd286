"""Orders sites so that a walk's next site is likely to lie close in memory."""

import numpy as np
from numpy.typing import NDArray

from ..graph.model import Integers

BITS = 11


def _plane_coordinates(distances: NDArray[np.number]) -> Integers:
    """Give each site two whole coordinates of BITS bits.

    They are the principal components of its distances to the landmarks.
    """
    centred = distances - distances.mean(axis=1, keepdims=True)
    plane = np.linalg.eigh(centred @ centred.T)[1].T[[-1, -2 % len(centred)]] @ centred
    plane -= plane.min(axis=1, keepdims=True)
    coordinates: Integers = (plane * ((2**BITS - 1) / max(1, plane.max()))).astype(np.int32)
    return coordinates


def hilbert_order(distances: NDArray[np.number]) -> Integers:
    """Sort sites along a Hilbert curve, given a row of distances for each of a few landmarks."""
    x, y = _plane_coordinates(distances)
    place = np.zeros_like(x)
    for bit in reversed(range(BITS)):
        right, up = x >> bit & 1, y >> bit & 1
        place = place << 2 | 3 * right ^ up
        mirror = -(right & ~up)
        x, y = np.where(up, x, y ^ mirror), np.where(up, y, x ^ mirror)
    return np.argsort(place, kind="stable")
