"""What can be checked of the lockstep engine without a GPU."""

import os
import subprocess
import sys

import pytest
from jax import export

import dualwalk as dw
from dualwalk.kernels.lockstep import batches as lockstep
from dualwalk.lowering.settings import kernel_settings
from dualwalk.running.lockstep import lockstep_tables
from dualwalk.running.lockstep_shapes import accelerator_shape
from dualwalk.running.task import Task

from .kernel_inputs import inputs

GIB = 2**30


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_the_lockstep_engine_lowers_for_cuda(method):
    with kernel_settings():
        lowered = export.export(lockstep.attempts, platforms=["cuda"])(
            *inputs(method), shape=lockstep.Shape(1024, 8192), keep=True
        )
    assert lowered.platforms == ("cuda",)
    assert "stablehlo.scatter" in lowered.mlir_module()


SHARDED = """
import numpy as np, dualwalk as dw
from dualwalk.kernels.lockstep import batches
from dualwalk.running import lockstep

lockstep.is_lowered = lambda device: False  # So that XLA runs it, as on an accelerator.
used, attempts = set(), batches.attempts
def spy(*arguments, **static):
    outcomes = attempts(*arguments, **static)
    used.update(outcomes.cuts.devices())
    return outcomes

expected = dw.split(dw.grid(6, 6), 2000, seed=1, engine="scalar")
batches.attempts = spy
sharded = dw.split(dw.grid(6, 6), 2000, seed=1, engine="lockstep")
print(len(used), np.array_equal(sharded.assignments, expected.assignments))
"""


@pytest.mark.slow
def test_attempts_are_sharded_over_all_devices_with_the_same_draws():
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    done = subprocess.run(
        [sys.executable, "-c", SHARDED], env=environment, capture_output=True, text=True
    )
    assert done.stdout == "3 True\n", done.stderr


@pytest.fixture(scope="module")
def tables():
    return lockstep_tables(Task(dw.grid(68, 68), "splits", "dual", "lockstep", 1))


def test_the_width_follows_the_devices_memory(tables):
    widths = [accelerator_shape(tables, "splits", size * GIB).width for size in (1, 4, 16)]
    assert widths[0] > 1000
    assert widths[1:] == pytest.approx([4 * widths[0], 16 * widths[0]], rel=0.15)
    assert accelerator_shape(tables, "splits", 2**20) == (1, 1)


def test_places_stay_within_32_bits_on_the_largest_devices(tables):
    assert accelerator_shape(tables, "counts", 1024 * GIB).length * len(tables.sites.first) < 2**31


def test_a_call_is_no_larger_than_the_demand_calls_for(tables):
    full = accelerator_shape(tables, "splits", 16 * GIB)
    for demand in (1, 300, 5000, 50_000):
        width, length = accelerator_shape(tables, "splits", 16 * GIB, demand)
        assert demand <= length < 8 * max(demand, 256)
        assert width == min(length, full.width)
