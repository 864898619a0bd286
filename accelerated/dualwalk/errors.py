"""The errors that a user can cause. Each message names the cause, and any way out."""

from collections.abc import Iterable
from itertools import islice


class DualwalkError(Exception):
    """The base of every error that a user can cause.

    It is raised as itself for a fault of the setup, such as a missing extra or a lost scheduler.
    """


class InputError(DualwalkError, ValueError):
    """A file, graph, plan or argument cannot be used as it is."""


class NoSplitError(DualwalkError, RuntimeError):
    """The allowed number of trees was drawn without a split being accepted."""


class BoundError(DualwalkError, RuntimeError):
    """A tree has more balanced cuts than the bound that the user gave."""


class OutputError(DualwalkError, OSError):
    """A result cannot be written."""


def some(items: Iterable[object], limit: int = 8) -> str:
    """List the first `limit` items for a message, and count the rest: "a, b and 3 more", say."""
    rest = iter(items)
    shown = ", ".join(str(item)[:120] for item in islice(rest, limit))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 chain" or "1,000 steps"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
