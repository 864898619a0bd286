"""Lets long work report its progress, without knowing whether or how that is shown.

This is for work that may take long before it has any result. The command shows a bar for each.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Result = TypeVar("Result")
# Is called with how much of the work is done.
Progress: TypeAlias = Callable[[int], None]
# Shows one piece of work, given its name and its total, if that is known.
Display: TypeAlias = Callable[[str, int | None], AbstractContextManager[Progress]]

_DISPLAY: ContextVar[Display | None] = ContextVar("display", default=None)


def progress_of(name: str, total: int | None = None) -> AbstractContextManager[Progress]:
    """Open a report of progress on the work called `name`.

    The context gives a function that any thread may call with how much of the total is done.
    """
    display = _DISPLAY.get()
    return nullcontext(lambda _: None) if display is None else display(name, total)


@contextmanager
def showing(display: Display | None) -> Iterator[None]:
    """Send all progress that is reported within this context to `display`, or else nowhere."""
    token = _DISPLAY.set(display)
    try:
        yield
    finally:
        _DISPLAY.reset(token)


def despite_ctrl_c(work: Callable[[], Result]) -> Result:
    """Call `work`, and call it again if Ctrl-C interrupts it, so that it takes two to stop.

    This is for short work at a long run's end, which can safely be done twice.
    """
    try:
        return work()
    except KeyboardInterrupt:
        return work()
