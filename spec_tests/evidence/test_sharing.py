"""How a run is shared between cores and GPUs, with GPUs that are simulated."""

import re
import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np
import pytest
from jax.errors import JaxRuntimeError

import dualwalk as dw
from dualwalk.kernels.lockstep.batches import Shape
from dualwalk.running import batches, compiled, gpu_sharing
from dualwalk.running.task import Batch, Task
from dualwalk.running.workers import Placement, Workers

from ..support import TIMEOUT_SECONDS
from .simulated_devices import Accelerator, with_devices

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
            gpu, _, first, size = arguments
            assert self.gpus[gpu] <= self.now, "one call is in flight for each device"
            seconds = self.length / self.rates[gpu]  # However few attempts fill the call.
            return self.batch(self.gpus, gpu, first, size, "lockstep", seconds)
        if function is gpu_sharing.warm_up:
            return Timed(self, self.now + 10, Shape(1, self.length))
        return Timed(self, 0, len(self.rates) if function is gpu_sharing.count_gpus else None)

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
    (machine := Machine(40_000)).seconds_for(60_000, monkeypatch)
    assert machine.calls == ["_lockstep_batch_limit"]


def test_a_gpu_slower_than_a_core_is_tried_once(monkeypatch):
    (machine := Machine(500)).seconds_for(1_000_000, monkeypatch)
    assert machine.calls.count("run_on_gpu") == 1


@pytest.fixture
def eager(monkeypatch):
    """Small batches on the cores, and any run is worth a GPU."""
    monkeypatch.setattr(gpu_sharing, "SECONDS_TO_REPAY", 0)
    monkeypatch.setattr(batches, "WORK", {"dual": 2**12, "primal": 2**12})


def splits(cores=2, **options):
    """Draw on few cores, since many would be handed the whole run before a GPU is asked."""
    return dw.split(GRID, 3000, seed=1, cores=cores, **options)


def assert_same(one, other):
    for name in ("assignments", "attempt_indices", "seam_lengths", "cut_counts", "attempts"):
        assert np.array_equal(getattr(one, name), getattr(other, name))


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("platform", ["cuda", "rocm"])
def test_a_fast_gpu_joins_and_the_draws_are_the_same(monkeypatch, platform):
    expected, trees = splits(), dw.spanning_trees(GRID, 5000, seed=1)
    with_devices(monkeypatch, gpu := Accelerator(platform))
    assert_same(shared := splits(), expected)
    assert shared.engine == "scalar+lockstep"
    gpu.sizes.clear()
    assert np.array_equal(dw.spanning_trees(GRID, 5000, seed=1, cores=2), trees)
    assert any(gpu.sizes)
    assert gpu.most_in_flight == 1


@pytest.mark.usefixtures("eager")
def test_a_run_does_not_wait_for_a_gpu_that_never_answers(monkeypatch):
    expected, gpu = splits(), Accelerator(gate=threading.Event())
    with_devices(monkeypatch, gpu)
    try:
        assert_same(shared := splits(), expected)
        assert (shared.engine, len(gpu.in_flight)) == ("scalar", 1)
        assert gpu.sizes == [0]  # The call in flight is still the first, which only compiles.
    finally:
        gpu.gate.set()
        wait(gpu.requests, TIMEOUT_SECONDS)


@pytest.mark.usefixtures("eager")
def test_a_gpu_that_fails_is_named_and_the_cores_go_on(monkeypatch, caplog):
    expected = splits()
    with_devices(monkeypatch, Accelerator(error=RuntimeError("out of memory")))
    assert_same(splits(), expected)
    assert "goes on without a GPU: out of memory" in caplog.text


def test_a_device_that_fails_when_asked_for_gets_a_plain_error(monkeypatch, command):
    with_devices(monkeypatch, Accelerator(error=JaxRuntimeError("RESOURCE_EXHAUSTED")))
    message = command("split grid:6x6 --engine lockstep", code=1)
    assert re.search("failed on a simulated device.*--engine scalar.*RESOURCE_EXHAUSTED", message)


@pytest.mark.usefixtures("eager")
def test_other_accelerators_are_used_only_when_asked_for(monkeypatch):
    with_devices(monkeypatch, tpu := Accelerator("tpu"))
    assert (splits().engine, tpu.sizes) == ("scalar", [])
    assert splits(engine="lockstep").engine == "lockstep"
    assert tpu.sizes


def test_one_split_on_many_cores_takes_one_small_call(monkeypatch):
    with_devices(monkeypatch, gpu := Accelerator())
    dw.split(GRID, 1, seed=1, engine="lockstep", cores=32)
    assert gpu.sizes == [72]
    assert gpu.shapes[0].length < 2048


def test_a_run_does_not_compile_a_smaller_call_for_its_last_attempts(monkeypatch):
    with_devices(monkeypatch, gpu := Accelerator(memory=2**24))
    dw.attempts(GRID, 1, seed=1, engine="lockstep")
    full = compiled.lockstep_shape(Task(GRID, "counts", "dual", "lockstep", 1), gpu, 2**20)
    dw.attempts(GRID, full.length + 1, seed=1, engine="lockstep")
    # The second run's two calls come from two threads, in either order.
    assert (gpu.sizes[0], sorted(gpu.sizes[1:])) == (1, [1, full.length])
    assert gpu.shapes[0].length < full.length
    assert gpu.shapes[1:] == [full, full]


def test_calls_take_turns_on_a_device_even_from_different_runs(monkeypatch):
    with_devices(monkeypatch, gpu := Accelerator(delay=0.01))
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda _: splits(engine="lockstep", cores=8), range(3)))
    assert_same(runs[0], runs[2])
    assert gpu.most_in_flight == 1


def test_without_a_cpu_splits_use_the_accelerator_and_the_rest_says_why_not(monkeypatch):
    expected = splits()
    with_devices(monkeypatch, Accelerator(), has_cpu=False)
    assert_same(limited := splits(), expected)
    assert limited.engine == "lockstep"
    for needs_cpu in (
        lambda: dw.split(dw.grid(4, 4), engine="scalar"),
        lambda: dw.seed_plan(GRID, 3, seed=1),
        lambda: list(dw.chain(dw.grid(6, 6), np.arange(36) // 12, 1, seed=1)),
    ):
        with pytest.raises(dw.DualwalkError, match=r"run on the CPU.*JAX_PLATFORMS=\w+,cpu"):
            needs_cpu()


@pytest.mark.slow
@pytest.mark.parametrize("is_faulty", [False, True])
def test_verify_fills_a_gpu_and_prints_both_rates(monkeypatch, command, is_faulty):
    def forgetful(self, kernel_for, task, tables, job, shape):
        """Wrong only in rows that a lane takes after its first."""
        outcomes = sound(self, kernel_for, task, tables, job, shape)
        return outcomes._replace(
            cuts=outcomes.cuts + (np.arange(len(outcomes.cuts)) >= shape.width)
        )

    sound = Accelerator.run
    with_devices(monkeypatch, Accelerator(memory=2**24))
    if is_faulty:
        monkeypatch.setattr(Accelerator, "run", forgetful)
    lines = command("verify grid:6x6 --seed 1", code=int(is_faulty)).splitlines()
    figures = r"([\d,]+) attempts in ([\d,]+) lanes.* by lockstep on a simulated.* by scalar on"
    reports = [(line.split()[0], re.search(figures, line)) for line in lines if "gpu 0" in line]
    assert [verdict for verdict, _ in reports] == ["FAILED" if is_faulty else "ok"] * 2
    for _, match in reports:
        attempts, lanes = (int(number.replace(",", "")) for number in match.groups())
        assert attempts >= 4 * lanes > 1000
