"""Reading an edge list: finding whether it has a header, and which two columns hold the ends."""

import re
from collections.abc import Collection, Sequence
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, some
from ...notes import note
from ...options import option
from ..columns.numbers import as_number
from ..tables.delimited import Row
from ..tables.ids import ROUNDED, canonical_id, damage_in
from ..tables.keys import ROW_NAME, is_id_name
from ..tables.sheets import Sheet, below_titles

FIRST, SECOND = (
    "source|src|from|u|tail|focal|origin",
    r"target|dst|dest\w*|to|v|head|neighbou?r|nbr",
)
AN_ID = r"node|id|geoid\d*|unit"
# The names of the two ends, the surest first.
END_NAMES = [
    ("source", "target"),
    (rf"{FIRST}|({AN_ID})_?[1ax]", rf"{SECOND}|({AN_ID})_?[2by]"),
    (rf"({FIRST})[\W_].+|.+[\W_]({FIRST})", rf"({SECOND})[\W_].+|.+[\W_]({SECOND})"),
    (AN_ID, rf"({SECOND})([\W_].+)?"),
]
# A GAL file begins with its number of units, and then a unit and its number of neighbours.
GAL_OPENING = re.compile(r"(\d+|0 \d+ \S+ \S+)\n\S+ \d+")
LENGTH_NAME = re.compile(r"(shared|border|boundary)?[\W_]?(perim(eter)?|len(gth)?)(_k?m)?", re.I)


def _are_alike(body: Sequence[Row], pair: tuple[int, int]) -> bool:
    """Return whether two columns share a third of the values of each, as the ends of edges do."""
    one, other = ({cells[at] for _, cells in body if at < len(cells)} for at in pair)
    return 3 * len(one & other) >= max(len(one), len(other))


def _by_names(names: Sequence[str], body: Sequence[Row]) -> list[tuple[int, int]]:
    """Return the pairs of columns whose names are likeliest to be those of the ends."""
    ranks = dict[tuple[int, int], tuple[int, ...]]()
    for level, patterns in enumerate(END_NAMES):
        ends = (
            [at for at, name in enumerate(names) if re.fullmatch(p, name, re.I)] for p in patterns
        )
        for one, other in product(*ends):
            # ArcGIS gives a pair for each field: ids come before the others, and row numbers last.
            kind = (
                bool(ROW_NAME.fullmatch(names[one]))
                - is_id_name(names[one])
                - is_id_name(names[other])
            )
            ranks.setdefault(
                (one, other), (level > 0, not _are_alike(body, (one, other)), level, kind)
            )
    return [pair for pair, rank in ranks.items() if rank == min(ranks.values())]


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
        places = (place for place, name in enumerate(names) if not ROW_NAME.fullmatch(name))
        pairs = list(combinations(places, 2))
    if len(pairs) != 1:
        raise InputError(
            f"cannot tell which columns of {sheet.path} hold the ends of its edges: "
            f"{some(filter(None, names), 30)}. If it is an edge list, name those two source and "
            f"target. If it is a table of nodes, give it with {option('data')}"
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
        is_long = max(len(twin), len(text)) > 3 or not (twin + text).isalnum()
        if (twin != text and is_long and not (twin in known and text in known)) or (
            ROUNDED.fullmatch(text) and not text[1:2].isalpha()
        ):
            advice = ""
            if twin != text:
                advice = f". If those are two units, list both in a table, with {option('data')}"
            raise InputError(f"{sheet.path} has damaged ids. {damage_in([text], [twin])}{advice}")


def edges_of(
    sheet: Sheet, known: Collection[str] = ()
) -> tuple[list[tuple[str, str]], NDArray[np.bool_]]:
    """Return the pairs of ids in an edge list, and a mask of those whose border has length 0.

    Its header is optional. A first row that has one of the `known` values is not a header.
    """
    sheet = sheet._replace(rows=sheet.text_rows())
    opening = "\n".join(" ".join(cells) for _, cells in sheet.rows[:2])
    is_gal = GAL_OPENING.fullmatch(opening) and len({len(cells) for _, cells in sheet.rows}) > 2
    if is_gal or {".gal", ".gwt"} & {suffix.lower() for suffix in sheet.path.suffixes}:
        raise InputError(
            f"{sheet.path} has spatial weights in GeoDa's GAL or GWT format, which is not read. "
            "Give the map itself, or an edge list, as from libpysal's to_adjlist"
        )
    ends = _end_columns(sheet, below_titles(sheet.rows), known)
    rows = below_titles(sheet.rows)[1:] if ends else sheet.rows
    if not rows:
        raise InputError(f"{sheet.path} has a header, and no edges")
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
                f"with {option('data')}"
            )
    pairs = [(cells[source], cells[target]) for _, cells in rows]
    _check_ids(sheet, dict.fromkeys(end for pair in pairs for end in pair), known)
    header = below_titles(sheet.rows)[0].cells if ends else []
    places = [place for place, name in enumerate(header) if LENGTH_NAME.fullmatch(name)]
    if not places:
        return pairs, np.zeros(len(pairs), bool)
    # ArcGIS gives units that overlap an area, and no length.
    places += [place for place, name in enumerate(header) if name.upper() == "AREA"]
    measures = (
        {as_number(cell.replace(",", "")) for at, cell in enumerate(cells) if at in places}
        for _, cells in rows
    )
    return pairs, np.array([numbers - {None} == {0} for numbers in measures])
