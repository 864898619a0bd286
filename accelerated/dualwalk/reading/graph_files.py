"""`read_graph`, which reads a graph in any supported format and joins tables of data to it."""

from collections.abc import Sequence
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from attrs import evolve

from ..arguments import Number
from ..graph.grids import grid_named
from ..graph.model import Graph, points_of, rotation_of
from ..graph.origin import Mark
from .graphs.borders import Adjacency
from .graphs.draft import Draft, finish, with_ids_from
from .graphs.dropping import drop_nodes
from .graphs.edge_lists import edges_of
from .graphs.json_graphs import json_draft, pairs_draft
from .graphs.node_tables import with_table
from .graphs.repairs import Repairs
from .lookup import names_like
from .maps.map_files import read_map_or_file
from .maps.polygons import polygon_draft, with_borders, with_whole_units
from .tables.ids import as_text
from .tables.keys import CENSUS_ID
from .tables.matching import Table
from .tables.sheets import Document, Sheet, read_sheet, table_of

File: TypeAlias = str | PathLike[str]


def _draft(path: Path, tables: Sequence[Table], layer: str | None, encoding: str | None) -> Draft:
    """Read a draft by the reader that fits the path and contents."""
    if str(path).startswith("grid:") and not path.exists():
        grid = grid_named(str(path))
        return Draft(grid.nodes, grid.edges, points=points_of(grid), rotation=rotation_of(grid))
    match read_map_or_file(path, layer, encoding):
        case Sheet() as sheet:
            known = {
                cell for table in tables[:1] for name in table.columns for cell in table.texts(name)
            }
            return pairs_draft(*edges_of(sheet, known))
        case Document(document):
            return json_draft(path, document)
        case frame:
            return polygon_draft(frame)


def _with_census_ids(draft: Draft) -> Draft:
    """Take a map's ids from a column such as GEOID20, if one tells all its rows apart."""
    for name in filter(CENSUS_ID.fullmatch, draft.columns if draft.shapes is not None else ()):
        if len(set(map(as_text, draft.columns[name])) - {""}) == len(draft.ids):
            return with_ids_from(draft, name)
    return draft


def read_graph(
    path: File,
    population: str | None = None,
    *,
    unit_weights: bool = False,
    resolution: Number | None = None,
    data: File | Sequence[File] | None = None,
    id_column: str | None = None,
    rows_in_order: bool = False,
    adjacency: Adjacency | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: Mark | None = None,
    as_counts: str | Sequence[str] = (),
    repairs: Repairs | None = None,
) -> Graph:
    """Read networkx JSON, a neighbour dictionary, an edge list, or a file of polygons.

    Args:
        path: The file to read, or a name such as "grid:20x20".
        population: The column to balance, or a sum such as "POP-PRISON". With None, every node
            weighs 1.
        unit_weights: Let every node weigh 1, although some column looks like a population. Without
            this or `population`, such a graph is refused.
        resolution: Populations are rounded to a multiple of this: by default 1 if all are whole,
            and otherwise 0.001.
        data: A table with a header and a row for each node, or several: delimited text, Parquet or
            xlsx. Its columns replace any of the same names.
        id_column: The column, of the graph or of `data`, that holds the nodes' ids.
        rows_in_order: State that the rows of `data`, and of plans that are read later, were
            numbered in the order of the nodes. A file that has only row numbers needs this.
        adjacency: "rook" or "queen", as in `from_geodataframe`. The default is "rook" for
            polygons and for an edge list with lengths. A networkx graph keeps all its edges.
        layer: The layer of a GeoPackage, or the map in a zip, if there are several.
        encoding: The encoding of text that is not UTF-8 and has no byte-order mark.
        decimal: "point" or "comma": the decimal mark of text such as 1.200, which fits both.
        as_counts: Columns that are counts, though they look like percentages.
        repairs: Changes to make to the graph, such as dropping nodes or joining islands.

    Raises:
        InputError: If a file cannot be read, or has a fault that `repairs` does not cover.
    """
    repairs = repairs or Repairs()
    if data is None:
        data = []
    elif isinstance(data, str | PathLike):
        data = [data]
    tables = [table_of(read_sheet(Path(file), encoding)) for file in data]
    draft = _draft(Path(path), tables, layer, encoding)
    origin = evolve(
        draft.origin, id_column=id_column, encoding=encoding, rows_in_order=rows_in_order
    )
    draft = evolve(draft, origin=origin)
    if id_column is None:
        draft = _with_census_ids(draft)
    elif names_like(draft.columns, id_column) or not any(
        names_like(table.columns, id_column) for table in tables
    ):
        draft = with_ids_from(draft, id_column)
    kept = drop_nodes(draft, repairs.drop)
    if len((draft := with_whole_units(kept, repairs)).ids) < len(kept.ids) and not id_column:
        draft = _with_census_ids(draft)  # They no longer repeat.
    draft = reduce(with_table, tables, with_borders(draft, adjacency, repairs))
    return finish(draft, population, unit_weights, resolution, repairs, decimal, as_counts)
