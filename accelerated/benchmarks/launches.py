"""What a lockstep call would ask of a GPU, counted without one.

XLA's GPU compiler gives the launches in one pass of each loop, and the memory. A call on the CPU,
with as many attempts to a lane, gives the passes.
"""

import inspect
import logging
import multiprocessing
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from .compiled_text import ONCE, copies_in_loops, launches_by_label

# A folder into which pip has put JAX's CUDA plugin and the assembler. Installed beside JAX on a
# machine with no GPU, the plugin would complain at every start.
COMPILER = os.environ.get("DUALWALK_GPU_COMPILER")
MEMORY = 16 * 2**30

A100 = {
    "cuda_compute_capability": "{ major: 8 }",
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.1105,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "thread_dim_limit_x": 1024,
    "thread_dim_limit_y": 1024,
    "thread_dim_limit_z": 64,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 163 * 1024,
    "shared_memory_per_core": 164 * 1024,
    "l2_cache_size": 40 * 2**20,
    "memory_bandwidth": 2039 * 10**9,
    "device_memory_size": 80 * 10**9,
}


class Call(NamedTuple):
    """A full call on a graph. Passes are counted on `lanes` lanes; with none, they are not."""

    graph: str
    method: str
    goal: str = "splits"
    lanes: int = 0
    heavy: bool = False


class Cost(NamedTuple):
    """`passes` are those that return to the host. `copies` are of more than a lane's own state."""

    width: int
    length: int
    peak_bytes: int
    copies: list[str]
    launches: int
    passes: int


@contextmanager
def _labelled_loops(passes: Counter[str] | None) -> Iterator[None]:
    """Name each loop for the lines that led to it, and perhaps count its passes."""
    import jax
    from jax import lax

    plain_while, plain_fori = lax.while_loop, lax.fori_loop

    def label() -> str:
        callers = [
            frame for frame in inspect.stack(0) if Path(frame.filename).parent.name == "lockstep"
        ]
        return "loop_at_" + "_".join(str(caller.lineno) for caller in callers)

    def record(count: Any) -> None:
        name = label()
        jax.debug.callback(lambda count: passes.update({name: int(count)}), count)

    def while_loop(proceed: Any, step: Any, state: Any) -> Any:
        if passes is None:
            return jax.named_scope(label())(plain_while)(proceed, step, state)
        count, state = plain_while(
            lambda counted: proceed(counted[1]),
            lambda counted: (counted[0] + 1, step(counted[1])),
            (0, state),
        )
        record(count)
        return state

    def fori_loop(first: Any, end: Any, step: Any, state: Any) -> Any:
        if passes is not None:
            record(end - first)
        return jax.named_scope(label())(plain_fori)(first, end, step, state)

    jax.clear_caches()
    with patch.multiple(lax, while_loop=while_loop, fori_loop=fori_loop):
        yield


def _cost(call: Call) -> Cost:
    import jax
    from attrs import evolve
    from jax.experimental.topologies import get_topology_desc

    from dualwalk.kernels.lockstep.batches import Shape
    from dualwalk.running import compiled
    from dualwalk.running.devices import kernel_settings
    from dualwalk.running.shapes import ROWS_PER_LANE, accelerator_shape
    from dualwalk.running.task import Task
    from dualwalk.splitting.checks import split_window

    from . import graphs

    graph = graphs.dualwalk_graph(call.graph)
    graph = evolve(graph, weights=graph.weights << 32) if call.heavy else graph
    window = split_window(graph, graphs.epsilon_for(call.graph), None)
    task = Task(graph, call.goal, call.method, "lockstep", 1, window)
    tables = compiled.lockstep_tables(task)
    shape = accelerator_shape(tables, call.goal, MEMORY)

    facts = " ".join(f"{name}: {value}" for name, value in A100.items())
    target = f'platform_name: "CUDA" dnn_version_info {{ major: 9 }} gpu_device_info {{ {facts} }}'
    (device,) = get_topology_desc("a100", "cuda", topology="1x1x1", target_config=target).devices
    on_gpu = partial(jax.ShapeDtypeStruct, sharding=jax.sharding.SingleDeviceSharding(device))
    kernel, arguments, static = compiled.lockstep_kernel(
        task, tables, compiled.job_for(task, 0, shape.length), shape
    )
    with kernel_settings(), _labelled_loops(None):
        arguments = jax.tree.map(lambda array: on_gpu(array.shape, array.dtype), arguments)
        program = kernel.lower(*arguments, **static).compile()
    usage, text = program.memory_analysis(), program.as_text()

    passes, launches = Counter[str](), launches_by_label(text)
    if call.lanes:
        narrow = Shape(call.lanes, call.lanes * ROWS_PER_LANE)
        with _labelled_loops(passes):
            compiled.lockstep_call(task, jax.devices("cpu")[0], narrow, 0, narrow.length)
            jax.effects_barrier()
        assert passes.keys() >= launches.keys() - {ONCE}, "a loop's passes were not counted"
    return Cost(
        *shape,
        peak_bytes=usage.temp_size_in_bytes
        + usage.argument_size_in_bytes
        + usage.output_size_in_bytes,
        copies=copies_in_loops(text, shape.length + 1),
        launches=launches[ONCE] + sum(launches[label] * count for label, count in passes.items()),
        passes=sum(count for label, count in passes.items() if label in launches),
    )


def _load_compiler() -> None:
    sys.path.append(COMPILER)
    os.environ["JAX_SKIP_CUDA_CONSTRAINTS_CHECK"] = "1"
    os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"  # It would not tell labels apart.
    logging.getLogger("jax._src.xla_bridge").setLevel(logging.CRITICAL)


def costs(calls: Sequence[Call]) -> list[Cost]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _load_compiler) as pool:
        return list(pool.map(_cost, calls))
