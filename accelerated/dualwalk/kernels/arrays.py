"""Reads and writes of single entries, loops and branches: what scalar kernels are written in."""

from collections.abc import Callable
from typing import TypeVar, cast

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ..lowering.primitives import in_range

State = TypeVar("State")

ZERO = np.int32(0)

# Work on every site is done in chunks of this length: long enough for vector instructions, and
# short enough that the cost follows the number of sites and not the padding.
CHUNK = 64


def int32(value: ArrayLike) -> Array:
    return jnp.asarray(value, jnp.int32)


def int64(value: ArrayLike) -> Array:
    return jnp.asarray(value, jnp.int64)


def numbers_below(limit: int, length: int) -> Array:
    """Allocate an array of zeros, in the narrowest signed type for whole numbers below a limit."""
    return jnp.zeros(length, jnp.int16 if limit <= 2**15 else jnp.int32)


def _wrap(array: Array, index: ArrayLike) -> Array:
    """Reduce an index modulo the array's length."""
    # Lengths are powers of two, so a mask keeps the index in range, and spares a test of it.
    # A 64-bit index stays so: to narrow it and widen it again would cost an instruction.
    wide = len(array) > 2**31 or (isinstance(index, Array) and index.dtype == jnp.int64)
    return (int64(index) if wide else int32(index)) & (len(array) - 1)


def _trusted(index: ArrayLike) -> Array:
    is_wide = isinstance(index, Array) and index.dtype == jnp.int64
    place: Array = in_range(index if is_wide else jnp.asarray(index).astype(jnp.uint32))
    return place


def get(array: Array, index: ArrayLike) -> Array:
    """Read `array[index]`. An index out of range wraps around."""
    return jnp.squeeze(window(array, _wrap(array, index), 1), 0)


def get_at(array: Array, index: ArrayLike) -> Array:
    """Read an array of any length at an index that must be in range. Nothing checks that it is."""
    return jnp.squeeze(window(array, _trusted(index), 1), 0)


def _written(array: Array, place: Array, value: ArrayLike) -> Array:
    update = jnp.asarray(value, array.dtype)[None]
    return lax.dynamic_update_slice_in_dim(array, update, place, 0, allow_negative_indices=False)


def put_at(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """Return an array with `value` at an index that must be in range, as for `get_at`."""
    return _written(array, _trusted(index), value)


def put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """Return the array with `value` at `index`. An index out of range wraps around."""
    return _written(array, _wrap(array, index), value)


def add(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """Return the array with `value` added at `index`."""
    return put(array, index, get(array, index) + value)


def window(array: Array, begin: ArrayLike, length: int) -> Array:
    """Return the `length` entries from `begin`, which must all be there. Nothing is copied."""
    return lax.dynamic_slice_in_dim(array, begin, length, allow_negative_indices=False)


def ceil_div(size: Array, length: int) -> Array:
    """Count the chunks of a given length that it takes to cover `size` entries."""
    return lax.div(size + (length - 1), np.int32(length))


def put_chunk(array: Array, chunk: Array, values: Array) -> Array:
    """Return the array with `values` in the CHUNK entries that begin at `chunk * CHUNK`."""
    start = _wrap(array, chunk * CHUNK)
    return lax.dynamic_update_slice_in_dim(array, values, start, 0, allow_negative_indices=False)


def copy_chunks(source: Array, begin: Array, length: Array, array: Array) -> Array:
    """Copy `length` entries of `source`, from `begin`, to the front of `array`.

    Whole chunks are copied, so the source must have a chunk to spare at its end.
    """

    def copy(chunk: Array, array: Array) -> Array:
        values = window(source, begin + chunk * CHUNK, CHUNK)
        return put_chunk(array, chunk, values.astype(array.dtype))

    return each(ceil_div(length, CHUNK), copy, array)


def fill_range(array: Array, begin: Array, end: Array, value: ArrayLike) -> Array:
    """Return the array with `value` from `begin` to `end - 1`, written a chunk at a time."""

    def fill(chunk: Array, array: Array) -> Array:
        place = chunk * CHUNK + jnp.arange(CHUNK, dtype=jnp.int32)
        old = window(array, _wrap(array, chunk * CHUNK), CHUNK)
        is_inside = (begin <= place) & (place < end)
        return put_chunk(array, chunk, jnp.where(is_inside, jnp.asarray(value, array.dtype), old))

    return each_from(lax.div(int32(begin), np.int32(CHUNK)), ceil_div(end, CHUNK), fill, array)


def loop(proceed: Callable[[State], Array], step: Callable[[State], State], state: State) -> State:
    """Apply `step` to the state for as long as `proceed(state)` holds."""
    return lax.while_loop(proceed, step, state)


def each(count: ArrayLike, step: Callable[[Array, State], State], state: State) -> State:
    """Run `step` for 0, 1, ..., count - 1."""
    return each_from(ZERO, count, step, state)


def each_from(
    begin: ArrayLike, end: ArrayLike, step: Callable[[Array, State], State], state: State
) -> State:
    """Run `step` for begin, ..., end - 1."""
    stop = int32(end)
    return loop(
        lambda turn: turn[0] < stop, lambda turn: (turn[0] + 1, step(*turn)), (int32(begin), state)
    )[1]


def when(condition: ArrayLike, step: Callable[[State], State], state: State) -> State:
    """Apply `step` to the state if the condition holds."""
    return cast(State, lax.cond(condition, step, lambda same: same, state))
