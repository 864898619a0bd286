"""The rules for primitives that rearrange entries. Each finds where an entry comes from."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .elementwise import Site, convert
from .instructions import (
    INT64,
    ZERO,
    Builder,
    Index,
    Register,
    clamped,
    ravelled,
    resized,
    unravelled,
)
from .primitives import IN_RANGE
from .program import Value

Read: TypeAlias = Callable[[Value, Index], Register]
POSITION = np.dtype(np.int64)


class Entry(NamedTuple):
    """The entry at `index` of an operation's `output`, which is its output of this `number`."""

    builder: Builder
    read: Read
    inputs: Sequence[Value]
    options: Mapping[str, Any]
    output: Value
    number: int
    index: Index  # type: ignore[assignment]

    def at(self, index: Sequence[Register]) -> Register:
        """Read the first input."""
        return self.read(self.inputs[0], tuple(index))


def broadcast_index(index: Sequence[Register], shape: Sequence[int]) -> Index:
    """Return the index to read in an input that is repeated along its missing or single axes."""
    return tuple(ZERO if size == 1 else place for place, size in zip(index, shape, strict=False))


def window_index(
    builder: Builder, read: Read, array: Value, window: Value, starts: Sequence[Value], index: Index
) -> Index:
    """Return where an entry of a window lies in an array. The window is moved to fit inside it."""
    places = []
    for start, length, width, place in zip(starts, array.shape, window.shape, index, strict=True):
        if start.maker is not None and start.maker.name == IN_RANGE:
            first = resized(builder, read(start, ()), start.dtype)
        else:
            first = clamped(builder, read(start, ()), start.dtype, length - width)
        places.append(first if place is ZERO else builder.add(first, place))
    return tuple(places)


def _dynamic_slice(entry: Entry) -> Register:
    array, *starts = entry.inputs
    return entry.at(
        window_index(entry.builder, entry.read, array, entry.output, starts, entry.index)
    )


def _slice(entry: Entry) -> Register:
    starts, builder = entry.options["start_indices"], entry.builder
    strides = entry.options["strides"] or [1] * len(starts)
    return entry.at(
        [
            builder.add(builder.mul(place, INT64(int(stride))), INT64(int(start)))
            for place, stride, start in zip(entry.index, strides, starts, strict=True)
        ]
    )


def _broadcast(entry: Entry) -> Register:
    index = [entry.index[axis] for axis in entry.options["broadcast_dimensions"]]
    return entry.at(broadcast_index(index, entry.inputs[0].shape))


def _transposed(entry: Entry, index: Index, order: Sequence[int]) -> Register:
    return entry.at([index[axis] for axis in np.argsort(order)])


def _reshape(entry: Entry) -> Register:
    shape = entry.inputs[0].shape
    order = entry.options.get("dimensions") or range(len(shape))
    flat = ravelled(entry.builder, entry.index, entry.output.shape)
    return _transposed(
        entry, unravelled(entry.builder, flat, [shape[axis] for axis in order]), order
    )


def _squeeze(entry: Entry) -> Register:
    places, dropped = iter(entry.index), entry.options["dimensions"]
    axes = range(len(entry.inputs[0].shape))
    return entry.at([ZERO if axis in dropped else next(places) for axis in axes])


def _reverse(entry: Entry) -> Register:
    index = list(entry.index)
    for axis in entry.options["dimensions"]:
        index[axis] = entry.builder.sub(INT64(entry.output.shape[axis] - 1), index[axis])
    return entry.at(index)


def _tile(entry: Entry) -> Register:
    lengths = map(INT64, entry.inputs[0].shape)
    return entry.at([*map(entry.builder.urem, entry.index, lengths)])


def _iota(entry: Entry) -> Register:
    place = entry.index[entry.options["dimension"]]
    return convert(Site(entry.builder, POSITION), place, entry.output.dtype)


def _last_begun(entry: Entry, place: Register, parts: Sequence[tuple[int, Register]]) -> Register:
    """Choose the last part that begins at or before `place`. Each is its start and its entry."""
    chosen = parts[0][1]
    for start, part in parts[1:]:
        has_begun = entry.builder.icmp_unsigned(">=", place, INT64(start))
        chosen = entry.builder.select(has_begun, part, chosen)
    return chosen


def _stack(entry: Entry) -> Register:
    axis, index = entry.options["axis"], entry.index
    parts = [entry.read(part, index[:axis] + index[axis + 1 :]) for part in entry.inputs]
    return _last_begun(entry, index[axis], list(enumerate(parts)))


def _unstack(entry: Entry) -> Register:
    axis, index = entry.options["axis"], entry.index
    return entry.at([*index[:axis], INT64(entry.number), *index[axis:]])


def _concatenate(entry: Entry) -> Register:
    axis, index, builder = entry.options["dimension"], entry.index, entry.builder
    arrays, parts = [array for array in entry.inputs if array.size], []
    starts = accumulate((array.shape[axis] for array in arrays), initial=0)
    for start, array in zip(starts, arrays, strict=False):
        place = builder.sub(index[axis], INT64(start))
        place = clamped(builder, place, POSITION, array.shape[axis] - 1)
        parts.append((start, entry.read(array, (*index[:axis], place, *index[axis + 1 :]))))
    return _last_begun(entry, index[axis], parts)


INDEXING: dict[str, Callable[[Entry], Register]] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": _concatenate,
    "dynamic_slice": _dynamic_slice,
    "iota": _iota,
    "reshape": _reshape,
    "rev": _reverse,
    "slice": _slice,
    "squeeze": _squeeze,
    "stack": _stack,
    "tile": _tile,
    "transpose": lambda entry: _transposed(entry, entry.index, entry.options["permutation"]),
    "unstack": _unstack,
}
