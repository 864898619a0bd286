"""Removing the units that the user asks to drop. This comes before the graph is checked."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

from attrs import evolve

from ..errors import InputError, some
from ..notes import note
from .draft import Draft, subgraph
from .ids import as_text
from .keys import id_columns

VIRTUAL_NODE = "OUT_OF_STATE"


def _places_by_value(values: Sequence[Any]) -> dict[Any, list[int]]:
    places = defaultdict(list)
    for place, value in enumerate(values):
        places[value].append(place)
    return places


def _places_named(draft: Draft, names: Sequence[Hashable]) -> dict[Hashable, list[int]]:
    """Return the positions of the nodes that each name stands for, omitting names that match none.

    A name is matched to an id, as itself or as text; failing that, to a value in a column of ids.
    """
    exact = _places_by_value(draft.ids)
    places_by_name = {name: exact[name] for name in names if name in exact}
    if len(places_by_name) == len(set(names)):
        return places_by_name
    by_id, *by_columns = (
        _places_by_value(list(map(as_text, values)))
        for values in (draft.ids, *map(draft.columns.__getitem__, id_columns(draft.units)))
    )
    for name in names:
        text = as_text(name)
        options = (
            [by_id[text]]
            if text in by_id
            else [by_column[text] for by_column in by_columns if text in by_column]
        )
        if name not in places_by_name and text and options:
            if any(places != options[0] for places in options):
                raise InputError(
                    f"--drop {text} names different nodes in different columns; give the node's "
                    f"own id, which is one of {some(draft.ids[places[0]] for places in options)}"
                )
            places_by_name[name] = options[0]
    return places_by_name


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
            f"every other. Remove it with --drop {VIRTUAL_NODE}"
        )
    return draft
