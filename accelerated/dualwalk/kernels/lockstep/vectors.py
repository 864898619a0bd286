"""Reads and writes of one entry for each lane."""

from jax import Array


def gather(array: Array, index: Array) -> Array:
    """Read `array[index]` for each lane. Indices must be in range, and are not checked."""
    return array.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def scatter(array: Array, index: Array, value: Array) -> Array:
    """Write a value for each lane. No two lanes may write to one place."""
    return array.at[index].set(
        value.astype(array.dtype),
        mode="promise_in_bounds",
        unique_indices=True,
        wrap_negative_indices=False,
    )
