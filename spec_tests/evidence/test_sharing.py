"""How a run is shared between cores and GPUs, with GPUs that are simulated."""

import re
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from jax.errors import JaxRuntimeError

import dualwalk as dw
from dualwalk.running import batches, gpu_sharing, lockstep
from dualwalk.running.task import Batch, Task
from dualwalk.running.workers import Placement, Workers

from .simulated_devices import (
    Accelerator,
    SimulatedCard,
    with_accelerator,
    with_cards,
    with_eager_sharing,
)

GRID = dw.grid(6, 6)


class Timed(Future):
    """A result that is there once the machine's clock has reached a time."""

    def __init__(self, machine, ready, value):
        super().__init__()
        self.machine, self.ready, self.value = machine, ready, value

    def done(self):
        return self.ready <= self.machine.now

    def result(self):
        self.machine.now = max(self.machine.now, self.ready)
        return self.value


class Machine:
    """Four cores of 1,000 attempts a second, and GPUs that take ten seconds to compile."""

    def __init__(self, *gpu_rates, length=20_000):
        self.now, self.cores, self.rates, self.length = 0.0, [0.0] * 4, gpu_rates, length
        self.gpus, self.calls = [0.0] * len(gpu_rates), []

    def batch(self, free, which, first, size, engine, seconds):
        free[which] = max(free[which], self.now) + seconds
        numbers = np.arange(first, first + size)
        return Timed(self, free[which], Batch(first, *[numbers] * 3, numbers, engine, seconds))

    def submit(self, first, size, *_):
        return self.batch(self.cores, np.argmin(self.cores), first, size, "scalar", size / 1000)

    def submit_in_background(self, _, function, *arguments):
        self.calls.append(function.__name__)
        if function is gpu_sharing.run_on_gpu:
            gpu, first, size = arguments
            assert self.gpus[gpu] <= self.now, "one call is in flight for each device"
            seconds = self.length / self.rates[gpu]  # However few attempts fill the call.
            return self.batch(self.gpus, gpu, first, size, "cuda", seconds)
        if function is gpu_sharing.warm_up:
            return Timed(self, self.now + 10, self.length)
        return Timed(self, 0, len(self.rates))

    def seconds_for(self, attempts, monkeypatch):
        pool = Workers(self.submit, lambda: 4, lambda: ["here"], self.submit_in_background)
        monkeypatch.setattr(batches, "workers", contextmanager(lambda *_: iter([pool])))
        monkeypatch.setattr(batches, "WORK", {"primal": 100 * 64})
        task = Task(GRID, "trees", "dual", "auto", 1)
        rows = [batch.rows for batch in batches.batches(task, Placement(), attempts)]
        assert np.array_equal(np.concatenate(rows), np.arange(attempts))
        return self.now


@pytest.mark.parametrize("rate", [1, 500, 1500, 4000, 40_000])
@pytest.mark.parametrize("attempts", [4000, 100_000, 1_000_000])
def test_the_cores_never_wait_for_a_gpu_of_any_speed(monkeypatch, rate, attempts):
    alone = Machine().seconds_for(attempts, monkeypatch)
    assert alone == pytest.approx(attempts / 4000, rel=0.2)
    assert Machine(rate).seconds_for(attempts, monkeypatch) <= alone + 1e-6


@pytest.mark.parametrize("rates", [(4000,), (40_000,), (40_000, 10_000, 10)])
def test_a_fast_gpu_adds_its_rate_to_that_of_the_cores(monkeypatch, rates):
    ideal = 10 + (4_000_000 - 40_000) / (4000 + sum(rates))
    assert Machine(*rates).seconds_for(4_000_000, monkeypatch) < 1.15 * ideal


def test_a_short_run_never_asks_for_a_gpu(monkeypatch):
    (machine := Machine(40_000)).seconds_for(15_000, monkeypatch)
    assert machine.calls == []


def test_a_gpu_slower_than_a_core_is_tried_once(monkeypatch):
    (machine := Machine(500)).seconds_for(1_000_000, monkeypatch)
    assert machine.calls.count("run_on_gpu") == 1


def splits(cores=2, **options):
    """Draw on few cores, since many would be handed the whole run before a GPU is asked."""
    return dw.split(GRID, 3000, seed=1, cores=cores, **options)


def assert_same(one, other):
    for name in ("assignments", "attempt_indices", "seam_lengths", "cut_counts", "attempts"):
        assert np.array_equal(getattr(one, name), getattr(other, name))


def test_a_device_that_fails_when_asked_for_gets_a_plain_error(monkeypatch, command):
    with_accelerator(monkeypatch, Accelerator(error=JaxRuntimeError("RESOURCE_EXHAUSTED")))
    message = command("split grid:6x6 --engine lockstep", code=1)
    assert re.search("failed.* a simulated device.*--engine scalar.*RESOURCE_EXHAUSTED", message)


@pytest.mark.parametrize("platform", ["gpu", "tpu"])
def test_lockstep_is_used_only_when_asked_for(monkeypatch, platform):
    with_cards(monkeypatch)
    with_eager_sharing(monkeypatch, SimulatedCard())
    with_accelerator(monkeypatch, device := Accelerator(platform))
    assert (splits().engine, device.sizes) == ("scalar", [])
    assert_same(asked := splits(engine="lockstep"), splits())
    assert asked.engine == "lockstep"
    assert device.sizes


def test_one_split_on_many_cores_takes_one_small_call(monkeypatch):
    with_accelerator(monkeypatch, gpu := Accelerator())
    dw.split(GRID, 1, seed=1, engine="lockstep", cores=32)
    assert gpu.sizes == [72]
    assert gpu.shapes[0].length < 2048


def test_a_run_does_not_compile_a_smaller_call_for_its_last_attempts(monkeypatch):
    with_accelerator(monkeypatch, gpu := Accelerator(memory=2**24))
    dw.attempts(GRID, 1, seed=1, engine="lockstep")
    full = lockstep.lockstep_shape(Task(GRID, "counts", "dual", "lockstep", 1), gpu, 2**20)
    dw.attempts(GRID, full.length + 1, seed=1, engine="lockstep")
    # The second run's two calls come from two threads, in either order.
    assert (gpu.sizes[0], sorted(gpu.sizes[1:])) == (1, [1, full.length])
    assert gpu.shapes[0].length < full.length
    assert gpu.shapes[1:] == [full, full]


def test_calls_take_turns_on_a_device_even_from_different_runs(monkeypatch):
    with_accelerator(monkeypatch, gpu := Accelerator(delay=0.01))
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda _: splits(engine="lockstep", cores=8), range(3)))
    assert_same(runs[0], runs[2])
    assert gpu.most_in_flight == 1


@pytest.mark.slow
@pytest.mark.parametrize("is_faulty", [False, True])
def test_verify_fills_a_gpu_and_prints_both_rates(monkeypatch, command, is_faulty):
    def forgetful(self, task, shape, first, size):
        """Wrong only in rows that a lane takes after its first."""
        outcomes = sound(self, task, shape, first, size)
        return outcomes._replace(
            cuts=outcomes.cuts + (np.arange(len(outcomes.cuts)) >= shape.width)
        )

    sound = Accelerator.run
    with_accelerator(monkeypatch, gpu := Accelerator(memory=2**24))
    if is_faulty:
        monkeypatch.setattr(Accelerator, "run", forgetful)
    lines = command("verify grid:6x6 --seed 1", code=int(is_faulty)).splitlines()
    figures = r"([\d,]+) attempts.* by lockstep.* simulated.* by scalar"
    reports = [(line.split()[0], re.search(figures, line)) for line in lines if "gpu 0" in line]
    assert [verdict for verdict, _ in reports] == ["FAILED" if is_faulty else "ok"] * 2
    for (_, match), shape in zip(reports, gpu.shapes[-4::2], strict=True):
        assert int(match[1].replace(",", "")) >= 4 * shape.width > 1000
