"""NVIDIA's GPUs, through their driver: finding them, and launching a kernel on one."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import accumulate
from threading import RLock
from typing import Any

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

from ..errors import DualwalkError
from ..extras import require
from ..lowering.control import ENTRY, WARP
from ..lowering.native import Bound
from ..lowering.settings import refuse_if_forked

BLOCK = 2 * WARP  # Threads. A block keeps its place until its slowest call ends, so it is small.
WARPS_PER_MULTIPROCESSOR = 16  # As many as have room for 128 registers in each thread.
ALIGNMENT = 256
LONGEST_NAME = 256


class NoCardError(DualwalkError):
    """There is no card to use: for want of the library, of the driver, or of a card itself."""


def _driver() -> Any:
    return require("cuda.bindings.driver", "cuda")


def _ask(function: str, *arguments: Any) -> Any:
    """Call a function of the driver, and return its first result, if it has any."""
    status, *results = getattr(_driver(), function)(*arguments)
    if status.name == "CUDA_ERROR_NO_DEVICE":
        raise NoCardError("NVIDIA's driver sees no card; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    if status.name == "CUDA_ERROR_OUT_OF_MEMORY":
        raise DualwalkError("the card has too little free memory; nvidia-smi shows what uses it")
    if status.name != "CUDA_SUCCESS":
        raise DualwalkError(f"NVIDIA's driver failed in {function}, with {status.name}")
    return results[0] if results else None


@define(eq=False)
class Card:
    """A GPU. None of its memory is taken until it is `in_use`.

    Attributes:
        device: The driver's handle for it.
        name: Its model.
        warps: About how many warps of a kernel it can run at once.
    """

    device: Any
    name: str
    warps: int
    _context: Any = None
    _functions: dict[bytes, Any] = field(factory=dict)
    _lock: RLock = field(factory=RLock)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Have the card for this thread alone, since a launch is sized by the free memory."""
        refuse_if_forked()
        with self._lock:
            if self._context is None:
                self._context = _ask("cuDevicePrimaryCtxRetain", self.device)
            _ask("cuCtxPushCurrent", self._context)
            try:
                yield
            finally:
                _driver().cuCtxPopCurrent()

    def free_bytes(self) -> int:
        with self.in_use():
            return int(_ask("cuMemGetInfo"))

    def function(self, ptx: bytes, name: str = ENTRY) -> Any:
        """Return a function of some PTX, which the driver compiles the first time."""
        with self.in_use():
            if ptx not in self._functions:
                self._functions[ptx] = _ask("cuModuleLoadData", ptx + b"\0")
            return _ask("cuModuleGetFunction", self._functions[ptx], name.encode())

    @contextmanager
    def holding(self, arrays: list[NDArray[Any]], *zeros: int) -> Iterator[list[int]]:
        """Put arrays on the card, then blocks of so many zero bytes. Yield the address of each."""
        sizes = [*(array.nbytes for array in arrays), *zeros]
        *offsets, end = accumulate((size + -size % ALIGNMENT for size in sizes), initial=0)
        with self.in_use(), ExitStack() as stack:
            start = int(_ask("cuMemAlloc", end))
            stack.callback(_driver().cuMemFree, start)
            _ask("cuMemsetD8", start, 0, end)
            for array, offset in zip(arrays, offsets, strict=False):
                _ask("cuMemcpyHtoD", start + offset, array.ctypes.data, array.nbytes)
            yield [start + offset for offset in offsets]

    def run(self, function: Any, threads: int, arguments: list[int]) -> None:
        """Run a function in at least so many threads, and wait. Arguments have up to 64 bits."""
        words = np.array(arguments, np.uint64)
        pointers = words.ctypes.data + words.itemsize * np.arange(len(words), dtype=np.uint64)
        grid, block = (-(-threads // BLOCK), 1, 1), (BLOCK, 1, 1)
        with self.in_use():
            _ask("cuLaunchKernel", function, *grid, *block, 0, 0, pointers.ctypes.data, 0)
            _ask("cuCtxSynchronize")

    def fetch(self, address: int, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        array = np.empty(count, dtype)
        with self.in_use():
            _ask("cuMemcpyDtoH", array.ctypes.data, address, array.nbytes)
        return array

    def launch(self, bound: Bound, calls: int, lanes: int) -> Any:
        """Make calls of a kernel, `lanes` to a warp. Each array returned has a row for each."""
        compiled = bound.compiled
        areas = calls * compiled.scratch_bytes, calls * compiled.results.itemsize
        with self.holding(bound.arrays, *areas) as (*arrays, scratch, results):
            threads, function = WARP * -(-calls // lanes), self.function(compiled.code)
            self.run(function, threads, [calls, lanes, scratch, results, *arrays])
            return bound.returned(self.fetch(results, calls, compiled.results))


def _card(number: int) -> Card:
    device, attributes = _ask("cuDeviceGet", number), _driver().CUdevice_attribute
    name = _ask("cuDeviceGetName", LONGEST_NAME, device).partition(b"\0")[0].decode()
    count = _ask(
        "cuDeviceGetAttribute", attributes.CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, device
    )
    return Card(device, name, count * WARPS_PER_MULTIPROCESSOR)


@cache
def _start_driver() -> list[Card]:
    try:
        _driver().cuDriverGetVersion()  # The first call loads the driver's library.
    except DualwalkError as error:
        raise NoCardError(str(error)) from error
    except RuntimeError as error:
        raise NoCardError("NVIDIA's driver is not installed: its library was not found") from error
    _ask("cuInit", 0)
    return [_card(number) for number in range(_ask("cuDeviceGetCount"))]


_starting = RLock()


def cards() -> list[Card]:
    """Return the cards in view, or raise a `NoCardError` that says why there are none."""
    refuse_if_forked()
    with _starting:
        return _start_driver()


def cards_if_any() -> list[Card]:
    try:
        return cards()
    except NoCardError:
        return []
