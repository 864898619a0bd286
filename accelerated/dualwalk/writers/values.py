"""Encoding users' ids, labels and numbers for JSON, CSV and NPZ files."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_json(value: Any) -> bytes:
    """Return compact JSON. NumPy scalars become Python's, and other unknown types become text."""

    def plain(other: Any) -> Any:
        return other.item() if isinstance(other, np.generic) else str(other)

    return json.dumps(value, default=plain, separators=(",", ":")).encode()


def _cell(value: Any) -> Any:
    if isinstance(value, int | float):
        return value
    text = str(value)
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """Return rows as lines of CSV.

    Text is quoted, and text that a spreadsheet would run as a formula gets an apostrophe.
    """
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def csv_cells(row: NDArray[np.float64]) -> str:
    """Return numbers as CSV cells, each after a comma and with every digit that it has."""
    return "".join(
        f",{int(value)}" if value.is_integer() else f",{value!r}" for value in row.tolist()
    )


def csv_mark(values: Iterable[Any]) -> bytes:
    """Return a UTF-8 byte-order mark if any value is not ASCII, or else nothing.

    Excel reads UTF-8 only after such a mark, which other readers are better without.
    """
    return b"" if all(str(value).isascii() for value in values) else b"\xef\xbb\xbf"


def as_array(values: Sequence[Any]) -> NDArray[Any]:
    """Return an array that loads without pickle: of integers if all fit, or else of text."""
    is_whole = all(type(value) is int and abs(value) < 2**63 for value in values)
    return np.array(values if is_whole else [str(value) for value in values])
