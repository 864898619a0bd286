"""Reading the graph, the counties and the plans that the command line names."""

from argparse import Namespace
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from attrs import evolve

from ..errors import InputError
from ..files.names import numbered_paths
from ..files.records import RunRecord, read_record
from ..graph.grids import grid_named
from ..graph.model import Graph, fingerprint
from ..notes import note
from ..progress import progress_of
from ..reading.columns.county_labels import Columns
from ..reading.graph_files import read_graph
from ..reading.graphs.edge_lists import edges_of
from ..reading.graphs.repairs import Repairs
from ..reading.plans.published import is_plan_file, read_plan
from ..reading.tables.ids import UnknownIdsError, unknown_drops
from ..reading.tables.sheets import read_sheet
from ..rules.table import FLAGS

COLUMN_OPTIONS = ("population", "resolution", "id", "layer")


def _resumed_record(options: Namespace) -> RunRecord | None:
    """Return the record of the first output that `--resume` would go on with, if any."""
    path = getattr(options, "save" if options.command == "judge" else "out", None)
    if not (path and getattr(options, "resume", False)):
        return None
    return next(filter(None, map(read_record, (Path(path), *numbered_paths(Path(path))))), None)


def graph_from(
    options: Namespace, *, needs_weights: bool = True, plan_drops: Collection[str] = ()
) -> Graph:
    """Read and repair the graph as the options say, or as a run that is resumed read it.

    Unless it `needs_weights`, every node weighs 1 if there is no `--population`. `plan_drops` are
    the ids in `--drop` that are to be dropped from a plan's file, and not from the graph.
    """
    if options.graph.startswith("grid:") and not options.data:
        if given := [name for name in COLUMN_OPTIONS if getattr(options, name)]:
            raise InputError(f"--{given[0]} applies to files, not to a grid without --data")
        if not (options.drop or options.add_edges):
            return grid_named(options.graph)
    added = options.add_edges
    repairs = Repairs(
        drop=[name for name in options.drop if name not in plan_drops],
        add_edges=edges_of(read_sheet(added, options.encoding))[0] if added else (),
        join_islands=options.join_islands,
        symmetrize=options.symmetrize,
        repeated_edges=options.repeated_edges,
        map_as_drawn=options.map_as_drawn,
    )

    def read(repairs: Repairs) -> Graph:
        return read_graph(
            Path(options.graph),
            options.population,
            unit_weights=options.unit_weights or not (needs_weights or options.population),
            resolution=options.resolution,
            data=options.data,
            id_column=options.id,
            rows_in_order=options.rows_in_order,
            adjacency=options.adjacency,
            layer=options.layer,
            encoding=options.encoding,
            decimal=options.decimal,
            as_counts=options.as_counts,
            repairs=repairs,
        )

    with progress_of("reading the graph"):
        record, as_drawn = _resumed_record(options), evolve(repairs, map_as_drawn=True)
        if record is None:
            return read(repairs)
        with suppress(InputError):
            if fingerprint(graph := read(repairs)) == record.graph.sha256:
                return graph
        with suppress(InputError):
            if fingerprint(graph := read(as_drawn)) == record.graph.sha256:
                note("resumed", "these plans are of the map with no repair, and go on so")
                options.map_as_drawn = True
                return graph
        return read(repairs)  # For its error, or that of the run which cannot be resumed.


def counties_from(options: Namespace) -> Columns | None:
    return Columns(options.counties) if options.counties else None


def law_from(options: Namespace) -> dict[str, Any]:
    """Return the arguments that every command on plans has, for `as_problem`."""
    rules = [kind(*words) for kind in FLAGS for words in getattr(options, kind.key) or ()]
    return {
        "epsilon": options.epsilon,
        "counties": counties_from(options),
        "law": options.law,
        "seats": options.seats,
        "rules": rules or None,
        "merge": options.merge,
        "regions": options.regions,
        "freeze": options.freeze and (options.freeze[0], options.freeze[1:]),
        "towns_above": options.towns_above,
    }


def _read_plan_file(
    file: str, graph: Graph, options: Namespace, plan_drops: list[str]
) -> tuple[Any, set[str]]:
    """Return the labels in a plan's file, and those of `plan_drops` that it has no row for."""
    read = partial(
        read_plan,
        file,
        graph,
        crosswalk=options.crosswalk,
        encoding=options.encoding,
        rows_in_order=options.rows_in_order,
    )
    try:
        return read(drop=plan_drops), set()
    except UnknownIdsError as error:
        present = [node_id for node_id in plan_drops if node_id not in error.ids]
        return read(drop=present), set(error.ids)


def graph_and_plans_from(
    options: Namespace, names: Sequence[str], flag: str
) -> tuple[Graph, dict[str, Any]]:
    """Read the graph, and the plans whose `names` were given to `flag`.

    The name of a file maps to the labels in it. The name of a column maps to itself.
    """
    plan_drops = list[str]()
    try:
        graph = graph_from(options)
    except UnknownIdsError as error:
        # Only a plan may have a row for what is to be dropped.
        if not any(Path(name).exists() for name in names):
            raise
        plan_drops = list(error.ids)
        graph = graph_from(options, plan_drops=plan_drops)
    plans: dict[str, Any] = {name: name for name in names}
    files = [name for name in plans if is_plan_file(graph, name)]
    not_found = plan_drops
    for file in files:
        plans[file], lacking = _read_plan_file(file, graph, options, plan_drops)
        not_found = [node_id for node_id in not_found if node_id in lacking]
    if not_found:
        raise unknown_drops(not_found, graph.nodes)
    if options.crosswalk and not files:
        raise InputError(f"--crosswalk needs {flag} FILE, a plan of the crosswalk's blocks")
    return graph, plans
