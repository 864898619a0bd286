"""Picks one cut from a list, and works out its two sides and the seam between them."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, int64, loop, put
from ..records import Edges


class _Span(NamedTuple):
    least: Array
    greatest: Array


def cut_of_rank(
    edge_of: Callable[[Array], Array],
    cuts: Array,
    rank: Array,
    ranks_of: Callable[[Array], Array] = lambda _: int32(1),
) -> Array:
    """Return the edge of a given rank among the cuts, found by bisection so that nothing is sorted.

    Cut i is the edge `edge_of(i)`, and takes up `ranks_of(i)` ranks.
    """

    def widen(cut: Array, span: _Span) -> _Span:
        return _Span(
            jnp.minimum(span.least, edge_of(cut)), jnp.maximum(span.greatest, edge_of(cut))
        )

    def halve(span: _Span) -> _Span:
        middle = (span.least + span.greatest) >> 1

        def count(cut: Array, so_far: Array) -> Array:
            return so_far + jnp.where(edge_of(cut) <= middle, ranks_of(cut), 0)

        is_lower = each(cuts, count, int64(0)) > rank
        return _Span(
            jnp.where(is_lower, span.least, middle + 1), jnp.where(is_lower, middle, span.greatest)
        )

    whole = each(cuts, widen, _Span(int32(2**31 - 1), int32(0)))
    return loop(lambda span: span.least < span.greatest, halve, whole).least


def clear(sides: Array, size: Array) -> Array:
    """Set the first `size` entries to 0."""
    return each(size, lambda vertex, sides: put(sides, vertex, 0), sides)


def propagate_sides(
    vertex_and_parent: Callable[[Array], tuple[Array, Array]], size: Array, flips: Array
) -> Array:
    """Put each vertex on its parent's side, or on the other side if `flips` marks it.

    `vertex_and_parent(i)` is vertex i of a spanning tree, listed from the root down, and its
    parent.
    """

    def descend(i: Array, sides: Array) -> Array:
        vertex, parent = vertex_and_parent(i + 1)
        return put(sides, vertex, get(sides, vertex) ^ get(sides, parent))

    return each(size - 1, descend, flips)


def seam_length(edges: Edges, sides: Array) -> Array:
    """Count the edges whose ends are on different sides."""

    def count(edge: Array, length: Array) -> Array:
        return length + (get(sides, get(edges.tail, edge)) ^ get(sides, get(edges.head, edge)))

    return each(edges.size, count, int32(0))
