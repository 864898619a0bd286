"""A block of a card's memory, the arrays in it, and launches that work on them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import prod
from typing import Any, ClassVar

import numpy as np
from attrs import define, evolve, frozen
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..lowering import native
from ..lowering.control import WARP
from .cards import Card, CardError

ALIGNMENT = 256
MEMORY_SHARE = 0.8  # Of what is free. The driver needs some for the code and the threads' stacks.


def aligned(size: int) -> int:
    return size + -size % ALIGNMENT


@frozen
class CardArray:
    """An array on a card. Rows are read and written as those of NumPy's are, by copying."""

    card: Card
    address: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __len__(self) -> int:
        return self.shape[0]

    def ravel(self) -> "CardArray":
        return evolve(self, shape=(prod(self.shape),))

    def _span(self, rows: slice) -> tuple[int, tuple[int, ...]]:
        """Return the address and the shape of some consecutive rows."""
        span, row_bytes = range(len(self))[rows], prod(self.shape[1:]) * self.dtype.itemsize
        return self.address + span.start * row_bytes, (len(span), *self.shape[1:])

    def __getitem__(self, rows: slice | NDArray[np.integer]) -> NDArray[Any]:
        """Read a slice, or else some listed rows, one at a time."""
        if not isinstance(rows, slice):
            return np.concatenate([self[:0], *(self[row : row + 1] for row in rows)])
        address, shape = self._span(rows)
        self.card.download(address, array := np.empty(shape, self.dtype))
        return array

    def __setitem__(self, rows: slice, values: ArrayLike) -> None:
        address, shape = self._span(rows)
        self.card.upload(address, np.ascontiguousarray(np.broadcast_to(values, shape), self.dtype))


@define(eq=False)
class CardMemory:
    """A `Processor` that has the addresses from `next` to `end` of a card, to give out in order.

    `width` is the most calls that a launch makes, and `lanes` the most that share a warp.
    """

    is_card: ClassVar[bool] = True
    card: Card
    next: int
    end: int
    width: int = 0
    lanes: int = 1

    def _take(self, size: int) -> int:
        if self.next + size > self.end:
            raise CardError("the card has too little free memory; nvidia-smi shows what uses it")
        address, self.next = self.next, self.next + aligned(size)
        return address

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> CardArray:
        address = self._take(prod(shape) * np.dtype(dtype).itemsize)
        return CardArray(self.card, address, shape, np.dtype(dtype))

    @contextmanager
    def temporarily(self) -> Iterator[None]:
        before = self.next
        try:
            yield
        finally:
            self.next = before

    @contextmanager
    def filling(self, *results: NDArray[Any]) -> Iterator[Sequence[CardArray]]:
        yield (arrays := [self.empty(result.shape, result.dtype) for result in results])
        for array, result in zip(arrays, results, strict=True):
            self.card.download(array.address, result)

    def calls_for(self, items: int, threads: float) -> int:
        return min(items, self.width)

    def zeros(self, size: int) -> int:
        """Return the address of so many zero bytes."""
        self.card.clear(address := self._take(size), size)
        return address

    def addresses_of(self, arrays: list[Any]) -> list[int]:
        """Return where each array lies on the card. Those of NumPy are sent there, in one copy."""
        here = [array for array in arrays if not isinstance(array, CardArray)]
        *offsets, size = np.cumsum([0, *(aligned(array.nbytes) for array in here)]).tolist()
        packed, start = np.empty(size, np.uint8), self._take(size)
        for array, offset in zip(here, offsets, strict=True):
            packed[offset : offset + array.nbytes] = array.reshape(-1).view(np.uint8)
        self.card.upload(start, packed)
        sent = (start + offset for offset in offsets)
        return [each.address if isinstance(each, CardArray) else next(sent) for each in arrays]

    def run(self, bound: native.Bound, calls: int, lanes: int) -> Any:
        """Make calls of a kernel, `lanes` to a warp. Each array returned has a row for each."""
        compiled = bound.compiled
        with self.temporarily():
            arguments = self.addresses_of(bound.arrays)
            scratch, results = (
                self.zeros(calls * size)
                for size in (compiled.scratch_bytes, compiled.results.itemsize)
            )
            threads, function = WARP * -(-calls // lanes), self.card.function(compiled.code)
            self.card.run(function, threads, [calls, lanes, scratch, results, *arguments])
            return bound.returned(CardArray(self.card, results, (calls,), compiled.results)[:])

    def launch(self, calls: int, kernel: Any, *arguments: Any, **static: Any) -> None:
        """A launch of few calls has fewer to a warp, since each then ends sooner."""
        bound = native.bind(kernel, *arguments, for_gpu=True, **static)
        self.run(bound, calls, -(-self.lanes * calls // self.width))


def bytes_to_run(bound: native.Bound) -> tuple[int, int]:
    """Return the memory that a launch takes for its arguments, and for each call."""
    arguments = sum(aligned(array.nbytes) for array in bound.arrays) + 2 * ALIGNMENT
    return arguments, bound.compiled.scratch_bytes + bound.compiled.results.itemsize


@contextmanager
def memory_of(card: Card, size: int) -> Iterator[CardMemory]:
    """Allocate so many bytes of a card."""
    with card.allocated(size) as start:
        yield CardMemory(card, start, start + size)
