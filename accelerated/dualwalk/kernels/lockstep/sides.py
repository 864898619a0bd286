"""Sums along many trees at once, by pointer doubling. Row r of `parents` is one tree."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import int32, loop
from ..records import Edges

NO_CUT = 2**31 - 1


def by_row(flat: Array, length: int) -> Array:
    """Drop the spare place, and give each attempt a row."""
    return flat[:-1].reshape(length, (len(flat) - 1) // length)


def along(rows: Array, index: Array) -> Array:
    return jnp.take_along_axis(
        rows, index, axis=1, mode="promise_in_bounds", wrap_negative_indices=False
    )


class _Doubling(NamedTuple):
    """After k rounds, `values` cover 2ᵏ generations, and `ancestors` lie that far up."""

    values: Array
    ancestors: Array


def subtree_sums(parents: Array, root: Array, weight: Array) -> Array:
    """The weight at and below each vertex other than the root."""
    row = jnp.arange(len(parents), dtype=jnp.int32)[:, None]

    def double(now: _Doubling) -> _Doubling:
        sums = now.values.at[row, now.ancestors].add(
            now.values, mode="promise_in_bounds", wrap_negative_indices=False
        )
        return _Doubling(sums, along(now.ancestors, now.ancestors))

    begun = _Doubling(jnp.broadcast_to(weight, parents.shape), parents)
    return loop(lambda now: (now.ancestors != root).any(), double, begun).values


def inherit(parents: Array, root: Array, flips: Array) -> Array:
    """Put each vertex on its parent's side, or on the other side if it is marked."""

    def double(now: _Doubling) -> _Doubling:
        return _Doubling(
            now.values ^ along(now.values, now.ancestors), along(now.ancestors, now.ancestors)
        )

    begun = _Doubling(flips.astype(jnp.uint8).at[:, root].set(0), parents)
    return loop(lambda now: (now.ancestors != root).any(), double, begun).values


def ranked(cuts: Array, rank: Array) -> Array:
    """In each row of edges, padded with NO_CUT, the one of a given rank."""
    return along(jnp.sort(cuts, axis=1), int32(rank)[:, None])[:, 0]


def seam_lengths(edges: Edges, sides: Array) -> Array:
    # Padding edges are loops at vertex 0, so they add nothing.
    return (sides[:, edges.tail] ^ sides[:, edges.head]).sum(axis=1, dtype=jnp.int32)
