"""The subtree weights, sides and seams of many trees at once, by pointer doubling.

Row r of `parents` is one tree.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, int32, loop
from ..records import Edges
from .vectors import gather

NO_CUT = 2**31 - 1


def _flat_index(index: Array, size: int) -> Array:
    """Turn indices into rows of a given size into indices into all the rows, laid end to end."""
    return index + size * jnp.arange(len(index), dtype=jnp.int32)[:, None]


def gather_by_row(rows: Array, index: Array) -> Array:
    """Return `rows[r, index[r, i]]` for every r and i."""
    return gather(rows.ravel(), _flat_index(index, rows.shape[1]))


class _Doubling(NamedTuple):
    """The state after k rounds: `values` cover 2ᵏ generations, and `ancestors` lie that far up."""

    values: Array
    ancestors: Array


def _by_pointer_doubling(
    extend: Callable[[Array, Array], Array], values: Array, parents: Array, root: Array
) -> Array:
    """Apply `extend(values, ancestors)` and double the reach, until all ancestors are the root."""
    size = parents.shape[1]
    roots = _flat_index(jnp.full((len(parents), 1), root), size)

    def double(state: _Doubling) -> _Doubling:
        return _Doubling(extend(*state), gather(state.ancestors, state.ancestors))

    def has_further(state: _Doubling) -> Array:
        return (state.ancestors.reshape(-1, size) != roots).any()

    initial = _Doubling(values.ravel(), _flat_index(parents, size).ravel())
    return loop(has_further, double, initial).values.reshape(-1, size)


def subtree_sums(parents: Array, root: Array, weight: Array) -> Array:
    """Return the weight at and below each vertex other than the root."""

    def pass_up(below: Array, ancestors: Array) -> Array:
        sums = (below.reshape(parents.shape) + weight).ravel()
        return below.at[ancestors].add(sums, mode="promise_in_bounds", wrap_negative_indices=False)

    return (
        _by_pointer_doubling(pass_up, jnp.zeros(parents.shape, weight.dtype), parents, root)
        + weight
    )


def propagate_sides(parents: Array, root: Array, flips: Array) -> Array:
    """Put each vertex on its parent's side, or on the other side if `flips` marks it."""
    marks = jnp.where(jnp.arange(flips.shape[1]) == root, 0, flips.astype(jnp.uint8))
    return _by_pointer_doubling(
        lambda sides, above: sides ^ gather(sides, above), marks, parents, root
    )


def cut_of_rank(cuts: Array, rank: Array, edges: Edges) -> Array:
    """Return the edge of a given rank in each row of cuts, padded with NO_CUT, bit by bit."""
    bits = len(edges.tail).bit_length()

    def try_bit(i: Array, edge: Array) -> Array:
        higher = edge | int32(1 << bits - 1) >> i
        return jnp.where((cuts < higher[:, None]).sum(1, jnp.int32) <= rank, higher, edge)

    return each(bits, try_bit, jnp.zeros(len(cuts), jnp.int32))


def seam_lengths(edges: Edges, sides: Array) -> Array:
    """Count, by row, the edges whose ends are on different sides."""
    # Padding edges are loops at vertex 0, so they add nothing.
    return (sides[:, edges.tail] ^ sides[:, edges.head]).sum(axis=1, dtype=jnp.int32)
