"""`read_plan`, which reads a published plan as a label for each node of a graph."""

from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

from attrs import evolve
from numpy.typing import NDArray

from ...graph.model import Graph, require_graph
from ...graph.origin import Origin
from ...notes import note
from ..columns.labels import numbered_by_node
from ..graph_files import File
from ..graphs.repairs import Repairs
from ..lookup import names_like
from ..maps.map_files import read_map_or_file
from ..tables.ids import canonical_id, unknown_drops
from ..tables.joins import dropped_keys, join_rows
from ..tables.keys import SAMPLE_SIZE, Units, units_of
from ..tables.matching import Key, column_phrase
from ..tables.sheets import Document, Sheet, keyed_table, read_sheet
from .crosswalks import labels_by_crosswalk
from .district_maps import labels_by_overlap
from .plan_tables import plan_table


def _possible_ids(units: Units) -> list[set[str]]:
    """Return the sets of canonical values that could name the nodes, dropped ones included."""
    keys = [Key("", units.ids), *(Key(*column) for column in units.columns.items())]
    return [
        key.canonical | set(map(canonical_id, dropped_keys(units.origin, key.name or None)))
        for key in keys
        if key.is_serial or not key.is_count or len(units.ids) < SAMPLE_SIZE
    ]


def _labels(path: Path, contents: Sheet | Document, units: Units) -> tuple[list[str], Origin]:
    """Read a plan of the graph's units, and return each node's label and the updated origin."""
    plan = plan_table(path, contents, _possible_ids(units))
    join = join_rows(plan.table, units, groups=True)
    district, labels = plan.labels(join.match.keys.name)
    note("districts", f"{path}: its {column_phrase(district)}")
    return [labels[row] for row in join.rows], join.origin


def is_plan_file(graph: Graph, name: str) -> bool:
    """Return whether the name of a plan means a file, and not a column of the graph.

    A column of exactly that name wins, and then a file that exists. Failing both, a name with a
    suffix means a file, unless a column has it apart from case and spacing.
    """
    return (name not in graph.columns and Path(name).exists()) or (
        bool(Path(name).suffix) and not names_like(graph.columns, name)
    )


def read_plan(
    path: File,
    graph: Graph,
    *,
    crosswalk: File | None = None,
    drop: Iterable[Hashable] = (),
    encoding: str | None = None,
    rows_in_order: bool = False,
) -> NDArray[Any]:
    """Read a block-assignment file, a Districtr plan or a map of districts, as each node's label.

    A map needs a graph of polygons, each of which takes the district that covers most of it.

    A table's ids may be the graph's own, or those in any of its columns. Rows of units that were
    dropped from the graph are passed over. Labels are integers if all are plain whole numbers, and
    otherwise text. The districts need not be connected or balanced.

    Args:
        path: The plan's file.
        graph: The graph whose nodes are to be labelled. The result is in their order.
        crosswalk: For a plan of census blocks on larger units: a table of each block, its unit and
            perhaps its population. A unit takes the district that has most of it.
        drop: Ids of rows to pass over, which the graph never had.
        encoding: The encoding of text that is not UTF-8 and has no byte-order mark.
        rows_in_order: State that the rows were numbered in the order of the nodes. A file that has
            only row numbers needs this, unless the graph was read with it.
    """
    require_graph(graph)
    units = units_of(graph)
    rows_in_order = rows_in_order or units.origin.rows_in_order
    origin = evolve(units.origin, unfound=Repairs(drop=drop).drop, rows_in_order=rows_in_order)
    units = units._replace(origin=origin)
    path = Path(path)
    contents = read_map_or_file(path, None, encoding)
    if not isinstance(contents, Sheet | Document):
        if crosswalk is not None:
            note("crosswalk", f"not used for {path}, which is a map of districts")
        labels, origin = labels_by_overlap(path, contents, graph), units.origin
    elif crosswalk is None:
        labels, origin = _labels(path, contents, units)
    else:
        blocks = keyed_table(read_sheet(Path(crosswalk), encoding), _possible_ids(units))
        labels, origin = labels_by_crosswalk(path, contents, blocks, units)
    if origin.unfound:
        raise unknown_drops(origin.unfound, graph.nodes)
    names, places = numbered_by_node(graph, labels)
    return names.take(places)
