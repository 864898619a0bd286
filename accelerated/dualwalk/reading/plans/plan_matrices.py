"""Reading a table of plans, with a row for each node or a row for each plan.

Those of dualwalk, R, pandas and NumPy differ in whether they have a header, row numbers and ids.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, some
from ...graph.model import Graph, origin_of
from ...notes import note
from ..tables.ids import as_text
from ..tables.keys import NUMERIC, ROW_NAME, is_id_name, units_of
from ..tables.matching import Table, Trust, best_match
from ..tables.sheets import Sheet, below_titles, column_names, read_sheet
from .stored_plans import (
    LIKE_A_WEIGHT,
    PlanStream,
    StoredPlan,
    order_of_row_numbers,
    read_weights,
    weight_field,
)

# What may stand beside a plan's labels, in a file with a row for each plan.
ABOUT_A_PLAN = re.compile(r"(step|sample|draw|plan|name|chain|iter(ation)?)(.?id)?|id", re.I)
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
        fields: What stands beside the plans, such as their weights, with a cell for each.
        names: The names of the plans, if each is a column.
    """

    keys: Table
    plans: list[StoredPlan]
    fields: Sequence[_Column]
    names: Sequence[str] = ()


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
    widths = set(map(len, body))
    if not _has_header(names, body, nodes):
        names, body = [""] * len(names), [names, *body]
    elif len(widths) == 1 and (lacking := len(body[0]) - len(names)) > 0:
        # R's write.table has no name above its row names. Other blank names were trimmed.
        is_shifted = bool(names[0]) and len({cells[0] for cells in body}) == len(body)
        is_shifted &= lacking == 1 or not is_id_name(names[0])
        names = [""] * is_shifted + names + [""] * (lacking - is_shifted)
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


def _under_title(sheet: Sheet, columns: list[_Column]) -> list[_Column]:
    """Return columns that have no header, with any word above them as the first one's name.

    redist names only the enacted plan. Without its blank cells, that header looks like a title.
    """
    titles = sheet.rows[: -len(below_titles(sheet.rows))]
    if not (titles and columns) or any(name for name, _ in columns) or _is_key(columns[0]):
        return columns
    (word,) = titles[-1].cells
    return [columns[0]._replace(name=word), *columns[1:]] if word.isidentifier() else columns


def _as_labels(cells: Sequence[str]) -> Any:
    """Return cells as integers if all are plain ones, which are far quicker to check."""
    distinct = set(cells)
    if all(re.fullmatch(r"0|[1-9][0-9]{0,8}", cell) for cell in distinct):
        return np.fromiter(map(int, cells), np.int32, len(cells))
    return cells


def _stem(name: str) -> str:
    """Return a plan's name without its number."""
    return re.sub(r"\d[\d.,]*(e[+-]?\d+)?", "", name)


def _number_in(name: str) -> int | None:
    """Return a plan's number, if it has the name that dualwalk gave it."""
    return int(ours[1]) if (ours := OUR_NAME.fullmatch(name)) else None


def _is_key(column: _Column) -> bool:
    return len(set(column.cells)) > LEAST_DISTINCT * len(column.cells)


def _is_like_a_weight(name: str, graph: Graph) -> bool:
    """Whether a row or a column is named as weights are, and not after a node."""
    return bool(LIKE_A_WEIGHT.search(name)) and not any(
        name in map(as_text, values) for values in (graph.nodes, *graph.columns.values())
    )


def _by_node(path: Path, columns: list[_Column], graph: Graph) -> _Layout:
    """Read the table as a row for each node, and a column for each plan."""
    names, keys, plans, plan_names = column_names([name for name, _ in columns]), {}, [], []
    for place, column in enumerate(columns):
        if _is_key(column) or (place == 0 and is_id_name(column.name)):
            keys[names[place]] = column.cells
        else:
            plan_names.append(name := column.name or str(place + 1))
            plans.append(
                StoredPlan(f"{path}, column {name},", column.cells, None, _number_in(name))
            )
    words = (word for name, cells in keys.items() for word in (name, *cells))
    fields = [_Column(word, ()) for word in words if _is_like_a_weight(word, graph)]
    return _Layout(Table(str(path), keys), plans, fields, plan_names)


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


def _by_plan(path: Path, columns: list[_Column], graph: Graph) -> _Layout:
    """Read the table as a row for each plan, and a column for each node."""
    if any(column.name for column in columns):
        is_about = [
            bool(ABOUT_A_PLAN.fullmatch(name) or ROW_NAME.fullmatch(name))
            or _is_like_a_weight(name, graph)
            for name, _ in columns
        ]
    else:
        has_numbers = len(columns) == len(graph.nodes) + 1 and _is_key(columns[0])
        is_about = [has_numbers and place == 0 for place in range(len(columns))]
    about = [column for column, is_one in zip(columns, is_about, strict=True) if is_one]
    nodes = [column for column, is_one in zip(columns, is_about, strict=True) if not is_one]
    rows = zip(*(column.cells for column in nodes), strict=True)
    plans = [
        StoredPlan(f"{path}, plan {row + 1:,},", cells, number=_number_in(columns[0].cells[row]))
        for row, cells in enumerate(rows)
    ]
    return _Layout(_keys_in_header(path, [column.name for column in nodes]), plans, about)


def _fit(layout: _Layout, graph: Graph) -> int:
    """Return 2 if a layout's keys name the nodes, 1 if it only has as many, and otherwise 0."""
    if not layout.plans:
        return 0
    size = len(layout.plans[0].labels)
    may_have_ids = layout.keys.columns and order_of_row_numbers(layout.keys, size) is None
    match = best_match(layout.keys, units_of(graph)) if may_have_ids else None
    is_named = match is not None and match.trust in (Trust.ID, Trust.NAMED_SERIAL)
    if match and is_named and 2 * match.hits > len(graph.nodes):
        return 2
    return int(size == len(graph.nodes))


def _chosen_layout(sheet: Sheet, graph: Graph) -> _Layout:
    """Return the layout whose keys or size fit the graph. Refuse a table that fits both ways."""
    path, columns = sheet.path, _columns(sheet, len(graph.nodes))
    by_node = _by_node(path, _under_title(sheet, columns), graph)
    if (node_fit := _fit(by_node, graph)) == 2 or not columns:
        return by_node
    by_plan = _by_plan(path, columns, graph)
    if (plan_fit := _fit(by_plan, graph)) > node_fit:
        note("ensemble", f"in {path}, each row is read as a plan, and each column as a node")
        return by_plan
    has_ids = (
        by_node.keys.columns and order_of_row_numbers(by_node.keys, len(columns[0].cells)) is None
    )
    if node_fit > plan_fit or has_ids or by_node.fields:
        return by_node  # Matching its ids will show what is wrong with them.
    raise InputError(
        f"{path} has {len(columns[0].cells):,} rows of {len(columns):,} cells, and the graph has "
        f"{len(graph.nodes):,} nodes. "
        + (
            "It fits either way round; give it a row for each node, with its id in a column id"
            if node_fit
            else "It needs a row for each node, or a column for each"
        )
    )


def _odd_ones(path: Path, plans: Sequence[StoredPlan], names: Sequence[str]) -> dict[int, str]:
    """Return by place the names that are unlike most, as an enacted plan's is among random ones.

    Several that are named alike, and have the usual number of districts, may be random too, and
    are refused.
    """
    stems = list(map(_stem, names))
    ((usual, count),) = Counter(stems).most_common(1)
    if count < 2 or 2 * count < len(names):
        return {}
    districts = len(set(plans[stems.index(usual)].labels))
    odd = {place: names[place] for place, stem in enumerate(stems) if stem != usual}
    alike = Counter(stems[place] for place in odd if len(set(plans[place].labels)) == districts)
    if several := [name for place, name in odd.items() if alike[stems[place]] > 1]:
        raise InputError(
            f"in {path}, {some(several)} are named unlike {names[stems.index(usual)]} and the "
            "rest, and may not be random plans. Remove them, or name every plan alike"
        )
    return odd


def _check_order(path: Path, name: str, cells: Sequence[str]) -> None:
    """Refuse a column beside the plans if it shows that they are not one run, in its order."""
    if name.lower().startswith("chain"):
        if len(set(cells)) > 1:
            raise InputError(
                f"{path} has several chains, which each need their own warm-up. Give each a file "
                f"of its own, or if the plans are independent, remove the column {name}"
            )
    elif all(map(str.isdecimal, cells)):
        if any(one >= other for one, other in pairwise(map(int, cells))):
            raise InputError(
                f"the numbers of the rows of {path} are out of order, as when it was sorted or "
                "runs were joined. Give each run a file of its own, with its plans as they were "
                "drawn"
            )
    elif not name and all(cell and NUMERIC.fullmatch(cell) for cell in cells):
        raise InputError(
            f"{path} has a column of numbers with no name, beside its plans. If those are weights, "
            "head it weight. If they are not, remove it"
        )


def open_matrix(path: Path, graph: Graph) -> PlanStream:
    """Open a table of plans, which is read whole. Any that are named oddly are left out."""
    sheet = read_sheet(path, origin_of(graph).encoding)
    keys, plans, fields, names = _chosen_layout(sheet._replace(rows=sheet.text_rows()), graph)
    weight = weight_field(path, (name for name, _ in fields))
    if weight and names:
        raise InputError(f"{path} has a row {weight!r}; for weights, give it a row for each plan")
    others = [column for column in fields if column.name != weight]
    namings = (cells for name, cells in others if not name.lower().startswith("chain"))
    odd = dict[int, str]()
    for naming in filter(None, (names, *namings)) if plans else ():
        odd |= _odd_ones(path, plans, naming)
    if odd:
        text = f"in {path}, {some(odd.values())}: left out, as named unlike the random plans"
        note("ensemble", text, is_doubtful=True)
    places = [place for place in range(len(plans)) if place not in odd]
    for name, cells in others:
        _check_order(path, name, [cells[place] for place in places])
    weights: Sequence[float | None] = [None] * len(places)
    if weight is not None:
        cells, notation = dict(fields)[weight], origin_of(graph).decimal or sheet.notation
        weights = read_weights(
            [at + 1 for at in places], weight, [cells[at] for at in places], notation
        )
    kept = zip(map(plans.__getitem__, places), weights, strict=True)
    return PlanStream(
        (p._replace(labels=_as_labels(p.labels), weight=w) for p, w in kept), keys, ()
    )
