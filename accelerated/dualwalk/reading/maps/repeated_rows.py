"""Making one unit of the rows of a map that each hold a part of it, and all of its data."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

from attrs import evolve

from ...errors import InputError, counted, some
from ...extras import require
from ...notes import note
from ...options import option
from ..columns.numbers import as_number
from ..graphs.draft import Draft, subgraph
from ..lookup import names_like, population_names
from ..tables.ids import as_text, repeats_in
from ..tables.keys import CENSUS_ID, ROW_NAME, is_id_name, is_mostly_distinct
from ..tables.matching import Key

# Columns that describe a row or its polygon, and so may differ between the parts of a unit.
ABOUT_A_PART = re.compile(
    r"area|acre|sq_?(mi|km)|^a(land|water)|len(g|$)|perim|^shape|^intpt|^part(?!y)|globalid", re.I
)
FEW_UNITS = 8


def _is_numbering(name: str, texts: Sequence[str]) -> bool:
    """Whether a column counts the rows off one by one, as OBJECTID does."""
    if ROW_NAME.fullmatch(name) or CENSUS_ID.fullmatch(name) or not is_id_name(name):
        return bool(ROW_NAME.fullmatch(name))
    numbers = {int(text) for text in texts if text.isdecimal()}
    return len(numbers) == len(texts) == max(numbers) - min(numbers) + 1


def _grouped(keys: Iterable[Hashable]) -> list[list[int]]:
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return list(places.values())


def _doubt(draft: Draft, rows: Sequence[int], cause: str) -> InputError:
    return InputError(
        f"the map's rows {some(repr(draft.ids[row]) for row in rows)} {cause}. If they are parts "
        "of one unit, dissolve them. If they are units, give each an id of its own, as in a "
        f"column GEOID, or take the map as it is with {option('map_as_drawn', True)}"
    )


def _repeated_rows(draft: Draft) -> Iterator[tuple[str, list[int]]]:
    """Yield the id and rows of each unit that has several. Refuse rows that only may be one."""
    texts = {name: list(map(as_text, values)) for name, values in draft.columns.items()}
    data = {k: v for k, v in texts.items() if not (ABOUT_A_PART.search(k) or _is_numbering(k, v))}
    if repeats_in(draft.ids) or names_like(draft.columns, draft.origin.id_column or "\0"):
        data = {"": list(map(str, draft.ids)), **data}  # These are the ids, whatever else is.
    groups = _grouped(zip(*data.values(), strict=True))
    units = [Key(name, [data[name][rows[0]] for rows in groups]) for name in data]
    labels, people = [key for key in units if not key.is_count], population_names(data)
    ids = [key for key in labels if not key.name or (is_id_name(key.name) and not key.is_grouped)]
    key = min(ids, key=lambda key: (bool(key.name), len(repeats_in(key.texts))), default=None)
    is_sure = key is not None and bool(not key.name or CENSUS_ID.fullmatch(key.name))

    def is_doubled(rows: Sequence[int]) -> bool:
        counts = ({as_number(data[name][row]) for row in rows} for name in people)
        return any(len(count) == 1 and any(count) for count in counts)

    for places in _grouped(key.texts) if key else ():
        rows = [groups[place][0] for place in places]
        if key and rows[1:] and (text := key.texts[places[0]]) and (is_sure or is_doubled(rows)):
            differing = (name for name in data if len({data[name][row] for row in rows}) > 1)
            raise _doubt(draft, rows, f"have the id {text!r}, and differ in {some(differing)}")
    # The units of a made-up map may all have the same data.
    is_varied = len(groups) > FEW_UNITS and any(
        k.name in people and not k.is_grouped for k in units
    )
    if not (is_sure or is_varied or 2 * sum(len(rows) == 1 for rows in groups) > len(groups)):
        return
    is_named = is_mostly_distinct(list(map("/".join, zip(*(k.texts for k in labels), strict=True))))
    for place, rows in enumerate(groups):
        if rows[1:] and key and key.texts[place]:
            yield key.texts[place], rows
        elif rows[1:] and is_named and is_doubled(rows):
            raise _doubt(draft, rows, "repeat all their data")


def with_rows_merged(draft: Draft) -> Draft:
    """Return the draft with one node for each unit. A measure of its parts becomes blank."""
    if not (units := dict(_repeated_rows(draft))):
        return draft
    shapes, columns = draft.shapes.copy(), {k: list(cells) for k, cells in draft.columns.items()}
    for first, *rest in units.values():
        shapes[first] = require("shapely", "geo").union_all(shapes[[first, *rest]])
        for cells in map(columns.__getitem__, filter(ABOUT_A_PART.search, columns)):
            cells[first] = cells[first] if all(cells[r] == cells[first] for r in rest) else None
    gone = {row for rows in units.values() for row in rows[1:]}
    count = f"{len(gone) + len(units):,} rows repeat their data"
    note("map", f"{count}, and are {counted(len(units), 'unit')}: {some(map(repr, units))}")
    origin = evolve(draft.origin, is_repaired=True)
    kept = [row for row in range(len(draft.ids)) if row not in gone]
    return subgraph(evolve(draft, shapes=shapes, columns=columns, origin=origin), kept)
