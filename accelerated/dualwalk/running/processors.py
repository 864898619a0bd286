"""One interface to where a kernel's shared arrays lie, and its calls are made: cores or a card."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, Protocol

import numpy as np
from attrs import frozen
from numpy.typing import DTypeLike, NDArray

from ..lowering import native
from .workers import Workers


class Processor(Protocol):
    """Holds arrays, and launches kernels whose calls share out their work among themselves."""

    is_card: ClassVar[bool]

    @property
    def width(self) -> int:
        """The most calls that it makes at once."""

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        """Allocate an array. Indexing reads its rows as NumPy's, and a slice can be assigned."""

    def temporarily(self) -> AbstractContextManager[None]:
        """Free what is allocated within this context, at its end."""

    def filling(self, *results: NDArray[Any]) -> AbstractContextManager[Sequence[Any]]:
        """Yield arrays for a kernel to write, which are in these `results` at the context's end."""

    def calls_for(self, items: int, threads: float) -> int:
        """Return the calls for a list of so many items, whose work would repay so many threads."""

    def launch(self, calls: int, kernel: Any, *arguments: Any, **static: Any) -> None:
        """Make so many calls, all with the same arguments, and wait for them."""


def _call(_task: object, call: Callable[[], Any]) -> None:
    call()


@frozen
class Cores:
    """The threads of a pool on this machine; or with none, the calling thread.

    The pool's function must be one that calls its first argument, on the task and the rest.
    """

    is_card: ClassVar[bool] = False
    pool: Workers | None = None

    @property
    def width(self) -> int:
        return self.pool.count() if self.pool else 1

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> Any:
        return np.empty(shape, dtype)

    def temporarily(self) -> AbstractContextManager[None]:
        return nullcontext()

    def filling(self, *results: NDArray[Any]) -> AbstractContextManager[Sequence[Any]]:
        return nullcontext(results)

    def calls_for(self, items: int, threads: float) -> int:
        return min(items, math.ceil(threads), self.width)

    def launch(self, calls: int, kernel: Any, *arguments: Any, **static: Any) -> None:
        call = native.prepared(kernel, *arguments, **static)
        if self.pool is None:
            call()
            return
        for pending in [self.pool.submit(_call, call) for _ in range(calls)]:
            pending.result()
