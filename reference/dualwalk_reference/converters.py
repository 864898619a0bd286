"""Converters for attrs fields, so that a record keeps an immutable copy of what it is given."""

from collections.abc import Iterable
from operator import index
from typing import SupportsIndex


def integers(values: Iterable[SupportsIndex]) -> tuple[int, ...]:
    """A tuple of Python ints, from any sequence or array of whole numbers."""
    if isinstance(values, dict):
        raise TypeError("expected a sequence of whole numbers, not a dict")
    try:
        return tuple(map(index, values))
    except TypeError as error:
        raise TypeError(f"weights, vertices, edges and darts are whole numbers: {error}") from None


def integer_set(values: Iterable[SupportsIndex]) -> frozenset[int]:
    return frozenset(integers(values))


def rows(values: Iterable[Iterable[SupportsIndex]]) -> tuple[tuple[int, ...], ...]:
    """A tuple of tuples of ints. The rows may differ in length."""
    return tuple(map(integers, values))


def pairs(values: Iterable[Iterable[SupportsIndex]]) -> tuple[tuple[int, int], ...]:
    return tuple([(index(first), index(second)) for first, second in values])
