"""Lists of edges: whether there is a header, and which two columns hold the ends."""

import re
from collections.abc import Collection, Sequence
from itertools import combinations

from ..errors import InputError, some
from ..graph.ids import ROUNDED, damage_in, undressed
from ..graph.keys import ROW_NAME, is_id_name
from ..notes import note
from .delimited import Row
from .tables import Sheet, below_titles


def _end_names(documented: str, words: str, marks: str) -> list[str]:
    """Patterns for the name of one end's column, the surest first."""
    return [
        documented,
        rf"{words}|(node|id|geoid\d*|unit)_?[{marks}]",
        rf"({documented}|{words})[\W_].+|.+[\W_]({documented}|{words})",
    ]


FIRST_END = [*_end_names("source", "src|from|u|tail|focal|origin", "1ax"), r"node|id|geoid\d*|unit"]
SECOND_END = _end_names("target", r"dst|dest\w*|to|v|head|neighbou?r|nbr", "2by")


def _named(names: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """Among several, as in ArcGIS's tables, ids come before names, and row numbers come last."""
    for pattern in patterns:
        if found := [at for at, name in enumerate(names) if re.fullmatch(pattern, name, re.I)]:
            return (
                [at for at in found if is_id_name(names[at])]
                or [at for at in found if not ROW_NAME.fullmatch(names[at])]
                or found
            )
    return []


def _by_values(header: Sequence[str], body: Sequence[Row]) -> list[tuple[int, int]]:
    """The pairs of columns that could be ends: no row numbers, no measures, and alike."""
    values = {
        at: {cells[at] for _, cells in body if at < len(cells)}
        for at, name in enumerate(header)
        if not ROW_NAME.fullmatch(name)
    }
    if len(values) > 2:
        measure = re.compile(r"-?\d*[.,]\d+")
        values = {at: own for at, own in values.items() if not any(map(measure.fullmatch, own))}
    pairs = list(combinations(values, 2))
    return [
        (one, other)
        for one, other in pairs
        if len(pairs) == 1
        or 3 * len(values[one] & values[other]) >= max(len(values[one]), len(values[other]))
    ]


def _end_columns(sheet: Sheet, rows: list[Row], known: Collection[str]) -> tuple[int, int] | None:
    """Which columns hold the ends, if the first row is a header."""
    names, used = rows[0].cells, {cell for row in rows[1:] for cell in row.cells}
    if any(name in used or name in known or name.isdecimal() for name in names if name):
        return None
    pairs = [(u, v) for u in _named(names, FIRST_END) for v in _named(names, SECOND_END) if u != v]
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
    one, other = pairs[0]
    note("edges", f"{sheet.path}: from its column {names[one]} to its column {names[other]}")
    return one, other


def _check_ids(sheet: Sheet, ids: Collection[str]) -> None:
    """Damage would make two nodes of one, or one of two. But 7 and 07 may both be meant."""
    first: dict[str, str] = {}
    for text in ids:
        twin = first.setdefault(undressed(text), text)
        is_long = max(len(twin), len(text)) > 3 or not (twin + text).isdecimal()
        if (twin != text and is_long) or ROUNDED.fullmatch(text):
            raise InputError(f"{sheet.path} has damaged ids. {damage_in([text], [twin])}")


def edges_of(sheet: Sheet, known: Collection[str] = ()) -> list[tuple[str, str]]:
    """The pairs of an edge list, whose header is optional. `known` ids are not taken for one."""
    ends = _end_columns(sheet, below_titles(sheet.rows), known)
    rows = below_titles(sheet.rows)[1:] if ends else sheet.rows
    one, other = ends or (0, 1)
    for line, cells in rows:
        if len(cells) <= max(one, other) or not cells[one] or not cells[other]:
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
    pairs = [(cells[one], cells[other]) for _, cells in rows]
    _check_ids(sheet, dict.fromkeys(end for pair in pairs for end in pair))
    return pairs
