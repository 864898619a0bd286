"""Stand-ins for accelerators, which draw with the CPU's form of the lockstep kernels."""

import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait

import jax
import numpy as np
from attrs import define, evolve, field

from dualwalk.kernels.records import Outcomes
from dualwalk.running import batches, compiled
from dualwalk.running.gpu_sharing import GpuSharing
from dualwalk.running.shapes import cpu_shape

from ..support import TIMEOUT_SECONDS


@define(eq=False)
class Accelerator:
    """A simulated device, which records the size and shape of each call.

    Attributes:
        delay: Seconds added to a call, so that others would overlap it if nothing stopped them.
        gate: An event that each call waits for.
        error: What each call raises.
        held: Is done once a call has reached the gate.
        requests: A future for each request that `GpuSharing` has made.
    """

    backend: str = "cuda"
    device_kind: str = "a simulated device"
    memory: int = 2**34
    delay: float = 0
    gate: threading.Event | None = None
    error: Exception | None = None
    held: Future = field(factory=Future)
    requests: list = field(factory=list)
    in_flight: list = field(factory=list)
    most_in_flight: int = 0
    sizes: list = field(factory=list)
    shapes: list = field(factory=list)

    @property
    def platform(self):
        return "gpu" if self.backend in ("cuda", "rocm") else self.backend

    def memory_stats(self):
        return {"bytes_limit": self.memory}

    def run(self, kernel_for, task, tables, job, shape):
        self.in_flight.append(job.first)
        self.most_in_flight = max(self.most_in_flight, len(self.in_flight))
        self.sizes.append(int(job.size))
        self.shapes.append(shape)
        if self.gate:
            self.held.set_result(None)
            self.gate.wait(TIMEOUT_SECONDS)
        if self.error:
            raise self.error
        time.sleep(self.delay)
        small, parts = cpu_shape(tables), []
        for done in range(0, max(1, job.size), small.length):
            part = compiled.job_for(task, job.first + done, min(small.length, job.size - done))
            kernel, arguments, static = kernel_for(task, tables, part, small)
            parts.append(kernel(*arguments, **static)[1:])
        self.in_flight.pop()
        return Outcomes(job.size, *map(np.concatenate, zip(*parts, strict=True)))


def sharing_in_step_with(accelerator):
    """Return a `GpuSharing` that finds the accelerator faster than the cores, on any machine.

    Between two batches it lets every request be answered, unless the gate holds it. And it takes
    each batch of the cores to have lasted an hour.
    """

    class InStep(GpuSharing):
        def __init__(self, pool):
            def recorded(*arguments):
                accelerator.requests.append(request := pool.submit_in_background(*arguments))
                return request

            super().__init__(evolve(pool, submit_in_background=recorded))

        def record_timing(self, batch):
            super().record_timing(evolve(batch, seconds=3600))

        def batch_at(self, first, expected_end):
            batch = super().batch_at(first, expected_end)
            for request in accelerator.requests:
                assert wait([request, accelerator.held], TIMEOUT_SECONDS, FIRST_COMPLETED).done
            return batch

    return InStep


def with_devices(monkeypatch, accelerator, *, has_cpu=True):
    """Make JAX seem to have this accelerator, and to prefer it."""
    cpus = jax.local_devices(backend="cpu")
    backends = {None: [accelerator], accelerator.backend: [accelerator]}
    tables_on, kernel_for = compiled._tables_on, compiled.lockstep_kernel
    earlier_threads = set(threading.enumerate()) - {threading.current_thread()}

    def local_devices(backend=None):
        if backend == "cpu" and has_cpu:
            return cpus
        if backend not in backends:
            raise RuntimeError(f"Unknown backend {backend}")
        return backends[backend]

    def placed(graph, method, reweighting, _, trim):
        return tables_on(graph, method, reweighting, cpus[0], trim)

    def simulated_kernel(*arguments):
        # A run ends without waiting for its spare batches. Nobody reads those, or their errors.
        if threading.current_thread() in earlier_threads:
            raise RuntimeError("a batch that is left from an earlier run may not use this device")
        return accelerator.run, (kernel_for, *arguments), {}

    monkeypatch.setattr(jax, "local_devices", local_devices)
    monkeypatch.setattr(compiled, "_tables_on", placed)
    monkeypatch.setattr(compiled, "lockstep_kernel", simulated_kernel)
    monkeypatch.setattr(batches, "GpuSharing", sharing_in_step_with(accelerator))
