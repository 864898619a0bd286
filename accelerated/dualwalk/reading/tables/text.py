"""Turning files into text and JSON. It handles gzip, encodings, and the limit on size."""

import gzip
import hashlib
import io
import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...graph.limits import MOST_BYTES
from ...options import option
from .ids import require_distinct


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
            with io.TextIOWrapper(source, json.detect_encoding(source.peek(4)[:4])) as lines:
                yield from lines
        except UnicodeError:
            raise InputError(f"{path} is not text in UTF-8; save it as that") from None


def text_of(path: Path, data: bytes, encoding: str | None) -> str:
    """Decode a file's bytes. `encoding` serves all of a run's files that are not in Unicode."""
    for name in filter(None, (json.detect_encoding(data), encoding)):
        try:
            return data.decode(name).lstrip("\ufeff").rstrip("\x1a\x00")
        except LookupError:
            raise InputError(f"there is no text encoding called {name!r}") from None
        except UnicodeDecodeError as error:
            fault = f"line {len(data[: error.start + 1].splitlines())}, is not {name} text"
    raise InputError(
        f"{path}, {fault}. Save it as CSV in UTF-8, or name its encoding, as in "
        + option("encoding", "latin-1" if encoding else "cp1252")
    )


def parse_json(path: Path, text: str) -> Any:
    """Parse JSON, and refuse repeated keys."""

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            require_distinct([key for key, _ in pairs], f"an object in {path}")
        return members

    try:
        return json.loads(text, object_pairs_hook=as_object)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
