"""`read_graph`: from any file that we know to a graph."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias

from attrs import evolve

from ..arguments import Number, one_of
from ..errors import InputError, some
from ..graph.columns import population_names
from ..graph.draft import Draft, finish, with_ids_from, without
from ..graph.model import Graph
from ..graph.numbers import Mark, notation_of
from ..graph.origin import Origin
from ..graph.polygons import Adjacency, polygon_draft
from ..graph.repairs import Repairs
from .delimited import delimiter_of, edges_of, table_of
from .json_graphs import json_draft, pairs_draft
from .maps import MAP_SUFFIXES, census_id_column, geojson_frame, is_geojson, read_map
from .node_tables import key_column, with_table
from .text import parse_json, read_text

File: TypeAlias = str | PathLike[str]


def _draft(
    path: Path, known: set[str], adjacency: Adjacency, layer: str | None, encoding: str | None
) -> Draft:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in MAP_SUFFIXES:
        return polygon_draft(read_map(path, layer, encoding), adjacency)
    if suffix in (".dbf", ".shx", ".prj"):
        raise InputError(f"{path} is one part of a shapefile; give the file that ends in .shp")
    text = read_text(path, encoding)
    if suffix not in (".json", ".geojson") and text.lstrip()[0] not in "{[":
        return pairs_draft(edges_of(path, text, known))
    document = parse_json(path, text)
    if is_geojson(document):
        return polygon_draft(geojson_frame(path, document), adjacency)
    return json_draft(path, document)


def read_graph(
    path: File,
    population: str | None = None,
    *,
    unit_weights: bool = False,
    resolution: Number | None = None,
    data: File | None = None,
    id_column: str | None = None,
    adjacency: Adjacency = "rook",
    layer: str | None = None,
    encoding: str | None = None,
    decimal: Mark | None = None,
    repairs: Repairs | None = None,
) -> Graph:
    """Read networkx JSON, a neighbour dictionary, an edge list, or a file of polygons.

    Args:
        population: The column to balance.
        unit_weights: Let every node weigh 1, although some column looks like a population.
        resolution: Populations are rounded to a multiple of this: by default 1 if all are whole,
            and otherwise 0.001.
        data: A delimited table with a header, and a row for each node.
        id_column: The column, of the graph or of `data`, that holds the nodes' ids.
        adjacency: For polygons, "rook" or "queen", as in `from_geodataframe`.
        layer: The layer of a GeoPackage, or the shapefile in a zip, if there are several.
        encoding: The encoding of text that is not UTF-8 and has no byte-order mark.
        decimal: "point" or "comma": the decimal mark of text such as 1.200, which fits both.
    """
    if population is not None and unit_weights:
        raise InputError("give a population column or unit weights, not both")
    repairs = repairs or Repairs()
    if decimal is not None:
        one_of("decimal", decimal, ("point", "comma"))
    text = "" if data is None else read_text(Path(data), encoding)
    table = {} if data is None else table_of(Path(data), text)
    notation = notation_of(delimiter_of(text), (cell for own in table.values() for cell in own))
    draft = _draft(
        Path(path),
        {cell for values in table.values() for cell in values},
        adjacency,
        layer,
        encoding,
    )
    draft = evolve(draft, origin=Origin(decimal, dict.fromkeys(table, notation)))
    own_ids = id_column or (None if draft.shapes is None else census_id_column(draft))
    if own_ids is not None and (own_ids in draft.columns or own_ids not in table):
        draft = with_ids_from(draft, own_ids)
    draft = without(draft, repairs.drop)
    if data is not None:
        key = key_column(Path(data), table, draft.ids, id_column)
        draft = with_table(draft, Path(data), table, key, repairs.drop)
    if population is None and not unit_weights and (likely := population_names(draft.columns)):
        raise InputError(
            f"no population column was named, but {some(likely)} may be one. Choose with "
            f"--population {likely[0]}, or let every node weigh 1 with --unit-weights"
        )
    return finish(draft, population, resolution, repairs)
