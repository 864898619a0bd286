"""Adding the columns of a table of data to the draft of a graph."""

from attrs import evolve

from ...errors import some
from ...notes import note
from ..lookup import folded, names_like
from ..tables.ids import require_distinct
from ..tables.joins import join_rows
from ..tables.keys import is_id_name
from ..tables.matching import Key, Match, Table
from .draft import Draft, check_faults, subgraph


def with_table(draft: Draft, table: Table) -> Draft:
    """Return the draft with the table's columns joined to its nodes.

    A row that names no node is refused. But if the graph is only edges, such a row becomes an
    island, so that no unit is lost. A draft with no order of nodes takes that of the rows.
    """
    check_faults(draft)
    is_bare = not draft.columns and draft.points is None
    join = join_rows(table, draft.units, strays="kept" if is_bare else "droppable")
    islands = [join.match.keys.texts[row] for row in join.strays]
    require_distinct(islands, table.name)

    # The graph's spelling of a name stays, and leads to the table's values as the table's does.
    spellings = set(map(folded, table.columns))
    replaced = {
        name: alike[0]
        for name in draft.columns
        if folded(name) in spellings and len(alike := names_like(table.columns, name)) == 1
    }
    for name in list(filter(is_id_name, replaced)):  # The table's may have lost leading zeros.
        own = Match(Key(name, table.columns[replaced[name]]), Key(name, draft.columns[name]))
        if own.agrees_with(join.rows):
            del replaced[name]
    if shown := [name for name, source in replaced.items() if source != join.match.keys.name]:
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
