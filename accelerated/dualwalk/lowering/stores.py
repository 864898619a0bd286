"""The rules for primitives whose output is stored. Each writes the loops that fill its buffer.

An update finds its first input there already. Sums are taken in the order of the entries.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from jax.lax import GatherScatterMode

from .elementwise import ELEMENTWISE, Site, convert
from .indexing import window_index
from .instructions import INT64, ZERO, Index, Register, clamped, for_each_index, literal, resized
from .primitives import FETCH_AND_ADD
from .program import Operation, Value
from .values import Values


def _fill(values: Values, output: Value, entry: Callable[[Index], Register]) -> None:
    for_each_index(values.builder, output.shape, lambda at: values.store(output, at, entry(at)))


def _copy(values: Values, operation: Operation) -> None:
    _fill(values, operation.outputs[0], partial(values.read, operation.inputs[0]))


def _update_slice(values: Values, operation: Operation) -> None:
    (_, update, *starts), (output,) = operation.inputs, operation.outputs

    def write(index: Index) -> None:
        place = window_index(values.builder, values.read, output, update, starts, index)
        values.store(output, place, values.read(update, index))

    for_each_index(values.builder, update.shape, write)


def _fetch_and_add(values: Values, operation: Operation) -> None:
    (counter, amount), (_, before) = operation.inputs, operation.outputs
    pointer, amount = values.addresses[counter].pointer, values.scalar(amount)
    values.registers[before] = values.builder.atomic_rmw("add", pointer, amount, "monotonic")


def _merged(rest: Sequence[Register], axes: Sequence[int], along_axes: Index) -> Index:
    """Return the index that has these places along some axes, and the `rest` along the others."""
    given, others = dict(zip(axes, along_axes, strict=True)), iter(rest)
    rank = len(rest) + len(axes)
    return tuple(given[axis] if axis in given else next(others) for axis in range(rank))


def _identity(combine: str, dtype: np.dtype[Any]) -> Any:
    """Return the number that an operation on two leaves out of account."""
    if combine not in ("min", "max"):
        return {"add": 0, "or": 0, "mul": 1, "and": -1}[combine]
    if dtype.kind in "iu":
        return np.iinfo(dtype).max if combine == "min" else np.iinfo(dtype).min
    least, greatest = (False, True) if dtype.kind == "b" else (-np.inf, np.inf)
    return greatest if combine == "min" else least


def _fold(
    values: Values,
    combine: str,
    output: Value,
    extent: Sequence[int],
    term: Callable[[Index, Index], Register],
) -> None:
    """Make each entry of the output by combining `term(its index, i)` for each i of a shape."""
    site = Site(values.builder, output.dtype)

    def fold_one(index: Index) -> None:
        def take(inner: Index) -> None:
            combined = ELEMENTWISE[combine](site, values.load(output, index), term(index, inner))
            values.store(output, index, combined)

        values.store(output, index, literal(_identity(combine, output.dtype), output.dtype))
        for_each_index(values.builder, extent, take)

    for_each_index(values.builder, output.shape, fold_one)


def _reduce(combine: str, values: Values, operation: Operation) -> None:
    (array,), axes = operation.inputs, operation.options["axes"]

    def term(index: Index, inner: Index) -> Register:
        return values.read(array, _merged(index, axes, inner))

    _fold(values, combine, operation.outputs[0], [array.shape[axis] for axis in axes], term)


def _dot(values: Values, operation: Operation) -> None:
    """The output's axes are those of the batch, then the rest of each factor's in turn."""
    (summed, batched), (output,) = operation.options["dimension_numbers"], operation.outputs
    is_bool = output.dtype.kind == "b"

    def term(index: Index, inner: Index) -> Register:
        batch, rest, factors = index[: len(batched[0])], index[len(batched[0]) :], []
        for array, *axes in zip(operation.inputs, summed, batched, strict=True):
            own = len(array.shape) - len(inner) - len(batch)
            entry = values.read(array, _merged(rest[:own], [*axes[0], *axes[1]], inner + batch))
            factors.append(convert(Site(values.builder, array.dtype), entry, output.dtype))
            rest = rest[own:]
        return ELEMENTWISE["mul"](Site(values.builder, output.dtype), *factors)

    extent = [operation.inputs[0].shape[axis] for axis in summed[0]]
    _fold(values, "or" if is_bool else "add", output, extent, term)


def _running_sum(values: Values, operation: Operation) -> None:
    (array,), (output,), builder = operation.inputs, operation.outputs, values.builder
    axis, site = operation.options["axis"], Site(values.builder, array.dtype)
    length = array.shape[axis]

    def index_at(rest: Index, step: Register) -> Index:
        place = builder.sub(INT64(length - 1), step) if operation.options["reverse"] else step
        return _merged(rest, [axis], (place,))

    def sum_line(rest: Index) -> None:
        def extend(step: Index) -> None:
            last, here = index_at(rest, step[0]), index_at(rest, builder.add(step[0], INT64(1)))
            total = ELEMENTWISE["add"](site, values.load(output, last), values.read(array, here))
            values.store(output, here, total)

        values.store(output, index_at(rest, ZERO), values.read(array, index_at(rest, ZERO)))
        for_each_index(builder, [length - 1], extend)

    if array.size:
        for_each_index(builder, array.shape[:axis] + array.shape[axis + 1 :], sum_line)


def _indexed_place(
    values: Values, operation: Operation, windows: Value, index: Index
) -> tuple[Index, Register]:
    """Find the place in an array of one entry of the `windows` that are gathered or scattered.

    Each window is moved to fit inside the array. Also return whether this one did so as it was.
    """
    (array, starts), builder = operation.inputs[:2], values.builder
    window_axes, dropped, indexed, batched, batched_starts = operation.options["dimension_numbers"]
    batch = tuple(place for axis, place in enumerate(index) if axis not in window_axes)
    kept = [axis for axis in range(len(array.shape)) if axis not in (*dropped, *batched)]
    place, width = [ZERO] * len(array.shape), [1] * len(array.shape)
    for axis, window_axis in zip(kept, window_axes, strict=True):
        place[axis], width[axis] = index[window_axis], windows.shape[window_axis]
    for axis, batch_axis in zip(batched, batched_starts, strict=True):
        place[axis] = batch[batch_axis]
    fits = literal(True, np.dtype(bool))
    for number, axis in enumerate(indexed):
        start = values.read(starts, (*batch, INT64(number)))
        moved = clamped(builder, start, starts.dtype, array.shape[axis] - width[axis])
        is_unmoved = builder.icmp_signed("==", moved, resized(builder, start, starts.dtype))
        place[axis], fits = builder.add(place[axis], moved), builder.and_(fits, is_unmoved)
    return tuple(place), fits


def _gather(values: Values, operation: Operation) -> None:
    (output,), options = operation.outputs, operation.options

    def entry(index: Index) -> Register:
        place, fits = _indexed_place(values, operation, output, index)
        found = values.read(operation.inputs[0], place)
        if options["mode"] != GatherScatterMode.FILL_OR_DROP:
            return found
        return values.builder.select(fits, found, literal(options["fill_value"], output.dtype))

    _fill(values, output, entry)


def _scatter(values: Values, operation: Operation) -> None:
    updates, (output,) = operation.inputs[2], operation.outputs

    def write(index: Index) -> None:
        place, fits = _indexed_place(values, operation, updates, index)
        old, new = values.load(output, place), values.read(updates, index)
        if operation.name == "scatter-add":
            add = ELEMENTWISE["or" if output.dtype.kind == "b" else "add"]
            new = add(Site(values.builder, output.dtype), old, new)
        if operation.options["mode"] != GatherScatterMode.CLIP:
            new = values.builder.select(fits, new, old)
        values.store(output, place, new)

    for_each_index(values.builder, updates.shape, write)


REDUCTIONS = {"sum": "add", "prod": "mul", "min": "min", "max": "max", "and": "and", "or": "or"}

STORES: dict[str, Callable[[Values, Operation], None]] = {
    "copy": _copy,
    "cumsum": _running_sum,
    "dot_general": _dot,
    "dynamic_update_slice": _update_slice,
    FETCH_AND_ADD: _fetch_and_add,
    "gather": _gather,
    "scatter": _scatter,
    "scatter-add": _scatter,
    **{f"reduce_{name}": partial(_reduce, combine) for name, combine in REDUCTIONS.items()},
}
