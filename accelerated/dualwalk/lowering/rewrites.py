"""The rules for primitives that are written in JAX, in terms of others."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import jaxpr_as_fun


def _scan(equation: Any, *inputs: Array) -> Sequence[Array]:
    """Run a body on constants, a state and a row of some arrays. It gives a state and more rows."""
    body, length = equation.params["jaxpr"], equation.params["length"]

    def count_unstacked(outer: Sequence[Any], inner: Sequence[Any]) -> int:
        return sum(one.aval.ndim == other.ndim for one, other in zip(outer, inner, strict=True))

    carried = count_unstacked(equation.outvars, body.out_avals)
    stacked = count_unstacked(equation.invars, body.in_avals)

    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        turn, carry, stacks = state
        place = length - 1 - turn if equation.params["reverse"] else turn
        rows = [lax.dynamic_index_in_dim(each, place, keepdims=False) for each in inputs[stacked:]]
        outputs = jaxpr_as_fun(body)(*inputs[: stacked - carried], *carry, *rows)
        write = partial(lax.dynamic_update_index_in_dim, index=place, axis=0)
        return turn + 1, outputs[:carried], [*map(write, stacks, outputs[carried:])]

    blanks = [jnp.zeros(each.aval.shape, each.aval.dtype) for each in equation.outvars[carried:]]
    state = 0, list(inputs[stacked - carried : stacked]), blanks
    _, carry, stacks = lax.while_loop(lambda now: now[0] < length, step, state) if length else state
    return [*carry, *stacks]


def _place_of(extreme: Callable[..., Array], equation: Any, array: Array) -> Sequence[Array]:
    """Find the first place of the least or the greatest entry, or of a NaN if there is one."""
    (axis,), dtype = equation.params["axes"], equation.params["index_dtype"]
    is_it = (array == extreme(array, axis, keepdims=True)) | (array != array)
    places = lax.broadcasted_iota(dtype, array.shape, axis)
    return [jnp.where(is_it, places, array.shape[axis] - 1).min(axis)]


REWRITES: Mapping[str, Callable[..., Sequence[Array]]] = {
    "argmax": partial(_place_of, jnp.max),
    "argmin": partial(_place_of, jnp.min),
    "scan": _scan,
}
