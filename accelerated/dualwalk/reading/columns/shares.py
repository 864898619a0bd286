"""Reading a group's share of a total, which is named as in BVAP/VAP, or by a pair of names."""

from collections.abc import Sequence
from typing import Any

from ...errors import InputError
from ...graph.model import Graph
from .sums import column_numbers, exact_name, is_known, why_terms_are_not_counts


def is_listed(given: Any) -> bool:
    """Return whether this holds items in order. A set will not do, as it has no first."""
    is_ordered = isinstance(given, Sequence) or getattr(given, "ndim", 0) > 0
    return is_ordered and not isinstance(given, str)


def is_pair_of_names(given: Any) -> bool:
    """Return whether this is two strings in order."""
    return is_listed(given) and len(given) == 2 and all(isinstance(name, str) for name in given)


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
    known = [tuple(way) for way in ways if all(is_known(graph.columns, name) for name in way)]
    if len(known) > 1:
        raise InputError(f"{what} {ratio} may mean {known[0]} or {known[1]}; rename a column")
    if not known and len(ways) > 1:
        raise InputError(
            f"{what} {ratio} is no pair of columns. It takes one group over one total, and each "
            "may be a sum, as in BVAP+HVAP/VAP"
        )
    return known[0] if known else ways[0]


def share_columns(graph: Graph, ratio: str | Sequence[str], what: str) -> tuple[str, str]:
    """Return the exact names of a group and of its total, from GROUP/TOTAL or a pair.

    They are refused unless they are counts, and over the graph the group is a share of the total.
    """
    group, total = (exact_name(graph.columns, name) for name in _split_ratio(graph, ratio, what))
    for name in (group, total):
        if cause := why_terms_are_not_counts(graph, name):
            raise InputError(f"{what} needs counts of people, but {cause}")
    part, whole = (column_numbers(graph, name).sum() for name in (group, total))
    if not 0 <= part <= whole or whole == 0:
        raise InputError(
            f"{what} {group}/{total} is no share: over the graph, {group} sums to {part:,.10g} and "
            f"{total} to {whole:,.10g}. Give the group first, and then its total"
        )
    return group, total
