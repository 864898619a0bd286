"""Notes say how input was read, wherever it could have been read another way.

The command prints them and keeps them in the run's record. The library logs them.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Note(NamedTuple):
    topic: str
    text: str


def _log(entry: Note, is_doubtful: bool) -> None:
    level = logging.WARNING if is_doubtful else logging.INFO
    logging.getLogger("dualwalk").log(level, "dualwalk, %s: %s", *entry)


_HANDLER: ContextVar[Callable[[Note, bool], None]] = ContextVar("note_handler", default=_log)


def note(topic: str, text: str, *, is_doubtful: bool = False) -> None:
    """A doubtful note is logged as a warning, which Python shows even if logging is not set up."""
    _HANDLER.get()(Note(topic, text), is_doubtful)


@contextmanager
def _handled_by(handler: Callable[[Note, bool], None]) -> Iterator[None]:
    token = _HANDLER.set(handler)
    try:
        yield
    finally:
        _HANDLER.reset(token)


def listening(listener: Callable[[str, str], None]) -> AbstractContextManager[None]:
    return _handled_by(lambda entry, _: listener(*entry))


def collecting(kept: list[Note]) -> AbstractContextManager[None]:
    """Keep each note once, and pass it on."""
    outer_handler = _HANDLER.get()

    def keep(entry: Note, is_doubtful: bool) -> None:
        if entry not in kept:
            kept.append(entry)
            outer_handler(entry, is_doubtful)

    return _handled_by(keep)
