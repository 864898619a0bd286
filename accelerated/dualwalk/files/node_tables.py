"""Adding the columns of a table of data to the draft of a graph."""

from attrs import evolve

from ..errors import some
from ..graph.columns import folded, names_like
from ..graph.draft import Draft, check_faults, subgraph
from ..graph.ids import as_text, canonical_id, require_distinct
from ..graph.joins import Join, join_rows, refuse_strays, totals_among
from ..graph.keys import is_id_name
from ..graph.matching import Table
from ..notes import note


def _is_damaged(
    draft: Draft, graph_column: str, table: Table, table_column: str, join: Join
) -> bool:
    """Return whether the table's column is the graph's column of ids, damaged by a spreadsheet."""
    if not is_id_name(graph_column):
        return False
    ids = list(map(as_text, draft.columns[graph_column]))
    keys = [table.columns[table_column][row] for row in join.rows]
    return keys != ids and list(map(canonical_id, keys)) == list(map(canonical_id, ids))


def with_table(draft: Draft, table: Table) -> Draft:
    """Return the draft with the table's columns joined to its nodes.

    A row that names no node is refused. But if the graph is only edges, such a row becomes an
    island, so that no unit is lost. A draft with no order of nodes takes that of the rows.
    """
    check_faults(draft)
    join = join_rows(table, draft.units)
    keys, is_bare = join.match.keys.texts, not draft.columns and draft.points is None
    nameless = [row for row in join.strays if not keys[row]]
    refused = sorted({*nameless, *totals_among(table, join)}) if is_bare else join.strays
    refuse_strays(table, draft.units, join, refused)
    islands = [keys[row] for row in join.strays]
    require_distinct(islands, table.name)

    # The graph's spelling of a name stays, and leads to the table's values as the table's does.
    spellings = set(map(folded, table.columns))
    replaced = {
        name: alike[0]
        for name in draft.columns
        if folded(name) in spellings and len(alike := names_like(table.columns, name)) == 1
    }
    damaged = [name for name in replaced if _is_damaged(draft, name, table, replaced[name], join)]
    for name in damaged:
        source = replaced.pop(name)
        note("damaged", f"{source} in {table.name}, so the graph's {name} is kept")
    if shown := [name for name, source in replaced.items() if source != join.match.name]:
        note("replaced", f"{some(shown, 30)} of the graph, by the same in {table.name}")
    rows = [*join.rows, *join.strays]
    sources = {name: name for name in table.columns if name not in draft.columns} | replaced
    joined = {
        name: [table.columns[source][row] for row in rows] for name, source in sources.items()
    }
    notations = {**join.origin.notations, **dict.fromkeys(sources, table.notation)}
    draft = evolve(
        draft,
        ids=[*draft.ids, *islands],
        columns={**draft.columns, **joined},
        origin=evolve(join.origin, notations=notations),
    )
    if draft.has_node_order:
        return draft
    return evolve(
        subgraph(draft, sorted(range(len(rows)), key=rows.__getitem__)), has_node_order=True
    )
