"""Prices on splits: reading them, and listing the priced places for the reference and kernels."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.prices import Place

from ..errors import InputError
from ..graph.model import Graph, Integers
from ..graph.places import Places
from ..kernels.prices import Prices
from ..options import option
from ..reading.columns.place_labels import read_places
from ..tables.padding import capacity_for, padded
from .hinges import as_float

PricesLike: TypeAlias = Mapping[str, float | str] | Iterable[tuple[str, float | str]]

MOST_PRICE = 100  # A split is then as good as forbidden.


class SplitPrice(NamedTuple):
    """The places of one column, and what a plan pays for each split of them."""

    places: Places
    price: float


class PricedPlaces(NamedTuple):
    """The places of all the columns that have a price above 0, numbered together.

    Attributes:
        node: For each time that a node lies in a place, that node. They are in increasing order.
        place: For each such time, that place.
        price: By place, its price.
    """

    node: Integers
    place: Integers
    price: NDArray[np.float64]


def _price(column: str, given: Any) -> float:
    if not 0 <= (price := as_float(given)) <= MOST_PRICE:
        advice = f". To forbid splits, use {option('merge')}" if price > MOST_PRICE else ""
        raise InputError(
            f"the price of a split of {column} must be a number from 0 to {MOST_PRICE}, such as "
            f"0.5; not {given!r}{advice}"
        )
    return price + 0.0  # The sum turns −0 into 0.


def as_pairs(given: Any) -> tuple[tuple[str, Any], ...] | None:
    """Return each column's name with its price, in a form that cannot change; or None for none."""
    if given is None:
        return None
    try:
        items = given.items() if hasattr(given, "items") else given
        pairs = tuple((column, price) for column, price in items)
        if all(isinstance(column, str) for column, _ in pairs):
            return pairs or None
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"split_prices must give each column a price, as in {{'TOWN': 0.5}}; not {given!r:.60}"
    )


def read_prices(graph: Graph, given: Iterable[tuple[str, Any]]) -> tuple[SplitPrice, ...]:
    """Read the places of each column, and check its price. They come in order of their names."""
    by_name = dict[str, SplitPrice]()
    for column, text in given:
        price, places = _price(column, text), read_places(graph, column)
        if places.name in by_name:
            raise InputError(f"the splits of {places.name} are given a price twice; give only one")
        by_name[places.name] = SplitPrice(places, price)
    return tuple(by_name[name] for name in sorted(by_name))


def splittable_places(node: Integers, place: Integers, price: NDArray[Any]) -> PricedPlaces | None:
    """Sort some nodes' places, and drop repeats and any place of one node. None may be left."""
    node, place = np.unique(np.column_stack([node, place]), axis=0).T
    can_be_split = np.bincount(place)[place] > 1
    if not can_be_split.any():
        return None
    kept, numbers = np.unique(place[can_be_split], return_inverse=True)
    return PricedPlaces(node[can_be_split], numbers, price[kept])


def priced_places(split_prices: Iterable[SplitPrice]) -> PricedPlaces | None:
    """Return the places that shape the law, or None if there are none."""
    nodes, places, prices = list[Integers](), list[Integers](), list[float]()
    for column, price in split_prices:
        if price:
            nodes.append(np.flatnonzero(column.of_node >= 0))
            places.append(len(prices) + column.of_node[nodes[-1]])
            prices += [price] * (int(column.of_node.max()) + 1)
    if not prices:
        return None
    return splittable_places(np.concatenate(nodes), np.concatenate(places), np.array(prices))


def price_among(
    priced: PricedPlaces | None, plan: NDArray[np.integer], districts: Iterable[int]
) -> float:
    """Return the price of the splits among some districts of a plan."""
    if priced is None:
        return 0.0
    district = plan[priced.node].astype(np.int64)
    is_among = np.isin(district, list(districts))
    touches = np.unique(priced.place[is_among] << 32 | district[is_among]) >> 32
    return float(priced.price[touches[1:][touches[1:] == touches[:-1]]].sum())


def reference_places(priced: PricedPlaces | None) -> tuple[Place, ...]:
    """Return the places as the reference takes them."""
    if priced is None:
        return ()
    prices = enumerate(priced.price.tolist())
    return tuple(Place(priced.node[priced.place == place], price) for place, price in prices)


def price_table(priced: PricedPlaces | None, capacity: int) -> Prices | None:
    """Return the places as a kernel takes them, for plans that are padded to `capacity` nodes."""
    if priced is None:
        return None
    room = max(capacity, capacity_for(len(priced.node)))
    return Prices(
        first=padded(np.searchsorted(priced.node, np.arange(capacity)), capacity),
        place=padded(priced.place, room),
        price=padded(priced.price, room, np.float64),
    )
