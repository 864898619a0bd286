"""The Polsby-Popper score of a district, and a penalty on a low one.

The score is 4π · area / perimeter², which is 1 for a circle. It is from Polsby and Popper, *The
Third Criterion: Compactness as a Procedural Safeguard Against Partisan Gerrymandering*.
"""

from collections.abc import Mapping, Sequence
from math import pi
from typing import NamedTuple


class Outlines(NamedTuple):
    """Each vertex's area and perimeter, and the length of the border between each two that meet."""

    areas: Sequence[float]
    perimeters: Sequence[float]
    borders: Mapping[tuple[int, int], float]


def polsby_popper(outlines: Outlines, district: frozenset[int]) -> float:
    """The score of a district. A border inside it is part of two perimeters, and not of its own."""
    area = sum(outlines.areas[vertex] for vertex in district)
    inside = sum(length for ends, length in outlines.borders.items() if district.issuperset(ends))
    perimeter = sum(outlines.perimeters[vertex] for vertex in district) - 2 * inside
    return 4 * pi * area / perimeter**2 if perimeter else 0.0


def polsby_popper_penalty(outlines: Outlines, price: float, district: frozenset[int]) -> float:
    """With its first two arguments given, this is a `Penalty`."""
    return price * (1 - polsby_popper(outlines, district))
