"""Shares out a list of work between the calls of a launch, so that they all end together."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from ..lowering.primitives import fetch_and_add
from .arrays import State, each_from, int32, loop


def share_out(
    size: Array,
    at_a_time: Array,
    step: Callable[[Array, State], State],
    taken: Array,
    state: State,
) -> tuple[Array, State]:
    """Run `step` for those of 0, 1, ..., size - 1 that no other call has taken, a few at a time.

    `taken` is a shared array whose first entry counts them, and begins at 0. It is returned too.
    """

    def take_some(old: tuple[Array, Array, State]) -> tuple[Array, Array, State]:
        taken, first = fetch_and_add(old[1], at_a_time)
        end = jnp.minimum(first + at_a_time, size)
        return end, taken, each_from(first, end, step, old[2])

    return loop(lambda now: now[0] < size, take_some, (int32(0), taken, state))[1:]
