"""Sums of the user's columns (tallies) over the two sides of a region."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .arrays import each, each_from, get, int64
from .records import Members


class BorderTable(NamedTuple):
    """Each border of two vertices, listed once: those of v from `first[v]` to `first[v + 1]`."""

    first: Array
    neighbour: Array
    length: Array


class Tallies(NamedTuple):
    """`size` columns of values by vertex, laid end to end, each as long as a padded plan.

    If there are `borders`, two more columns follow: the vertices' areas, and their perimeters.
    """

    size: Array
    values: Array
    borders: BorderTable | None

    @property
    def width(self) -> Array:
        """The number of all the columns."""
        return self.size if self.borders is None else self.size + 2


class Sums(NamedTuple):
    first: Array
    second: Array


def side_sums(
    tallies: Tallies, start: Array, members: Members, is_first: Callable[[Array], Array]
) -> Sums:
    """Sum the column that begins at `start` over each side of the members.

    `is_first(vertex)` says which side a member is on. Sums are taken afresh and in order, so that
    their rounding depends on the plan alone.
    """

    def add_member(member: Array, so_far: Sums) -> Sums:
        vertex = get(members.vertex, member)
        value, side = get(tallies.values, int64(start) + vertex), is_first(vertex)
        return Sums(
            so_far.first + jnp.where(side, value, 0), so_far.second + jnp.where(side, 0, value)
        )

    zero = jnp.zeros((), tallies.values.dtype)
    return each(members.size, add_member, Sums(zero, zero))


def inner_lengths(
    borders: BorderTable,
    count: Array,
    vertex_at: Callable[[Array], Array],
    sides_of: Callable[[Array], Array],
    sides: int,
) -> list[Array]:
    """Sum the borders inside each of so many sides. Twice that is no part of its perimeter.

    `sides_of(vertex)` has a bit for each side that it is on, and `vertex_at` lists `count` vertices
    that include all of those. The lengths are such that their sums are exact.
    """

    def visit(i: Array, totals: list[Array]) -> list[Array]:
        vertex = vertex_at(i)
        own, first = sides_of(vertex), get(borders.first, vertex)

        def add_border(slot: Array, totals: list[Array]) -> list[Array]:
            shared, length = own & sides_of(get(borders.neighbour, slot)), get(borders.length, slot)
            return [total + (shared >> side & 1) * length for side, total in enumerate(totals)]

        end = jnp.where(own == 0, first, get(borders.first, vertex + 1))
        return each_from(first, end, add_border, totals)

    return each(count, visit, [jnp.zeros((), borders.length.dtype)] * sides)
