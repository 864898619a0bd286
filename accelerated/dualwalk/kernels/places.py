"""Weighs the places that a cut's two sides touch, in one pass over their vertices.

A place with a vertex on each side is touched twice, so the cut adds its weight to the plan's
energy. Two cuts of the same vertices are weighed at once, since a chain needs their difference.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .arrays import each, each_from, get, int32, int64, put

# Sets of sides are bits: the two sides of the new cut, and then the two of the old.
NEW_FIRST, NEW_SECOND, OLD_FIRST, OLD_SECOND = 1, 2, 4, 8
ALL_SIDES = 15
ONE_VERTEX, ONE_PASS = ALL_SIDES + 1, 2**32


class PlaceTable(NamedTuple):
    """The places that have a weight. Vertex v lies in `place[first[v] : first[v + 1]]`.

    `weight` is by place. So is `size`, if any place is charged for its first split alone. It counts
    the vertices of such a place, and is 0 for any other.
    """

    first: Array
    place: Array
    weight: Array
    size: Array | None


class TouchChange(NamedTuple):
    """The weight that the new cut adds less that of the old, as `rise`. The rest is scratch space.

    Attributes:
        rise: That difference.
        marks: By place, `stamp` plus the sides on which it has been met in this pass, and with
            `PlaceTable.size` also `ONE_VERTEX` for each time. An older mark is below `stamp`.
        stamp: A multiple of `ONE_PASS`, which grows with each pass.
    """

    rise: Array
    marks: Array
    stamp: Array


def no_touch_change(places: PlaceTable | None) -> TouchChange | None:
    if places is None:
        return None
    return TouchChange(jnp.zeros((), jnp.float64), int64(jnp.zeros_like(places.weight)), int64(0))


def _new_splits(sides: Array) -> Array:
    """Count the splits by the new cut of a place on these sides, less those by the old."""
    both = sides & sides >> 1
    return (both & 1) - (both >> 2 & 1)


def touch_change(
    places: PlaceTable,
    count: Array,
    vertex_and_sides: Callable[[Array], tuple[Array, Array]],
    old: TouchChange,
) -> TouchChange:
    """Weigh the cuts of `count` vertices. `vertex_and_sides(i)` gives each, with its sides.

    One that has no side is passed over.
    """

    def visit(i: Array, state: TouchChange) -> TouchChange:
        vertex, sides = vertex_and_sides(i)

        def meet(slot: Array, state: TouchChange) -> TouchChange:
            place = get(places.place, slot)
            mark = jnp.maximum(get(state.marks, place), state.stamp)
            before, mark = int32(mark & ALL_SIDES), mark | sides
            splits = _new_splits(before | sides) - _new_splits(before)
            if places.size is not None:  # Only a place that lies wholly here can become divided.
                size, mark = int64(get(places.size, place)), mark + ONE_VERTEX
                is_last = mark - state.stamp >= size * ONE_VERTEX
                splits = jnp.where(size == 0, splits, is_last * _new_splits(before | sides))
            rise = state.rise + splits * get(places.weight, place)
            return state._replace(marks=put(state.marks, place, mark), rise=rise)

        first, end = get(places.first, vertex), get(places.first, vertex + 1)
        return each_from(first, jnp.where(sides == 0, first, end), meet, state)

    return each(
        count, visit, TouchChange(jnp.zeros_like(old.rise), old.marks, old.stamp + ONE_PASS)
    )
