"""Columns of node data, and the numbers that people write in them."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, some
from .model import Graph

POPULATION_NAME = re.compile(r"pop|person|people|inhabit|resident|^total$|^p\d[\d_]{3,}n?$", re.I)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[,'’\s])\d{3}(?:(?P=mark)\d{3})*(?:\.\d*)?")
PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?")


def population_names(names: Iterable[str]) -> list[str]:
    return [name for name in names if POPULATION_NAME.search(name)]


def column(
    columns: Mapping[str, Sequence[Any]], name: str, likely: Sequence[str] = ()
) -> Sequence[Any]:
    """The column with this name, or else the only one that differs from it in case alone."""
    alike = (
        [name]
        if name in columns
        else [own for own in columns if own.casefold() == str(name).casefold()]
    )
    if len(alike) == 1:
        return columns[alike[0]]
    if not columns:
        raise InputError(
            f"there is no column {name!r}, nor any other; give a table with --data FILE"
        )
    by_folded = {known.casefold(): known for known in columns}
    close = [by_folded[match] for match in get_close_matches(str(name).casefold(), by_folded)]
    guesses = f" Did you mean {some(dict.fromkeys([*close, *likely]))}?" if close or likely else ""
    raise InputError(f"there is no column {name!r}.{guesses} The columns are {some(columns, 30)}")


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def as_number(value: Any) -> Decimal | None:
    """None unless the value is a finite number, or text such as "1234", "1,234" or "12.5"."""
    text = str(value).strip()
    if grouped := GROUPED.fullmatch(text):
        text = text.replace(grouped["mark"], "")
    return Decimal(text) if PLAIN.fullmatch(text) else None


def checked_numbers(nodes: Sequence[Hashable], name: str, values: Sequence[Any]) -> list[Decimal]:
    parsed = [as_number(value) for value in values]
    if None in parsed:
        wrong = (
            f"{node!r} ({'blank' if is_blank(value) else repr(value)})"
            for node, value, number in zip(nodes, values, parsed, strict=True)
            if number is None
        )
        raise InputError(
            f"column {name!r} is not a number at these nodes: {some(wrong)}. "
            "Write 0 for an empty unit, and a point for decimals"
        )
    return [number for number in parsed if number is not None]


def numbers(graph: Graph, name: str) -> NDArray[np.float64]:
    return np.array(checked_numbers(graph.nodes, name, column(graph.columns, name)), np.float64)


def columns_of(records: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """From each node's data to columns, with None where a node has no value."""
    names = dict.fromkeys(name for record in records for name in record)
    return {str(name): [record.get(name) for record in records] for name in names}
