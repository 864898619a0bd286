"""Reads and checks the columns that `judge` scores: votes, groups, places and incumbents."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from attrs import evolve, frozen

from ..district_statistics.tallies import Tallied
from ..errors import InputError, some
from ..graph.model import Graph
from ..graph.places import Places
from ..notes import note
from ..options import option
from ..reading.columns.counts import why_not_votes
from ..reading.columns.numbers import is_blank
from ..reading.columns.place_labels import read_places
from ..reading.columns.shares import is_listed, is_pair_of_names, share_columns
from ..reading.columns.sums import (
    Term,
    column_numbers,
    exact_name,
    is_known,
    refuse_negatives,
    terms_of,
    why_terms_are_not_counts,
)

VotesLike: TypeAlias = Sequence[str] | Sequence[Sequence[str]]
GroupsLike: TypeAlias = str | Sequence[str | Sequence[str]]

MOST_INCUMBENTS = 3  # For each district. With more, the column probably counts something else.
TRUTH_VALUES = {"true": 1, "false": 0}


class Shares(tuple[str, ...]):
    """Groups' shares, of which two are never to be taken for one group and its total."""


@frozen
class ScoredColumns:
    """The arguments of `judge` that name the columns to score."""

    votes: VotesLike | None = None
    group: GroupsLike | None = None
    splits: str | Sequence[str] | None = None
    incumbents: str | None = None


def _counts(graph: Graph, names: Sequence[str], flag: str) -> Tallied:
    """Read the two columns of counts that a flag names."""
    if len({frozenset(terms_of(graph.columns, name)) for name in names}) == 1:
        raise InputError(f"{flag} needs two different columns, not {names[0]} twice")
    columns = {name: column_numbers(graph, name) for name in names}
    for name, values in columns.items():
        refuse_negatives(graph.nodes, name, values, flag)
    return columns


def _each_once(graph: Graph, tables: Iterable[Tallied], flag: str) -> tuple[Tallied, ...]:
    """Drop, with a note, any election or group that was given before, however it was written."""
    distinct = dict[tuple[frozenset[Term], ...], Tallied]()
    for table in tables:
        terms = tuple(frozenset(terms_of(graph.columns, name)) for name in table)
        if distinct.setdefault(terms, table) is not table:
            note("repeated", f"{flag} names {' and '.join(table)} again; they are scored once")
    return tuple(distinct.values())


def _election(graph: Graph, names: Sequence[str]) -> Tallied:
    columns = _counts(graph, [exact_name(graph.columns, name) for name in names], option("votes"))
    if not any(values.any() for values in columns.values()):
        raise InputError(f"there are no votes: {' and '.join(columns)} are 0 in every node")
    causes = (why_terms_are_not_counts(graph, name) for name in columns)
    if cause := next(filter(None, causes), None) or why_not_votes(graph, columns):
        raise InputError(
            f"{option('votes')} needs counts, since a district's share is a ratio of sums; but "
            f"{cause}. Give the numbers of votes, or multiply each unit's shares by its turnout"
        )
    return columns


def read_elections(graph: Graph, votes: Any) -> tuple[Tallied, ...]:
    """Read the votes of one election, which is a pair of names, or of a list of elections."""
    pairs = [votes] if is_pair_of_names(votes) else votes
    if not (is_listed(pairs) and all(map(is_pair_of_names, pairs))):
        raise InputError(
            "votes must name two columns in order, as ('DEM', 'REP'), or be a list of such pairs; "
            f"not {votes!r}"
        )
    return _each_once(graph, (_election(graph, pair) for pair in pairs), option("votes"))


def _is_one_group(graph: Graph, given: Any) -> bool:
    """Whether this is one share, and not a list. Two names are one share if they can be."""
    if isinstance(given, Shares) or not is_pair_of_names(given):
        return not is_listed(given)
    return all(is_known(graph.columns, name) or "/" not in name for name in given)


def read_groups(graph: Graph, given: Any) -> tuple[Tallied, ...]:
    """Read one group's share, as in "BVAP/VAP" or as a pair of names, or a list of shares."""
    ratios = [given] if _is_one_group(graph, given) else given
    pairs = (share_columns(graph, ratio, option("group")) for ratio in ratios)
    return _each_once(
        graph, (_counts(graph, pair, option("group")) for pair in pairs), option("group")
    )


def read_place_columns(graph: Graph, given: Any) -> tuple[Places, ...]:
    """Read the places of one column, or of each of a list."""
    names = [given] if isinstance(given, str) else given
    if not (is_listed(names) and all(isinstance(name, str) for name in names)):
        raise InputError(f"splits must name a column, or be a list of names; not {given!r:.60}")
    by_name = {places.name: places for places in (read_places(graph, name) for name in names)}
    return tuple(by_name.values())


def _as_count(cell: Any) -> Any:
    """Return 0 for a blank cell, 1 or 0 for true or false, and any other cell as it is."""
    return 0 if is_blank(cell) else TRUTH_VALUES.get(str(cell).strip().lower(), cell)


def read_incumbents(graph: Graph, name: Any, districts: int) -> Tallied:
    """Read how many incumbents live in each unit. A blank means none, and true means one."""
    if not isinstance(name, str):
        raise InputError(f"incumbents must name a column; not {name!r:.60}")
    name, columns = exact_name(graph.columns, name), dict(graph.columns)
    terms = [term.column for term in terms_of(columns, name)]
    has_blanks = any(is_blank(cell) for column in terms for cell in columns[column])
    columns |= {column: list(map(_as_count, columns[column])) for column in terms}
    homes = column_numbers(evolve(graph, columns=columns), name)
    refuse_negatives(graph.nodes, name, homes, option("incumbents"))
    if (fractional := np.flatnonzero(homes % 1)).size:
        wrong = some(f"{graph.nodes[node]!r} ({homes[node]:g})" for node in fractional.tolist())
        raise InputError(
            f"{option('incumbents')} needs the whole number who live in each unit, but {name} has "
            f"fractions, at {wrong}"
        )
    if not homes.any():
        raise InputError(f"there are no incumbents: {name} is 0 or blank in every node")
    text = f"{homes.sum():,.0f} in {name}" + (", where a blank means none" if has_blanks else "")
    if are_too_many := homes.sum() > MOST_INCUMBENTS * districts:
        text += (
            f". That is many for {districts:,} districts: it should hold the number who live in "
            "each unit, and not a district's number or an id"
        )
    note("incumbents", text, is_doubtful=bool(are_too_many))
    return {name: homes}
