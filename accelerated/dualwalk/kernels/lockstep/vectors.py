"""Reads, writes and loops over lanes, in the shapes that XLA compiles well on a GPU.

There each fused operation is a launch, and so is each copy that XLA makes to be safe.
"""

from collections.abc import Callable

from jax import Array

from ..arrays import State, barrier, each


def gather(array: Array, index: Array) -> Array:
    """Read `array[index]` for each lane. Indices must be in range, and are not checked."""
    return array.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def gather_once(array: Array, index: Array) -> Array:
    """Read an array that the loop also writes. A read repeated after a write would need a copy."""
    return barrier(gather(array, index))


def scatter(array: Array, index: Array, value: Array) -> Array:
    """Write a value for each lane. No two lanes may write to one place."""
    return array.at[index].set(
        value.astype(array.dtype),
        mode="promise_in_bounds",
        unique_indices=True,
        wrap_negative_indices=False,
    )


def twice(step: Callable[[State], State]) -> Callable[[State], State]:
    """Make a loop's body that takes two steps.

    The results of one step would be copied into place. Those of two go out and come back.
    """
    return lambda state: barrier(step(barrier(step(state))))


def repeat(count: int, step: Callable[[State], State], state: State) -> State:
    """Apply `step` to the state `count` times. `count` must be even."""
    return each(count // 2, lambda _, state: twice(step)(state), state)
