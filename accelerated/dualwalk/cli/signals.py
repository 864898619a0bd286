"""Stopping a run cleanly on Ctrl-C, SIGTERM or a closed terminal.

Each raises `KeyboardInterrupt`, and never in the middle of a write or of an import.
"""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from time import sleep
from types import FrameType
from typing import Any

SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
# `timeout` and job schedulers signal both a process and its group, so one request can come twice.
DUPLICATE_SECONDS = 1.0
RETRY_SECONDS = 0.02


class _StopRequest:
    """When a stop was first asked for, if ever, and whether stopping is being put off.

    `outer_imports` are those that were under way when the command began, and end only after it.
    """

    asked_at: float | None = None
    is_deferred: bool = False
    outer_imports: int = 0


_STOP = _StopRequest()


def is_stopping() -> bool:
    return _STOP.asked_at is not None


def _imports_under_way(frame: FrameType | None) -> int:
    """Count the calls of Python's import machinery that led to a frame."""
    count = 0
    while frame:
        count += frame.f_code.co_filename.startswith("<frozen importlib._bootstrap")
        frame = frame.f_back
    return count


def _send_again(number: int) -> None:
    """Have a signal come again in a moment. It takes no lock, since a handler calls it."""

    def send() -> None:
        sleep(RETRY_SECONDS)
        if signal.getsignal(number) is not _on_signal:  # The command has ended.
            return
        if hasattr(signal, "pthread_kill"):  # Which also wakes a thread that is waiting.
            signal.pthread_kill(threading.main_thread().ident or 0, number)
        else:
            _thread.interrupt_main(signal.Signals(number))

    _thread.start_new_thread(send, ())


def _on_signal(number: int, frame: FrameType | None) -> None:
    """Raise `KeyboardInterrupt`, unless the signal is a duplicate or the stop must wait.

    An import that is broken off may leave its library unusable, and the report may need that.
    """
    if _imports_under_way(frame) > _STOP.outer_imports:
        _send_again(number)
        return
    if _STOP.asked_at is None:
        _STOP.asked_at = time.monotonic()
        should_stop = not _STOP.is_deferred
    else:
        is_duplicate = time.monotonic() - _STOP.asked_at < DUPLICATE_SECONDS
        should_stop = not is_duplicate and (number == signal.SIGINT or not _STOP.is_deferred)
    if should_stop:
        raise KeyboardInterrupt


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Turn `SIGNALS` into `KeyboardInterrupt` within the block.

    A signal that the caller ignores, as `nohup` does, stays ignored.
    """
    is_main = threading.current_thread() is threading.main_thread()
    defaults = (signal.SIG_DFL, signal.default_int_handler)
    handled = [number for number in SIGNALS if is_main and signal.getsignal(number) in defaults]
    show_unraisable = sys.unraisablehook

    def on_unraisable(failure: Any) -> None:
        """Stop again if Python has dropped the interrupt, as it does within a finalizer."""
        if handled and failure.exc_type is KeyboardInterrupt:
            _STOP.asked_at = None
            _send_again(handled[0])
        else:
            show_unraisable(failure)

    _STOP.outer_imports, sys.unraisablehook = _imports_under_way(sys._getframe()), on_unraisable
    before = {number: signal.signal(number, _on_signal) for number in handled}
    try:
        yield
    finally:
        _STOP.asked_at, sys.unraisablehook = None, show_unraisable
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def deferring_signals() -> Iterator[None]:
    """Put off a stop until the end of the block. Only a second Ctrl-C breaks in."""
    _STOP.is_deferred = True
    try:
        yield
    finally:
        _STOP.is_deferred = False
    if _STOP.asked_at is not None:
        raise KeyboardInterrupt
