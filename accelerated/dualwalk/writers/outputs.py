"""The set of outputs that one run writes, and the earlier files that they replace.

Every command goes the same way. It claims its outputs, with `claims.claimed`. It starts each one,
which moves any earlier run's files aside, or else resumes it. Only when the new files are complete
are the earlier ones discarded.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from itertools import count, filterfalse
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from ..files.names import beside, companions
from ..files.records import RunRecord
from .disk import writing
from .records import write_record


class OutputFile(Protocol):
    """An output to which samples are being written."""

    @property
    def path(self) -> Path: ...

    @property
    def samples(self) -> int:
        """How many it holds so far."""

    def close(self, *, is_complete: bool) -> None: ...


File = TypeVar("File", bound=OutputFile)


class Replaced(NamedTuple):
    """The `files` of an earlier run to the output `path`, which have been moved into `folder`."""

    path: Path
    folder: Path
    files: list[Path]

    def discard(self) -> None:
        with suppress(OSError):  # If anything else has been put there, the folder stays.
            for file in self.files:
                (self.folder / file.name).unlink(missing_ok=True)
            self.folder.rmdir()


def _unused_folder(path: Path) -> Path:
    endings = (".replaced" if number == 1 else f".replaced-{number}" for number in count(1))
    return next(filterfalse(os.path.lexists, (beside(path, ending) for ending in endings)))


class Outputs:
    """The `files` that a run has opened, and what it has `replaced` and not yet discarded."""

    def __init__(self) -> None:
        self.files: list[OutputFile] = []
        self.replaced: list[Replaced] = []

    def make_way(self, paths: Iterable[Path]) -> None:
        """Move earlier runs' files aside, so that none is lost, or taken for this run's."""
        for path in paths:
            if earlier := [file for file in companions(path) if os.path.lexists(file)]:
                folder = _unused_folder(path)
                with writing(path):
                    folder.mkdir()
                    for file in reversed(earlier):
                        file.rename(folder / file.name)
                self.replaced.append(Replaced(path, folder, earlier))

    def start(self, path: Path, record: RunRecord, *, is_resumed: bool = False) -> None:
        """Write an output's record. Unless it is resumed, first make way for it."""
        if not is_resumed:
            self.make_way([path])
        write_record(path, record)

    def add(self, file: File) -> File:
        """Take charge of a file that has been opened, and return it."""
        self.files.append(file)
        return file

    def replaced_by(self, path: Path) -> list[Replaced]:
        return [earlier for earlier in self.replaced if earlier.path == path]

    def discard_replaced(self) -> None:
        """Delete the earlier runs' files, now that this run's are complete."""
        while self.replaced:
            self.replaced.pop().discard()
