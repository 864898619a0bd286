"""Progress bars, which are shown only on a terminal."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import NoReturn

from tqdm import tqdm

from ..progress import Progress

SECONDS_BETWEEN_FRAMES = 0.25
FORMAT_WITH_TOTAL = "{desc}: {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}]"
FORMAT_WITHOUT_TOTAL = "{desc} [{elapsed}]"


def progress(options: Namespace, total: int | None, unit: str, done: int = 0) -> "tqdm[NoReturn]":
    """Return a bar that counts a command's samples, starting from `done`."""
    return tqdm(
        total=total,
        initial=done,
        unit=f" {unit}",
        leave=False,
        miniters=0,
        disable=options.quiet or None,
    )


@contextmanager
def stage_bar(options: Namespace, name: str, total: int | None) -> Iterator[Progress]:
    """Show a bar for a stage of work, and give a function that reports how much is done.

    A thread draws it, so its clock runs through a compilation. A short stage shows nothing.
    """
    done, is_over = 0, Event()

    def report(so_far: int) -> None:
        nonlocal done
        done = so_far

    def draw() -> None:
        if is_over.wait(SECONDS_BETWEEN_FRAMES):
            return
        bar_format = FORMAT_WITHOUT_TOTAL if total is None else FORMAT_WITH_TOTAL
        with tqdm(desc=name, total=total, initial=done, bar_format=bar_format, leave=False) as bar:
            while not is_over.wait(SECONDS_BETWEEN_FRAMES):
                bar.n = done
                bar.refresh()

    if getattr(options, "quiet", False) or not (sys.stderr and sys.stderr.isatty()):
        yield report
        return
    thread = Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield report
    finally:
        is_over.set()
        thread.join()
