"""From the command line's options to a graph, and a plan on it."""

from argparse import Namespace
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files.edge_lists import edges_of
from ..files.graphs import read_graph
from ..files.plans import read_plan
from ..files.tables import read_sheet
from ..graph.columns import names_like
from ..graph.counties import Columns
from ..graph.grids import grid_named
from ..graph.ids import UnknownIdsError
from ..graph.model import Graph
from ..graph.repairs import Repairs
from ..stages import stage

COLUMN_OPTIONS = ("population", "resolution", "id", "layer")


def graph_from(
    options: Namespace, *, needs_weights: bool = True, spared: Collection[str] = ()
) -> Graph:
    """`spared` are ids in `--drop` that are left for another file."""
    if options.graph.startswith("grid:") and not options.data:
        if given := [name for name in COLUMN_OPTIONS if getattr(options, name)]:
            raise InputError(f"--{given[0]} applies to files, not to a grid without --data")
        if not (options.drop or options.add_edges):
            return grid_named(options.graph)
    added = options.add_edges
    repairs = Repairs(
        drop=[name for name in options.drop if name not in spared],
        add_edges=edges_of(read_sheet(added, options.encoding)) if added else (),
        join_islands=options.join_islands,
        symmetrize=options.symmetrize,
        repeated_edges=options.repeated_edges,
    )
    with stage("reading the graph"):
        return read_graph(
            Path(options.graph),
            options.population,
            unit_weights=options.unit_weights or not (needs_weights or options.population),
            resolution=options.resolution,
            data=options.data,
            id_column=options.id,
            adjacency=options.adjacency,
            layer=options.layer,
            encoding=options.encoding,
            decimal=options.decimal,
            repairs=repairs,
        )


def counties_from(options: Namespace) -> Columns | None:
    return Columns(options.counties) if options.counties else None


def graph_and_plan_from(options: Namespace) -> tuple[Graph, Any]:
    """The plan of `--start`: labels from a file, the name of a column, or None."""
    start, spared = options.start, list[str]()
    try:
        graph = graph_from(options)
    except UnknownIdsError as error:
        # Only the plan may have a row for what is to be dropped.
        if error.where != "--drop" or start is None or not Path(start).exists():
            raise
        graph = graph_from(options, spared=(spared := list(error.ids)))
    is_file = start is not None and (
        bool(spared)
        or (start not in graph.columns and Path(start).exists())
        or (bool(Path(start).suffix) and not names_like(graph.columns, start))
    )
    if is_file:
        crosswalk, encoding = options.crosswalk, options.encoding
        return graph, read_plan(start, graph, crosswalk=crosswalk, drop=spared, encoding=encoding)
    if options.crosswalk:
        raise InputError("--crosswalk needs --start FILE, a plan of the crosswalk's blocks")
    return graph, start
