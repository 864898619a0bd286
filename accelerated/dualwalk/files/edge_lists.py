"""Reading an edge list: finding whether it has a header, and which two columns hold the ends."""

import re
from collections.abc import Collection, Sequence
from itertools import combinations, product

from ..errors import InputError, some
from ..graph.ids import ROUNDED, canonical_id, damage_in
from ..graph.keys import ROW_NAME, is_id_name
from ..notes import note
from .delimited import Row
from .tables import Sheet, below_titles


def _end_names(documented: str, words: str, suffixes: str) -> list[str]:
    """Return patterns for the name of one end's column, the surest first.

    `documented` is the name that the manual gives, `words` are its synonyms, and `suffixes` are the
    characters that may tell this end from the other, as in node1 or id_a.
    """
    return [
        documented,
        rf"{words}|(node|id|geoid\d*|unit)_?[{suffixes}]",
        rf"({documented}|{words})[\W_].+|.+[\W_]({documented}|{words})",
    ]


FIRST_END = [*_end_names("source", "src|from|u|tail|focal|origin", "1ax"), r"node|id|geoid\d*|unit"]
SECOND_END = _end_names("target", r"dst|dest\w*|to|v|head|neighbou?r|nbr", "2by")
MEASURE = re.compile(r"-?\d*[.,]\d+")


def _values(body: Sequence[Row], place: int) -> set[str]:
    return {cells[place] for _, cells in body if place < len(cells)}


def _are_alike(body: Sequence[Row], pair: tuple[int, int]) -> bool:
    """Return whether two columns share at least a third of the values of each.

    The ends of edges do, as most nodes are the first end of some edges and the second of others.
    """
    first_ids, second_ids = (_values(body, place) for place in pair)
    return 3 * len(first_ids & second_ids) >= max(len(first_ids), len(second_ids))


def _by_names(names: Sequence[str], body: Sequence[Row]) -> list[tuple[int, int]]:
    """Return the pairs of columns whose names are likeliest to be those of the ends."""

    def pattern_levels(patterns: Sequence[str]) -> dict[int, int]:
        """Return the index of the first pattern that each column's name fits, if any does."""
        return {
            place: level
            for level, pattern in reversed(list(enumerate(patterns)))
            for place, name in enumerate(names)
            if re.fullmatch(pattern, name, re.I)
        }

    def sort_key(pair: tuple[int, int]) -> tuple[int, ...]:
        """Return a key that sorts pairs of columns, with the likeliest first."""
        levels, pair_names = {firsts[pair[0]], seconds[pair[1]]}, [names[place] for place in pair]
        # ArcGIS gives a pair for each field: ids come before the others, and row numbers last.
        kind = sum(bool(ROW_NAME.fullmatch(name)) - is_id_name(name) for name in pair_names)
        is_mixed = len(levels) > 1
        return levels != {0}, not _are_alike(body, pair), is_mixed, max(levels), kind

    firsts, seconds = pattern_levels(FIRST_END), pattern_levels(SECOND_END)
    sort_keys = {pair: sort_key(pair) for pair in product(firsts, seconds) if pair[0] != pair[1]}
    return [pair for pair, rank in sort_keys.items() if rank == min(sort_keys.values())]


def _by_values(names: Sequence[str], body: Sequence[Row]) -> list[tuple[int, int]]:
    """Return the pairs of columns that could be ends: not row numbers, not measures, and alike."""
    places = [place for place, name in enumerate(names) if not ROW_NAME.fullmatch(name)]
    if len(places) > 2:
        places = [
            place for place in places if not any(map(MEASURE.fullmatch, _values(body, place)))
        ]
    pairs = list(combinations(places, 2))
    return [pair for pair in pairs if len(pairs) == 1 or _are_alike(body, pair)]


def _end_columns(sheet: Sheet, rows: list[Row], known: Collection[str]) -> tuple[int, int] | None:
    """Return the positions of the two columns of ends, or None if the first row is not a header."""
    names, used = rows[0].cells, {cell for row in rows[1:] for cell in row.cells}
    if any(name in used or name in known or name.isdecimal() for name in names if name):
        return None
    pairs = _by_names(names, rows[1:])
    if not pairs:
        # Under other names, it is a header only if it is plainly unlike the ids below it.
        is_unlike = all(re.search(r"\d", cell) for cell in used) and (
            not re.search(r"\d", "".join(names)) or any(map(is_id_name, names))
        )
        if not (used and sum(map(bool, names)) > 1 and (known or is_unlike)):
            return None
        pairs = _by_values(names, rows[1:])
    if len(pairs) != 1:
        raise InputError(
            f"cannot tell which columns of {sheet.path} hold the ends of its edges: "
            f"{some(filter(None, names), 30)}. If it is an edge list, name those two source and "
            "target. If it is a table of nodes, give it with --data"
        )
    source, target = pairs[0]
    note("edges", f"{sheet.path}: from its column {names[source]} to its column {names[target]}")
    return source, target


def _check_ids(sheet: Sheet, ids: Collection[str], known: Collection[str]) -> None:
    """Refuse ids that a spreadsheet has damaged, which would make two nodes of one, or one of two.

    But 7 and 07 may both be meant, as may any two that a table lists; and R's 1e+05 loses nothing.
    """
    first: dict[str, str] = {}
    for text in ids:
        twin = first.setdefault(canonical_id(text), text)
        is_long = max(len(twin), len(text)) > 3 or not (twin + text).isdecimal()
        if (twin != text and is_long and not (twin in known and text in known)) or (
            ROUNDED.fullmatch(text) and not text[1:2].isalpha()
        ):
            advice = ""
            if twin != text:
                advice = ". If those are two units, list both in a table, with --data"
            raise InputError(f"{sheet.path} has damaged ids. {damage_in([text], [twin])}{advice}")


def edges_of(sheet: Sheet, known: Collection[str] = ()) -> list[tuple[str, str]]:
    """Return the pairs of ids in an edge list, whose header is optional.

    `known` holds values that may be ids. A first row that has one of them is not a header.
    """
    ends = _end_columns(sheet, below_titles(sheet.rows), known)
    rows = below_titles(sheet.rows)[1:] if ends else sheet.rows
    source, target = ends or (0, 1)
    for line, cells in rows:
        if len(cells) <= max(source, target) or not cells[source] or not cells[target]:
            raise InputError(
                f"{sheet.path}, line {line}: an edge needs two ids, but this has "
                f"{some(map(repr, cells))}"
            )
        if not ends and len(cells) > 2 and not cells[2].startswith("{"):
            raise InputError(
                f"{sheet.path}, line {line}, has more than two cells. If it is an edge list, name "
                "the columns of the ends source and target. If it is a table of nodes, give it "
                "with --data"
            )
    pairs = [(cells[source], cells[target]) for _, cells in rows]
    _check_ids(sheet, dict.fromkeys(end for pair in pairs for end in pair), known)
    return pairs
