"""Joining a table's rows to the nodes, once `matching` has chosen the columns to join on.

Each node must have one row, and a row that names no node must have been dropped.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from attrs import evolve

from ...errors import InputError, some
from ...graph.origin import Origin
from ...notes import note
from ...options import drop_advice, option
from ..lookup import folded, names_like
from .ids import (
    are_blocks,
    as_text,
    damage_in,
    places_among,
    places_of,
    repeats_in,
    require_distinct,
)
from .keys import ROW_NAME, Units, are_in_order, id_columns, is_id_name
from .matching import Key, Match, Table, Trust, best_match, column_phrase, is_borne_out

TOTAL = re.compile(r"(grand |state ?)?totals?:?|sum|statewide", re.I)


class Join(NamedTuple):
    """The result of joining a table to the nodes.

    Attributes:
        match: The pair of columns that were joined.
        rows: Each node's row.
        strays: The rows that name no node and were not dropped, if those were allowed.
        origin: The graph's origin, updated with the rows that were dropped from this table.
    """

    match: Match
    rows: list[int]
    strays: list[int]
    origin: Origin


def _cause_of_mismatch(keys: Sequence[str], ids: Sequence[str]) -> str | None:
    """Return the likely reason why the `keys` name no node, and no key names the `ids`, if any."""
    if are_blocks(keys) and not are_blocks(ids) and not damage_in(keys, ids):
        return (
            f"Its ids, such as {some(map(repr, keys[:2]))}, are not the graph's, and look like "
            "census blocks. Only a plan to judge or to start from may be of blocks, by way of "
            f"{option('crosswalk')}. Any other file must be by unit"
        )
    return damage_in(keys, ids)


def no_key_error(table: Table, ids: Sequence[Any], cause: str | None = None) -> InputError:
    """Return the error that no column of the table holds the graph's ids."""
    names = (name for at, name in enumerate(table.columns) if at == 0 or is_id_name(name))
    causes = (cause, *(_cause_of_mismatch(table.texts(name), ()) for name in names))
    advice = (
        f"Its columns are {some(table.columns)}. Add one with those ids, or with the values of any "
        "column of the graph that tells its nodes apart"
    )
    return InputError(
        f"no column of {table.name} holds the graph's ids, which look like "
        f"{some(map(repr, ids[:3]))}. {next(filter(None, causes), advice)}"
    )


def _missing_rows_error(table: Table, units: Units, match: Match, strays: list[str]) -> InputError:
    """Return the error that some nodes have no row. `strays` are the keys that name no node."""
    places = [place for place, row in enumerate(match.rows) if row < 0]
    nodes, ids = [units.ids[at] for at in places], [match.ids.texts[at] for at in places]
    cause = _cause_of_mismatch(strays, ids)
    if len(nodes) == len(units.ids):
        unlike = f"Its {column_phrase(match.keys.name)} has {some(map(repr, strays[:3]))}"
        return no_key_error(
            table, ids, cause or f"{unlike}. To match by another, give {option('id_column')}"
        )
    listed = (
        repr(node) if as_text(node) == text else f"{node!r} ({match.ids.name} {text!r})"
        for node, text in zip(nodes, ids, strict=True)
    )
    others = f"It has rows that match no node: {some(map(repr, strays), 3)}. " if strays else ""
    return InputError(
        f"{table.name} has no row for these nodes: {some(listed)}. "
        + (cause or f"{others}Add their rows, or leave them out with {drop_advice(nodes)}")
    )


def _cells(table: Table, row: int) -> list[str]:
    return [as_text(values[row]) for values in table.columns.values()]


def _after_dropping(origin: Origin, table: Table, names: Mapping[int, str]) -> Origin:
    """Return the origin with a record that some rows, which go by these `names`, were dropped.

    All their cells are recorded, since later files may name those units by any of these columns.
    """
    gone: dict[str | None, set[str]] = {
        column: {as_text(values[row]) for row in names} for column, values in table.columns.items()
    }
    gone[None] = set(names.values())
    dropped = {key: frozenset({*origin.dropped.get(key, ()), *gone[key]}) for key in gone}
    unfound = tuple(name for name in origin.unfound if as_text(name) not in gone[None])
    return evolve(origin, dropped={**origin.dropped, **dropped}, unfound=unfound)


def dropped_keys(origin: Origin, column: str | None) -> set[str]:
    """Return the keys of dropped units, for rows that are matched to the graph's `column`."""
    known = origin.dropped
    return {*known.get(column, ()), *known.get(None, ()), *map(as_text, origin.unfound)} - {""}


def _check_row_numbers(table: Table, units: Units, match: Match) -> None:
    """Refuse a match of mere row numbers, unless the user or other columns bear it out.

    If the graph's own numbers are out of order, the rows could be meant by number or by place.
    """
    origin, can_be_in_order = units.origin, are_in_order(match.ids.texts)
    is_chosen = names_like([match.keys.name], origin.id_column or "\0")
    if is_chosen or (can_be_in_order and origin.rows_in_order) or is_borne_out(table, units, match):
        return
    ways = "Add a column of ids, such as GEOID. If those numbers are ids, head their column id"
    if can_be_in_order:
        ways += f". If they follow the order of the nodes, give {option('rows_in_order', True)}"
    raise InputError(
        f"only row numbers tie {table.name} to the nodes ({match}), and a table that was sorted "
        f"and numbered afresh would give each node another's row. {ways}"
    )


def _by_place(table: Table, units: Units) -> Match | None:
    """Match the only key of a table to the places of the nodes, if it numbers that many rows."""
    size, keys = len(units.ids), (Key(*column) for column in table.columns.items())
    places = [Key("row", range(first, first + size)) for first in (0, 1)]
    matches = (Match(key, ids) for key in keys if ROW_NAME.fullmatch(key.name) for ids in places)
    if units.origin.dropped or any(map(is_id_name, table.columns)):
        return None
    return next((m for m in matches if len(m.keys.values) == size and m.is_complete), None)


def join_rows(
    table: Table,
    units: Units,
    *,
    groups: bool = False,
    strays: Literal["refused", "droppable", "kept"] = "droppable",
) -> Join:
    """Join a table to the nodes, and refuse it unless each node has exactly one row.

    With `groups`, a row may serve several nodes. `strays` are the rows that name no node. They may
    be "kept" unless they are totals, or be refused with or without the advice to drop them.
    """
    match = best_match(table, units, groups=groups)
    if strays != "kept" and (not match or (match.trust == Trust.ROW_NUMBERS and -1 in match.rows)):
        match = _by_place(table, units) or match
    if match is None:
        raise no_key_error(table, units.ids)
    keys = match.keys.texts
    gone = set(map(folded, dropped_keys(units.origin, match.ids.name or None)))
    used = {keys[row] for row in match.rows if row >= 0}
    # A row of totals often has its label in another column than the ids.
    unmatched = {
        row: key or next(filter(TOTAL.fullmatch, _cells(table, row)), "")
        for row, key in enumerate(keys)
        if key not in used
    }
    left = {row: name for row, name in unmatched.items() if folded(name) not in gone}
    if -1 in match.rows:
        raise _missing_rows_error(table, units, match, list(filter(None, left.values())))
    require_distinct([key for key in keys if key in used], table.name)
    if not groups and (repeated := repeats_in(match.ids.texts)):
        raise InputError(
            f"{table.name} has one row for several nodes, which share these values of "
            f"{match.ids.name or 'their ids, as text'}: {some(map(repr, repeated))}. Give both "
            "files a column that tells the nodes apart"
        )
    if match.trust == Trust.ROW_NUMBERS:
        _check_row_numbers(table, units, match)
    totals = [row for row in left if any(map(TOTAL.fullmatch, _cells(table, row)))]
    if wrong := [row for row in left if strays != "kept" or row in totals or not keys[row]]:
        names, listed = [left[row] for row in wrong], (left[r] or _cells(table, r) for r in wrong)
        # A name that is also a node's id would drop that node.
        can_drop = strays != "refused" and {"", *map(as_text, units.ids)}.isdisjoint(names)
        raise InputError(
            f"{table.name} has rows for nodes that are not in the graph: "
            f"{some(map(repr, listed))}. "
            + (f"{left[totals[0]]} looks like a row of totals. " if totals else "")
            + "Delete those rows"
            + (f", or leave them out with {drop_advice(names)}" if can_drop else "")
        )
    is_folded = used != set(match.ids.texts)
    note("matched", f"{table.name}: {match}{', apart from case and spacing' * is_folded}")
    dropped = {row: name for row, name in unmatched.items() if row not in left}
    return Join(match, match.rows, list(left), _after_dropping(units.origin, table, dropped))


def places_of_ends(units: Units, ends: Sequence[Hashable]) -> list[int]:
    """Return the positions of the nodes that edges to add name, by their ids or a column of ids."""
    wanted = Key("", ends)
    columns = [units.columns[name] for name in id_columns(units)]
    keys = [Key("", ids) for ids in (units.ids, *columns) if not repeats_in(ids)]
    nearest = max(keys, key=lambda key: len(key.canonical & wanted.canonical))
    places = places_of(nearest.values, ends, option("add_edges"))
    found = (places_among(key.values, ends) for key in keys)
    if nearest is not keys[0] and any(other != places and -1 not in other for other in found):
        raise InputError(
            f"the ids of {option('add_edges')} are in two columns of the graph; choose with "
            f"{option('id_column')}"
        )
    return places
