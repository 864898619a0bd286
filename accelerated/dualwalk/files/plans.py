"""`read_plan`, which reads a published plan as a label for each node of a graph."""

from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve
from numpy.typing import NDArray

from ..errors import InputError, some
from ..graph.columns import names_like
from ..graph.ids import as_text, canonical_id, unknown_ids
from ..graph.joins import dropped_keys, join_rows, refuse_strays
from ..graph.keys import Units, is_count, sample_of, units_of
from ..graph.labels import numbered_by_node
from ..graph.matching import column_phrase
from ..graph.model import Graph, require_graph
from ..graph.origin import Origin
from ..graph.repairs import Repairs
from ..notes import note
from .crosswalks import labels_by_crosswalk
from .district_maps import labels_by_overlap
from .graphs import File
from .maps import LayerError, geojson_frame, is_geojson, is_map_name, read_map
from .plan_tables import plan_table
from .tables import Document, Sheet, keyed_table, read_file, read_sheet


def _possible_ids(units: Units) -> list[set[str]]:
    """Return the sets of values that could name the nodes: the ids, and each column's values.

    They are in canonical form, and include dropped units. Columns of counts are left out unless the
    graph is small.
    """
    is_small = len(units.ids) * len(units.columns) < 10**6
    columns: dict[str | None, Sequence[Any]] = {None: units.ids}
    for name, values in units.columns.items():
        if is_small or not is_count(name, sample_of(values)):
            columns[name] = values
    return [
        set(map(canonical_id, {*map(as_text, values), *dropped_keys(units.origin, name)}))
        for name, values in columns.items()
    ]


def _labels(path: Path, contents: Sheet | Document, units: Units) -> tuple[list[str], Origin]:
    """Read a plan of the graph's units, and return each node's label and the updated origin."""
    plan = plan_table(path, contents, _possible_ids(units))
    join = join_rows(plan.table, units, groups=True)
    refuse_strays(plan.table, units, join, join.strays)
    district, labels = plan.labels(join.match.name)
    note("districts", f"{path}: its {column_phrase(district)}")
    return [labels[row] for row in join.rows], join.origin


def _contents(path: Path, encoding: str | None) -> Any:
    """Return a plan's file as a `Sheet` or a `Document`, or if it is a map as a GeoDataFrame."""
    if is_map_name(path):
        try:
            return read_map(path, None, encoding)
        except LayerError as error:  # The flag --layer is the graph's.
            raise InputError(
                f"{path} holds the layers {some(error.names, 30)}; save the districts' layer as a "
                "file of its own"
            ) from None
    contents = read_file(path, encoding)
    if isinstance(contents, Document) and is_geojson(contents.json):
        return geojson_frame(path, contents.json)
    return contents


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
    if not isinstance(contents := _contents(path, encoding), Sheet | Document):
        if crosswalk is not None:
            note("crosswalk", f"not used for {path}, which is a map of districts")
        labels, origin = labels_by_overlap(path, contents, graph), units.origin
    elif crosswalk is None:
        labels, origin = _labels(path, contents, units)
    else:
        blocks = keyed_table(read_sheet(Path(crosswalk), encoding), _possible_ids(units))
        labels, origin = labels_by_crosswalk(path, contents, blocks, units)
    if origin.unfound:
        raise unknown_ids("--drop", origin.unfound, graph.nodes)
    names, places = numbered_by_node(graph, labels)
    return names.take(places)
