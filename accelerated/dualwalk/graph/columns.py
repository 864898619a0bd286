"""Columns of node data, and the one rule by which a name finds its column."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, some
from ..notes import note
from .counts import why_not_counts
from .model import Graph, origin_of
from .numbers import Reading, is_signed, read_numbers, require_counts

POPULATION_NAME = re.compile(
    r"pop|person|people|inhabit|resident|(^|\.)total$|^p\d[\d_]{3,}n?$", re.I
)


def folded(name: str) -> str:
    """Return a name without differences of case or spacing, for comparison."""
    return " ".join(str(name).casefold().split())


def names_like(names: Collection[str], name: str) -> list[str]:
    """Return the name itself if it is in `names`, or else those that differ in case or spacing."""
    return [name] if name in names else [known for known in names if folded(known) == folded(name)]


def name_of_repeat(name: str, place: int) -> str:
    """Return what to call a column whose name another in its table has too."""
    return f"{name} (column {place + 1})"


def _refuse_repeats(names: Iterable[str], name: str) -> None:
    """Refuse a name that several different columns of one table have."""
    pattern = re.compile(rf"{re.escape(folded(name))} \(column \d+\)")
    if len(repeats := [known for known in names if pattern.fullmatch(folded(known))]) > 1:
        raise InputError(
            f"the header of a table repeats these names: {name}. Rename one, or choose among "
            f"{some(map(repr, repeats))}"
        )


def population_names(names: Iterable[str]) -> list[str]:
    """Return the names that look like columns of population, the likeliest first.

    The order matters because a nested "Total" may be one of votes.
    """
    found = (name for name in names if POPULATION_NAME.search(name))
    return sorted(found, key=lambda name: not re.search("pop|cens", name, re.I))


def name_in(columns: Mapping[str, Sequence[Any]], name: str, likely: Sequence[str] = ()) -> str:
    """Return the exact name of the column that `name` means.

    If there is none, the error suggests close names, and those in `likely`.
    """
    _refuse_repeats(columns, name)
    alike = names_like(columns, name)
    if alike and all(columns[other] == columns[alike[0]] for other in alike[1:]):
        return alike[0]
    if alike:
        raise InputError(f"the column {name!r} may be any of {some(alike)}; write it exactly")
    if not columns:
        raise InputError(
            f"there is no column {name!r}, nor any other; give a table with --data FILE"
        )
    by_folded = {folded(known): known for known in columns}
    close = [by_folded[match] for match in get_close_matches(folded(name), by_folded)]
    guesses = f" Did you mean {some(dict.fromkeys([*close, *likely]))}?" if close or likely else ""
    raise InputError(f"there is no column {name!r}.{guesses} The columns are {some(columns, 30)}")


def column(columns: Mapping[str, Sequence[Any]], name: str) -> Sequence[Any]:
    """Return the values of the column that `name` means."""
    return columns[name_in(columns, name)]


def _reading(graph: Graph, name: str) -> Reading:
    """Read a column's cells as numbers, in the notation of the file that it came from."""
    exact_name = name_in(graph.columns, name)
    notation = origin_of(graph).notation(exact_name)
    return read_numbers(graph.nodes, name, graph.columns[exact_name], notation)


def _summable(graph: Graph, name: str, numbers: Sequence[Decimal]) -> NDArray[np.float64]:
    """Return numbers as an array. Refuse negative ones that look like codes for a gap."""
    if not is_signed(numbers):
        require_counts(graph.nodes, name, numbers)
    return np.array(numbers, np.float64)


def column_numbers(graph: Graph, name: str) -> NDArray[np.float64]:
    """Return a column that is to be summed. `tally_of` also notes how it was read."""
    return _summable(graph, name, _reading(graph, name).numbers)


def tally_of(graph: Graph, name: str) -> NDArray[np.float64]:
    """Return a column that is to be summed, with notes on its decimal mark and on any signs."""
    numbers = _reading(graph, name).noted()
    if is_signed(numbers):
        text = f"{name} has negative values unlike codes for a gap, and is summed with its signs"
        note("numbers", text, is_doubtful=True)
    return _summable(graph, name, numbers)


def is_pair_of_names(given: Any) -> bool:
    """Return whether this is two strings in order. A set will not do, as it has no first."""
    is_ordered = isinstance(given, Sequence) or getattr(given, "ndim", 0) == 1
    return (
        is_ordered
        and not isinstance(given, str)
        and len(given) == 2
        and all(isinstance(name, str) for name in given)
    )


def _split_ratio(graph: Graph, ratio: str | Sequence[str], what: str) -> Sequence[str]:
    """Return the two names in GROUP/TOTAL, or in a pair.

    A column's name may itself have a slash, so each slash is tried.
    """
    if isinstance(ratio, str):
        ways = [[ratio[:at], ratio[at + 1 :]] for at, mark in enumerate(ratio) if mark == "/"]
    else:
        ways = [list(ratio)] if is_pair_of_names(ratio) else []
    if not ways:
        raise InputError(f"{what} needs two columns, as in BVAP/VAP; not {ratio!r}")
    known = [tuple(way) for way in ways if all(names_like(graph.columns, name) for name in way)]
    if len(known) > 1:
        raise InputError(f"{what} {ratio} may mean {known[0]} or {known[1]}; rename a column")
    return known[0] if known else ways[0]


def share_columns(graph: Graph, ratio: str | Sequence[str], what: str) -> tuple[str, str]:
    """Return the exact names of a group's column and its total's, from GROUP/TOTAL or a pair.

    They are refused unless they are counts, and over the graph the group is a share of the total.
    """
    group, total = (name_in(graph.columns, name) for name in _split_ratio(graph, ratio, what))
    values = {name: column_numbers(graph, name) for name in (group, total)}
    for name in (group, total):
        if cause := why_not_counts(graph, name, values[name]):
            raise InputError(f"{what} needs counts of people, but {cause}")
    part, whole = values[group].sum(), values[total].sum()
    if not 0 <= part <= whole or whole == 0:
        raise InputError(
            f"{what} {group}/{total} is no share: over the graph, {group} sums to {part:,.10g} and "
            f"{total} to {whole:,.10g}. Give the group first, and then its total"
        )
    return group, total


def _leaves(record: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value within nested dictionaries, with its dotted path."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def columns_of(records: Sequence[Mapping[Any, Any]]) -> dict[str, list[Any]]:
    """Turn a record for each node into columns, with None where a node has no value."""
    names = dict.fromkeys(name for record in records for name in record)
    return {str(name): [record.get(name) for record in records] for name in names}


def with_nested(columns: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Add a column, under its dotted path, for each value within a column of objects."""
    extended = dict(columns)
    for name, values in columns.items():
        if dict in set(map(type, values)):
            nested = [
                dict(_leaves(value, f"{name}.")) if type(value) is dict else {} for value in values
            ]
            extended |= {
                path: cells for path, cells in columns_of(nested).items() if path not in columns
            }
    return extended
