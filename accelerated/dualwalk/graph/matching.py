"""Choosing the column of a table and the column of the graph by which rows are joined to nodes.

Every column of the table is tried against the graph's ids and columns. The most trusted match wins,
unless another convincing one would join the rows differently.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from attrs import evolve, frozen

from ..errors import InputError
from .columns import names_like
from .ids import ROUNDED, are_blocks, as_text, canonical_id
from .keys import (
    ROW_NAME,
    Trust,
    Units,
    have_same_name,
    id_columns,
    is_count,
    is_id_name,
    is_mostly_distinct,
    is_serial,
    sample_of,
)
from .numbers import Notation


@frozen(eq=False)
class Table:
    """A table of text, whatever format it was read from.

    Attributes:
        name: What messages call it.
        columns: The cells, by column name.
        notation: What the file suggests about its decimal mark.
        is_data: Whether it is a table of data, and not a plan. Only then can `--id` name a column
            that the table alone has.
    """

    name: str
    columns: Mapping[str, Sequence[str]]
    notation: Notation = "unknown"
    is_data: bool = False


def column_phrase(name: str) -> str:
    """Return "column NAME" for a message. An unnamed column is already called "column 1" or so."""
    return name if name.startswith("column ") else f"column {name}"


@frozen(eq=False, slots=False)
class Key:
    """A column of the table or of the graph that might be joined on, with cached facts about it.

    `name` is None for the graph's ids.
    """

    name: str | None
    values: Sequence[Any]

    @cached_property
    def sample(self) -> list[str]:
        return sample_of(self.values)

    @cached_property
    def texts(self) -> list[str]:
        return list(map(as_text, self.values))

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.texts) - {""}

    @cached_property
    def canonical(self) -> set[str]:
        """The distinct values in canonical form, which survives a spreadsheet."""
        return set(map(canonical_id, self.distinct))

    @cached_property
    def is_serial(self) -> bool:
        return is_serial([text for text in self.sample if text], len(self.values))

    @cached_property
    def is_grouped(self) -> bool:
        """Whether many rows share each value, as in a column of counties."""
        return not is_mostly_distinct(self.sample)

    @cached_property
    def is_count(self) -> bool:
        return self.name is not None and is_count(self.name, self.sample)


@frozen(eq=False, slots=False)
class Match:
    """A candidate pair of columns to join on.

    Attributes:
        name: The name of the table's column.
        keys: The table's column.
        ids: The graph's column, or its ids.
        passed_over: A complete match that was not chosen, because this incomplete one casts doubt
            on it.
    """

    name: str
    keys: Key
    ids: Key
    passed_over: "Match | None" = None

    def __str__(self) -> str:
        graph_side = "ids" if self.ids.name is None else f"column {self.ids.name}"
        return f"its {column_phrase(self.name)} to the graph's {graph_side}"

    @cached_property
    def has_same_name(self) -> bool:
        """Whether the two columns have the same name. The graph's ids count as named "id"."""
        return have_same_name(self.name, self.ids.name or "id")

    @cached_property
    def hits(self) -> int:
        """The number of distinct values that the two columns share.

        A spreadsheet's damage is ignored, so that a damaged column is reported and not passed over.
        """
        return len(self.ids.canonical & self.keys.canonical)

    @cached_property
    def is_complete(self) -> bool:
        """Whether each node has just one row."""
        wanted = self.ids.distinct
        return (
            wanted <= self.keys.distinct
            and "" not in self.ids.texts
            and sum(map(wanted.__contains__, self.keys.texts)) == len(wanted)
        )

    @cached_property
    def trust(self) -> Trust:
        if self.ids.is_grouped:
            return Trust.GROUP
        if ROW_NAME.fullmatch(self.ids.name or "id") or (
            ROW_NAME.fullmatch(self.name) and self.keys.is_serial
        ):
            return Trust.COINCIDENCE
        if self.ids.is_serial:
            return Trust.NAMED_SERIAL if is_id_name(self.name) else Trust.COINCIDENCE
        return Trust.COINCIDENCE if self.ids.is_count and not is_id_name(self.name) else Trust.ID

    @cached_property
    def is_plainly_ids(self) -> bool:
        """Whether the table's column is plainly one of ids, even if few of them are the graph's."""
        if self.trust != Trust.ID or not is_id_name(self.name) or self.keys.is_serial:
            return False
        sample = self.keys.sample
        return self.has_same_name or are_blocks(sample) or any(map(ROUNDED.fullmatch, sample))

    @cached_property
    def is_convincing(self) -> bool:
        """Whether the columns share enough values, for their level of trust, to be a real pair."""
        nodes, rows = len(self.ids.distinct), len(self.keys.values)
        if self.trust == Trust.GROUP:
            return self.is_complete and rows == nodes
        if self.trust == Trust.ID:
            is_key = is_id_name(self.name) or 10 * len(self.keys.distinct) > 9 * rows
            is_enough = self.hits == nodes or (is_key and 2 * self.hits > min(nodes, rows))
            return self.is_plainly_ids or is_enough
        return 2 * self.hits > nodes and 2 * len(self.keys.distinct) > rows

    @cached_property
    def rows(self) -> list[int]:
        """Each node's row, or -1 if it has none."""
        row_of = {key: row for row, key in enumerate(self.keys.texts) if key}
        return [row_of.get(text, -1) for text in self.ids.texts]

    def agreement(self, rows: Sequence[int]) -> tuple[int, int]:
        """Count the nodes at which these columns agree, and conflict, given each node's row.

        They conflict where the row's key is the id of some other node.
        """
        pairs = (
            (canonical_id(self.keys.texts[row]), canonical_id(text))
            for row, text in zip(rows, self.ids.texts, strict=True)
        )
        differing = [key for key, text in pairs if key != text]
        return len(rows) - len(differing), sum(key in self.ids.canonical for key in differing)


def _is_worth_trying(match: Match, is_narrow: bool) -> bool:
    """Return whether a quick test on samples leaves the match possible.

    This spares wide tables a comparison of all their counts. `is_narrow` says that the table has
    few columns.
    """
    keys, ids = match.keys, match.ids
    if ids.is_count or match.trust == Trust.GROUP:
        if not (is_narrow or match.has_same_name or is_id_name(match.name)):
            return False
        sample = set(map(canonical_id, ids.sample))
        return 2 * len(sample & keys.canonical) > len(sample) or match.is_plainly_ids
    return is_id_name(match.name) or not ids.canonical.isdisjoint(map(canonical_id, keys.sample))


def _candidate_matches(table: Table, units: Units, groups: bool) -> Iterator[Match]:
    """Yield the best match for each of the table's columns, or several if they tie."""
    graph_keys = [Key(None, units.ids), *(Key(*column) for column in units.columns.items())]
    graph_keys = [ids for ids in graph_keys if groups or not ids.is_grouped]
    for name, values in table.columns.items():
        keys = Key(name, values)
        tried = [
            match
            for match in (Match(name, keys, ids) for ids in graph_keys)
            if _is_worth_trying(match, len(table.columns) <= 3)
            and (match.is_convincing or match.hits)
        ]
        if units.origin.id_column is not None:
            tried = [
                match for match in tried if match.ids.name is None and match.is_convincing
            ] or tried
        best = min(map(_sort_key_in_column, tried), default=None)
        yield from (match for match in tried if _sort_key_in_column(match) == best)


def _sort_key_in_column(match: Match) -> tuple[Any, ...]:
    """Return a key that sorts the matches of one of the table's columns, with the best first."""
    is_weak_column = match.trust != Trust.ID and match.ids.name is not None
    is_sound = match.is_complete and match.is_convincing
    by_hits = (not match.is_convincing, not match.is_plainly_ids, -match.hits)
    return (
        not is_sound,
        () if is_sound else by_hits,
        not match.has_same_name,
        match.trust,
        is_weak_column,
    )


def _sort_key(match: Match) -> tuple[Any, ...]:
    """Return a key that sorts the matches of different columns, with the best first."""
    return (
        not match.is_convincing,
        match.trust,
        not match.is_complete,
        -match.hits,
        not match.has_same_name,
    )


def id_flags(table: Table, units: Units, *matches: Match) -> str:
    """Return the --id flags that would select each of the matches, or "" if there are none."""
    is_one_column = len(matches) > 1 and len({match.name for match in matches}) == 1
    names = (
        match.name if table.is_data and not is_one_column else match.ids.name
        for match in matches
        if match.is_complete and not match.ids.is_grouped and units.origin.id_column is None
    )
    return " or ".join(f"--id {name!r}" for name in names if name is not None)


def _conflict_error(table: Table, units: Units, match: Match, rival: Match) -> InputError:
    """Return the error that two matches join the rows differently."""
    flags = id_flags(table, units, match, rival)
    alternative = f", or choose with {flags}" if flags else ""
    return InputError(
        f"the rows of {table.name} can be matched to nodes in two ways, which disagree: {match}, "
        f"and {rival}. Remove the column that is wrong{alternative}"
    )


def _unmatched_ids(table: Table, units: Units, match: Match) -> Match | None:
    """Return a match of real ids that both sides have, apart from the column of `match`, or None.

    Such ids were not good enough to join on, but they cast doubt on a match of mere row numbers.
    """
    table_keys = [Key(name, values) for name, values in table.columns.items() if is_id_name(name)]
    graph_keys = [
        Key(None, units.ids),
        *(Key(name, units.columns[name]) for name in id_columns(units)),
    ]
    pairs = (Match(str(keys.name), keys, ids) for keys in table_keys for ids in graph_keys)
    return next(
        (
            pair
            for pair in pairs
            if not (pair.keys.is_serial or pair.keys.is_grouped or pair.name == match.name)
            and pair.trust == Trust.ID
        ),
        None,
    )


def _rearranged(table: Table, units: Units, match: Match) -> Iterator[Match]:
    """Yield a match for each shared column whose values `match` would move to other nodes."""
    for name, values in table.columns.items():
        for graph_name in names_like(units.columns, name):
            other = Match(name, Key(name, values), Key(graph_name, units.columns[graph_name]))
            joined = [canonical_id(values[row]) for row in match.rows]
            before = list(map(canonical_id, other.ids.texts))
            # Under a named key, few values rearranged are more likely a new plan.
            is_telling = match.trust == Trust.COINCIDENCE or not other.ids.is_grouped
            is_moved = joined != before and sorted(joined) == sorted(before)
            if is_moved and is_telling and not ROW_NAME.fullmatch(name):
                yield other


def _is_borne_out(table: Table, units: Units, match: Match) -> bool:
    """Return whether other columns, which both sides have, agree at every node under this match.

    Together they must tell most of the nodes apart. A second numbering of the rows shows nothing.
    """
    witnesses = []
    for name, cells in table.columns.items():
        keys = Key(name, cells)
        if name == match.name or (keys.is_serial and len(keys.distinct) == len(cells)):
            continue
        for values in (units.ids, *units.columns.values()):
            pairs = zip(match.rows, values, strict=True)
            if all(canonical_id(cells[row]) == canonical_id(as_text(own)) for row, own in pairs):
                witnesses.append(cells)
                break
    distinct = {tuple(cells[row] for cells in witnesses) for row in match.rows}
    return bool(witnesses) and 2 * len(distinct) > len(match.rows)


def rests_on_row_numbers(table: Table, units: Units, match: Match) -> bool:
    """Return whether a complete match has only numbers for it that may have been dealt afresh.

    A name that both sides give them, as WARD, or that the user chose, says that they are ids.
    """
    if match.trust != Trust.COINCIDENCE or not match.keys.is_serial:
        return False
    is_shared = match.has_same_name and not ROW_NAME.fullmatch(match.name)
    is_chosen = names_like([match.name], units.origin.id_column or "\0")
    return not (is_shared or is_chosen or _is_borne_out(table, units, match))


def best_match(table: Table, units: Units, *, groups: bool = False) -> Match | None:
    """Return the match that is meant, even if it leaves nodes without a row, or None if none is.

    Two equally trusted matches that disagree are refused. With `groups`, a row may serve several
    nodes.
    """
    if forced := names_like(table.columns, units.origin.id_column or "\0"):
        table = evolve(table, columns={forced[0]: table.columns[forced[0]]})
    matches = sorted(_candidate_matches(table, units, groups), key=_sort_key)
    if not matches or not (matches[0].is_convincing or _is_worth_reporting(matches[0])):
        return None
    top = matches[0]
    convincing = [match for match in matches if match.is_convincing]
    match = next((match for match in convincing if match.is_complete), None)
    if match is None:
        return top
    if match is not top:
        agreeing, conflicting = top.agreement(match.rows)
        if conflicting or (top.is_plainly_ids and agreeing < len(units.ids)):
            return evolve(top, passed_over=match)
    elif match.trust == Trust.COINCIDENCE and (doubt := _unmatched_ids(table, units, match)):
        return evolve(doubt, passed_over=match)
    # A column that merely holds ids, as of each unit's nearest neighbour, has one more rival.
    is_named_key = match.has_same_name or is_id_name(match.name) or match.trust != Trust.ID
    rivals = [
        other
        for other in convincing
        if (other.trust == match.trust or (other.trust == Trust.NAMED_SERIAL and not is_named_key))
        and (other.is_complete or other.is_plainly_ids)
        and other.agreement(match.rows)[1]
    ]
    if match.trust in (Trust.NAMED_SERIAL, Trust.COINCIDENCE):
        rivals += _rearranged(table, units, match)
    if rivals:
        raise _conflict_error(table, units, match, rivals[0])
    return match


def _is_worth_reporting(match: Match) -> bool:
    """Return whether an unconvincing match is still the one meant, in a table with too few rows."""
    return (
        match.trust != Trust.GROUP
        and match.hits == len(match.keys.distinct) > 0
        and (match.trust == Trust.ID or is_id_name(match.name))
    )
