"""What every reader of an ensemble's file returns, and matching a file's nodes to a graph's."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve

from ...errors import InputError, some
from ...graph.model import Graph, Integers
from ...graph.origin import Notation, repair_advice
from ...notes import note
from ..columns.numbers import read_numbers
from ..tables.ids import as_text, canonical_id, places_among
from ..tables.joins import join_rows
from ..tables.keys import ROW_NAME, units_of
from ..tables.matching import Table

A_WEIGHT = re.compile(r"\s*(weight|wgt|wt)s?\s*", re.I)
LIKE_A_WEIGHT = re.compile(
    r"weight(?!ed)|wgh?t|importance|(^|[\W_])(l|log|ln)?wts?($|[\W_])|^\W*(l|log|ln)?[\W_]?ws?\W*$"
    r"|^\W*(prob(ability)?|count|multiplicity)\W*$",
    re.I,
)


class StoredPlan(NamedTuple):
    """One plan as its file stores it, not yet checked.

    Attributes:
        place: Where it is in the file, for messages.
        labels: A sequence of labels, or a mapping from ids to labels.
        weight: Its weight, or None if the file gives none.
        number: The number that the file gives it, or None if it has only its place.
    """

    place: str
    labels: Any
    weight: Any = None
    number: int | None = None


class PlanStream(NamedTuple):
    """The plans of a file, and what else it says. Where that is None, a record may say it.

    Attributes:
        plans: In the order in which they were drawn.
        keys: The columns that may name the nodes, with a row for each. There may be none.
        districts: The districts' labels, if the plans have numbers in their place.
    """

    plans: Iterator[StoredPlan]
    keys: Table | None = None
    districts: Sequence[Any] | None = None


def weight_field(where: object, fields: Iterable[str]) -> str | None:
    """Return the field that holds the plans' weights, if any. Refuse any other that may hold them.

    A logarithm, or a weight of one stage of a sampler, would give wrong figures if it were used,
    and so would passing over a true weight.
    """
    alike = list(filter(LIKE_A_WEIGHT.search, fields))
    if len(alike) > 1:
        raise InputError(
            f"{where} may have its weights in any of {some(map(repr, alike))}. Keep one, called "
            "weight, and remove the others"
        )
    if alike and not A_WEIGHT.fullmatch(alike[0]):
        raise InputError(
            f"{where} has {alike[0]!r}, which may weigh the plans. If it does, call it weight, "
            "after taking exp of any logarithms. If it does not, remove it"
        )
    return alike[0] if alike else None


def read_weights(
    plans: Sequence[int], name: str, cells: Sequence[str], notation: Notation
) -> list[float]:
    """Read a column of weights. `plans` are the numbers by which an error names its rows."""
    numbers = read_numbers(plans, name, cells, notation, fractions=True, rows="plans")
    return list(map(float, numbers))


def table_of_ids(name: object, ids: Sequence[Any]) -> Table:
    return Table(str(name), {"id": list(map(as_text, ids))})


def _places(stored: Sequence[str], wanted: Iterable[Any]) -> Integers | None:
    """Return the position of each wanted id among the stored, or None unless they are the same."""
    places = places_among(stored, list(map(as_text, wanted)))
    return np.array(places) if sorted(places) == list(range(len(stored))) else None


def order_of_row_numbers(keys: Table, size: int) -> Integers | None:
    """Return the rows in the order of their numbers, if the keys do no more than number so many."""
    names = filter(ROW_NAME.fullmatch, keys.columns)
    found = (_places(keys.texts(name), range(at, at + size)) for name in names for at in (0, 1))
    orders = [order for order in found if order is not None]
    return orders[0] if orders and len(orders) == len(keys.columns) else None


def _order_of_known_ids(
    stored: list[str], graph: Graph, recorded: Sequence[Any]
) -> Integers | None:
    """Return the `node_order`, if a file has just the graph's ids or just the `recorded`."""
    if stored == list(map(as_text, graph.nodes)):  # Even if some are alike as text.
        return np.arange(len(stored))
    if (order := _places(stored, graph.nodes)) is not None:
        return order
    if stored == (ids := list(map(as_text, recorded))):
        return np.arange(len(stored))
    return _places(list(map(canonical_id, stored)), map(canonical_id, ids))


def node_order(keys: Table, graph: Graph, recorded: Sequence[Any] = ()) -> Integers:
    """Return the position in a file of each of the graph's nodes.

    Keys are matched as a table's are. A file that has none, or only row numbers that name no nodes,
    is taken in the order of the graph's nodes. `recorded` are the ids that a record gives to those.
    """
    size, units = len(graph.nodes), units_of(graph)
    if not keys.columns:
        text = f"{keys.name} does not name its nodes, and is read in the order of the graph's"
        note("ensemble", text)
        return np.arange(size)
    first, *others = map(keys.texts, keys.columns)
    if not others and (order := _order_of_known_ids(first, graph, recorded)) is not None:
        return order
    if (order := order_of_row_numbers(keys, size)) is not None:
        note("ensemble", f"{keys.name} only numbers its nodes, and is read in the graph's order")
        return order
    is_numbered = all(map(ROW_NAME.fullmatch, keys.columns))
    units = units._replace(origin=evolve(units.origin, rows_in_order=is_numbered))
    try:
        return np.array(join_rows(keys, units, strays="refused").rows)
    except InputError as error:
        raise InputError(f"{error}.{repair_advice(units.origin)}".removesuffix(".")) from None
