"""Records keep their own immutable copy of whatever sequence they are given."""

from collections.abc import Iterable
from operator import index
from typing import SupportsIndex


def integers(values: Iterable[SupportsIndex]) -> tuple[int, ...]:
    if isinstance(values, dict):
        raise TypeError("expected a sequence of whole numbers, not a dict")
    try:
        return tuple(map(index, values))
    except TypeError as error:
        raise TypeError(f"weights, vertices, edges and darts are whole numbers: {error}") from None


def integer_set(values: Iterable[SupportsIndex]) -> frozenset[int]:
    return frozenset(integers(values))


def rows(values: Iterable[Iterable[SupportsIndex]]) -> tuple[tuple[int, ...], ...]:
    return tuple(map(integers, values))


def pairs(values: Iterable[Iterable[SupportsIndex]]) -> tuple[tuple[int, int], ...]:
    return tuple([(index(first), index(second)) for first, second in values])
