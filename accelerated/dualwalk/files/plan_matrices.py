"""Reading a table of plans, with a row for each node or a row for each plan.

Those of dualwalk, R, pandas and NumPy differ in whether they have a header, row numbers and ids.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, some
from ..graph.keys import ROW_NAME, Trust, is_id_name, units_of
from ..graph.matching import Table, best_match
from ..graph.model import Graph, origin_of
from ..notes import listening, note
from .stored_plans import (
    LIKE_A_WEIGHT,
    PlanStream,
    StoredPlan,
    node_order,
    note_unused_weights,
    order_of_row_numbers,
    read_weights,
)
from .tables import Sheet, below_titles, column_names, read_sheet

# What may stand beside a plan's labels, in a file with a row for each plan.
ABOUT_A_PLAN = re.compile(
    r"(step|sample|draw|plan|name|chain|iter(ation)?)(.?id)?|id|(log.?)?(weight|wgt)s?", re.I
)
R_ROW_NUMBERS = re.compile(r"X(\.\d+)?|\.\.\.\d+")  # What R calls them, when it reads them back.
OUR_NAME = re.compile(r"sample_(\d+)")
LEAST_DISTINCT = 0.9  # Of the cells of a column of ids. It may have repeats, which are refused.


class _Column(NamedTuple):
    name: str
    cells: Sequence[str]


class _Layout(NamedTuple):
    """One way to read the table.

    Attributes:
        keys: The columns that may name the nodes, with a row for each. There may be none.
        plans: Each with a label for each row of `keys`.
        remarks: What a user must be told, if the table is read so.
        fields: The names of the columns that stand beside each plan, if it is a row.
    """

    keys: Table
    plans: list[StoredPlan]
    remarks: list[str]
    fields: Sequence[str] = ()


def _has_header(first: list[str], body: list[list[str]], nodes: int) -> bool:
    """Whether the first row names the columns. A row of labels is made of those that recur."""
    if not body:
        return len(set(first)) == len(first)
    if not first[0] or is_id_name(first[0]) or len(first) < len(body[0]):
        return True
    labels = {cell for cells in body[:1000] for cell in cells[len(first) > 1 :]}
    strangers = [cell for cell in first[len(first) > 1 :] if cell not in labels]
    if len(set(first)) < len(first):  # R repeats names where matrices were bound together.
        return 2 * len(strangers) > len(first)
    return bool(strangers) or len(body) == nodes


def _columns(sheet: Sheet, nodes: int) -> list[_Column]:
    """Return a sheet's columns. Those with no name in a header have the name ""."""
    rows = below_titles(sheet.rows)
    names, *body = (row.cells for row in rows)
    if not _has_header(names, body, nodes):
        names, body = [""] * len(names), [names, *body]
    elif body and all(len(cells) == len(names) + 1 for cells in body):
        names = ["", *names]  # R's write.table has no name above its row names.
    for line, cells in rows:
        if len(cells) > len(names):
            raise InputError(
                f"{sheet.path}, line {line}, has {len(cells):,} cells, but the first row has "
                f"{len(names):,}"
            )
    cells_by_column = zip(
        *(cells + [""] * (len(names) - len(cells)) for cells in body), strict=True
    )
    names = ["" if R_ROW_NUMBERS.fullmatch(name) else name for name in names]
    return list(map(_Column, names, cells_by_column))


def _as_labels(cells: Sequence[str]) -> Any:
    """Return cells as integers if all are plain ones, which are far quicker to check."""
    distinct = set(cells)
    if all(re.fullmatch(r"0|[1-9][0-9]{0,8}", cell) for cell in distinct):
        return np.fromiter(map(int, cells), np.int32, len(cells))
    return cells


def _stem(name: str) -> str:
    """Return a plan's name without its number."""
    return re.sub(r"\d+", "", name)


def _number_in(name: str) -> int | None:
    """Return a plan's number, if it has the name that dualwalk gave it."""
    return int(ours[1]) if (ours := OUR_NAME.fullmatch(name)) else None


def _is_key(column: _Column) -> bool:
    return len(set(column.cells)) > LEAST_DISTINCT * len(column.cells)


def _with_odd_names_sorted_out(columns: list[_Column]) -> tuple[list[_Column], list[str]]:
    """Return the columns that are plans, and remarks on those that are not named as most are.

    Such a column is kept only if it has as many labels as the others, as an enacted plan would.
    """
    stems = [_stem(column.name) for column in columns]
    ((usual, count),) = Counter(stems).most_common(1)
    if count < 2 or 2 * count <= len(columns):
        return columns, []
    districts = len(set(columns[stems.index(usual)].cells))
    odd = [column for column, stem in zip(columns, stems, strict=True) if stem != usual]
    left_out = [column.name for column in odd if len(set(column.cells)) != districts]
    kept = [column.name for column in odd if column.name not in left_out]
    remarks = [f"{some(left_out)}: not read as plans"] if left_out else []
    if kept:
        remarks.append(f"{some(kept)}: read as plans of the ensemble, though named unlike the rest")
    return [column for column in columns if column.name not in left_out], remarks


def _by_node(path: Path, columns: list[_Column]) -> _Layout:
    """Read the table as a row for each node, and a column for each plan."""
    names = column_names([column.name for column in columns])
    named = [column._replace(name=name) for column, name in zip(columns, names, strict=True)]
    is_key = [_is_key(column) for column in columns]
    if columns and is_id_name(names[0]):
        is_key[0] = True
    keys = {name: cells for (name, cells), is_one in zip(named, is_key, strict=True) if is_one}
    others = [
        column._replace(name=column.name or str(place + 1))
        for place, column in enumerate(columns)
        if not is_key[place]
    ]
    kept, remarks = _with_odd_names_sorted_out(others) if others else ([], [])
    plans = [
        StoredPlan(f"{path}, column {name},", cells, number=_number_in(name))
        for name, cells in kept
    ]
    return _Layout(Table(str(path), keys), plans, remarks)


def _keys_in_header(path: Path, names: list[str]) -> Table:
    """Return a header as keys. R calls columns V1 and so on, and puts X before a first digit."""
    if not any(names):
        return Table(str(path), {})
    if all(re.fullmatch(r"V\d+", name) for name in names):
        is_in_order = names == [f"V{place + 1}" for place in range(len(names))]
        return Table(str(path), {} if is_in_order else {"index": [name[1:] for name in names]})
    if all(re.fullmatch(r"X\d.*", name) for name in names):
        names = [name[1:] for name in names]
    keys = Table(f"the header of {path}", {"index": names})
    is_numbering = order_of_row_numbers(keys, len(names)) is not None
    return keys if is_numbering else Table(keys.name, {"id": names})


def _remarks_on_rows(about: Mapping[str, _Column]) -> Iterator[str]:
    """Yield what the columns beside the plans show: that the rows may not be one chain in order."""
    if "chain" in about and len(set(about["chain"].cells)) > 1:
        yield "its chains are read as one; to compare them, give each a file of its own"
    for name, (_, cells) in about.items():
        if LIKE_A_WEIGHT.search(name) or not cells:
            continue
        ((usual, count),) = Counter(map(_stem, cells)).most_common(1)
        if len(cells) > count > len(cells) / 2:
            odd = some(cell for cell in cells if _stem(cell) != usual)
            yield f"{odd}: read as plans of the ensemble, though named unlike the rest"
        elif "chain" not in about and all(map(str.isdecimal, cells)):
            numbers = list(map(int, cells))
            if numbers != sorted(numbers):
                yield "the rows are read in the file's order, which is not that of their numbers"


def _by_plan(sheet: Sheet, columns: list[_Column], graph: Graph) -> _Layout:
    """Read the table as a row for each plan, and a column for each node."""
    path, has_header = sheet.path, any(column.name for column in columns)
    if has_header:
        is_about = [bool(ABOUT_A_PLAN.fullmatch(n) or ROW_NAME.fullmatch(n)) for n, _ in columns]
    else:
        has_numbers = len(columns) == len(graph.nodes) + 1 and _is_key(columns[0])
        is_about = [has_numbers and place == 0 for place in range(len(columns))]
    about = {c.name.lower(): c for c, is_one in zip(columns, is_about, strict=True) if is_one}
    nodes = [column for column, is_one in zip(columns, is_about, strict=True) if not is_one]
    rows = zip(*(column.cells for column in nodes), strict=True)
    plans = [
        StoredPlan(f"{path}, plan {row + 1:,},", cells, number=_number_in(columns[0].cells[row]))
        for row, cells in enumerate(rows)
    ]
    remarks = ["each row is read as a plan, and each column as a node"]
    if "weight" in about and plans:
        notation = origin_of(graph).decimal or sheet.notation
        weights = read_weights(range(1, len(plans) + 1), *about["weight"], notation)
        plans = [plan._replace(weight=weight) for plan, weight in zip(plans, weights, strict=True)]
    remarks += _remarks_on_rows(about)
    return _Layout(
        _keys_in_header(path, [column.name for column in nodes]), plans, remarks, [*about]
    )


def _fit(layout: _Layout, graph: Graph) -> int:
    """Return 2 if a layout's keys name the nodes, 1 if it only has as many, and otherwise 0."""
    if not layout.plans:
        return 0
    match = best_match(layout.keys, units_of(graph)) if layout.keys.columns else None
    if (
        match
        and match.is_convincing
        and match.trust <= Trust.NAMED_SERIAL
        and 2 * match.hits > len(graph.nodes)
    ):
        return 2
    return int(len(layout.plans[0].labels) == len(graph.nodes))


def _cut_edges(layout: _Layout, graph: Graph) -> float:
    """Count the cut edges in a layout's plans. Read the wrong way round, they have far more."""
    try:
        with listening(lambda *_: None):
            one, other = node_order(layout.keys, graph)[graph.edges].T
    except InputError:
        return np.inf
    plans = (np.array(plan.labels) for plan in layout.plans[:100])
    return float(np.mean([np.count_nonzero(labels[one] != labels[other]) for labels in plans]))


def _chosen_layout(sheet: Sheet, graph: Graph) -> _Layout:
    """Return the layout whose keys or size fit the graph. A square table may fit both ways."""
    columns = _columns(sheet, len(graph.nodes))
    by_node = _by_node(sheet.path, columns)
    if (node_fit := _fit(by_node, graph)) == 2 or not columns:
        return by_node
    by_plan = _by_plan(sheet, columns, graph)
    if (plan_fit := _fit(by_plan, graph)) != node_fit:
        return by_plan if plan_fit > node_fit else by_node
    if node_fit:
        layout = min(by_node, by_plan, key=lambda layout: _cut_edges(layout, graph))
        row = "node" if layout is by_node else "plan"
        remark = f"it fits either way round, and has fewer cut edges with a row for each {row}"
        return layout._replace(remarks=[remark, *layout.remarks])
    if order_of_row_numbers(by_node.keys, len(columns[0].cells)) is None and by_node.keys.columns:
        return by_node  # Matching its ids will show what is wrong with them.
    raise InputError(
        f"{sheet.path} has {len(columns[0].cells):,} rows of {len(columns):,} cells, and the graph "
        f"has {len(graph.nodes):,} nodes. It needs a row for each node, or a column for each"
    )


def open_matrix(path: Path, graph: Graph) -> PlanStream:
    """Open a table of plans, which is read whole."""
    layout = _chosen_layout(read_sheet(path, origin_of(graph).encoding), graph)
    note_unused_weights(path, layout.fields)
    for remark in layout.remarks:
        note("ensemble", f"in {path}, {remark}", is_doubtful=True)
    plans = (plan._replace(labels=_as_labels(plan.labels)) for plan in layout.plans)
    return PlanStream(plans, layout.keys, ())
