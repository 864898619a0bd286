"""Turning a column of populations into the whole-number weights of a graph."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any

from ..arguments import Number, as_typed
from ..errors import InputError
from .columns import population_names
from .keys import Units
from .limits import MOST_WEIGHT
from .numbers import Notation, read_numbers, require_counts
from .sums import refuse_negatives, summed, terms_of

FINE_RESOLUTION = Fraction(1, 1000)


def populations_in(
    nodes: Sequence[Hashable],
    name: str,
    values: Sequence[Any],
    notation: Notation = "unknown",
    fractions: bool = False,
) -> Sequence[Any]:
    """Return a column as integers or Decimals, and refuse it if any is negative or not a number."""
    if set(map(type, values)) != {int}:
        values = read_numbers(nodes, name, values, notation, fractions=fractions).noted()
    require_counts(nodes, name, values)
    return values


def weights_of(units: Units, name: str, resolution: Number | None) -> tuple[list[int], float]:
    """Return each population as the nearest whole number of `resolution`, and that resolution.

    `name` is a column, or a sum of columns. By default the resolution is 1 if every population is
    whole, and otherwise `FINE_RESOLUTION`.
    """
    nodes, columns, origin = units
    terms = terms_of(columns, name, population_names(columns))
    unit = None if resolution is None else as_typed("resolution", resolution)
    if unit == 0:
        raise InputError("resolution must be greater than 0")
    expects_fractions = unit is not None and unit < 1

    def read(column: str) -> Sequence[Any]:
        notation = origin.notation(column)
        return populations_in(nodes, column, columns[column], notation, expects_fractions)

    numbers = summed(terms, read)
    refuse_negatives(nodes, name, numbers, "--population")
    if unit is None:
        is_whole = all(number == int(number) for number in numbers)
        unit = Fraction(1) if is_whole else FINE_RESOLUTION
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
