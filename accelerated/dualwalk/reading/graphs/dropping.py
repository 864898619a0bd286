"""Removing the units that the user asks to drop. This comes before the graph is checked."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

from attrs import evolve

from ...errors import InputError, some
from ...notes import note
from ...options import drop_advice
from ..tables.ids import as_text, places_among
from ..tables.keys import id_columns
from .draft import Draft, subgraph

VIRTUAL_NODE = "OUT_OF_STATE"


def _places_named(draft: Draft, names: Sequence[Hashable]) -> dict[Hashable, list[int]]:
    """Return the positions of the nodes that each name stands for, omitting names that match none.

    A name is matched to an id; failing that, to a value in a column of ids.
    """
    found = defaultdict[Hashable, list[list[int]]](list)
    for values in (draft.ids, *map(draft.columns.__getitem__, id_columns(draft.units))):
        by_value = defaultdict(list)
        for place, value in enumerate(values):
            by_value[value].append(place)
        for name, place in zip(names, places_among(values, names), strict=True):
            if place >= 0 and as_text(name):
                found[name].append(by_value[values[place]])
        if values is draft.ids:
            names = [name for name in names if name not in found]
    for name, options in found.items():
        if any(places != options[0] for places in options):
            raise InputError(
                f"{drop_advice([name])} names different nodes in different columns; give the "
                f"node's own id, which is one of {some(draft.ids[at[0]] for at in options)}"
            )
    return {name: options[0] for name, options in found.items()}


def drop_nodes(draft: Draft, names: Sequence[Hashable]) -> Draft:
    """Return the draft without the named nodes, and with a record of them in its `origin`.

    A name that matches no node is no error yet, since it may match a row of a later file. It is an
    error if the virtual node OUT_OF_STATE remains.
    """
    if names:
        places_by_name = _places_named(draft, names)
        gone = {place for places in places_by_name.values() for place in places}
        columns: list[tuple[str | None, Sequence[Any]]] = [
            (None, draft.ids),
            *draft.columns.items(),
        ]
        origin = evolve(
            draft.origin,
            dropped={
                name: frozenset(as_text(values[place]) for place in gone)
                for name, values in columns
            },
            unfound=tuple(name for name in names if name not in places_by_name),
        )
        if gone:
            note("dropped", some(repr(draft.ids[place]) for place in sorted(gone)))
        kept = [place for place in range(len(draft.ids)) if place not in gone]
        draft = evolve(subgraph(draft, kept), origin=origin)
    if VIRTUAL_NODE in draft.ids:
        raise InputError(
            f"the node {VIRTUAL_NODE!r} is not a place: it would join every unit on the border to "
            f"every other. Remove it with {drop_advice([VIRTUAL_NODE])}"
        )
    return draft
