"""Machine code from the lowering returns what XLA returns, whatever the program."""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial, reduce

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from jax import lax
from jax.scipy import special

from dualwalk.kernels.arrays import each, get, get_at, put, put_at
from dualwalk.kernels.sharing_out import share_out
from dualwalk.lowering import native
from dualwalk.lowering.elementwise import ELEMENTWISE
from dualwalk.lowering.indexing import INDEXING
from dualwalk.lowering.jaxprs import program_of, unrestricted
from dualwalk.lowering.primitives import fetch_and_add
from dualwalk.lowering.program import LoweringError
from dualwalk.lowering.rewrites import REWRITES
from dualwalk.lowering.settings import kernel_settings
from dualwalk.lowering.sharing import Shared
from dualwalk.lowering.stores import STORES

from . import programs
from .xla import checked_call


# Arrays of 8 lie in buffers, those of 4 on the stack, and one of a single entry in a register.
@pytest.mark.slow
@pytest.mark.parametrize("length", [8, 4, 1])
@given(block=programs.blocks(2), seed=st.integers(0, 99))
def test_programs_with_loops_branches_and_aliased_arrays(length, block, seed):
    kernel, rng = jax.jit(partial(programs.run, block)), np.random.default_rng(seed)
    for _ in range(4):
        *tables, numbers = given = rng.integers(-9, 99, (3, length), np.int32)
        before, scope = given.copy(), programs.Scope(tuple(tables), (numbers[0], numbers[-1]))
        checked_call(kernel, scope, may_copy=True)
        assert np.array_equal(given, before), "an argument was written to"


def test_zeros_that_are_made_in_a_loop_are_zeros_on_every_pass():
    def count_one(turn, total):
        return total + put(jnp.zeros(8, int), turn, 1).sum()

    assert native.call(jax.jit(lambda turns: each(turns, count_one, turns * 0)), np.int64(5)) == 5


@pytest.mark.parametrize("size", [0, 1, 300_001])
def test_calls_on_several_threads_share_out_a_list_and_each_item_is_done_once(size):
    def count(item, done):
        return put(done, item, get(done, item) + 1)

    done, taken = np.zeros(size + 9, np.int8), np.zeros(1, np.int32)
    kernel = jitted(lambda size, *shared: share_out(size, np.int32(2), count, *shared))
    call = native.prepared(kernel, np.int32(size), Shared(taken), Shared(done))
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda _: call(), range(4)))
    assert done.tolist() == [1] * size + [0] * 9


@pytest.mark.parametrize(
    "careless", [lambda array: (put(array, 0, 1), put(array, 1, 1)), jnp.cumsum, jnp.negative]
)
def test_a_shared_array_is_never_copied_or_computed_whole(careless):
    with pytest.raises(LoweringError, match="shared array"):
        native.bind(jax.jit(careless), Shared(np.zeros(8, np.int32)))


INTEGERS = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]
DTYPES = ["?", *INTEGERS, "f4", "f8"]
FOR_ALL = lax.min, lax.max, lax.lt, lax.le, lax.gt, lax.ge, lax.eq, lax.ne
FOR_BITS = lax.bitwise_and, lax.bitwise_or, lax.bitwise_xor
FOR_NUMBERS = lax.add, lax.sub, lax.mul, lax.div, lax.rem, lambda x, y: lax.clamp(x, y, x + 9)
FOR_INTEGERS = lax.mulhi, lax.shift_left, lax.shift_right_logical, lax.shift_right_arithmetic
FOR_A_FLOAT = (
    *(lax.sqrt, lax.floor, lax.ceil, lax.round, jnp.round, lax.is_finite, lax.logistic),
    *(
        lax.exp,
        lax.exp2,
        lax.expm1,
        lax.log,
        lax.log1p,
        jnp.log2,
        lax.sin,
        lax.cos,
        lax.tanh,
        lax.atan,
    ),
    *(
        special.erf,
        special.erfc,
        lambda x: x**-2,
        lambda x: lax.pow(x, jnp.arange(len(x), dtype="u1") * 29),
    ),
)


@jax.jit
def every_elementwise_primitive(one, other):
    kind, binary, unary = one.dtype.kind, [*FOR_ALL], []
    if kind != "f":
        binary, unary = [*binary, *FOR_BITS], [lax.bitwise_not]
    if kind != "b":
        binary, unary = [*binary, *FOR_NUMBERS], [*unary, lax.neg, lax.sign, lax.square]
        unary += [
            jnp.abs,
            lambda x: x**5,
            lambda x: lax.select_n(jnp.int32(x > 1) * 2, x, -x, x * x),
        ]
    if kind in "iu":
        binary += FOR_INTEGERS
    if kind == "f":
        binary, unary = [*binary, lax.pow], [*unary, *FOR_A_FLOAT]
    return (
        [function(one, other) for function in binary],
        [function(one) for function in unary],
        [lax.convert_element_type(one, dtype) for dtype in DTYPES],
        jnp.where(one < other, other, one),
    )


def entries(dtype):
    """XLA takes the least floats for 0, so these have no product that is so small."""
    if dtype.kind == "f":
        odd = st.sampled_from([0.0, 0.5, 2.5, -1.5, np.inf, -np.inf, np.nan])
        return odd | st.integers(-1280, 1280).map(lambda number: number / 64)
    if dtype.kind == "b":
        return st.booleans()
    least, most = np.iinfo(dtype).min, np.iinfo(dtype).max
    return (
        st.sampled_from([least, most]) | st.integers(max(least, -2), 70) | st.integers(least, most)
    )


@pytest.mark.parametrize("dtype", [*map(np.dtype, DTYPES)], ids=str)
@given(data=st.data())
def test_arithmetic_even_where_it_overflows_or_divides_by_zero(dtype, data):
    checked_call(
        every_elementwise_primitive, *data.draw(arrays(dtype, (2, 6), elements=entries(dtype)))
    )


TABLE = np.arange(12.0).reshape(3, 4) ** 2
# Of an array of 3 × 4 × 2, and three whole numbers that may be out of range.
REARRANGEMENTS = {
    "slices": lambda x, i: (
        x[1:, ::2, 1],
        x[::-1, 1],
        x[:0],
        x[2, 3, 1],
        tuple(x),
        jnp.unstack(x, axis=1),
    ),
    "shapes": lambda x, i: (
        x.reshape(4, 6),
        x.transpose(2, 0, 1),
        lax.reshape(x, (6, 4), (1, 2, 0)),
    ),
    "repeats": lambda x, i: (
        jnp.tile(x, (2, 1, 3)),
        x[:, :1] + x,
        lax.broadcasted_iota(int, (2, 3), 1),
    ),
    "joins": lambda x, i: (
        jnp.concatenate([x, x[:, :0], -x[:, :2]], 1),
        jnp.stack([x, -x, 2 * x], 2),
    ),
    "windows": lambda x, i: (
        lax.dynamic_slice(x, i, (2, 2, 1)),
        lax.dynamic_slice(x, i.astype(np.uint64), (1, 1, 1)),
        lax.dynamic_update_slice(x, -x[1:, 1:3], i),
    ),
    "sums": lambda x, i: (
        x.sum(),
        x.sum((0, 2)),
        x.prod(2),
        x[:0].sum(0),
        jnp.cumsum(x, 1),
        lax.cumsum(i, reverse=True),
    ),
    "extremes": lambda x, i: (
        x.max(1),
        x.min(),
        i.max(),
        i.min(),
        (x > 0).all(2),
        (x > 0).any(0),
        (x > 0).min(2),
    ),
    "products": lambda x, i: (
        x[:, 0, 0] @ i,
        jnp.einsum("abc,adc->cbd", x, x),
        (x[0] > 0) @ (x[1] > 0).T,
    ),
    "gathers": lambda x, i: (
        x[i],
        x[i, :, i],
        x.at[:, i].get(mode="fill"),
        jnp.take_along_axis(x[..., 0], i[:, None], 1),
    ),
    "scatters": lambda x, i: (
        x.at[i].add(x),
        x.at[:, i].add(1, mode="clip"),
        x.at[i[0], :, i[1]].set(x[0, :, 0]),
        jax.vmap(lambda row, place: row.at[place].set(7))(x, i),
    ),
    "our own": lambda x, i: (*fetch_and_add(jnp.tile(i, 3), i[1]), get_at(x, i[0] & 1)),
    "choices": lambda x, i: lax.select(i[0] > 0, x, put_at(x, 1, x[0] + 1))[i[1]],
    "places": lambda x, i: (x.argmax(1), x.argmin(), jnp.argmax(x / x, 0), jnp.argmin(x > 0, 2)),
    "scans": lambda x, i: (
        lax.scan(lambda so_far, row: (so_far + row * i[0], so_far.sum()), x[0], x, reverse=True),
        lax.scan(lambda so_far, row: (so_far + row, row), x[0], x[:0]),
        lax.fori_loop(0, 3, lambda turn, so_far: 2 * so_far + i[turn], x),
    ),
    "constants": lambda x, i: (
        jnp.asarray(TABLE)[i],
        x[..., 0] + TABLE,
        TABLE > 9,
        jax.nn.relu(x),
        jnp.copy(x),
    ),
}
jitted = cache(jax.jit)


@pytest.mark.parametrize("name", REARRANGEMENTS)
@given(
    x=arrays(float, (3, 4, 2), elements=st.integers(-9, 9), fill=st.nothing()),
    i=arrays(np.int32, 3, elements=st.integers(-5, 5)),
)
def test_rearranging_and_summing_even_out_of_range(name, x, i):
    checked_call(jitted(REARRANGEMENTS[name]), x, i, may_copy=name == "scans")


def test_those_cases_use_every_rule():
    with kernel_settings():
        x, i = np.zeros((3, 4, 2)), np.zeros(3, np.int32)
        traced = [jitted(function).trace(x, i) for function in REARRANGEMENTS.values()]
        traced += [every_elementwise_primitive.trace(*[np.zeros(6, kind)] * 2) for kind in "id"]
    used = {
        operation.name for one in traced for operation in program_of(one.jaxpr, False).operations
    }
    assert used | {"log2"} == {*ELEMENTWISE, *INDEXING, *STORES, "while"}  # Older JAX lacks log2.
    assert REWRITES.keys() <= {
        word for one in traced for word in re.findall(r"\w+", str(one.jaxpr))
    }


def test_a_long_recurrence_on_arrays_compiles_without_doubling_at_each_step():
    def smoothed(library, x):
        return reduce(lambda x, _: library.roll(x, 1) / 2 + x[::-1] / 3, range(60), x)

    x = np.arange(8.0)
    found = native.call(jax.jit(unrestricted(partial(smoothed, jnp))), x)
    assert found.tolist() == smoothed(np, x).tolist()


def test_a_product_is_rounded_before_it_is_added_to():
    near_one = np.float64(1 + 2**-30)
    rest = native.call(jax.jit(lambda x, y: x * x - y), near_one, near_one * near_one)
    assert rest == 0


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (jnp.sort, "sort"),
        (lambda x: x.at[0].apply(jnp.square), "scatter"),
        (lambda x: abs(x * 1j), "complex128"),
    ],
)
def test_what_has_no_rule_is_named_or_else_called_back(function, cause):
    def kernel(function):
        return jax.jit(lambda x: lax.while_loop(lambda x: x[0] < 99, lambda x: 2 * function(x), x))

    x = np.array([3.0, 1, 2])
    with pytest.raises(LoweringError, match=cause):
        native.call(kernel(function), x)
    checked_call(kernel(unrestricted(function)), x)
    with pytest.raises(LoweringError, match="GPU"):
        native.bind(kernel(unrestricted(function)), x, for_gpu=True)


def test_an_error_in_a_call_back_reaches_the_caller():
    def fail(x):
        raise ZeroDivisionError

    with pytest.raises(Exception, match="ZeroDivisionError"):
        native.call(jax.jit(unrestricted(lambda x: jax.pure_callback(fail, x, x))), np.ones(2))
