"""Naming an option in a message as its reader gives it: as a flag, or as an argument in Python."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import Event
from typing import Any

ARGUMENTS = {"seats": "districts"}  # A list of seats stands in place of a number of districts.
FLAGS = {"id_column": "id", "split_prices": "split-price"}
REPAIRS = ("drop", "add_edges", "join_islands", "symmetrize", "repeated_edges", "map_as_drawn")
MOST_TO_DROP = 100

_in_command = Event()  # For the whole process, since any thread may raise an error.


@contextmanager
def as_flags() -> Iterator[None]:
    """Within the block, name options as the command's flags."""
    _in_command.set()
    try:
        yield
    finally:
        _in_command.clear()


def is_command() -> bool:
    return _in_command.is_set()


def flag(name: str, value: Any = None) -> str:
    """Return the words of a command that give the argument `name` this value, if any."""
    word = "--" + FLAGS.get(name, name.replace("_", "-"))
    if value is None or value is True:
        return word
    parts = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(part, tuple) for part in parts):  # The flag is repeated for each.
        return " ".join(flag(name, part) for part in parts)
    texts = [str(part).removesuffix(".0") if type(part) is float else str(part) for part in parts]
    if any(text.startswith("-") for text in texts) and not isinstance(value, tuple):
        return " ".join(f"{word}={shlex.quote(text)}" for text in texts)
    return f"{word} {shlex.join(texts)}"


def option(name: str, value: Any = None) -> str:
    """Name the argument `name`, with any value, as in `--epsilon 0.1` or `epsilon=0.1`."""
    if is_command():
        return flag(name, value)
    if name in REPAIRS:
        return f"Repairs({name}={'...' if value is None else repr(value)})"
    name = ARGUMENTS.get(name, name)
    return f"`{name}`" if value is None else f"{name}={value!r}"


def drop_advice(ids: Sequence[Any]) -> str:
    """Name the option that removes these units, with every id unless there are too many."""
    if len(distinct := list(dict.fromkeys(ids))) > MOST_TO_DROP:
        return f"{option('drop')} and their {len(distinct):,} ids"
    return option("drop", list(map(str, distinct)) if is_command() else distinct)
