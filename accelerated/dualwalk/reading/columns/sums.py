"""Reading a column of numbers, or a sum of such columns, as in BVAP+HVAP or VAP-WVAP.

A column's own name may hold a sign, so a name is read with as few columns as it can be.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, some
from ...formulas import IN_PARENTHESES, SIGN
from ...graph.model import Graph, origin_of
from ...notes import note
from ..lookup import name_in, names_like, no_such_column, refuse_repeats
from .counts import why_not_counts
from .numbers import is_signed, read_numbers, require_counts

ColumnsByName: TypeAlias = Mapping[str, Sequence[Any]]


class Term(NamedTuple):
    """One column of a sum, and 1 if it is added or −1 if it is subtracted."""

    sign: int
    column: str


def _readings(columns: ColumnsByName, name: str) -> list[tuple[Term, ...]]:
    """Return up to two ways to read a name as a sum of columns, with the fewest terms first."""
    words = ["+", *SIGN.split(name)]  # Signs and the text between them, in turn.

    @cache
    def readings_from(start: int) -> list[tuple[Term, ...]]:
        if start == len(words):
            return [()]
        sign, found = 1 if words[start] == "+" else -1, list[tuple[Term, ...]]()
        for end in range(start + 2, len(words) + 1, 2):
            if names_like(columns, text := "".join(words[start + 1 : end])):
                found += [(Term(sign, text), *rest) for rest in readings_from(end)]
        return sorted(found, key=len)[:2]

    return readings_from(0)


def _readings_with_parentheses(columns: ColumnsByName, name: str) -> list[tuple[Term, ...]]:
    inner = IN_PARENTHESES.fullmatch(name)
    return _readings(columns, name) or (_readings(columns, inner[1]) if inner else [])


def is_known(columns: ColumnsByName, name: str) -> bool:
    """Return whether a name is that of a column, or of a sum of columns."""
    return bool(_readings_with_parentheses(columns, name))


def _terms_text(terms: Sequence[Term]) -> str:
    words = (f"{'plus' if sign > 0 else 'minus'} {column.strip()!r}" for sign, column in terms)
    return " ".join(words).removeprefix("plus ")


def _unknown_name(columns: ColumnsByName, name: str) -> str:
    """Return the first term that names no column, or the whole name if none of its terms does."""
    parts = [part.strip("() ") for part in SIGN.split(name)[::2]]
    unknown = [part for part in parts if not names_like(columns, part)]
    if len(unknown) == len(parts):
        return name
    if not unknown or not unknown[0]:
        raise InputError(
            f"cannot read {name!r} as a sum. It needs one + or - between each column and the "
            "next, as in BVAP+HVAP, and has no parentheses within it"
        )
    return unknown[0]


def terms_of(columns: ColumnsByName, name: str, likely: Sequence[str] = ()) -> tuple[Term, ...]:
    """Return the columns that a name adds or subtracts. A column's own name gives one term.

    If it names no column, the error suggests close names, and those in `likely`.
    """
    refuse_repeats(columns, name := str(name))
    if not (readings := _readings_with_parentheses(columns, name)):
        raise no_such_column(columns, _unknown_name(columns, name), likely)
    if len(readings) > 1:
        taken, other = map(_terms_text, readings)
        if len(readings[0]) == len(readings[1]):
            raise InputError(f"{name} may mean {taken}, or {other}; rename a column")
        note("columns", f"{name} is read as {taken}, and not as {other}")
    if len(readings[0]) == 1:
        return (Term(1, name_in(columns, readings[0][0].column)),)
    terms = tuple(Term(sign, name_in(columns, column.strip())) for sign, column in readings[0])
    if len({term.column for term in terms}) < len(terms):
        raise InputError(f"the sum {name} has the same column twice")
    return terms


def exact_name(columns: ColumnsByName, name: str) -> str:
    """Return a column's name as its file has it, or a sum's as it was given."""
    terms = terms_of(columns, name)
    return terms[0].column if len(terms) == 1 else name.strip()


def summed(terms: Sequence[Term], read: Callable[[str], Sequence[Any]]) -> Sequence[Any]:
    """Return each node's sum, given a function that reads a column as integers or Decimals."""
    total = read(terms[0].column)
    for sign, column in terms[1:]:
        total = [so_far + sign * value for so_far, value in zip(total, read(column), strict=True)]
    return total


def refuse_negatives(nodes: Sequence[Hashable], name: str, values: Any, what: str) -> None:
    """Refuse a column or a sum that is negative anywhere. `what` is what needs counts."""
    if min(values) < 0:
        pairs = zip(nodes, values, strict=True)
        wrong = some(f"{node!r} ({value:.6g})" for node, value in pairs if value < 0)
        raise InputError(f"{what} needs counts, but {name} has negative values, at {wrong}")


def column_numbers(graph: Graph, name: str) -> NDArray[np.float64]:
    """Return each node's value in a column or a sum. Refuse negative ones that may mark a gap."""

    def read(column: str) -> list[Any]:
        notation = origin_of(graph).notation(column)
        numbers = read_numbers(graph.nodes, column, graph.columns[column], notation)
        if is_signed(numbers):
            text = "has negative values unlike codes for a gap, and is summed with its signs"
            note("numbers", f"{column} {text}", is_doubtful=True)
        else:
            require_counts(graph.nodes, column, numbers)
        return numbers

    return np.array(summed(terms_of(graph.columns, name), read), np.float64)


def why_terms_are_not_counts(graph: Graph, name: str) -> str | None:
    """Return the reason to take some column of a name for percentages or fractions, or None."""
    columns = (term.column for term in terms_of(graph.columns, name))
    causes = (why_not_counts(graph, column, column_numbers(graph, column)) for column in columns)
    return next(filter(None, causes), None)
