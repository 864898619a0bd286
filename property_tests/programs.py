"""Generated JAX programs, in which any array may be read, updated or carried any number of times.

A program is a list of statements. Each adds to the arrays and numbers in scope, and names its
inputs by how far back they are, so every list is a valid program.
"""

from typing import NamedTuple

import jax.numpy as jnp
from hypothesis import strategies as st
from jax import lax

from dualwalk.kernels.arrays import each, get, put


class Scope(NamedTuple):
    arrays: tuple
    numbers: tuple

    def array(self, back):
        return self.arrays[-1 - back % len(self.arrays)]

    def number(self, back):
        return self.numbers[-1 - back % len(self.numbers)]

    def chosen(self, backs):
        """Three arrays, which need not differ, and a number."""
        return Scope(tuple(map(self.array, backs[:3])), (self.number(backs[3]),))

    def __add__(self, other):
        return Scope(self.arrays + other.arrays, self.numbers + other.numbers)


def _window(one, other, i, j):
    half = lax.dynamic_slice_in_dim(other, i & 3, len(other) // 2)
    return lax.dynamic_update_slice_in_dim(one, half, j & 7, 0)


NEW_ARRAYS = {
    "put": lambda one, other, i, j: put(one, i, j + 1),
    "move": lambda one, other, i, j: put(one, i, get(other, j) + 1),
    "window": _window,
    "scatter": lambda one, other, i, j: one.at[other & 7].add(one),
    "gather": lambda one, other, i, j: one[other & 7],
    "mix": lambda one, other, i, j: 3 * one + other[::-1] + i,
    "roll": lambda one, other, i, j: jnp.concatenate([one[1:], other[:1]]),
    "zeros": lambda one, other, i, j: jnp.zeros_like(one),
    "copy": lambda one, other, i, j: jnp.copy(one),
}
NEW_NUMBERS = {
    "get": lambda one, other, i, j: get(one, i) + j,
    "sum": lambda one, other, i, j: (one ^ other).sum(dtype=one.dtype),
}

backs = st.tuples(*[st.sampled_from([0, 0, 1, 1, 2, 3, 4, 6])] * 4)
simple = st.tuples(st.sampled_from(["put", "move", *NEW_ARRAYS, *NEW_NUMBERS]), backs, st.none())


def blocks(depth):
    """Statements, and which of the values then in scope are the results."""
    statement = simple
    if depth:
        inner = blocks(depth - 1)
        loop = st.tuples(st.just("loop"), backs, inner)
        branch = st.tuples(st.just("branch"), backs, st.lists(inner, min_size=2, max_size=3))
        statement = st.one_of(simple, loop, branch)
    return st.tuples(st.lists(statement, min_size=depth, max_size=4), backs)


def run(block, scope):
    statements, results = block
    for name, chosen, inner in statements:
        inputs = *map(scope.array, chosen[:2]), *map(scope.number, chosen[2:])
        if name == "loop":

            def body(turn, state, inner=inner, outer=scope):
                return run(inner, outer + Scope((), (turn,)) + state)

            scope += each(inputs[2] % 3 + (chosen[0] & 1), body, scope.chosen(chosen))
        elif name == "branch":
            branches = [lambda one=one, outer=scope: run(one, outer) for one in inner]
            scope += lax.switch(inputs[2] % len(inner), branches)
        elif name in NEW_ARRAYS:
            scope += Scope((NEW_ARRAYS[name](*inputs),), ())
        else:
            scope += Scope((), (NEW_NUMBERS[name](*inputs),))
    return scope.chosen(results)
