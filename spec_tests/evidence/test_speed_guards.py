"""What keeps the kernels fast, checked without a clock."""

import re
import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import dualwalk as dw
from accelerated.benchmarks.compiled_text import computations, copies_in_loops
from dualwalk.ensembles.chains import run_of
from dualwalk.ensembles.compiled import kernel_call
from dualwalk.ensembles.smc import compiled as smc
from dualwalk.ensembles.smc.sampler import smc_task
from dualwalk.ensembles.smc.task import Attempts, whole_graph
from dualwalk.ensembles.task import Position
from dualwalk.kernels.arrays import each, get, put
from dualwalk.kernels.counties import batches as counties
from dualwalk.kernels.lockstep import batches as lockstep
from dualwalk.kernels.scalar import batches as scalar
from dualwalk.running.devices import kernel_settings
from dualwalk.running.shapes import CPU_WIDTH
from dualwalk.tables.whole_graph import build_county_graph_tables, member_table
from dualwalk.verify.costs import with_costs
from dualwalk.verify.places import with_places
from dualwalk_reference.prices import Place

from .kernel_inputs import GRID, inputs

WHOLE_ARRAY = 256  # The least capacity here, and more than any run or set of lanes.
PLACES = (Place(range(20), 1),)


def assert_native(lowered):
    """Gives the copies in its loops."""
    text = lowered.compile().as_text()
    assert "while(" in text
    # Every loop is inside the one call that compiles to a native function.
    entry = computations(text[text.index("ENTRY") :])
    assert all(
        "while(" not in body and 'xla_cpu_small_call="true"' in body for body in entry.values()
    )
    return copies_in_loops(text, WHOLE_ARRAY)


def assert_fast(lowered):
    assert assert_native(lowered) == []


def test_the_guard_sees_a_read_before_a_write():
    def careless(array):
        return each(
            array[0],
            lambda i, s: (put(s[0], i * 7, i), s[1] + get(s[0], i * 3), s[0]),
            (array, 0, array),
        )

    text = jax.jit(careless).lower(jnp.ones(1024, jnp.int32)).compile().as_text()
    assert copies_in_loops(text, WHOLE_ARRAY)


@pytest.mark.parametrize("method", ["dual", "primal"])
@pytest.mark.parametrize("rows", [0, 4])
def test_no_scalar_loop_copies_an_array(method, rows):
    with kernel_settings():
        assert_fast(scalar.attempts.lower(*inputs(method), np.int32(1), length=256, rows=rows))


def test_no_loop_of_whole_trees_copies_an_array():
    tables, _, job = inputs("primal")
    with kernel_settings():
        assert_fast(scalar.trees.lower(tables.sites, job, length=4))
        lanes = lockstep.trees.lower(tables.sites, job, shape=lockstep.Shape(CPU_WIDTH, 64))
        assert copies_in_loops(lanes.compile().as_text(), WHOLE_ARRAY) == []


@pytest.mark.slow
@pytest.mark.parametrize("width", [CPU_WIDTH, 32])
def test_no_lockstep_search_copies_an_array(width):
    with kernel_settings():
        text = (
            lockstep.attempts.lower(*inputs("dual"), shape=lockstep.Shape(width, 64), keep=False)
            .compile()
            .as_text()
        )
    assert copies_in_loops(text, WHOLE_ARRAY) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{"method": "dual"}, {"method": "primal"}, {"variant": "merge-split"}], ids=str
)
def test_no_loop_of_a_chain_copies_an_array(settings):
    run = run_of(dw.chain(GRID, np.arange(196) // 98, 1, seed=1, **settings))
    with kernel_settings():
        kernel, arguments, static = kernel_call(run.task, Position(0, 0, run.start), 1)
        static["room"] = static["room"]._replace(districts=WHOLE_ARRAY)
        assert_fast(kernel.lower(*arguments, **static))


@pytest.mark.slow
def test_no_loop_of_a_chain_with_seats_and_prices_copies_an_array():
    graph, price_arguments = with_places(GRID, PLACES)
    problem = dw.Problem(graph, [2, 2, 3], epsilon=0, **price_arguments)
    run = run_of(dw.chain(problem, np.minimum(np.arange(196) // 56, 2), 1, seed=1))
    with kernel_settings():
        kernel, arguments, static = kernel_call(run.task, Position(0, 0, run.start), 1)
        assert_fast(kernel.lower(*arguments, **static))


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["attempts", "moves"])
def test_smc_copies_arrays_only_in_its_loop_over_particles(kernel):
    graph, penalty_arguments = with_costs(GRID, [0] * 196)
    graph, price_arguments = with_places(graph, PLACES)
    problem = dw.Problem(graph, 2, epsilon=0, **penalty_arguments, **price_arguments)
    task, first = smc_task(problem, 1, seed=1), np.zeros(1, int)
    with kernel_settings():
        if kernel == "attempts":
            arguments = smc.attempt_arguments(task, 1, whole_graph(task), Attempts(*[first] * 3))
            lowered = smc.attempt_kernel.children.lower(*arguments)
        else:
            arguments = smc.move_arguments(task, 1, 0, whole_graph(task))
            lowered = smc.move_kernel.moved.lower(*arguments, penalty=task.problem.penalty)
        [copying] = {copy.split(":")[0] for copy in assert_native(lowered)}
        body = computations(lowered.compile().as_text())[copying]
    assert re.search(r"u8\[1024,256\]", body), "it is the loop that writes whole plans"


@pytest.mark.slow
def test_no_loop_of_county_trees_copies_an_array():
    _, rule, job = inputs("primal")
    graph_tables = build_county_graph_tables(GRID.edges, GRID.weights, np.arange(196) // 28)
    arguments = graph_tables, member_table(graph_tables, np.arange(196)), rule, job, np.int32(1)
    with kernel_settings():
        assert_fast(counties.attempts.lower(*arguments, length=256, rows=4))


@pytest.mark.parametrize(("side", "count"), [(32, 2000), (180, 300)])
def test_the_search_takes_under_one_step_for_each_vertex(side, count):
    assert dw.attempts(dw.grid(side, side), count, seed=1).steps.mean() < side * side


def test_graphs_of_like_size_share_one_compilation():
    dw.attempts(dw.grid(12, 12), 1, seed=1)
    compiled = scalar.attempts._cache_size()
    dw.attempts(dw.grid(10, 22), 5, epsilon=0.1, seed=2)
    assert scalar.attempts._cache_size() == compiled


@pytest.mark.slow
def test_streamed_samples_take_constant_memory():
    def peak(samples):
        tracemalloc.start()
        assert (
            sum(
                len(part.assignments)
                for part in dw.stream_splits(GRID, samples, epsilon=0.2, seed=1, cores=1)
            )
            == samples
        )
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1)
    assert peak(400_000) < 1.5 * peak(100_000)
