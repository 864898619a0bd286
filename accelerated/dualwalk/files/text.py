"""Turning files into text and JSON. It handles gzip, encodings, and limits on size and nesting."""

import codecs
import gzip
import hashlib
import io
import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..graph.ids import require_distinct
from ..graph.limits import MOST_BYTES, MOST_NESTING

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
JSON_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.S)
NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def check_bytes(path: Path, size: int) -> None:
    """Refuse a file if `size`, its number of bytes, is over the limit."""
    if size > MOST_BYTES:
        raise InputError(f"{path} holds more than the limit of {MOST_BYTES // 2**30} GiB")


@contextmanager
def _unpacked(path: Path) -> Iterator[gzip.GzipFile | io.BufferedReader]:
    """Open a file for its bytes, unpacking gzip, and turn a failed read into an `InputError`."""
    try:
        with path.open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from error


def read_bytes(path: Path) -> bytes:
    """Return the file's contents, unpacked if they are gzip."""
    with _unpacked(path) as source:
        check_bytes(path, path.stat().st_size)
        chunks, size = [], 0
        while chunk := source.read(2**24):
            chunks.append(chunk)
            check_bytes(path, size := size + len(chunk))
    return b"".join(chunks)


def opening_bytes(path: Path) -> bytes:
    """Return enough of the file's start to hold a table's header, unpacked if it is gzip."""
    with _unpacked(path) as source:
        return source.read(2**16)


def unpacked_hash(path: Path) -> str:
    """Return the SHA-256 of the file's contents, unpacked if they are gzip."""
    with _unpacked(path) as source:
        return hashlib.file_digest(source, "sha256").hexdigest()


def text_lines(path: Path) -> Iterator[str]:
    """Yield the lines of a file of any size, one at a time."""
    with _unpacked(path) as source:
        try:
            yield from io.TextIOWrapper(source, _encoding_of(source.peek(4)[:4], None))
        except UnicodeError:
            raise InputError(f"{path} is not text in UTF-8; save it as that") from None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _encoding_of(data: bytes, stated: str | None) -> str:
    """Return the encoding in which to read the data, given the one that the user stated, if any.

    One --encoding serves every file of a run, so it yields to a file that shows its own, by a
    byte-order mark or by being valid UTF-8 with no zero byte.
    """
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if stated:
        codecs.lookup(stated)
        is_shifted = b"\x1b" in data  # As ISO 2022 is, within the bytes of ASCII.
        is_utf8 = not is_shifted and b"\0" not in data and _decodes(data, "utf-8")
        return "utf-8" if is_utf8 else stated
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def text_of(path: Path, data: bytes, encoding: str | None) -> str:
    """Decode a file's bytes, and refuse them if they are blank or are not text in that encoding."""
    try:
        text = data.decode(_encoding_of(data, encoding)).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise InputError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        if b"\0" in data:
            raise InputError(f"{path} is not text; save it as CSV, in UTF-8") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}, is not {error.encoding} text. Save it as UTF-8, or name its "
            f"encoding, as in --encoding {'cp1252' if _decodes(data, 'cp1252') else 'latin-1'}"
        ) from None
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text


def parse_json(path: Path, text: str) -> Any:
    """Parse JSON, and refuse repeated keys and nesting beyond the limit."""

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            require_distinct([key for key, _ in pairs], f"an object in {path}")
        return members

    brackets = np.frombuffer(
        JSON_STRING.sub(b"", text.encode()).translate(None, NOT_BRACKETS), np.uint8
    )
    if np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0) > MOST_NESTING:
        raise InputError(f"{path} is nested more deeply than the limit of {MOST_NESTING} levels")
    try:
        return json.loads(text, object_pairs_hook=as_object)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
