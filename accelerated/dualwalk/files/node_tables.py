"""Tables of data that are joined to a graph by id."""

from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path

from attrs import evolve

from ..errors import InputError, some
from ..graph.draft import Draft, selected
from ..graph.ids import as_text, best_match, require_distinct


def rows_by_node(path: Path, ids: Sequence[Hashable], keys: Sequence[str]) -> list[int]:
    require_distinct(keys, str(path))
    row_of = {key: row for row, key in enumerate(keys)}
    if missing := [node for node in ids if as_text(node) not in row_of]:
        unpadded = {key.lstrip("0") for key in keys}
        lost_zeros = all(as_text(node).lstrip("0") in unpadded for node in missing)
        advice = (
            "Leading zeros differ, as when a spreadsheet has read the ids as numbers"
            if lost_zeros
            else "Add their rows, or leave them out with --drop"
        )
        raise InputError(f"{path} has no row for these nodes: {some(map(repr, missing))}. {advice}")
    return [row_of[as_text(node)] for node in ids]


def key_column(
    path: Path, table: Mapping[str, Sequence[str]], ids: Sequence[Hashable], name: str | None
) -> str:
    """The column called `name` if there is one, or else the one that holds the graph's ids."""
    if name is not None and name in table:
        return name
    key = best_match(table, ids)
    if key is None:
        raise InputError(
            f"no column of {path} holds the graph's ids, which look like "
            f"{some(map(repr, ids[:3]))}. Its columns are {some(table)}. If the graph has the ids "
            "in a column, name it with --id"
        )
    wanted = set(map(as_text, ids))
    if rivals := [
        other for other, values in table.items() if wanted.issubset(values) and values != table[key]
    ]:
        raise InputError(f"the ids may be in {key} or {some(rivals)} of {path}; choose with --id")
    return key


def with_table(
    draft: Draft,
    path: Path,
    table: Mapping[str, Sequence[str]],
    key: str,
    dropped: Sequence[Hashable],
) -> Draft:
    """A row that names no node becomes a node with no edges, so that no population is lost."""
    keys = table[key]
    if "" in keys:
        raise InputError(f"{path} has a row with no id in its column {key!r}")
    known = {*map(as_text, draft.ids), *map(as_text, dropped)}
    extra = [name for name in keys if name not in known]
    if extra and (draft.columns or draft.shapes is not None):
        raise InputError(
            f"{path} has rows for nodes that are not in the graph: {some(map(repr, extra))}"
        )
    ids = [*draft.ids, *extra]
    rows = rows_by_node(path, ids, keys)
    joined = {name: [values[row] for row in rows] for name, values in table.items()}
    draft = evolve(draft, ids=ids, columns={**draft.columns, **joined})
    return (
        draft
        if draft.has_node_order
        else selected(draft, sorted(range(len(ids)), key=rows.__getitem__))
    )
