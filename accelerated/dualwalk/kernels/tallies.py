"""Sums of the user's columns (tallies) over the two sides of a region."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .arrays import each, get, int64
from .records import Members


class Tallies(NamedTuple):
    """`size` columns of values by vertex, laid end to end, each as long as a padded plan."""

    size: Array
    values: Array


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
