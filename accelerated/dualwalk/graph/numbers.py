"""Reading a column of text as numbers, whether it has decimal points or decimal commas.

A column is read whole, with whichever decimal mark fits every cell. Both fit if all its marks are
like those of 1.200 and 100,125, and then the file's notation must decide.
"""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from ..errors import InputError, some
from ..notes import note

Mark: TypeAlias = Literal["point", "comma"]
# The decimal mark that the user stated; or else what the file suggests, if anything.
Notation: TypeAlias = Literal[Mark, "comma-separated", "continental", "unknown"]

GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[,'’\s])\d{3}(?:(?P=mark)\d{3})*(?:\.\d*)?")
PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?")
SURE_DECIMAL_COMMA = re.compile(r"[+-]?(0,\d+|\d+,(\d\d?|\d{4,}))")
SWAPPED = str.maketrans(",.", ".,")
MISSING_CODE = re.compile(r"-([12]|([6-9])\2*|99+\d)(\.0*)?")


class Reading(NamedTuple):
    """A column's numbers, and the text of a note if they could have been read another way."""

    numbers: list[Decimal]
    remark: str | None = None
    is_doubtful: bool = False

    def noted(self) -> list[Decimal]:
        """Make the note, if there is one, and return the numbers."""
        if self.remark:
            note("numbers", self.remark, is_doubtful=self.is_doubtful)
        return self.numbers


def is_blank(value: Any) -> bool:
    """Return whether a value is None, NaN, or text with nothing but white space."""
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def as_number(value: Any, mark: Mark = "point") -> Decimal | None:
    """Return a finite number, or text such as "1234", "1,234" or "12.5", as a Decimal; else None.

    `mark` is the decimal mark of text.
    """
    text = str(value).strip()
    if mark == "comma" and isinstance(value, str):
        text = text.translate(SWAPPED)
    if grouped := GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"], "")
    return Decimal(text) if PLAIN.fullmatch(text) else None


def notation_of(delimiter: str | None, cells: Iterable[str]) -> Notation:
    """Return what a file's delimiter and cells suggest about its decimal mark.

    Spreadsheets separate by semicolons just where the comma is the decimal mark.
    """
    if delimiter == ",":
        return "comma-separated"
    if delimiter == ";" or any(
        "," in cell and SURE_DECIMAL_COMMA.fullmatch(cell) for cell in cells
    ):
        return "continental"
    return "unknown"


def _whole_column(values: Sequence[Any], mark: Mark) -> list[Decimal] | None:
    """Return every value as a number, or None if any cannot be read with this decimal mark."""
    numbers = []
    for value in values:
        if (number := as_number(value, mark)) is None:
            return None
        numbers.append(number)
    return numbers


def _unreadable(nodes: Sequence[Hashable], values: Sequence[Any], mark: Mark) -> list[str]:
    """List, for a message, each node and value that cannot be read with this decimal mark."""
    return [
        f"{node!r} ({'blank' if is_blank(value) else repr(value)})"
        for node, value in zip(nodes, values, strict=True)
        if as_number(value, mark) is None
    ]


def _check_guess(
    name: str, values: Sequence[Any], example: str, notation: Notation, fractions: bool
) -> None:
    """Refuse a column that both decimal marks fit, unless it is safe to guess the point.

    `example` is a cell that has a mark, and `fractions` is as for `read_numbers`.
    """
    # Whatever gives every fraction three decimals does not write 900 for nine hundred.
    texts = [str(value).strip() for value in values]
    has_bare = any(text.isdecimal() and text != "0" for text in texts)
    if "." in example:
        are_whole = all(text.endswith(".000") or text == "0" for text in texts)
        is_refused = not fractions and (notation == "continental" or not are_whole)
    else:
        is_refused = notation == "continental" or (notation == "unknown" and not has_bare)
    mark_seen, other_mark = ("point", "comma") if "." in example else ("comma", "point")
    if is_refused:
        raise InputError(
            f"in column {name!r}, the {mark_seen} in {example!r} may mark decimals or thousands. "
            f"For a decimal {mark_seen} give --decimal {mark_seen}; for thousands give "
            f"--decimal {other_mark}"
        )


def read_numbers(
    nodes: Sequence[Hashable],
    name: str,
    values: Sequence[Any],
    notation: Notation = "unknown",
    *,
    fractions: bool = False,
    rows: str = "nodes",
) -> Reading:
    """Read the column `name` as numbers, or raise an error that lists the nodes at fault.

    `fractions` says whether the user expects fractional values.
    `rows` is what the error calls the `nodes`.
    """
    texts = (value.strip() for value in values if isinstance(value, str))
    example = next((text for text in texts if "," in text or "." in text), None)
    by_point = _whole_column(values, "point")
    by_comma = None if example is None else _whole_column(values, "comma")
    if by_point is not None:
        if example is None or by_comma is None or notation == "point":
            return Reading(by_point)
        if notation == "comma":
            return Reading(by_comma)
        _check_guess(name, values, example, notation, fractions)
        if "." not in example and notation == "comma-separated":
            return Reading(by_point)
        remark = (
            f"in {name}, {example} is read as {as_number(example):f}, with a decimal point; "
            "if the decimal mark is a comma, give --decimal comma"
        )
        return Reading(by_point, remark, is_doubtful=not fractions)
    if by_comma is not None and notation not in ("point", "comma-separated"):
        return Reading(by_comma, f"{name} is read with a decimal comma", notation == "unknown")
    wrong = _unreadable(nodes, values, "point")
    if by_comma is None:
        wrong = min(wrong, _unreadable(nodes, values, "comma"), key=len)
    raise InputError(
        f"column {name!r} is not a number at these {rows}: {some(wrong)}. "
        + (
            "Write 0 for an empty unit, and use one decimal mark throughout"
            if by_comma is None
            else "If the decimal mark is a comma, give --decimal comma"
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
        MISSING_CODE.fullmatch(f"{number:f}") for number in negatives
    )
