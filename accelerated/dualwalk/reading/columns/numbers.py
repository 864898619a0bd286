"""Reading a column of text as numbers, whether it has decimal points or decimal commas.

A column is read whole, with whichever decimal mark fits every cell. Both fit if all its marks are
like those of 1.200 and 100,125, and then the user must say which.
"""

import math
import re
from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from ...errors import InputError, some
from ...graph.origin import Mark, Notation
from ...notes import note
from ...options import option

GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[,'’\s])\d{3}(?:(?P=mark)\d{3})*(?:\.\d*)?")
PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?")
SWAPPED = str.maketrans(",.", ".,")
MISSING_CODE = re.compile(r"-([12]|([6-9])\2*|99+\d)(\.0*)?")


def is_blank(value: Any) -> bool:
    """Return whether a value is None, NaN, or text with nothing but white space."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def as_number(value: Any, mark: Mark = "point") -> Decimal | None:
    """Return a finite number, or text such as "1234", "1,234" or "12.5", as a Decimal; else None.

    `mark` is the decimal mark of text. A float is the shortest decimal that rounds to it.
    """
    text = str(value).strip()
    if isinstance(value, str):
        text = text.translate(SWAPPED) if mark == "comma" else text
        if grouped := GROUPED.fullmatch(text):
            text = text.replace(grouped["mark"], "")
    return Decimal(text) if PLAIN.fullmatch(text) else None


def has_thousands_commas(texts: Sequence[str]) -> bool:
    """Return whether a column is like 1,470 and 110. No format of decimals would write both."""
    forms = re.compile(r"[1-9]\d{0,2},\d\d0"), re.compile(r"[1-9]\d{0,2}")
    return all(any(map(form.fullmatch, texts)) for form in forms)


def read_numbers(
    nodes: Sequence[Hashable],
    name: str,
    values: Sequence[Any],
    notation: Notation = "unknown",
    *,
    fractions: bool = False,
    rows: str = "nodes",
) -> list[Any]:
    """Read the column `name` as integers or Decimals, or list the nodes at fault in an error.

    `fractions` says whether the user expects fractional values.
    `rows` is what the error calls the `nodes`.
    """
    if set(map(type, values)) == {int}:
        return list(values)
    example = next((v for v in values if isinstance(v, str) and ("," in v or "." in v)), "")
    by_point = [as_number(value) for value in values]
    by_comma = [as_number(value, "comma") for value in values] if example else by_point
    point_faults, comma_faults = (
        [place for place, number in enumerate(numbers) if number is None]
        for numbers in (by_point, by_comma)
    )
    if example and not (point_faults or comma_faults) and notation not in ("point", "comma"):
        seen, other = ("point", "comma") if "." in example else ("comma", "point")
        if not (fractions if seen == "point" else notation == "comma-separated"):
            raise InputError(
                f"in column {name!r}, the {seen} in {example!r} may mark decimals or thousands. "
                f"For a decimal {seen} give {option('decimal', seen)}; for thousands give "
                f"{option('decimal', other)}"
            )
    if not point_faults and (comma_faults or notation != "comma"):
        return by_point
    if not comma_faults and notation not in ("point", "comma-separated"):
        if example:
            note("numbers", f"{name} is read with a decimal comma")
        return by_comma
    wrong = (
        f"{nodes[place]!r} ({'blank' if is_blank(values[place]) else repr(values[place])})"
        for place in min(point_faults, comma_faults or point_faults, key=len)
    )
    raise InputError(
        f"column {name!r} is not a number at these {rows}: {some(wrong)}. "
        + (
            "Write 0 for an empty unit, and use one decimal mark throughout"
            if comma_faults
            else f"If the decimal mark is a comma, give {option('decimal', 'comma')}"
        )
    )


def require_counts(nodes: Sequence[Hashable], name: str, numbers: Sequence[Any]) -> None:
    """Refuse a column that has a negative number."""
    if min(numbers) < 0:
        pairs = zip(nodes, numbers, strict=True)
        wrong = (f"{node!r} ({number})" for node, number in pairs if number < 0)
        raise InputError(
            f"column {name!r} is negative at these nodes: {some(wrong)}. A count "
            "cannot be. If that marks a missing value, put in the true count, or 0"
        )


def is_signed(numbers: Sequence[Decimal]) -> bool:
    """Return whether a column has true negative values, as a margin does.

    The alternative is that it has none, or only codes for missing data such as -999.
    """
    negatives = {number for number in numbers if number < 0}
    if negatives == {-1}:
        return max(numbers) == 1
    return len(negatives) > 1 and not all(
        MISSING_CODE.fullmatch(f"{Decimal(number):f}") for number in negatives
    )
