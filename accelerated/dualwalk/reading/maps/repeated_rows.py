"""Making one unit of the rows of a map that each hold a part of it, and all of its data."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from attrs import evolve

from ...errors import InputError, counted, some
from ...extras import require
from ...notes import note
from ...options import option
from ..columns.lookup import names_like, population_names
from ..columns.numbers import as_number
from ..graphs.draft import Draft, subgraph
from ..graphs.repairs import Repairs
from ..tables.ids import as_text, repeats_in
from ..tables.keys import (
    CENSUS_ID,
    ROW_NAME,
    is_id_name,
    is_mostly_distinct,
    is_serial,
)
from ..tables.matching import Key

# Columns that describe a row or its polygon, and so may differ between the parts of a unit.
ABOUT_A_PART = re.compile(r"area|acre|sq_?(mi|km)|len(g|$)|perim|^shape|^part(?!y)|globalid", re.I)


def census_id_column(draft: Draft, repairs: Repairs) -> str | None:
    """Return the name of a column such as GEOID20 that tells the units apart, or None."""
    for name in filter(CENSUS_ID.fullmatch, draft.columns):
        texts = list(map(as_text, draft.columns[name]))
        is_usable = not repeats_in(texts) if repairs.map_as_drawn else is_mostly_distinct(texts)
        if is_usable and all(texts):
            return name
    return None


def _keys(draft: Draft, data: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Return the columns that may name the units, or none if the rows are surely distinct units."""
    if repeats_in(draft.ids) or names_like(draft.columns, draft.origin.id_column or "\0"):
        return {"id": list(map(str, draft.ids))}
    keys = {
        name: texts
        for name, texts in data.items()
        if not (key := Key(name, texts)).is_grouped and not key.is_count
    }
    ids = {name: texts for name, texts in keys.items() if is_id_name(name)}
    is_told_apart = any(not (repeats_in(t) or is_serial(t, len(t))) for t in ids.values())
    return {} if is_told_apart else {**ids, **keys}


def _repeated_rows(draft: Draft) -> Iterator[list[int]]:
    """Yield each set of rows that is one unit. Refuse any that may be one, or may be several."""
    data = {
        name: list(map(as_text, values))
        for name, values in draft.columns.items()
        if not (ABOUT_A_PART.search(name) or ROW_NAME.fullmatch(name))
    }
    people, keys = population_names(data), _keys(draft, data)
    for key in (key for key in keys if repeats_in(keys[key])):
        rows_by_text = defaultdict(list)
        for row, text in enumerate(keys[key]):
            rows_by_text[text].append(row)
        for text, rows in rows_by_text.items():
            if not (text and rows[1:]):
                continue
            differing = [
                name
                for name, texts in data.items()
                if len({texts[row] for row in rows}) > 1
                and not (is_id_name(name) and is_serial(texts, len(texts)))
            ]
            if is_id_name(key) and not differing:
                yield rows
                continue
            same_people = (name for name in people if name not in differing)
            is_doubled = any(as_number(data[name][rows[0]]) for name in same_people)
            is_sure_id = key == "id" or CENSUS_ID.fullmatch(key)
            if is_sure_id or (is_doubled and (is_id_name(key) or not differing)):
                cause = f"differ in {some(differing)}" if differing else "repeat all their data"
                raise InputError(
                    f"{len(rows)} rows of the map have the {key} {text!r}, and {cause}. If they "
                    "are parts of one unit, dissolve them. If they are units, name a column that "
                    f"tells them apart with {option('id_column')}, or give "
                    f"{option('map_as_drawn', True)}"
                )


def with_rows_merged(draft: Draft) -> Draft:
    """Return the draft with one node for each unit. A measure of its parts becomes blank."""
    if not (units := {rows[0]: rows for rows in _repeated_rows(draft)}):
        return draft
    shapes, columns = draft.shapes.copy(), {k: list(cells) for k, cells in draft.columns.items()}
    for first, rows in units.items():
        shapes[first] = require("shapely", "geo").union_all(shapes[rows])
        for cells in map(columns.__getitem__, filter(ABOUT_A_PART.search, columns)):
            cells[first] = cells[first] if all(cells[r] == cells[first] for r in rows) else None
    gone = {row for rows in units.values() for row in rows[1:]}
    names = some(repr(draft.ids[first]) for first in units)
    count = f"{len(gone) + len(units):,} rows repeat their data"
    note("map", f"{count}, and are {counted(len(units), 'unit')}: {names}")
    origin = evolve(draft.origin, is_repaired=True)
    kept = [row for row in range(len(draft.ids)) if row not in gone]
    return subgraph(evolve(draft, shapes=shapes, columns=columns, origin=origin), kept)
