"""Choosing the column of a table and the column of the graph by which rows are joined to nodes.

Every column of the table is tried against the graph's ids and columns. The most trusted match wins,
unless another would join the rows differently.
"""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from itertools import combinations
from typing import Any

from attrs import evolve, frozen

from ...errors import InputError
from ...graph.origin import Notation
from ...options import option
from ..lookup import POPULATION_NAME, folded, names_like
from .ids import ROUNDED, are_blocks, as_text, canonical_id, places_among, repeats_in
from .keys import (
    CENSUS_ID,
    ROW_NAME,
    Units,
    is_count,
    is_id_name,
    is_mostly_distinct,
    is_serial,
    sample_of,
)


class Trust(IntEnum):
    """How far a match between two columns can be trusted, with the most trusted first."""

    ID = 0
    NAMED_SERIAL = 1  # Small whole numbers, under a name such as "id", or one that both sides have.
    ROW_NUMBERS = 2
    GROUP = 3  # Values that several nodes share, such as their counties.


@frozen(eq=False)
class Table:
    """A table, whatever format it was read from.

    Attributes:
        name: What messages call it.
        columns: The cells, by column name.
        notation: What the file suggests about its decimal mark.
    """

    name: str
    columns: Mapping[str, Sequence[Any]]
    notation: Notation = "unknown"

    def texts(self, name: str) -> list[str]:
        return list(map(as_text, self.columns[name]))


def column_phrase(name: str) -> str:
    """Return "column NAME" for a message. An unnamed column is already called "column 1" or so."""
    return name if name.startswith("column ") else f"column {name}"


@frozen(eq=False, slots=False)
class Key:
    """A column that might be joined on. The graph's own ids have the name ""."""

    name: str
    values: Sequence[Any]

    @cached_property
    def sample(self) -> list[str]:
        return sample_of(self.values)

    @cached_property
    def texts(self) -> list[str]:
        return list(map(as_text, self.values))

    @cached_property
    def canonical(self) -> set[str]:
        """The distinct values, in the form that survives a spreadsheet."""
        return set(map(canonical_id, set(self.texts))) - {""}

    @cached_property
    def is_serial(self) -> bool:
        return is_serial([text for text in self.sample if text], len(self.values))

    @cached_property
    def is_grouped(self) -> bool:
        return not is_mostly_distinct(self.sample)

    @cached_property
    def has_repeats(self) -> bool:
        return bool(repeats_in(self.sample))

    @cached_property
    def is_count(self) -> bool:
        return bool(self.name) and is_count(self.name, self.sample)


@frozen(eq=False, slots=False)
class Match:
    """A column of the table, its `keys`, and one of the graph, its `ids`, to join on."""

    keys: Key
    ids: Key

    def __str__(self) -> str:
        graph_side = f"column {self.ids.name}" if self.ids.name else "ids"
        return f"its {column_phrase(self.keys.name)} to the graph's {graph_side}"

    @cached_property
    def has_same_name(self) -> bool:
        """The graph's ids count as named "id", and the Census's as one name whatever their year."""
        names = self.keys.name, self.ids.name or "id"
        return len({CENSUS_ID.sub("geoid", folded(name)) for name in names}) == 1

    @cached_property
    def trust(self) -> Trust | None:
        """It is None for counts, which may match by chance."""
        is_named = is_id_name(self.keys.name) or self.has_same_name
        if self.ids.is_grouped:
            return Trust.GROUP if is_named or not self.ids.is_count or self.ids.is_serial else None
        if ROW_NAME.fullmatch(self.ids.name or "id"):
            return Trust.ROW_NUMBERS
        if self.ids.is_count and (self.ids.has_repeats or POPULATION_NAME.search(self.keys.name)):
            return None
        if self.ids.is_serial and not is_named:
            return Trust.ROW_NUMBERS if self.keys.is_serial else None
        if self.ids.is_count and not is_id_name(self.keys.name):
            return Trust.NAMED_SERIAL if is_named else None
        return Trust.NAMED_SERIAL if self.ids.is_serial else Trust.ID

    @cached_property
    def hits(self) -> int:
        """The number of values that the columns share, even if a spreadsheet has damaged them."""
        return len(self.ids.canonical & self.keys.canonical)

    @cached_property
    def rows(self) -> list[int]:
        """Each node's row, or -1 if it has none."""
        return places_among([text or "\0" for text in self.keys.texts], self.ids.texts)

    @cached_property
    def repeats(self) -> list[str]:
        """The keys of nodes that have several rows."""
        used = {self.keys.texts[row] for row in self.rows if row >= 0}
        return repeats_in([text for text in self.keys.texts if text in used])

    @cached_property
    def is_complete(self) -> bool:
        return self.hits == len(self.ids.canonical) and -1 not in self.rows and not self.repeats

    @cached_property
    def is_likely(self) -> bool:
        """Whether the columns are meant to match, even if some nodes have no row."""
        keys, is_named = self.keys, is_id_name(self.keys.name)
        if self.trust is None or (self.trust == Trust.GROUP and keys.is_grouped):
            return False
        if self.trust == Trust.GROUP:
            return self.is_complete and len(keys.values) == len(self.ids.canonical)
        if self.trust != Trust.ID:
            is_all_found = is_named and self.hits == len(keys.canonical) > 0
            return not keys.is_grouped and (2 * self.hits > len(self.ids.canonical) or is_all_found)
        if is_named and not keys.is_serial:
            is_damaged = are_blocks(keys.sample) or any(map(ROUNDED.fullmatch, keys.sample))
            if self.has_same_name or is_damaged:
                return True
        if not is_named and self.ids.canonical.isdisjoint(map(canonical_id, keys.sample)):
            return False  # This spares a wide table the reading of all its counts.
        if not is_named and 10 * len(keys.canonical) <= 9 * len(keys.values):
            return self.hits == len(self.ids.canonical)
        return 2 * self.hits > min(len(self.ids.canonical), len(keys.canonical))

    def agrees_with(self, rows: Sequence[int]) -> bool:
        """Whether the columns are the same at every node, but for damage, given each node's row."""
        pairs = zip(rows, self.ids.values, strict=True)
        return all(
            canonical_id(as_text(self.keys.values[row])) == canonical_id(as_text(own))
            for row, own in pairs
        )


def _pairs(table: Table, units: Units) -> Iterator[list[Match]]:
    """Yield, for each column of the table, its match with the ids and each column of the graph."""
    graph_keys = [Key("", units.ids), *(Key(*column) for column in units.columns.items())]
    for keys in (Key(*column) for column in table.columns.items()):
        yield [Match(keys, ids) for ids in graph_keys]


def _rank(match: Match) -> tuple[Any, ...]:
    """Return a key that sorts matches, with the best first."""
    is_weak_column = match.trust != Trust.ID and bool(match.ids.name)
    return match.trust, not match.is_complete, -match.hits, not match.has_same_name, is_weak_column


def _likely_matches(table: Table, units: Units, groups: bool) -> list[Match]:
    """Return the best match of each of the table's columns, or several if they tie, in order."""
    matches = list[Match]()
    for pairs in _pairs(table, units):
        likely = [pair for pair in pairs if (groups or not pair.ids.is_grouped) and pair.is_likely]
        if units.origin.id_column:
            likely = [match for match in likely if not match.ids.name] or likely
        likely = [match for match in likely if match.is_complete] or likely
        best = min(map(_rank, likely), default=None)
        matches += [match for match in likely if _rank(match) == best]
    return sorted(matches, key=_rank)


def _rearranged(table: Table, units: Units, match: Match) -> Iterator[Match]:
    """Yield a match for each shared column whose values `match` would move to other nodes."""
    for name, values in table.columns.items():
        for ids in (Key(own, units.columns[own]) for own in names_like(units.columns, name)):
            other = Match(Key(name, values), ids)
            # Under a named key, few values rearranged are more likely a new plan.
            is_telling = match.trust == Trust.ROW_NUMBERS or not ids.is_grouped
            if is_telling and not ROW_NAME.fullmatch(name) and not other.agrees_with(match.rows):
                joined = (other.keys.texts[row] for row in match.rows)
                if sorted(map(canonical_id, joined)) == sorted(map(canonical_id, ids.texts)):
                    yield other


def is_borne_out(table: Table, units: Units, match: Match) -> bool:
    """Return whether other columns, which both sides have, agree at every node under this match.

    Together they must tell most of the nodes apart. A second numbering of the rows shows nothing.
    """
    witnesses = [
        keys.texts
        for pairs in _pairs(table, units)
        if (keys := pairs[0].keys).name != match.keys.name
        and any(pair.agrees_with(match.rows) for pair in pairs)
        and not (keys.is_serial and len(keys.canonical) == len(keys.values))
    ]
    distinct = {tuple(texts[row] for texts in witnesses) for row in match.rows}
    return bool(witnesses) and 2 * len(distinct) > len(match.rows)


def best_match(table: Table, units: Units, *, groups: bool = False) -> Match | None:
    """Return the match that is meant, even if it leaves nodes without a row, or None if none is.

    Two matches that disagree are refused. With `groups`, a row may serve several nodes.
    """
    if chosen := names_like(table.columns, units.origin.id_column or "\0"):
        table = evolve(table, columns={chosen[0]: table.columns[chosen[0]]})
    matches = _likely_matches(table, units, groups)
    if not matches or matches[0].trust == Trust.ROW_NUMBERS or matches[0].repeats:
        matches = _likely_matches(*with_joint_keys(table, units), groups)
    match = next((match for match in matches if match.is_complete), None)
    if match is None or not matches[0].agrees_with(match.rows):
        return next(iter(matches), None)
    # A column that merely holds ids, as of each unit's nearest neighbour, has one more rival.
    is_named = match.has_same_name or is_id_name(match.keys.name)
    trusted = (match.trust, match.trust if is_named else Trust.NAMED_SERIAL)
    near = (other for other in matches if other.trust in trusted and other.hits)
    sure = (other for other in near if other.is_complete or other.has_same_name)
    rivals = [other for other in sure if not other.agrees_with(match.rows)]
    if match.trust in (Trust.NAMED_SERIAL, Trust.ROW_NUMBERS):
        rivals += _rearranged(table, units, match)
    if rivals:
        names = dict.fromkeys(each.keys.name for each in (match, rivals[0]))
        choices = names if len(names) > 1 else filter(None, (match.ids.name, rivals[0].ids.name))
        raise InputError(
            f"the rows of {table.name} can be matched to nodes in two ways, which disagree: "
            f"{match}, and {rivals[0]}. Remove the column that is wrong, or choose with "
            + " or ".join(option("id_column", name) for name in choices)
        )
    return match


def with_joint_keys(table: Table, units: Units) -> tuple[Table, Units]:
    """Add to both sides each pair of columns that tells the nodes apart, where neither does alone.

    So it is with a county, and a precinct whose code starts again in each county.
    """
    shared = [
        pair
        for pairs in _pairs(table, units)
        for pair in pairs[1:]
        if (_are_alike(pair) or not (pair.keys.is_count or pair.ids.is_count))
        and pair.keys.has_repeats
        and 2 * pair.hits > len(pair.ids.canonical)
    ]
    keys, ids = dict(table.columns), dict(units.columns)
    for one, other in combinations(shared, 2):
        own = _joint(one.ids, other.ids)
        if (_are_alike(one) or _are_alike(other)) and not repeats_in(own.texts):
            theirs = _joint(one.keys, other.keys)
            keys[theirs.name], ids[own.name] = theirs.values, own.values
    return evolve(table, columns=keys), units._replace(columns=ids)


def _joint(one: Key, other: Key) -> Key:
    parts = zip(one.texts, other.texts, strict=True)
    return Key(f"{one.name} and {other.name}", ["/".join(filter(None, both)) for both in parts])


def _are_alike(pair: Match) -> bool:
    """Whether one column's name begins the other's, as COUNTYFP does COUNTYFP20."""
    short, long = sorted((folded(pair.keys.name), folded(pair.ids.name)), key=len)
    return long.startswith(short)
