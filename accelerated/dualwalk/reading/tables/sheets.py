"""Reading a file as rows or as JSON, and making a `Table` of the rows under their header."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence, Set
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, some
from ...graph.origin import Notation
from ..lookup import name_of_repeat
from .binary_tables import binary_rows
from .delimited import Row, delimited_rows
from .ids import as_text, canonical_id
from .keys import is_id_name
from .matching import Table
from .text import parse_json, read_bytes, text_of


class Sheet(NamedTuple):
    """A file's rows, before any is taken for a header, and their likely decimal mark."""

    path: Path
    rows: list[Row]
    notation: Notation

    def text_rows(self) -> list[Row]:
        return [Row(line, list(map(as_text, cells))) for line, cells in self.rows]


class Document(NamedTuple):
    """The parsed contents of a JSON file."""

    json: Any


def read_file(path: Path, encoding: str | None) -> Sheet | Document:
    """Read a file as rows or as JSON, whichever its name and contents show it to be."""
    data, delimiter = read_bytes(path), None
    if (rows := binary_rows(path, data)) is None:
        if not (text := text_of(path, data, encoding)).strip():
            raise InputError(f"{path} is empty")
        is_named_json = path.name.lower().removesuffix(".gz").endswith((".json", ".geojson"))
        # A table may begin with a bracket too, as in [GEOID] or a {GUID}.
        if is_named_json or re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{])', text):
            return Document(parse_json(path, text))
        rows, delimiter = delimited_rows(path, text)
    if not rows:
        raise InputError(f"{path} has no rows")
    return Sheet(path, rows, "comma-separated" if delimiter == "," else "unknown")


def read_sheet(path: Path, encoding: str | None) -> Sheet:
    """Read a file of rows, and refuse JSON."""
    if isinstance(contents := read_file(path, encoding), Document):
        raise InputError(f"{path} is JSON, and not a table; save its rows as CSV")
    return contents


def below_titles(rows: list[Row]) -> list[Row]:
    """Return the rows from the first that has several cells, or all of them if none has."""
    first = next((place for place, row in enumerate(rows) if len(row.cells) > 1), 0)
    return rows[first:]


def _cells(rows: Sequence[Row], place: int) -> list[Any]:
    """Return one column of the rows, with "" where a row is too short."""
    return [cells[place] if place < len(cells) else "" for _, cells in rows]


def column_names(header: Sequence[str]) -> list[str]:
    """Return a distinct name for each column. Unnamed ones become "column 1" and so on."""
    counts = Counter(header)
    return [
        name_of_repeat(name, place) if name and counts[name] > 1 else name or f"column {place + 1}"
        for place, name in enumerate(header)
    ]


def _table(sheet: Sheet, header: Sequence[str], body: Sequence[Row]) -> Table:
    """Return the table of `body` under `header`.

    Columns of one name are one column if they are the same. Otherwise it is an error to use that
    name, but not to read the table.
    """
    header, columns, first_cells = list(map(as_text, header)), {}, dict[str, list[Any]]()
    cells_by_place = [_cells(body, place) for place in range(len(header))]
    differing = {
        name
        for name, cells in zip(header, cells_by_place, strict=True)
        if first_cells.setdefault(name, cells) != cells
    }
    for name, unique, cells in zip(header, column_names(header), cells_by_place, strict=True):
        columns[name if name and name not in differing else unique] = cells
    return Table(str(sheet.path), columns, sheet.notation)


def table_of(sheet: Sheet) -> Table:
    """Return the table of data in a sheet whose first row, below any titles, is a header."""
    (_, names), *body = below_titles(sheet.rows)
    for line, cells in body:
        if len(cells) > len(names):
            raise InputError(
                f"{sheet.path}, line {line}, has {len(cells)} cells, but the header has "
                f"{len(names)} ({some(names)}). Name every column, and put quotes around values "
                "that hold the delimiter"
            )
    return _table(sheet, names, body)


def keyed_table(sheet: Sheet, id_sets: Iterable[Set[str]]) -> Table:
    """Return the table in a sheet whose header is optional.

    `id_sets` are sets of canonical ids. The column and the set that overlap most are found, and the
    body begins at about the first row that has an id of that set.
    """
    rows = below_titles(sheet.rows)
    columns = [
        [canonical_id(as_text(cell)) for cell in _cells(rows, index)]
        for index in range(max(len(row.cells) for row in rows))
    ]
    values = [set(cells) - {""} for cells in columns]
    known, place = max(
        product(id_sets, range(len(columns))), key=lambda pair: len(pair[0] & values[pair[1]])
    )
    keys = columns[place]
    first = next(
        (index for index, key in enumerate(keys) if key and key in known), min(1, len(rows) - 1)
    )
    named = [index for index in range(first) if any(map(is_id_name, map(str, rows[index].cells)))]
    if named:
        first = named[-1] + 1
    while not named and first and re.fullmatch(r"\d\d\S*", keys[first - 1]):
        first -= 1  # That is the row of a unit which the graph lacks.
    width = max((len(row.cells) for row in rows[first:]), default=0)
    names = rows[first - 1].cells if first else []
    return _table(sheet, [*names, *[""] * width][:width], rows[first:])
