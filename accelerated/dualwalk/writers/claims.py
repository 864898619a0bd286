"""Claiming outputs before any work is done: none is an input, another run's, or lost unasked."""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import InputError
from ..notes import note
from .disk import writing

CANNOT_LOCK = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP)


def check_writable(paths: Iterable[Path], inputs: Sequence[Path]) -> None:
    present = [own for own in inputs if own.exists()]
    for path in paths:
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.exists() and (read := next(filter(path.samefile, present), None)):
            raise InputError(f"cannot write {path}: it is the input {read}; choose another name")


def check_absent(paths: Iterable[Path], advice: str = "") -> None:
    if path := next(filter(Path.exists, paths), None):
        raise InputError(
            f"{path} exists; choose another name, or replace it with --overwrite{advice}"
        )


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system holds the lock, so one that a killed run leaves behind stops nobody."""
    from filelock import FileLock, Timeout  # Slow to import.

    target = path.resolve()
    lock = FileLock(file := target.with_name(f".{target.name}.lock"), timeout=0)
    with writing(path):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another process is writing {path}; wait for it to end, or choose another name"
            ) from None
        except OSError as error:
            if error.errno not in CANNOT_LOCK:
                raise
            note(
                "not locked",
                f"{path}: this file system has no locks, so start no second run",
                is_doubtful=True,
            )
    try:
        yield
    finally:
        # Removed while it is held: filelock starts again if it finds that it has locked such a one.
        with suppress(OSError):
            file.unlink()
        lock.release()
