"""Records keep their own immutable copy of whatever sequence they are given."""

from collections.abc import Iterable
from operator import index
from typing import SupportsIndex


def integers(values: Iterable[SupportsIndex]) -> tuple[int, ...]:
    return tuple(map(index, values))


def integer_set(values: Iterable[SupportsIndex]) -> frozenset[int]:
    return frozenset(map(index, values))


def rows(values: Iterable[Iterable[SupportsIndex]]) -> tuple[tuple[int, ...], ...]:
    return tuple(map(integers, values))


def pairs(values: Iterable[Iterable[SupportsIndex]]) -> tuple[tuple[int, int], ...]:
    return tuple([(index(one), index(other)) for one, other in values])
