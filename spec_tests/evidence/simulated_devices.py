"""Stand-ins for accelerators, which draw with the CPU's form of the lockstep kernels."""

import threading
import time

import jax
import numpy as np
from attrs import define, field

from dualwalk.kernels.records import Outcomes
from dualwalk.running import compiled
from dualwalk.running.shapes import cpu_shape


@define(eq=False)
class Accelerator:
    """It is made fast by slowing the cores, with `cpu_delay`. A `gate` holds its calls back."""

    backend: str = "cuda"
    device_kind: str = "a simulated device"
    memory: int = 2**34
    cpu_delay: float = 0
    delay: float = 0
    gate: threading.Event | None = None
    error: Exception | None = None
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
            self.gate.wait()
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


def with_devices(monkeypatch, accelerator, *, has_cpu=True):
    """Make JAX seem to have this accelerator, and to prefer it."""
    cpus = jax.local_devices(backend="cpu")
    backends = {None: [accelerator], accelerator.backend: [accelerator]}
    tables_on, kernel_for, scalar_call = (
        compiled._tables_on,
        compiled.lockstep_kernel,
        compiled.scalar_call,
    )

    def local_devices(backend=None):
        if backend == "cpu" and has_cpu:
            return cpus
        if backend not in backends:
            raise RuntimeError(f"Unknown backend {backend}")
        return backends[backend]

    def placed(graph, method, stand_in, _, trim):
        return tables_on(graph, method, stand_in, cpus[0], trim)

    def slowed(*arguments):
        time.sleep(accelerator.cpu_delay)
        return scalar_call(*arguments)

    monkeypatch.setattr(jax, "local_devices", local_devices)
    monkeypatch.setattr(compiled, "_tables_on", placed)
    monkeypatch.setattr(compiled, "scalar_call", slowed)
    monkeypatch.setattr(
        compiled, "lockstep_kernel", lambda *own: (accelerator.run, (kernel_for, *own), {})
    )
