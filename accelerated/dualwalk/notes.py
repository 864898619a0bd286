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


_HEARER: ContextVar[Callable[[Note, bool], None]] = ContextVar("hearer", default=_log)


def note(topic: str, text: str, *, is_doubtful: bool = False) -> None:
    """A doubtful note is logged as a warning, which Python shows even if logging is not set up."""
    _HEARER.get()(Note(topic, text), is_doubtful)


@contextmanager
def _heard_by(hearer: Callable[[Note, bool], None]) -> Iterator[None]:
    token = _HEARER.set(hearer)
    try:
        yield
    finally:
        _HEARER.reset(token)


def listening(listener: Callable[[str, str], None]) -> AbstractContextManager[None]:
    return _heard_by(lambda entry, _: listener(*entry))


def collecting(kept: list[Note]) -> AbstractContextManager[None]:
    """Keep each note once, and pass it on."""
    onward = _HEARER.get()

    def keep(entry: Note, is_doubtful: bool) -> None:
        if entry not in kept:
            kept.append(entry)
            onward(entry, is_doubtful)

    return _heard_by(keep)
