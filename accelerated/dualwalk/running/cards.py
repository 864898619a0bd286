"""NVIDIA's GPUs, through their driver: finding them, and launching a kernel on one."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import RLock
from typing import Any

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

from ..errors import DualwalkError
from ..extras import require
from ..lowering.control import ENTRY, WARP
from ..lowering.settings import refuse_if_forked

BLOCK = 2 * WARP  # Threads. A block keeps its place until its slowest call ends, so it is small.
WARPS_PER_MULTIPROCESSOR = 16  # As many as have room for 128 registers in each thread.
THREAD_STREAM = 2  # The driver's name for a stream that each thread of the host has to itself.
SLEEPING_EVENT = 3  # The flags of one that is not timed, and takes no core to wait for.
LONGEST_NAME = 256


class CardError(DualwalkError):
    """A card has failed, has too little memory, or has drawn otherwise than the processor."""


class NoCardError(CardError):
    """There is no card to use: for want of the library, of the driver, or of a card itself."""


def _driver() -> Any:
    return require("cuda.bindings.driver", "cuda")


def _ask(function: str, *arguments: Any) -> Any:
    """Call a function of the driver, and return its first result, if it has any."""
    status, *results = getattr(_driver(), function)(*arguments)
    if status.name == "CUDA_ERROR_NO_DEVICE":
        raise NoCardError("NVIDIA's driver sees no card; check nvidia-smi and CUDA_VISIBLE_DEVICES")
    if status.name == "CUDA_ERROR_OUT_OF_MEMORY":
        raise CardError("the card has too little free memory; nvidia-smi shows what uses it")
    if status.name != "CUDA_SUCCESS":
        raise CardError(f"NVIDIA's driver failed in {function}, with {status.name}")
    return results[0] if results else None


@define(eq=False)
class Card:
    """A GPU. None of its memory is taken until it is used. Threads may use it at once.

    Attributes:
        device: The driver's handle for it.
        name: Its model.
        warps: About how many warps of a kernel it can run at once.
        lock: Is held for a launch that takes its size from the memory that is free just then.
    """

    device: Any
    name: str
    warps: int
    lock: RLock = field(factory=RLock)
    _context: Any = None
    _modules: dict[bytes, Any] = field(factory=dict)
    _loading: RLock = field(factory=RLock)

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        refuse_if_forked()
        with _starting:
            if self._context is None:
                self._context = _ask("cuDevicePrimaryCtxRetain", self.device)
        _ask("cuCtxPushCurrent", self._context)
        try:
            yield
        finally:
            _driver().cuCtxPopCurrent()

    def _do(self, function: str, *arguments: Any) -> None:
        """Put some work in this thread's stream, and wait for it."""
        with self._in_use():
            _ask(function, *arguments)
            _ask("cuStreamSynchronize", THREAD_STREAM)

    def free_bytes(self) -> int:
        with self._in_use():
            return int(_ask("cuMemGetInfo"))

    def function(self, ptx: bytes, name: str = ENTRY) -> Any:
        """Return a function of some PTX, which the driver compiles the first time."""
        with self._in_use(), self._loading:
            if ptx not in self._modules:
                self._modules[ptx] = _ask("cuModuleLoadData", ptx + b"\0")
            return _ask("cuModuleGetFunction", self._modules[ptx], name.encode())

    @contextmanager
    def allocated(self, size: int) -> Iterator[int]:
        """Yield the address of so many bytes, which may hold anything."""
        with self._in_use():
            start = int(_ask("cuMemAlloc", size))
        try:
            yield start
        finally:
            with self._in_use():
                _driver().cuMemFree(start)

    def clear(self, address: int, size: int) -> None:
        if size:
            with self._in_use():
                _ask("cuMemsetD8Async", address, 0, size, THREAD_STREAM)

    def upload(self, address: int, array: NDArray[Any]) -> None:
        if array.nbytes:
            self._do("cuMemcpyHtoDAsync", address, array.ctypes.data, array.nbytes, THREAD_STREAM)

    def download(self, address: int, array: NDArray[Any]) -> None:
        if array.nbytes:
            self._do("cuMemcpyDtoHAsync", array.ctypes.data, address, array.nbytes, THREAD_STREAM)

    def run(self, function: Any, threads: int, arguments: list[int]) -> None:
        """Run a function in at least so many threads, and wait. Arguments have up to 64 bits."""
        words = np.array(arguments, np.uint64)
        pointers = words.ctypes.data + words.itemsize * np.arange(len(words), dtype=np.uint64)
        grid, block = (-(-threads // BLOCK), 1, 1), (BLOCK, 1, 1)
        with self._in_use():
            _ask(
                "cuLaunchKernel", function, *grid, *block, 0, THREAD_STREAM, pointers.ctypes.data, 0
            )
            end = _ask("cuEventCreate", SLEEPING_EVENT)
            try:
                _ask("cuEventRecord", end, THREAD_STREAM)
                _ask("cuEventSynchronize", end)
            finally:
                _driver().cuEventDestroy(end)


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
