"""Reading Parquet files and xlsx workbooks as the rows of text that a CSV file would give."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError, some
from ..extras import require
from ..graph.ids import as_text
from ..notes import note
from .delimited import Row, tidy_rows
from .text import check_bytes

PARQUET, ZIP, OLD_WORKBOOK = b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
UNREADABLE = "#VALUE!"  # As a spreadsheet has it. It is refused as a number or a district.
LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def _cell(value: Any) -> str:
    """Return a value as text, adding a 0 to a number such as 1.234, which could pass for thousands.

    A stored number is never ambiguous, so its text must not be.
    """
    text = as_text(value)
    return f"{text}0" if not isinstance(value, str) and LIKE_THOUSANDS.fullmatch(text) else text


def _rows(records: Iterable[Iterable[Any]]) -> Iterator[Row]:
    return tidy_rows(
        Row(line, list(map(_cell, record))) for line, record in enumerate(records, start=1)
    )


def _parquet_cells(column: Any, faults: tuple[type[Exception], ...]) -> list[Any]:
    """Return a column's values. One that Python cannot hold, as a far date, gets a mark."""
    with suppress(*faults):
        return list(column.to_pylist())
    cells = [UNREADABLE] * len(column)
    for row in range(len(column)):
        with suppress(*faults):
            cells[row] = column[row].as_py()
    return cells


def _parquet_rows(path: Path, data: bytes) -> list[Row]:
    """Return the header and rows of a Parquet file, with nested columns flattened."""
    arrow, parquet = require("pyarrow", "tables"), require("pyarrow.parquet", "tables")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_bytes(path, sum(group.total_byte_size for group in groups))
        table = file.read()
        while any(arrow.types.is_struct(kind) for kind in table.schema.types):
            table = table.flatten()
        # Bytes are GeoParquet's polygons, and no table's ids or numbers.
        kept = [place for place, kind in enumerate(table.schema.types) if "binary" not in str(kind)]
        table = table.select(kept)
        faults = arrow.ArrowException, ArithmeticError, LookupError, ValueError
        columns = [_parquet_cells(values, faults) for values in table.columns]
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"cannot read {path} as Parquet: {error}") from error
    return list(_rows([table.column_names, *zip(*columns, strict=True)]))


def _is_workbook(path: Path, data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(path, sum(member.file_size for member in archive.infolist()))
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def _header(rows: Iterable[Row]) -> list[str]:
    return next((cells for _, cells in rows if len(cells) > 1), [])


def _workbook_rows(path: Path, data: bytes) -> list[Row]:
    """Return the rows of the first visible sheet that has any, unless another is like it."""
    openpyxl, rows = require("openpyxl", "tables"), []
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            for sheet in sheets:
                sheet.reset_dimensions()  # Some programs record too few rows.
                if rows := list(_rows(sheet.iter_rows(values_only=True))):
                    break
            later = sheets[sheets.index(sheet) + 1 :] if rows else []
            twins = [
                other.title
                for other in later
                if _header(_rows(other.iter_rows(values_only=True))) == _header(rows)
            ]
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(f"cannot read {path} as a workbook: {error!r}") from error
    if twins:
        raise InputError(
            f"the sheets {some([sheet.title, *twins])} of {path} have the same columns. Hide all "
            "but the one to read, or save it as a file of its own"
        )
    if rows and (others := [other.title for other in book.worksheets if other is not sheet]):
        note("sheet", f"{path}: {sheet.title} is read, and not {some(others)}", is_doubtful=True)
    return rows


def binary_rows(path: Path, data: bytes) -> list[Row] | None:
    """Return the rows of a Parquet file or a workbook, or None for other data, such as text."""
    if data.startswith(PARQUET) and b"\0" in data:
        return _parquet_rows(path, data)
    if not data.startswith((ZIP, OLD_WORKBOOK)):
        return None
    if not _is_workbook(path, data):
        raise InputError(
            f"{path} is an archive, or a workbook but not xlsx; unzip it, or save it as CSV"
        )
    return _workbook_rows(path, data)
