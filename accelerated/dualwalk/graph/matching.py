"""The one rule by which a table's rows find their nodes: which column goes with which.

Every column of the table is tried against the graph's ids and columns. The most trusted pairing
wins, unless another that deserves a hearing would match the rows differently.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from attrs import evolve, frozen

from ..errors import InputError
from .columns import names_like
from .ids import ROUNDED, are_blocks, as_text, undressed
from .keys import (
    ROW_NAME,
    Trust,
    Units,
    are_namesakes,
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
    """Cells as text, by column. `name` is what messages call it.

    `--id` can name a column that only the table has if it `is_data`, and not if it is a plan.
    """

    name: str
    columns: Mapping[str, Sequence[str]]
    notation: Notation = "unknown"
    is_data: bool = False


def titled(name: str) -> str:
    """A column with no name of its own is called "column 1" and so on."""
    return name if name.startswith("column ") else f"column {name}"


@frozen(eq=False, slots=False)
class Key:
    """A column of either side. The graph's own ids have no name."""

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
    def undressed(self) -> set[str]:
        return set(map(undressed, self.distinct))

    @cached_property
    def is_serial(self) -> bool:
        return is_serial([text for text in self.sample if text], len(self.values))

    @cached_property
    def is_grouped(self) -> bool:
        return not is_mostly_distinct(self.sample)

    @cached_property
    def is_count(self) -> bool:
        return self.name is not None and is_count(self.name, self.sample)


@frozen(eq=False, slots=False)
class Match:
    """The table's column `name`, which holds `keys`, against the graph's `ids`.

    `passed_over` is a complete match that this one, which is not, has cast doubt on.
    """

    name: str
    keys: Key
    ids: Key
    passed_over: "Match | None" = None

    def __str__(self) -> str:
        graph_side = "ids" if self.ids.name is None else f"column {self.ids.name}"
        return f"its {titled(self.name)} to the graph's {graph_side}"

    @cached_property
    def is_named(self) -> bool:
        return are_namesakes(self.name, self.ids.name or "id")

    @cached_property
    def hits(self) -> int:
        """Damage is forgiven here, so that a damaged column is reported and not passed over."""
        return len(self.ids.undressed & self.keys.undressed)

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
            return Trust.ACCIDENT
        if self.ids.is_serial:
            return Trust.NAMED_SERIAL if is_id_name(self.name) else Trust.ACCIDENT
        return Trust.ACCIDENT if self.ids.is_count and not is_id_name(self.name) else Trust.ID

    @cached_property
    def is_declared(self) -> bool:
        """Whether the table's column is plainly one of ids, even if few of them are the graph's."""
        if self.trust != Trust.ID or not is_id_name(self.name) or self.keys.is_serial:
            return False
        sample = self.keys.sample
        return self.is_named or are_blocks(sample) or any(map(ROUNDED.fullmatch, sample))

    @cached_property
    def is_convincing(self) -> bool:
        nodes, rows = len(self.ids.distinct), len(self.keys.values)
        if self.trust == Trust.GROUP:
            return self.is_complete and rows == nodes
        if self.trust == Trust.ID:
            is_key = is_id_name(self.name) or 10 * len(self.keys.distinct) > 9 * rows
            is_enough = self.hits == nodes or (is_key and 2 * self.hits > min(nodes, rows))
            return self.is_declared or is_enough
        return 2 * self.hits > nodes and 2 * len(self.keys.distinct) > rows

    @cached_property
    def rows(self) -> list[int]:
        """By node, its row; or -1."""
        row_of = {key: row for row, key in enumerate(self.keys.texts) if key}
        return [row_of.get(text, -1) for text in self.ids.texts]

    def agreement(self, rows: Sequence[int]) -> tuple[int, int]:
        """Under some rows, at how many nodes the columns agree, and at how many they conflict."""
        pairs = (
            (undressed(self.keys.texts[row]), undressed(text))
            for row, text in zip(rows, self.ids.texts, strict=True)
        )
        differing = [key for key, text in pairs if key != text]
        return len(rows) - len(differing), sum(key in self.ids.undressed for key in differing)


def _is_worth_trying(match: Match, is_narrow: bool) -> bool:
    """A test on samples, which spares wide tables a comparison of all their counts."""
    keys, ids = match.keys, match.ids
    if ids.is_count or match.trust == Trust.GROUP:
        if not (is_narrow or match.is_named or is_id_name(match.name)):
            return False
        sample = set(map(undressed, ids.sample))
        return 2 * len(sample & keys.undressed) > len(sample) or match.is_declared
    return is_id_name(match.name) or not ids.undressed.isdisjoint(map(undressed, keys.sample))


def _pairings(table: Table, units: Units, groups: bool) -> Iterator[Match]:
    """For each of the table's columns, its best partners."""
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
        best = min(map(_standing_in_column, tried), default=None)
        yield from (match for match in tried if _standing_in_column(match) == best)


def _standing_in_column(match: Match) -> tuple[Any, ...]:
    is_weak_column = match.trust != Trust.ID and match.ids.name is not None
    is_sound = match.is_complete and match.is_convincing
    by_hits = (not match.is_convincing, not match.is_declared, -match.hits)
    return (
        not is_sound,
        () if is_sound else by_hits,
        not match.is_named,
        match.trust,
        is_weak_column,
    )


def _standing(match: Match) -> tuple[Any, ...]:
    return (
        not match.is_convincing,
        match.trust,
        not match.is_complete,
        -match.hits,
        not match.is_named,
    )


def choices(table: Table, units: Units, *matches: Match) -> str:
    """The values of --id that would settle on each of some matches, where there are any."""
    is_one_column = len(matches) > 1 and len({match.name for match in matches}) == 1
    names = (
        match.name if table.is_data and not is_one_column else match.ids.name
        for match in matches
        if match.is_complete and not match.ids.is_grouped and units.origin.id_column is None
    )
    return " or ".join(f"--id {name!r}" for name in names if name is not None)


def _conflict(table: Table, units: Units, match: Match, rival: Match) -> InputError:
    flags = choices(table, units, match, rival)
    return InputError(
        f"the rows of {table.name} can be matched to nodes in two ways, which disagree: {match}, "
        f"and {rival}. Remove the column that is wrong" + (flags and f", or choose with {flags}")
    )


def _unmatched_ids(table: Table, units: Units, match: Match) -> Match | None:
    """Both sides' real ids, if each has some that are of no use but to cast doubt on a match."""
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
    """The columns that both sides have, with the same values, but not at the same nodes."""
    for name, values in table.columns.items():
        for graph_name in names_like(units.columns, name):
            other = Match(name, Key(name, values), Key(graph_name, units.columns[graph_name]))
            joined = [undressed(values[row]) for row in match.rows]
            before = list(map(undressed, other.ids.texts))
            # Under a named key, few values rearranged are more likely a new plan.
            is_telling = match.trust == Trust.ACCIDENT or not other.ids.is_grouped
            is_moved = joined != before and sorted(joined) == sorted(before)
            if is_moved and is_telling and not ROW_NAME.fullmatch(name):
                yield other


def best_match(table: Table, units: Units, *, groups: bool = False) -> Match | None:
    """The pairing that is meant, even if it leaves some nodes without a row; None if none is.

    With `groups`, a row may serve several nodes.
    """
    if forced := names_like(table.columns, units.origin.id_column or "\0"):
        table = evolve(table, columns={forced[0]: table.columns[forced[0]]})
    matches = sorted(_pairings(table, units, groups), key=_standing)
    if not matches or not (matches[0].is_convincing or _is_worth_reporting(matches[0])):
        return None
    top = matches[0]
    convincing = [match for match in matches if match.is_convincing]
    match = next((match for match in convincing if match.is_complete), None)
    if match is None:
        return top
    if match is not top:
        agreeing, conflicting = top.agreement(match.rows)
        if conflicting or (top.is_declared and agreeing < len(units.ids)):
            return evolve(top, passed_over=match)
    elif match.trust == Trust.ACCIDENT and (doubt := _unmatched_ids(table, units, match)):
        return evolve(doubt, passed_over=match)
    # A column that merely holds ids, as of each unit's nearest neighbour, has one more rival.
    is_named_key = match.is_named or is_id_name(match.name) or match.trust != Trust.ID
    rivals = [
        other
        for other in convincing
        if (other.trust == match.trust or (other.trust == Trust.NAMED_SERIAL and not is_named_key))
        and (other.is_complete or other.is_declared)
        and other.agreement(match.rows)[1]
    ]
    if match.trust in (Trust.NAMED_SERIAL, Trust.ACCIDENT):
        rivals += _rearranged(table, units, match)
    if rivals:
        raise _conflict(table, units, match, rivals[0])
    return match


def _is_worth_reporting(match: Match) -> bool:
    return (
        match.trust != Trust.GROUP
        and match.hits == len(match.keys.distinct) > 0
        and (match.trust == Trust.ID or is_id_name(match.name))
    )
