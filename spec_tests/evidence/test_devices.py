"""What can be checked of the lockstep engine without a GPU."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from jax import export

from dualwalk.kernels.lockstep import batches as lockstep
from dualwalk.sampling.devices import ROW_BYTES_PER_SITE, kernel_settings, lockstep_shape

from .kernel_inputs import inputs


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_the_lockstep_engine_lowers_for_cuda(method):
    with kernel_settings():
        lowered = export.export(lockstep.attempts, platforms=["cuda"])(
            *inputs(method), width=1024, length=8192, keep=True
        )
    assert lowered.platforms == ("cuda",)
    assert "stablehlo.scatter" in lowered.mlir_module()
    assert "xla_cpu" not in lowered.mlir_module()


SHARDED = """
import numpy as np, dualwalk as dw
from dualwalk.sampling import compiled

used, call = set(), compiled._call
def spy(*arguments):
    outcomes = call(*arguments)
    used.update(outcomes.cuts.devices())
    return outcomes

expected = dw.split(dw.grid(6, 6), 2000, seed=1, engine="scalar")
compiled._call = spy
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


def gpu(gibibytes):
    return SimpleNamespace(platform="gpu", memory_stats=lambda: {"bytes_limit": gibibytes * 2**30})


def test_the_width_follows_the_devices_memory():
    widths = [lockstep_shape(gpu(size), 8192)[0] for size in (4, 16, 64)]
    assert widths == [512, 2048, 8192]
    assert lockstep_shape(gpu(16), 2**20)[0] == 16


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dual", "primal"])
def test_a_call_needs_no_more_memory_than_the_width_allows_for(method):
    with kernel_settings():
        usage = (
            lockstep.attempts.lower(*inputs(method), width=128, length=1024, keep=True)
            .compile()
            .memory_analysis()
        )
    assert usage.temp_size_in_bytes + usage.output_size_in_bytes <= 1024 * 256 * ROW_BYTES_PER_SITE
