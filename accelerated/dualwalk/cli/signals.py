"""Stopping a run cleanly on Ctrl-C, SIGTERM or a closed terminal.

Each raises `KeyboardInterrupt`, and never in the middle of a write.
"""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
# `timeout` and job schedulers signal both a process and its group, so one request can come twice.
DUPLICATE_SECONDS = 1.0


@dataclass
class _StopRequest:
    """When a stop was first asked for, if ever, and whether stopping is being put off."""

    asked_at: float | None = None
    is_deferred: bool = False


_STOP = _StopRequest()


def _on_signal(number: int, _: Any) -> None:
    """Raise `KeyboardInterrupt`, unless the signal is a duplicate or the stop must wait."""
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
    before = {number: signal.signal(number, _on_signal) for number in handled}
    try:
        yield
    finally:
        _STOP.asked_at = None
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
