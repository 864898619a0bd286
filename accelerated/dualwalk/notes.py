"""Notes say how input was read, wherever it could have been read another way.

The command prints them and keeps them in the run's record. The library logs them.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

_LISTENER: ContextVar[Callable[[str, str], None] | None] = ContextVar("listener", default=None)


def note(topic: str, text: str, *, is_doubtful: bool = False) -> None:
    """A doubtful note is logged as a warning, which Python shows even if logging is not set up."""
    if listener := _LISTENER.get():
        listener(topic, text)
    else:
        level = logging.WARNING if is_doubtful else logging.INFO
        logging.getLogger("dualwalk").log(level, "dualwalk, %s: %s", topic, text)


@contextmanager
def listening(listener: Callable[[str, str], None]) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def unheard() -> AbstractContextManager[None]:
    """For input that is our own."""
    return listening(lambda _, __: None)
