"""Splitting delimited text into rows of cells, as spreadsheets and scripts save it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError

DELIMITERS = "\t|;,"
SAMPLE_LINES = 50
SEP_LINE = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])')


class Row(NamedTuple):
    """The cells of a row, and its line number in the file, for messages.

    A cell is text, or a number that its file stores as one.
    """

    line: int
    cells: list[Any]


def _split(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> str:
    """Guess the delimiter: the one that splits the most of the first lines into equally many cells.

    A space is chosen only if no other splits half of the lines so, and a space does better.
    """
    lines = [line for line in text[: 2**16].splitlines() if line.strip() and line[0] != "#"]
    sample = "\n".join(lines[:SAMPLE_LINES])

    def score(delimiter: str) -> int:
        widths = Counter(len(cells) for cells in _split(sample, delimiter) if len(cells) > 1)
        return max(widths.values(), default=0)

    best = max(DELIMITERS, key=score)
    return (
        best if 2 * score(best) >= len(lines[:SAMPLE_LINES]) or score(best) >= score(" ") else " "
    )


def _tidy(cell: Any) -> Any:
    """Trim text, and undo the two ways of keeping it as text in a spreadsheet: ="007" and '=x."""
    if type(cell) in (int, float, Decimal):
        return cell
    text = "" if cell is None else str(cell).strip().strip("\u200b\ufeff")
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def tidy_rows(rows: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    """Yield the rows that are not blank or comments, trimmed, and without trailing empty cells."""
    for line, given in rows:
        cells = list(map(_tidy, given))
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not f"{cells[0]} ".startswith("# "):
            yield Row(line, cells)


def delimited_rows(path: Path, text: str) -> tuple[list[Row], str]:
    """Return the tidy rows and the delimiter, which is guessed unless a sep= line gives it."""
    declared = SEP_LINE.match(text)
    usual_limit = csv.field_size_limit(2**31 - 1)  # A cell may hold a whole polygon.
    try:
        delimiter = declared[1] if declared else _delimiter(text)
        reader = _split(text[declared.end() if declared else 0 :], delimiter)
        return list(tidy_rows(Row(reader.line_num, cells) for cells in reader)), delimiter
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} cannot be read as a table: {error}") from None
    finally:
        csv.field_size_limit(usual_limit)
