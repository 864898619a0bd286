"""What keeps the kernels fast, checked without a clock."""

import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from attrs import evolve

import dualwalk as dw
from accelerated.benchmarks.scaling import counted_idle_share
from dualwalk.chains.compiled import kernel_call
from dualwalk.chains.sampler import run_of
from dualwalk.chains.task import Position
from dualwalk.kernels.arrays import each, get, put, when
from dualwalk.kernels.counties import batches as counties
from dualwalk.kernels.lockstep import dual, primal
from dualwalk.kernels.scalar import batches as scalar
from dualwalk.lowering import native
from dualwalk.lowering.program import LoweringError
from dualwalk.particles import compiled as smc
from dualwalk.particles.partial_plans import whole_graph
from dualwalk.particles.sampler import smc_task
from dualwalk.particles.task import StageKey
from dualwalk.running.lockstep_shapes import CPU_WIDTH
from dualwalk.tables.whole_graph import build_county_graph_tables, member_table
from dualwalk.verify.cases import with_rules
from dualwalk_reference.prices import Place

from .kernel_inputs import GRID, inputs

PLACES = (Place(range(20), 1),)


def late_read(i, array):
    written = put(array, i, i)
    return put(written, get(written, i + 1), get(array, get(written, i + 2)))


def late_read_after_a_branch(i, array):
    written = when(i > 3, lambda array: put(array, i, i), array)
    return put(written, i, get(array, get(written, 0)))


def whole_array_select(i, array):
    return jnp.where(i > 3, put(array, i, i), array)


def in_a_loop(step):
    return jax.jit(lambda array: each(array[0], step, array))


@pytest.mark.parametrize("careless", [late_read, late_read_after_a_branch, whole_array_select])
def test_a_loop_that_would_copy_an_array_does_not_compile(careless):
    with pytest.raises(
        LoweringError, match=rf"(?s)int32\[64\].*guards.py:\d+.*\({careless.__name__}"
    ):
        native.bind(in_a_loop(careless), np.ones(64, np.int32))


def test_a_read_that_can_come_before_the_write_needs_no_copy_and_a_copy_can_be_asked_for():
    def swap(i, array):
        return put(put(array, i, get(array, i + 9)), i + 9, get(array, i))

    def by_way_of_a_copy(i, array):
        return put(array, i, get(put(jnp.copy(array), i, 0), i + 9))

    array = np.arange(5, 69, dtype=np.int32)
    for step in (swap, by_way_of_a_copy):
        assert native.call(in_a_loop(step), array)[:5].tolist() == [14, 15, 16, 17, 18]


def assert_copies_nothing(kernel, *arguments, **static):
    """As the tests above show, such a kernel would not compile."""
    assert native.bind(kernel, *arguments, **static).compiled.code


@pytest.mark.parametrize("method", ["dual", "primal"])
def test_no_loop_of_splits_or_trees_copies_an_array(method):
    tables, rule, job = inputs(method)
    for rows in (0, 8):
        assert_copies_nothing(scalar.attempts, tables, rule, job, np.int32(1), length=8, rows=rows)
    assert_copies_nothing(scalar.trees, tables.sites, job, length=8)


@pytest.mark.slow
def test_no_walk_in_lockstep_copies_an_array():
    tables, rule, job = inputs("dual")
    assert_copies_nothing(
        jax.jit(lambda *given: dual.search(*given, CPU_WIDTH, 64)), tables, rule, job
    )
    assert_copies_nothing(
        jax.jit(lambda *given: primal.whole_trees(*given, CPU_WIDTH, 64)), tables.sites, job
    )


def test_no_loop_of_county_trees_copies_an_array():
    _, rule, job = inputs("primal")
    graph_tables = build_county_graph_tables(GRID.edges, GRID.weights, np.arange(196) // 28)
    arguments = graph_tables, member_table(graph_tables, np.arange(196)), rule, job, np.int32(1)
    assert_copies_nothing(counties.attempts, *arguments, length=8, rows=8)


def problem_with_everything(districts):
    graph, rules = with_rules(GRID, [0] * 196, PLACES)
    many = {f"column {number}": [0] * 196 for number in range(9)}
    graph = evolve(graph, columns={**graph.columns, **many})
    return dw.Problem(graph, districts, epsilon=0, rules=rules, tally=["cost", *many])


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [{"method": "dual"}, {"method": "primal"}, {"variant": "merge-split"}, {}], ids=str
)
def test_no_loop_of_a_chain_copies_an_array(settings):
    subject, plan = GRID, np.arange(196) // 98
    if not settings:
        subject, plan = problem_with_everything([2, 2, 3]), np.minimum(np.arange(196) // 56, 2)
    run = run_of(dw.chain(subject, plan, 1, seed=1, **settings))
    kernel, arguments, static = kernel_call(run.task, Position(0, 0, run.start), 1)
    assert_copies_nothing(kernel, *arguments, **static)


@pytest.mark.slow
def test_no_loop_of_smc_copies_an_array_but_those_that_ask_for_a_particle():
    task = smc_task(problem_with_everything(2), 1, seed=1)
    assert smc.bound_kernel(task).compiled.code
    arguments = smc.move_arguments(task, StageKey(1, 1), 0, whole_graph(task))
    assert_copies_nothing(smc.move_kernel.moved, *arguments, energy=task.problem.energy)


@pytest.mark.slow
@pytest.mark.parametrize("nodes", [2100, 9200])
def test_a_call_of_smc_takes_under_100_bytes_for_each_node_of_a_graph_with_counties(nodes):
    graph = dw.grid(nodes // 100, 100)
    rows, columns = np.indices((nodes // 100, 100)).reshape(2, -1)
    problem = dw.Problem(graph, 10, epsilon=0.1, counties=rows // 10 * 10 + columns // 20)
    kernel = smc.bound_kernel(smc_task(problem, 1, seed=1)).compiled
    assert kernel.scratch_bytes + kernel.results.itemsize < 100 * nodes


@pytest.mark.slow
def test_a_round_of_a_few_runs_has_work_for_64_cores():
    rows, columns = np.indices((40, 40)).reshape(2, -1)
    problem = dw.Problem(dw.grid(40, 40), 5, epsilon=0.05, counties=rows // 8 * 5 + columns // 8)
    assert counted_idle_share(problem, rows // 8, 64, effective=3000) < 0.25


@pytest.mark.parametrize(("side", "count"), [(32, 2000), (180, 300)])
def test_the_search_takes_under_one_step_for_each_vertex(side, count):
    assert dw.attempts(dw.grid(side, side), count, seed=1).steps.mean() < side * side


def test_graphs_of_like_size_share_one_compilation(monkeypatch):
    def recording(*arguments, bind=native.bind, **options):
        bound = bind(*arguments, **options)
        if options.get("rows") == 0:
            compiled.add(bound.compiled)
        return bound

    compiled = set()
    monkeypatch.setattr(native, "bind", recording)
    dw.attempts(dw.grid(12, 12), 1, seed=1)
    dw.attempts(dw.grid(10, 22), 5, epsilon=0.1, seed=2)
    assert len(compiled) == 1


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
