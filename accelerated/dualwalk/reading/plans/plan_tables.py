"""Reading a block-assignment file or Districtr's JSON as a table, and finding its districts."""

import re
from collections.abc import Iterable, Sequence, Set
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, some
from ..lookup import names_like
from ..tables.ids import as_text
from ..tables.keys import ROW_NAME, is_mostly_distinct, sample_of
from ..tables.matching import Table
from ..tables.sheets import Document, Sheet, keyed_table

DISTRICT = re.compile(r"dist\w*|assignment|plan|(cd|sldu|sldl|ward)\w*", re.I)


class PlanTable(NamedTuple):
    """A plan's file as a table, before it is known which column holds the ids.

    Attributes:
        table: Every column that could hold the ids.
        whole: All the columns.
        district: The name of the column of districts, or None if that is not yet known.
    """

    table: Table
    whole: Table
    district: str | None

    def labels(self, key: str) -> tuple[str, Sequence[str]]:
        """Return the name and cells of the districts' column, given that `key` holds the ids."""
        keys, whole = {key, *key.split(" and ")}, self.whole
        others = [name for name in whole.columns if name not in keys and not _is_index(whole, name)]
        if self.district is None and not others:
            raise InputError(f"{self.table.name} has ids, but no column of districts")
        if self.district is None and len(others) > 1:
            raise InputError(
                f"cannot tell which column of {self.table.name} holds the districts: "
                f"{some(others)}. Call that one DISTRICT"
            )
        name = self.district or others[0]
        return name, whole.texts(name)


def _is_index(table: Table, name: str) -> bool:
    """Return whether a column only numbers the rows."""
    return bool(ROW_NAME.fullmatch(name)) and is_mostly_distinct(sample_of(table.columns[name]))


def _districtr_table(path: Path, document: Any) -> Table:
    """Return the table of ids and districts in a JSON plan, as Districtr saves it."""
    assignment = document.get("assignment", document) if isinstance(document, dict) else None
    if not isinstance(assignment, dict) or any(
        type(districts) is dict for districts in assignment.values()
    ):
        raise InputError(
            f"{path} is JSON, but not a plan: that is an object from each id to its district, "
            'which may be under "assignment", as Districtr saves it'
        )
    listed = {
        key: districts if isinstance(districts, list) else [districts]
        for key, districts in assignment.items()
    }
    if shared := [key for key, districts in listed.items() if len(districts) > 1]:
        raise InputError(
            f"{path} gives several districts to these units: {some(map(repr, shared))}. "
            "Leave each with one"
        )
    column = document.get("idColumn")
    key = column.get("key") if isinstance(column, dict) else None
    labels = [as_text(districts[0]) if districts else "" for districts in listed.values()]
    return Table(str(path), {str(key or "id"): list(map(as_text, listed)), "assignment": labels})


def _grouping(labels: Sequence[str]) -> tuple[int, ...]:
    """Return the first row that has each row's label.

    That is the same for two columns that differ only in what they call the districts.
    """
    first: dict[str, int] = {}
    return tuple(first.setdefault(label, row) for row, label in enumerate(labels))


def _district_names(table: Table) -> list[str]:
    """Return the column called DISTRICT, or else those with a name such as CD or SLDU."""
    return names_like(table.columns, "DISTRICT") or list(filter(DISTRICT.fullmatch, table.columns))


def district_column(table: Table) -> str | None:
    """Return the column that is named as districts are, if any. Refuse several that disagree."""
    named = _district_names(table)
    if len({_grouping(table.texts(name)) for name in named}) > 1:
        raise InputError(
            f"the districts of {table.name} may be in any of {some(named)}; call the right one "
            "DISTRICT"
        )
    return named[0] if named else None


def plan_table(path: Path, contents: Sheet | Document, id_sets: Iterable[Set[str]]) -> PlanTable:
    """Make the table of a plan's file, and find its column of districts if names or values show it.

    `id_sets` are as for `keyed_table`.
    """
    if isinstance(contents, Document):
        whole = _districtr_table(path, contents.json)
    else:
        whole = keyed_table(contents, id_sets)
    district = None
    if len(whole.columns) == 2:  # Whatever their names, there are more units than districts.
        ranked = [*_district_names(whole), *reversed(list(whole.columns))]
        district = min(ranked, key=lambda name: len(set(whole.columns[name])))
        if _is_index(whole, district) and not district.startswith("column "):
            district = None
    elif len(whole.columns) > 2:
        district = district_column(whole)
    others = {name: values for name, values in whole.columns.items() if name != district}
    return PlanTable(Table(whole.name, others), whole, district)
