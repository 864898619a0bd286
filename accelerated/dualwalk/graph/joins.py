"""Joining a table's rows to the nodes, once `matching` has chosen the columns to join on.

Each node must have one row. A row that names no node must be dropped, or else is left to the caller
to refuse or to keep.
"""

import re
from collections.abc import Collection, Hashable, Sequence
from typing import Any, NamedTuple

from attrs import evolve

from ..errors import InputError, some
from ..notes import note
from .ids import (
    are_blocks,
    as_text,
    canonical_id,
    damage_in,
    drop_advice,
    places_among,
    places_of,
    repeats_in,
    require_distinct,
)
from .keys import ROW_NAME, Trust, Units, are_in_order, id_columns, is_id_name
from .matching import Match, Table, best_match, column_phrase, id_flags, rests_on_row_numbers
from .numbers import as_number
from .origin import Origin

TOTAL = re.compile(r"(grand |state ?)?totals?:?|sum|statewide", re.I)
LEAST_SUMMANDS = 5


class Join(NamedTuple):
    """The result of joining a table to the nodes.

    Attributes:
        match: The pair of columns that were joined.
        rows: Each node's row.
        strays: The rows that name no node and were not dropped.
        origin: The graph's origin, updated with the rows that were dropped from this table.
    """

    match: Match
    rows: list[int]
    strays: list[int]
    origin: Origin


def cause_of_mismatch(keys: Sequence[str], ids: Sequence[str]) -> str | None:
    """Return the likely reason why a join failed, as a message, or None if none can be seen.

    `keys` are the table's keys that name no node, and `ids` are the ids that no key names.
    """
    if damage := damage_in(keys, ids):
        return damage
    if are_blocks(keys) and not are_blocks(ids):
        return (
            f"Its ids, such as {some(map(repr, keys[:2]))}, are not the graph's, and look like "
            "census blocks. Only a plan to judge or to start from may be of blocks, by way of "
            "--crosswalk FILE. Any other file must be by unit"
        )
    return None


def no_key_error(table: Table, ids: Sequence[Any], cause: str | None = None) -> InputError:
    """Return the error that no column of the table holds the graph's ids."""
    likely = (
        cause_of_mismatch(values, ())
        for place, (name, values) in enumerate(table.columns.items())
        if place == 0 or is_id_name(name)
    )
    return InputError(
        f"no column of {table.name} holds the graph's ids, which look like "
        f"{some(map(repr, ids[:3]))}. "
        + (
            cause
            or next(filter(None, likely), None)
            or f"Its columns are {some(table.columns)}. Add one with those ids, or with the values "
            "of any column of the graph that tells its nodes apart"
        )
    )


def _missing_rows_error(
    table: Table, units: Units, match: Match, strays: Sequence[str]
) -> InputError:
    """Return the error that some nodes have no row. `strays` are the keys that name no node."""
    places = [place for place, row in enumerate(match.rows) if row < 0]
    nodes = [units.ids[place] for place in places]
    ids = [match.ids.texts[place] for place in places]
    cause = cause_of_mismatch(strays, ids)
    if (
        match.ids.is_serial
        and match.keys.is_serial
        and {*strays, *ids} == {"0", str(len(units.ids))}
    ):
        cause = "One numbers its rows from 0 and the other from 1. Give both a column of real ids"
    if passed_over := match.passed_over:
        flag = id_flags(table, units, passed_over) or f"no {column_phrase(match.name)}"
        instead = f"\nOr, if you are sure of the match of {passed_over}, try again with {flag}"
    else:
        instead = ""
    if len(nodes) == len(units.ids):
        unlike = f"Its {column_phrase(match.name)} has {some(map(repr, strays[:3]))}"
        return no_key_error(table, ids, (cause or unlike) + instead)
    listed = (
        repr(node) if as_text(node) == text else f"{node!r} ({match.ids.name} {text!r})"
        for node, text in zip(nodes, ids, strict=True)
    )
    others = f"It has rows that match no node: {some(map(repr, strays), 3)}. " if strays else ""
    return InputError(
        f"{table.name} has no row for these nodes: {some(listed)}. "
        + (cause or f"{others}Add their rows, or leave them out with {drop_advice(nodes)}")
        + instead
    )


def _cells(table: Table, row: int) -> list[str]:
    return [values[row] for values in table.columns.values()]


def _name_of(table: Table, match: Match, row: int) -> str:
    """Return what to call a row: its key, or else a cell such as "Total", or else "".

    A row of totals often has its label in another column than the ids.
    """
    return match.keys.texts[row] or next(filter(TOTAL.fullmatch, _cells(table, row)), "")


def totals_among(table: Table, join: Join) -> list[int]:
    """Return the stray rows that are called totals, or else those that mostly sum the others."""
    labelled = [row for row in join.strays if any(map(TOTAL.fullmatch, _cells(table, row)))]
    if labelled or not join.strays or len(join.rows) < LEAST_SUMMANDS:
        return labelled
    columns = [
        [as_number(value) or 0 for value in values]
        for name, values in table.columns.items()
        if name != join.match.name and not ROW_NAME.fullmatch(name)
    ]
    sums = list(map(sum, columns))

    def is_sum(row: int) -> bool:
        fits = [
            2 * column[row] == total
            for column, total in zip(columns, sums, strict=True)
            if column[row]
        ]
        return 2 * sum(fits) >= len(fits) > 0

    return list(filter(is_sum, join.strays))


def refuse_strays(
    table: Table, units: Units, join: Join, rows: Collection[int], *, may_drop: bool = True
) -> None:
    """Raise an error that lists `rows`, which name no node, unless there are none.

    `may_drop` says whether `--drop` takes ids that only this table has.
    """
    if not rows:
        return
    names = [_name_of(table, join.match, row) for row in rows]
    listed = (
        repr(name or ",".join(_cells(table, row))) for name, row in zip(names, rows, strict=True)
    )
    # A name that is also a node's id would drop that node.
    can_drop = may_drop and all(names) and set(names).isdisjoint(map(as_text, units.ids))
    totals = [_name_of(table, join.match, row) or "One" for row in totals_among(table, join)]
    raise InputError(
        f"{table.name} has rows for nodes that are not in the graph: {some(listed)}. "
        + (f"{totals[0]} looks like a row of totals. " if totals else "")
        + ("" if all(names) else f"Some have no id in the column {join.match.name!r}. ")
        + "Delete those rows"
        + (f", or leave them out with {drop_advice(names)}" if can_drop else "")
    )


def _after_dropping(origin: Origin, table: Table, rows: Sequence[int], names: set[str]) -> Origin:
    """Return the origin with a record that `rows`, which go by `names`, were dropped.

    All their cells are recorded, since later files may name those units by any of these columns.
    """
    dropped = dict(origin.dropped)
    for name, values in table.columns.items():
        dropped[name] = dropped.get(name, frozenset()) | {values[row] for row in rows}
    dropped[None] = dropped.get(None, frozenset()) | names
    unfound = tuple(name for name in origin.unfound if as_text(name) not in names)
    return evolve(origin, dropped=dropped, unfound=unfound)


def dropped_keys(origin: Origin, column: str | None) -> set[str]:
    """Return the keys of dropped units, for rows that are matched to the graph's `column`."""
    known = origin.dropped
    return {*known.get(column, ()), *known.get(None, ()), *map(as_text, origin.unfound)} - {""}


def _require_order(table: Table, units: Units, match: Match) -> None:
    """Refuse a match of mere row numbers, unless they are said to follow the order of the nodes.

    If the graph's own numbers do not follow it, the rows could be meant by number or by place.
    """
    can_be_in_order = are_in_order(match.ids.texts)
    if can_be_in_order and units.origin.rows_in_order:
        return
    ways = "Add a column of ids, such as GEOID. If those numbers are ids, head their column id"
    if can_be_in_order:
        ways += (
            ". If they follow the order of the graph's nodes, give --rows-in-order (in Python, "
            "rows_in_order=True)"
        )
    raise InputError(
        f"only row numbers tie {table.name} to the nodes ({match}), and a table that was sorted "
        f"and numbered afresh would give each node another's row. {ways}"
    )


def _note_match(table: Table, units: Units, match: Match, is_unchecked: bool) -> None:
    """Note which columns were joined, as a warning if the match `is_unchecked`.

    So is one of small numbers under any name, if the graph has real ids beside them.
    """
    is_doubtful = is_unchecked or (match.trust == Trust.NAMED_SERIAL and bool(id_columns(units)))
    caveat = ", which are only row numbers or counts" if is_doubtful else ""
    note("matched", f"{table.name}: {match}{caveat}", is_doubtful=is_doubtful)


def join_rows(
    table: Table, units: Units, *, groups: bool = False, row_numbers: bool = False
) -> Join:
    """Join a table to the nodes, and refuse it unless each node has exactly one row.

    With `groups`, a row may serve several nodes. With `row_numbers`, those serve as any ids do. The
    caller decides what becomes of stray rows.
    """
    match = best_match(table, units, groups=groups)
    if match is None:
        raise no_key_error(table, units.ids)
    gone, known = dropped_keys(units.origin, match.ids.name), match.ids.distinct
    unmatched = {
        row: _name_of(table, match, row)
        for row, key in enumerate(match.keys.texts)
        if key not in known
    }
    strays = [row for row, name in unmatched.items() if name not in gone]
    if -1 in match.rows:
        raise _missing_rows_error(
            table, units, match, [unmatched[row] for row in strays if unmatched[row]]
        )
    if not match.is_complete:
        require_distinct([key for key in match.keys.texts if key in known], table.name)
    if not groups and (repeated := repeats_in(match.ids.texts)):
        raise InputError(
            f"{table.name} has one row for several nodes, which share these values of "
            f"{match.ids.name or 'their ids, as text'}: {some(map(repr, repeated))}. Give both "
            "files a column that tells the nodes apart"
        )
    is_numbered = rests_on_row_numbers(table, units, match)
    if is_numbered and not row_numbers:
        _require_order(table, units, match)
    _note_match(table, units, match, is_numbered and row_numbers)
    left_out = [row for row, name in unmatched.items() if name in gone]
    origin = _after_dropping(units.origin, table, left_out, {unmatched[row] for row in left_out})
    return Join(match, match.rows, strays, origin)


def places_of_ends(units: Units, ends: Sequence[Hashable]) -> list[int]:
    """Return the positions of the nodes that --add-edges names.

    They are matched to the nodes' ids, or else to a column of ids that has them all.
    """
    if -1 not in (places := places_among(units.ids, ends)):
        return places
    columns = {name: list(map(as_text, units.columns[name])) for name in id_columns(units)}
    columns = {name: texts for name, texts in columns.items() if not repeats_in(texts)}
    by_column = {name: places_among(texts, ends) for name, texts in columns.items()}
    complete = [name for name in by_column if -1 not in by_column[name]]
    if rivals := [name for name in complete if by_column[name] != by_column[complete[0]]]:
        raise InputError(
            f"the ids of --add-edges are in the graph's columns {complete[0]} and {rivals[0]}, "
            f"which disagree; choose with --id {complete[0]} or --id {rivals[0]}"
        )
    if complete:
        note("matched", f"--add-edges: its ids to the graph's column {complete[0]}")
        return by_column[complete[0]]
    wanted = {canonical_id(as_text(end)) for end in ends}
    nearest = max(
        (units.ids, *columns.values()),
        key=lambda ids: len(wanted.intersection(map(canonical_id, map(as_text, ids)))),
    )
    return places_of(nearest, ends, "--add-edges")
