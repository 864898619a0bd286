"""Counts the connected pieces of many plans, by union-find on their uncut edges."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .arrays import each, get, int32, loop, put, when
from .clusters import singletons
from .records import Edges


class _Forest(NamedTuple):
    parent: Array
    pieces: Array


def _root(vertex: Array, parent: Array) -> tuple[Array, Array]:
    """Return the root of a vertex, and the parents with its path halved."""

    def climb(state: tuple[Array, Array]) -> tuple[Array, Array]:
        vertex, parent = state
        above = get(parent, get(parent, vertex))
        return above, put(parent, vertex, above)

    return loop(lambda state: get(state[1], state[0]) != state[0], climb, (int32(vertex), parent))


def _join(tail: Array, head: Array, forest: _Forest) -> _Forest:
    one, parent = _root(tail, forest.parent)
    other, parent = _root(head, parent)
    joined = put(parent, jnp.maximum(one, other), jnp.minimum(one, other))
    return _Forest(joined, forest.pieces - (one != other))


@jax.jit
def piece_counts(edges: Edges, vertices: Array, plans: Array, size: Array) -> Array:
    """Return the number of pieces in each of the first `size` rows of `plans`."""

    def count(row: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        plan, (parent, counts) = get(plans, row), state

        def visit(edge: Array, forest: _Forest) -> _Forest:
            tail, head = get(edges.tail, edge), get(edges.head, edge)
            return when(get(plan, tail) == get(plan, head), partial(_join, tail, head), forest)

        parent, pieces = each(edges.size, visit, _Forest(singletons(vertices, parent), vertices))
        return parent, put(counts, row, pieces)

    return each(
        size, count, (jnp.zeros(plans.shape[1], jnp.int32), jnp.zeros(len(plans), jnp.int32))
    )[1]
