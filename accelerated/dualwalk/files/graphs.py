"""`read_graph`, which reads a graph in any supported format and joins tables of data to it."""

import shlex
from collections.abc import Sequence
from functools import reduce
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from attrs import evolve

from ..arguments import Number, one_of
from ..errors import InputError, some
from ..graph.columns import names_like, population_names
from ..graph.draft import Draft, finish, with_ids_from
from ..graph.dropping import drop_nodes
from ..graph.grids import grid_named
from ..graph.keys import is_count, sample_of
from ..graph.model import Graph, points_of, rotation_of
from ..graph.numbers import Mark
from ..graph.polygons import Adjacency, polygon_draft
from ..graph.repairs import Repairs
from .edge_lists import edges_of
from .json_graphs import json_draft, pairs_draft
from .maps import census_id_column, geojson_frame, is_geojson, is_map_name, read_map
from .node_tables import with_table
from .tables import Sheet, read_file, read_sheet, table_of

File: TypeAlias = str | PathLike[str]


def _draft(
    path: Path, known: set[str], adjacency: Adjacency, layer: str | None, encoding: str | None
) -> Draft:
    """Read a draft by the reader that fits the path and contents. `known` is for `edges_of`."""
    if str(path).startswith("grid:") and not path.exists():
        grid = grid_named(str(path))
        return Draft(grid.nodes, grid.edges, points=points_of(grid), rotation=rotation_of(grid))
    if is_map_name(path):
        return polygon_draft(read_map(path, layer, encoding), adjacency)
    contents = read_file(path, encoding)
    if isinstance(contents, Sheet):
        return pairs_draft(edges_of(contents, known))
    if is_geojson(contents.json):
        return polygon_draft(geojson_frame(path, contents.json), adjacency)
    return json_draft(path, contents.json)


def _require_no_population(draft: Draft) -> None:
    """Refuse a draft with a column that looks like a population, when the user has named none."""
    if likely := population_names(draft.columns):
        usable = (name for name in likely if is_count(name, sample_of(draft.columns[name])))
        raise InputError(
            f"no population column was named, but {some(likely)} may be one. Choose with "
            f"--population {shlex.quote(next(usable, 'COLUMN'))}, or let every node weigh 1 with "
            "--unit-weights"
        )


def read_graph(
    path: File,
    population: str | None = None,
    *,
    unit_weights: bool = False,
    resolution: Number | None = None,
    data: File | Sequence[File] | None = None,
    id_column: str | None = None,
    rows_in_order: bool = False,
    adjacency: Adjacency = "rook",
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
        adjacency: For polygons, "rook" or "queen", as in `from_geodataframe`.
        layer: The layer of a GeoPackage, or the map in a zip, if there are several.
        encoding: The encoding of text that is not UTF-8 and has no byte-order mark.
        decimal: "point" or "comma": the decimal mark of text such as 1.200, which fits both.
        as_counts: Columns that are counts, though they look like percentages.
        repairs: Changes to make to the graph, such as dropping nodes or joining islands.

    Raises:
        InputError: If a file cannot be read, or has a fault that `repairs` does not cover.
    """
    if population is not None and unit_weights:
        raise InputError("give a population column or unit weights, not both")
    repairs = repairs or Repairs()
    if decimal is not None:
        one_of("decimal", decimal, ("point", "comma"))
    if data is None:
        data = []
    elif isinstance(data, str | PathLike):
        data = [data]
    tables = [table_of(read_sheet(Path(file), encoding)) for file in data]
    known = {cell for table in tables[:1] for values in table.columns.values() for cell in values}
    draft = _draft(Path(path), known, adjacency, layer, encoding)
    origin = evolve(
        draft.origin,
        id_column=id_column,
        decimal=decimal,
        encoding=encoding,
        rows_in_order=rows_in_order,
    )
    draft = evolve(draft, origin=origin)
    id_name = id_column or (None if draft.shapes is None else census_id_column(draft))
    if id_name is not None and (
        names_like(draft.columns, id_name)
        or not any(names_like(table.columns, id_name) for table in tables)
    ):
        draft = with_ids_from(draft, id_name)
    draft = reduce(with_table, tables, drop_nodes(draft, repairs.drop))
    if population is None and not unit_weights:
        _require_no_population(draft)
    return finish(draft, population, resolution, repairs, as_counts)
