"""Delimited text as spreadsheets and scripts save it: tables with a header, and lists of pairs."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, some

DELIMITERS = "\t|;,"
SAMPLE = 50
DECLARED = re.compile(r'"?sep=(.)"?[,;]*(?=[\r\n])')


class Row(NamedTuple):
    line: int
    cells: list[str]


def _split(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> str:
    """The one that splits the most of the first lines, and those the most evenly."""
    lines = [line for line in text[: 2**16].splitlines() if line.strip() and line[0] != "#"]
    sample = "\n".join(lines[:SAMPLE])

    def score(delimiter: str) -> int:
        widths = Counter(len(cells) for cells in _split(sample, delimiter) if len(cells) > 1)
        return max(widths.values(), default=0)

    best = max(DELIMITERS, key=score)
    return best if 2 * score(best) >= len(lines[:SAMPLE]) or score(best) >= score(" ") else " "


def delimiter_of(text: str) -> str:
    declared = DECLARED.match(text)
    return declared[1] if declared else _delimiter(text)


def rows_of(path: Path, text: str) -> list[Row]:
    """The rows that hold anything, trimmed, and without the empty cells at their ends."""
    declared = DECLARED.match(text)
    rows, usual_limit = [], csv.field_size_limit(2**31 - 1)  # A cell may hold a whole polygon.
    try:
        reader = _split(text[declared.end() if declared else 0 :], delimiter_of(text))
        for cells in reader:
            trimmed = [cell.strip().strip("\u200b\ufeff") for cell in cells]
            while trimmed and not trimmed[-1]:
                trimmed.pop()
            if trimmed and not (trimmed[0] == "#" or trimmed[0].startswith("# ")):
                rows.append(Row(reader.line_num, [_unguarded(cell) for cell in trimmed]))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path} cannot be read as a table: {error}") from None
    finally:
        csv.field_size_limit(usual_limit)
    if not rows:
        raise InputError(f"{path} has no rows")
    return rows


def _unguarded(cell: str) -> str:
    """Undo the two ways of keeping text as text in a spreadsheet: ="007" and '=x."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell[:1] == "'" and cell[1:2] in tuple("=+-@") else cell


def _below_titles(rows: list[Row]) -> list[Row]:
    first = next((place for place, row in enumerate(rows) if len(row.cells) > 1), 0)
    return rows[first:]


def table_of(path: Path, text: str) -> dict[str, list[str]]:
    (_, names), *body = _below_titles(rows_of(path, text))
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise InputError(f"the header of {path} repeats these names: {some(repeated)}")
    for line, cells in body:
        if len(cells) > len(names):
            raise InputError(
                f"{path}, line {line}, has {len(cells)} cells, but the header has {len(names)} "
                f"({some(names)}). Put quotes around values that hold the delimiter"
            )
    return {
        name or f"column {place + 1}": [
            cells[place] if place < len(cells) else "" for _, cells in body
        ]
        for place, name in enumerate(names)
    }


FIRST_END = re.compile(r"source|src|from|u|tail|focal|origin|(node|id|geoid|unit)_?[1ax]?", re.I)
SECOND_END = re.compile(
    r"target|dst|dest\w*|to|v|head|neighbou?r|nbr|(node|id|geoid|unit)_?[2by]", re.I
)


def column_named(names: list[str], pattern: re.Pattern[str]) -> int | None:
    return next((place for place, name in enumerate(names) if pattern.fullmatch(name)), None)


def _end_columns(rows: list[Row], known: Collection[str]) -> tuple[int, int] | None:
    """Which columns hold the ends, if the first row is a header."""
    names, used = rows[0].cells, {cell for row in rows[1:] for cell in row.cells}
    if any(name in used or name in known or name.isdecimal() for name in names if name):
        return None
    one, other = column_named(names, FIRST_END), column_named(names, SECOND_END)
    if one is not None and other is not None:
        return one, other
    # Under other names, it is a header only if it is plainly unlike the ids below it.
    named = [place for place, name in enumerate(names) if name]
    ids_are_numeric = all(re.search(r"\d", cell) for cell in used) and not re.search(
        r"\d", "".join(names)
    )
    return (named[0], named[1]) if used and len(named) > 1 and (known or ids_are_numeric) else None


def edges_of(path: Path, text: str, known: Collection[str] = ()) -> list[tuple[str, str]]:
    """The pairs of an edge list, whose header is optional. `known` ids are not taken for one."""
    rows = rows_of(path, text)
    ends = _end_columns(_below_titles(rows), known)
    rows = _below_titles(rows)[1:] if ends else rows
    one, other = ends or (0, 1)
    for line, cells in rows:
        if len(cells) <= max(one, other) or not cells[one] or not cells[other]:
            raise InputError(
                f"{path}, line {line}: an edge needs two ids, but this has {some(map(repr, cells))}"
            )
        if not ends and len(cells) > 2 and not cells[2].startswith("{"):
            raise InputError(
                f"{path}, line {line}, has more than two cells. If it is an edge list, name the "
                "columns of the ends source and target. If it is a table of nodes, give it with "
                "--data"
            )
    return [(cells[one], cells[other]) for _, cells in rows]
