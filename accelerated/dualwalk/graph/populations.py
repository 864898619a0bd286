"""From a column of populations to whole weights."""

import re
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from ..arguments import Number, as_typed
from ..errors import InputError, some
from .columns import checked_numbers, column, population_names
from .limits import MOST_WEIGHT

FINE_RESOLUTION = Fraction(1, 1000)
POINT_AS_GROUPING = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def _default_resolution(name: str, values: Sequence[Any], numbers: Sequence[Any]) -> Fraction:
    if numbers is values or all(number == int(number) for number in numbers):
        return Fraction(1)
    pointed = [value for value in values if "." in str(value)]
    if pointed and all(
        isinstance(v, str) and POINT_AS_GROUPING.fullmatch(v.strip()) for v in pointed
    ):
        raise InputError(
            f"in column {name!r}, the point in {pointed[0]!r} may mark decimals or thousands. "
            "For decimals give --resolution 0.001; for thousands take the points out"
        )
    return FINE_RESOLUTION


def weights_of(
    nodes: Sequence[Hashable],
    columns: Mapping[str, Sequence[Any]],
    name: str,
    resolution: Number | None,
) -> tuple[list[int], float]:
    """Each population as the nearest whole number of `resolution`, and that resolution."""
    values = column(columns, name, population_names(columns))
    is_plain = set(map(type, values)) == {int}
    numbers: Sequence[Any] = values if is_plain else checked_numbers(nodes, name, values)
    if min(numbers) < 0:
        negative = (
            f"{node!r} ({number})"
            for node, number in zip(nodes, numbers, strict=True)
            if number < 0
        )
        raise InputError(f"column {name!r} is negative at these nodes: {some(negative)}")
    unit = (
        _default_resolution(name, values, numbers)
        if resolution is None
        else as_typed("resolution", resolution)
    )
    if unit == 0:
        raise InputError("resolution must be greater than 0")
    weights = list(
        map(round, numbers if unit == 1 else (Fraction(number) / unit for number in numbers))
    )
    if sum(weights) > MOST_WEIGHT:
        raise InputError(
            f"column {name!r} sums to more than 2⁶² units; give a coarser --resolution"
        )
    if any(numbers) and not any(weights):
        raise InputError(f"column {name!r} rounds to 0 at every node; give a finer --resolution")
    return weights, int(unit) if unit.denominator == 1 else float(unit)
