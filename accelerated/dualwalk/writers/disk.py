"""Writing files so that a failure loses nothing that was already written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import OutputError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an `OSError` within the block into an `OutputError` that names the path.

    Where blocks are nested, the outermost names it, since the inner files may be temporary.
    """
    try:
        yield
    except OSError as error:
        cause = error.__cause__ if isinstance(error, OutputError) else error
        reason = getattr(cause, "strerror", None) or cause or error
        raise OutputError(f"cannot write {path}: {reason}") from cause


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that then replaces `path`, so that it appears whole or not at all."""
    draft = path.with_name(f".{path.name}.tmp")
    try:
        with writing(path):
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


class Journal:
    """An append-only file that grows by whole pieces.

    Opening it keeps its first `size` bytes, and cuts off the rest.
    """

    def __init__(self, path: Path, size: int = 0) -> None:
        self.path, self.size = path, size
        with writing(path), path.open("ab") as file:
            file.truncate(size)

    def append(self, piece: bytes) -> None:
        """Add a piece to the end. If that fails, remove whatever was written of it."""
        try:
            with writing(self.path), self.path.open("ab") as file:
                file.write(piece)
        except BaseException:
            with suppress(OSError):
                os.truncate(self.path, self.size)
            raise
        self.size += len(piece)

    def sync(self) -> None:
        """Flush the file to the disk."""
        with writing(self.path), self.path.open("ab") as file:
            os.fsync(file.fileno())
