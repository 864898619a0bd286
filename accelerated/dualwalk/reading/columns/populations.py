"""Turning a column of populations into the whole-number weights of a graph."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from typing import Any

from ...arguments import Number, as_typed
from ...errors import InputError, some
from ...graph.limits import MOST_WEIGHT
from ...graph.origin import Notation
from ...options import option
from ..lookup import population_names
from ..tables.keys import Units, is_count, sample_of
from .numbers import read_numbers, require_counts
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
    numbers = read_numbers(nodes, name, values, notation, fractions=fractions)
    require_counts(nodes, name, numbers)
    return numbers


def require_no_population(units: Units) -> None:
    """Refuse a column that looks like a population, when the user has named none."""
    if likely := population_names(units.columns):
        usable = (name for name in likely if is_count(name, sample_of(units.columns[name])))
        raise InputError(
            f"no population column was named, but {some(likely)} may be one. Choose with "
            f"{option('population', next(usable, 'COLUMN'))}, or let every node weigh 1 with "
            + option("unit_weights", True)
        )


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
    refuse_negatives(nodes, name, numbers, option("population"))
    if unit is None:
        is_whole = all(number == int(number) for number in numbers)
        unit = Fraction(1) if is_whole else FINE_RESOLUTION
    weights = list(
        map(round, numbers if unit == 1 else (Fraction(number) / unit for number in numbers))
    )
    if sum(weights) > MOST_WEIGHT:
        raise InputError(
            f"column {name!r} sums to more than 2⁶² units; give a coarser {option('resolution')}"
        )
    if any(numbers) and not any(weights):
        raise InputError(
            f"column {name!r} rounds to 0 at every node; give a finer {option('resolution')}"
        )
    return weights, int(unit) if unit.denominator == 1 else float(unit)
