"""Reading Parquet files and xlsx workbooks as rows, in which numbers stay numbers."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...errors import InputError, some
from ...extras import require
from ...notes import note
from .delimited import Row, tidy_rows
from .text import check_bytes

PARQUET, ZIP, OLD_WORKBOOK = b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
NO_DATA = re.compile("binary|date|time|duration")  # Such types are no ids, numbers or labels.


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
        kinds = map(str, table.schema.types)
        table = table.select([at for at, kind in enumerate(kinds) if not NO_DATA.search(kind)])
        columns = [values.to_pylist() for values in table.columns]
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"cannot read {path} as Parquet: {error}") from error
    return list(tidy_rows(enumerate([table.column_names, *zip(*columns, strict=True)], 1)))


def _is_workbook(path: Path, data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(path, sum(member.file_size for member in archive.infolist()))
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record too few rows.
    return tidy_rows(enumerate(sheet.iter_rows(values_only=True), 1))


def _workbook_rows(path: Path, data: bytes) -> list[Row]:
    """Return the rows of the first visible sheet that has any, unless another is like it."""
    openpyxl = require("openpyxl", "tables")
    try:
        with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            headers = {
                sheet.title: next((cells for _, cells in _sheet_rows(sheet) if cells[1:]), None)
                for sheet in book.worksheets
                if sheet.sheet_state == "visible" and any(_sheet_rows(sheet))
            }
            if (title := next(iter(headers), None)) is None:
                return []
            rows = list(_sheet_rows(book[title]))
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(f"cannot read {path} as a workbook: {error!r}") from error
    if len(twins := [other for other in headers if headers[other] == headers[title]]) > 1:
        raise InputError(
            f"the sheets {some(twins)} of {path} have the same columns. Hide all but the one to "
            "read, or save it as a file of its own"
        )
    if others := [other for other in book.sheetnames if other != title]:
        note("sheet", f"{path}: {title} is read, and not {some(others)}")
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
