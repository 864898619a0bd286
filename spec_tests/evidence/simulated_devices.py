"""Stand-ins for NVIDIA's driver and for JAX's accelerators, which draw on this processor."""

import ctypes
import sys
import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from ctypes.util import find_library
from functools import cache, partial

import jax
import numpy as np
import pytest
from attrs import define, evolve, field

from dualwalk.kernels.records import Outcomes
from dualwalk.lowering import native
from dualwalk.running import batches, cards, gpu_sharing, lockstep
from dualwalk.running.gpu_sharing import GpuSharing
from dualwalk.running.lockstep_shapes import cpu_shape

from ..support import TIMEOUT_SECONDS, as_newly_imported

has_real_driver = cache(lambda: find_library("cuda") is not None)


class Refusal(Exception):  # noqa: N818
    """Has the name of the status that the driver returns."""


@define(eq=False)
class SimulatedCard:
    """A card whose threads run one after another, by the host's build of their kernel.

    Attributes:
        gate: An event that compiling waits for. `held` is done once it does.
        failure: The status with which each launch fails.
        tamper: Is given each launch's results, with a row for each call, and may change them.
        launches: The calls and lanes of each launch.
        blocks: By address, the memory that has been allocated and not freed.
    """

    memory: int = 2**30
    gate: threading.Event | None = None
    held: Future = field(factory=Future)
    failure: str | None = None
    tamper: object = None
    launches: list = field(factory=list)
    blocks: dict = field(factory=dict)
    is_started: bool = False

    def bytes_at(self, address, size):
        [(start, block)] = [
            each for each in self.blocks.copy().items() if 0 <= address - each[0] < len(each[1])
        ]
        assert address + size <= start + len(block)
        return block[address - start :][:size]


class SimulatedDriver:
    """Has the functions of `cuda.bindings.driver` that dualwalk calls, and their types.

    Where no driver is installed, each call is also made of the real bindings, which check its
    arguments before they find that out.
    """

    def __init__(self, simulated_cards):
        self.real = pytest.importorskip("cuda.bindings.driver")
        self.CUdevice_attribute = self.real.CUdevice_attribute
        self.cards, self.thread, self.modules = simulated_cards, threading.local(), []
        self.checked, self.kernels, self.real_bind = set(), {}, native.bind

    def bind(self, *arguments, for_gpu=False, **options):
        """Bind a kernel, and remember by its PTX how to build it for this processor."""
        bind = partial(self.real_bind, *arguments, **options)
        bound = bind(for_gpu=for_gpu)
        if for_gpu:
            self.kernels[bound.compiled.code] = bound, bind
        return bound

    def __getattr__(self, name):
        if name not in self.functions:
            raise AttributeError(name)

        def function(*arguments):
            if name not in self.checked and not has_real_driver():
                with suppress(RuntimeError):
                    getattr(self.real, name)(*arguments)
                self.checked.add(name)
            try:
                return self.real.CUresult.CUDA_SUCCESS, *(
                    self.functions[name](self, *arguments) or ()
                )
            except Refusal as refusal:
                return getattr(self.real.CUresult, f"CUDA_ERROR_{refusal}"), None

        return function

    @property
    def contexts(self):
        return vars(self.thread).setdefault("contexts", [])

    @property
    def card(self):
        if not self.contexts:
            raise Refusal("INVALID_CONTEXT")
        return self.cards[self.contexts[-1] - 1]

    def start(self, flags):
        if not self.cards:
            raise Refusal("NO_DEVICE")

    def retain(self, device):
        self.cards[int(device)].is_started = True
        return (self.real.CUcontext(int(device) + 1),)

    def free_and_total(self):
        return self.card.memory - sum(map(len, self.card.blocks.copy().values())), self.card.memory

    def allocate(self, size):
        if size > self.free_and_total()[0]:
            raise Refusal("OUT_OF_MEMORY")
        block = np.full(size, 0xA5, np.uint8)
        self.card.blocks[block.ctypes.data] = block
        return (self.real.CUdeviceptr(block.ctypes.data),)

    def free(self, address):
        del self.card.blocks[address]

    def upload(self, to, source, size, stream):
        ctypes.memmove(self.card.bytes_at(to, size).ctypes.data, source, size)

    def download(self, to, source, size, stream):
        ctypes.memmove(to, self.card.bytes_at(source, size).ctypes.data, size)

    def load(self, ptx):
        if self.card.gate:
            self.card.held.set_result(None)
            self.card.gate.wait(TIMEOUT_SECONDS)
        assert ptx.endswith(b"\0")
        self.modules.append((self.card, ptx[:-1]))
        return (self.real.CUmodule(len(self.modules)),)

    def find(self, module, name):
        assert b".entry " + name + b"(" in self.modules[int(module) - 1][1]
        return (self.real.CUfunction(int(module)),)

    def launch(self, handle, *geometry):
        *extents, _, _, parameters, _ = geometry
        card, ptx = self.modules[int(handle) - 1]
        assert card is self.card
        if card.failure:
            raise Refusal(card.failure)
        bound, bind_for_host = self.kernels[ptx]
        function = bind_for_host().compiled.function
        pointers = (ctypes.c_void_p * (4 + len(bound.arrays))).from_address(parameters)
        words = [ctypes.c_int64.from_address(pointer) for pointer in pointers]
        card.launches.append((words[0].value, words[1].value))
        for thread in reversed(range(np.prod(extents))):
            function(ctypes.c_int64(thread), None, *words)
        if card.tamper and (size := words[0].value * bound.compiled.results.itemsize):
            records = card.bytes_at(words[3].value, size).view(bound.compiled.results)
            card.tamper(bound.returned(records))

    functions = {  # noqa: RUF012
        "cuDriverGetVersion": lambda self: (13000,),
        "cuInit": start,
        "cuDeviceGetCount": lambda self: (len(self.cards),),
        "cuDeviceGet": lambda self, number: (self.real.CUdevice(number),),
        "cuDeviceGetName": lambda self, size, device: (b"simulated card\0".ljust(size),),
        "cuDeviceGetAttribute": lambda self, attribute, device: (1,),
        "cuDevicePrimaryCtxRetain": retain,
        "cuCtxPushCurrent": lambda self, context: self.contexts.append(int(context)),
        "cuCtxPopCurrent": lambda self: (self.contexts.pop(),),
        "cuStreamSynchronize": lambda self, stream: None,
        "cuEventCreate": lambda self, flags: (self.real.CUevent(1),),
        "cuEventRecord": lambda self, event, stream: None,
        "cuEventSynchronize": lambda self, event: None,
        "cuEventDestroy": lambda self, event: None,
        "cuMemGetInfo": free_and_total,
        "cuMemAlloc": allocate,
        "cuMemFree": free,
        "cuMemsetD8Async": lambda self, at, byte, size, _: self.card.bytes_at(at, size).fill(byte),
        "cuMemcpyHtoDAsync": upload,
        "cuMemcpyDtoHAsync": download,
        "cuModuleLoadData": load,
        "cuModuleGetFunction": find,
        "cuLaunchKernel": launch,
    }


def with_cards(monkeypatch, *simulated_cards):
    """Make this process seem to have NVIDIA's driver and these cards."""
    driver = SimulatedDriver(simulated_cards)
    # A run ends without waiting for its spare batches, which must not find a later test's cards.
    for thread in threading.enumerate():
        if thread.name.startswith("dualwalk"):
            thread.join(TIMEOUT_SECONDS)
    monkeypatch.setitem(sys.modules, "cuda.bindings.driver", driver)
    monkeypatch.setattr(native, "bind", driver.bind)
    as_newly_imported(monkeypatch, cards)


def with_eager_sharing(monkeypatch, card):
    """Have any run under "auto" ask for the card, and find it faster than the cores.

    Between two small batches it lets every request be answered, unless the gate holds it. And it
    takes each batch of the cores to have lasted an hour.
    """

    class InStep(GpuSharing):
        def __init__(self, pool):
            def recorded(*arguments):
                self.requests.append(request := pool.submit_in_background(*arguments))
                return request

            self.requests = []
            super().__init__(evolve(pool, submit_in_background=recorded))

        def record_timing(self, batch):
            super().record_timing(evolve(batch, seconds=3600))

        def batch_at(self, first, expected_end):
            batch = super().batch_at(first, expected_end)
            for request in self.requests:
                assert wait([request, card.held], TIMEOUT_SECONDS, FIRST_COMPLETED).done
            return batch

    monkeypatch.setattr(gpu_sharing, "SECONDS_TO_REPAY", 0)
    monkeypatch.setattr(batches, "WORK", {"dual": 2**12, "primal": 2**12})
    monkeypatch.setattr(batches, "GpuSharing", InStep)


@define(eq=False)
class Accelerator:
    """A simulated device of JAX, which records the size and shape of each call of lockstep.

    Attributes:
        delay: Seconds added to a call, so that others would overlap it if nothing stopped them.
        error: What each call raises.
    """

    platform: str = "gpu"
    device_kind: str = "a simulated device"
    memory: int = 2**34
    delay: float = 0
    error: Exception | None = None
    in_flight: list = field(factory=list)
    most_in_flight: int = 0
    sizes: list = field(factory=list)
    shapes: list = field(factory=list)

    def memory_stats(self):
        return {"bytes_limit": self.memory}

    def run(self, task, shape, first, size):
        self.in_flight.append(first)
        self.most_in_flight = max(self.most_in_flight, len(self.in_flight))
        self.sizes.append(size)
        self.shapes.append(shape)
        if self.error:
            raise self.error
        time.sleep(self.delay)
        small, parts = cpu_shape(lockstep.lockstep_tables(task)), []
        for done in range(0, max(1, size), small.length):
            part = first + done, min(small.length, size - done)
            kernel, arguments, static = lockstep.lockstep_kernel(task, small, *part)
            parts.append(native.call(kernel, *arguments, may_copy=True, **static)[1:])
        self.in_flight.pop()
        return Outcomes(size, *map(np.concatenate, zip(*parts, strict=True)))


def with_accelerator(monkeypatch, accelerator):
    """Make JAX seem to have this accelerator, and to prefer it."""
    cpus = jax.local_devices(backend="cpu")
    earlier_threads = set(threading.enumerate()) - {threading.current_thread()}

    def run_on_device(task, device, *call):
        # A run ends without waiting for its spare batches. Nobody reads those, or their errors.
        if threading.current_thread() in earlier_threads:
            raise RuntimeError("a batch that is left from an earlier run may not use this device")
        return device.run(task, *call)

    monkeypatch.setattr(
        jax, "local_devices", lambda backend=None: cpus if backend else [accelerator]
    )
    monkeypatch.setattr(lockstep, "run_on_device", run_on_device)
