"""Block-assignment files: an id and a district on each line, under an optional header."""

import re
from pathlib import Path

from ..errors import InputError, some
from ..graph.ids import as_text, best_match
from ..graph.model import Graph
from .delimited import Row, column_named, rows_of
from .node_tables import rows_by_node
from .text import read_text

DISTRICT = re.compile(r"dist\w*|assignment|plan|(cd|sldu|sldl)\w*", re.I)


def _cells(rows: list[Row], place: int) -> list[str]:
    return [row.cells[place] if place < len(row.cells) else "" for row in rows]


def _district_column(path: Path, above: list[Row], body: list[Row], id_column: int) -> int:
    if max(len(row.cells) for row in body) <= 2:
        return 1 - id_column
    named = column_named(above[-1].cells, DISTRICT) if above else None
    if named is None:
        raise InputError(
            f"{path} has more than two columns; call the one with the districts DISTRICT"
        )
    return named


def read_plan(path: Path, graph: Graph, encoding: str | None = None) -> list[str]:
    """A label for each node. The file's ids may be the graph's own, or those in any column."""
    rows = rows_of(path, read_text(path, encoding))
    columns = [_cells(rows, place) for place in range(max(len(row.cells) for row in rows))]
    candidates = {"": graph.nodes, **graph.columns}
    # Only ids are all distinct. A column of districts may match some ids by chance, but fewer.
    sources = [best_match(candidates, filter(None, cells)) for cells in columns]
    known = [
        set() if name is None else set(map(as_text, candidates[name])) - {""} for name in sources
    ]
    id_column = max(
        range(len(columns)), key=lambda place: len(known[place].intersection(columns[place]))
    )
    if (source := sources[id_column]) is None:
        raise InputError(
            f"no column of {path} holds the graph's ids, which look like "
            f"{some(map(repr, graph.nodes[:3]))}, or those in any of the graph's columns"
        )
    first = next(place for place, key in enumerate(columns[id_column]) if key in known[id_column])
    keys = columns[id_column][first:]
    labels = _cells(rows[first:], _district_column(path, rows[:first], rows[first:], id_column))
    places = rows_by_node(path, candidates[source], keys)
    if unknown := [key for key in keys if key not in known[id_column]]:
        raise InputError(
            f"{path} assigns nodes that are not in the graph: {some(map(repr, unknown))}; remove "
            "their rows"
        )
    return [labels[place] for place in places]
