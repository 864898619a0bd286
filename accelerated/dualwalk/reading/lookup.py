"""Columns of node data, and the one rule by which a name finds its column."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from ..errors import InputError, some
from ..graph.limits import MOST_NESTING
from ..options import option

POPULATION_NAME = re.compile(
    r"pop|person|people|inhabit|resident|(^|\.)total$|^p\d[\d_]{3,}n?$", re.I
)


def folded(name: str) -> str:
    """Return a name without differences of case, spacing or Unicode form, for comparison."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def names_like(names: Collection[str], name: str) -> list[str]:
    """Return the name itself if it is in `names`, or else those that differ in case or spacing."""
    return [name] if name in names else [known for known in names if folded(known) == folded(name)]


def name_of_repeat(name: str, place: int) -> str:
    """Return what to call a column whose name another in its table has too."""
    return f"{name} (column {place + 1})"


def refuse_repeats(names: Iterable[str], name: str) -> None:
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


def no_such_column(names: Collection[str], name: str, likely: Sequence[str] = ()) -> InputError:
    """Return the error for an unknown name. It suggests close names, and those in `likely`."""
    if not names:
        return InputError(
            f"there is no column {name!r}, nor any other; give a table with {option('data')}"
        )
    by_folded = {folded(known): known for known in names}
    close = [by_folded[match] for match in get_close_matches(folded(name), by_folded)]
    guesses = f" Did you mean {some(dict.fromkeys([*close, *likely]))}?" if close or likely else ""
    return InputError(f"there is no column {name!r}.{guesses} The columns are {some(names, 30)}")


def name_in(columns: Mapping[str, Sequence[Any]], name: str) -> str:
    """Return the exact name of the column that `name` means."""
    refuse_repeats(columns, name)
    if not (alike := names_like(columns, name)):
        raise no_such_column(columns, name)
    if any(columns[other] != columns[alike[0]] for other in alike[1:]):
        raise InputError(f"the column {name!r} may be any of {some(alike)}; write it exactly")
    return alike[0]


def column(columns: Mapping[str, Sequence[Any]], name: str) -> Sequence[Any]:
    """Return the values of the column that `name` means."""
    return columns[name_in(columns, name)]


def _leaves(record: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value within nested dictionaries, with its dotted path."""
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < MOST_NESTING:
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
