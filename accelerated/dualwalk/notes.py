"""Notes say how input was read, wherever it could have been read another way.

The command prints them and keeps them in the run's record. The library logs them.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Note(NamedTuple):
    """A remark on how input was read.

    Attributes:
        topic: What it is about, in a word or two, such as "counties".
        text: The remark itself.
    """

    topic: str
    text: str


def _log(entry: Note, is_doubtful: bool) -> None:
    level = logging.WARNING if is_doubtful else logging.INFO
    logging.getLogger("dualwalk").log(level, "dualwalk, %s: %s", *entry)


_HANDLER: ContextVar[Callable[[Note, bool], None]] = ContextVar("note_handler", default=_log)


def note(topic: str, text: str, *, is_doubtful: bool = False) -> None:
    """Send a note to the current handler, which by default logs it.

    A doubtful note is logged as a warning, which Python shows even if logging is not set up.
    """
    _HANDLER.get()(Note(topic, text), is_doubtful)


@contextmanager
def _handled_by(handler: Callable[[Note, bool], None]) -> Iterator[None]:
    """Send the notes made within the block to this handler alone."""
    token = _HANDLER.set(handler)
    try:
        yield
    finally:
        _HANDLER.reset(token)


def listening(listener: Callable[[str, str], None]) -> AbstractContextManager[None]:
    """Within the block, call `listener` with each note's topic and text, in place of logging it."""
    return _handled_by(lambda entry, _: listener(*entry))


def collecting(kept: list[Note]) -> AbstractContextManager[None]:
    """Within the block, add each new note to `kept`, and pass it on to the outer handler."""
    outer_handler = _HANDLER.get()

    def keep(entry: Note, is_doubtful: bool) -> None:
        if entry not in kept:
            kept.append(entry)
            outer_handler(entry, is_doubtful)

    return _handled_by(keep)
