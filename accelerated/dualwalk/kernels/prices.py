"""Adds up the prices of the places that a cut splits, in one pass over its vertices.

A place is split if it has a vertex on each side. Two cuts of the same vertices are priced at once,
since a chain needs the difference between a proposal's price and the plan's.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .arrays import each, each_from, get, int32, int64, put

# Sets of sides are bits: the two sides of the new cut, and then the two of the old.
NEW_FIRST, NEW_SECOND, OLD_FIRST, OLD_SECOND = 1, 2, 4, 8
ALL_SIDES = 15
ONE_PASS = ALL_SIDES + 1


class Prices(NamedTuple):
    """The places whose splits have a price. Vertex v lies in `place[first[v] : first[v + 1]]`.

    `price` is by place.
    """

    first: Array
    place: Array
    price: Array


class PriceChange(NamedTuple):
    """The price of the new cut less that of the old, as `rise`. The rest is scratch space.

    Attributes:
        rise: That difference.
        marks: By place, `stamp` plus the sides on which it has been met in this pass. An older
            mark is below `stamp`, and means none.
        stamp: A multiple of `ONE_PASS`, which grows with each pass.
    """

    rise: Array
    marks: Array
    stamp: Array


def no_price_change(prices: Prices | None) -> PriceChange | None:
    if prices is None:
        return None
    return PriceChange(jnp.zeros((), jnp.float64), int64(jnp.zeros_like(prices.price)), int64(0))


def _new_splits(sides: Array) -> Array:
    """Count the splits by the new cut of a place on these sides, less those by the old."""
    both = sides & sides >> 1
    return (both & 1) - (both >> 2 & 1)


def price_change(
    prices: Prices,
    count: Array,
    vertex_and_sides: Callable[[Array], tuple[Array, Array]],
    old: PriceChange,
) -> PriceChange:
    """Price the cuts of `count` vertices. `vertex_and_sides(i)` gives each, with its sides."""

    def visit(i: Array, state: PriceChange) -> PriceChange:
        vertex, sides = vertex_and_sides(i)

        def meet(slot: Array, state: PriceChange) -> PriceChange:
            place = get(prices.place, slot)
            before = jnp.maximum(get(state.marks, place), state.stamp) & ALL_SIDES
            marks = put(state.marks, place, state.stamp | before | sides)
            splits = _new_splits(int32(before | sides)) - _new_splits(int32(before))
            return state._replace(marks=marks, rise=state.rise + splits * get(prices.price, place))

        return each_from(get(prices.first, vertex), get(prices.first, vertex + 1), meet, state)

    return each(
        count, visit, PriceChange(jnp.zeros_like(old.rise), old.marks, old.stamp + ONE_PASS)
    )
