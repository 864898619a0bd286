"""Claiming outputs before any work is done: none is an input, another run's, or lost unasked.

Nothing heavy is imported, so that a command can refuse at once.
"""

import errno
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..notes import note
from ..options import option
from .disk import writing

CANNOT_LOCK = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP)


class Claim(NamedTuple):
    """One output that a run means to write.

    Attributes:
        files: The output, and then any files that are kept beside it.
        may_exist: Whether the user has asked to replace or resume what is there.
        can_resume: Whether a refusal should suggest resuming.
        is_locked: Whether other processes are kept from it while the run lasts.
    """

    files: Sequence[Path]
    may_exist: bool
    can_resume: bool = False
    is_locked: bool = True


def _check_writable(paths: Iterable[Path], inputs: Sequence[Path]) -> None:
    present = [path for path in inputs if path.exists()]
    for path in paths:
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.exists() and (read := next(filter(path.samefile, present), None)):
            raise InputError(f"cannot write {path}: it is the input {read}; choose another name")


def _check_absent(claim: Claim) -> None:
    if path := next(filter(Path.exists, claim.files), None):
        advice = (
            f", or go on with its run with {option('resume', True)}" if claim.can_resume else ""
        )
        raise InputError(
            f"{path} exists; choose another name, or replace it with "
            f"{option('overwrite', True)}{advice}"
        )


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Lock an output. The system holds the lock, so one that a killed run leaves stops nobody."""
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


@contextmanager
def claimed(claims: Sequence[Claim], inputs: Sequence[Path] = ()) -> Iterator[None]:
    """Hold some outputs for a run. Refuse any that cannot be written, or would lose a file."""
    _check_writable((file for claim in claims for file in claim.files), inputs)
    with ExitStack() as locks:
        for claim in claims:
            if claim.is_locked:
                locks.enter_context(_locked(claim.files[0]))
        for claim in claims:
            if not claim.may_exist:
                _check_absent(claim)
        yield
