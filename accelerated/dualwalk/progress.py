"""Stages are work that may take long before it has any result. The command shows a bar for each."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Result = TypeVar("Result")
Progress: TypeAlias = Callable[[int], None]
Display: TypeAlias = Callable[[str, int | None], AbstractContextManager[Progress]]

_DISPLAY: ContextVar[Display | None] = ContextVar("display", default=None)


def progress_of(name: str, total: int | None = None) -> AbstractContextManager[Progress]:
    """Gives a function that any thread may call with how much of the total is done."""
    display = _DISPLAY.get()
    return nullcontext(lambda _: None) if display is None else display(name, total)


@contextmanager
def showing(display: Display) -> Iterator[None]:
    token = _DISPLAY.set(display)
    try:
        yield
    finally:
        _DISPLAY.reset(token)


def despite_ctrl_c(work: Callable[[], Result]) -> Result:
    """For short work at a long run's end, which can be done twice. It takes two Ctrl-Cs to stop."""
    try:
        return work()
    except KeyboardInterrupt:
        return work()
