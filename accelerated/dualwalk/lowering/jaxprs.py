"""Turns a jaxpr into a `Block`, with every call of a jitted function written out in place."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal, jaxpr_as_fun
from jax.lax import GatherScatterMode

from .elementwise import ELEMENTWISE
from .indexing import INDEXING
from .primitives import FETCH_AND_ADD, IN_RANGE
from .program import Block, LoweringError, Operation, Value
from .rewrites import REWRITES
from .settings import cpu_settings, kernel_settings
from .stores import STORES

CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}  # With the option that has the callee.
IDENTITIES = ("device_put", "optimization_barrier", "stop_gradient")
DTYPES = {
    np.dtype(code) for code in ("?", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8")
}
UNRESTRICTED = "dualwalk_unrestricted"
# Where copies are allowed, a costlier array is stored: a recurrence's cost can double at each step.
MOST_COST = 24


def unrestricted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a function that a kernel calls, such as a user's, as free of the rules for kernels.

    It may copy arrays. If it uses a primitive or a type that cannot be lowered, the kernel calls
    back into Python, where XLA runs it. Then the kernel cannot be cached on disk, or run on a GPU.
    """

    def marked(*arguments: Any) -> Any:
        return function(*arguments)

    marked.__name__ = UNRESTRICTED
    return jax.jit(marked)


def _value_like(variable: Any, constant: Any = None) -> Value:
    shape, dtype = variable.aval.shape, variable.aval.dtype
    if dtype not in DTYPES:
        raise LoweringError(f"arrays of {dtype} cannot be lowered")
    return Value(shape, dtype, None if constant is None else np.asarray(constant, dtype))


def _inner_block(
    jaxpr: Any, captured: Sequence[Value], parameters: list[Value], may_copy: bool
) -> Block:
    block = Block(parameters, [], [])
    block.results = _append_jaxpr(block, jaxpr, [*captured, *parameters], may_copy)
    return block


def _has_rule(name: str, options: Any) -> bool:
    """Say whether a primitive has a rule, and none of the rare options that the rules ignore."""
    is_rare = (
        options.get("out_dtype") is not None
        or options.get("mode") is GatherScatterMode.ONE_HOT
        or (name == "scatter" and options["update_jaxpr"] is not None)
    )
    return not is_rare and (name in ELEMENTWISE or name in INDEXING or name in STORES)


def _operation(equation: Any, inputs: list[Value], may_copy: bool) -> Operation:
    name, options = equation.primitive.name, equation.params
    operation = Operation(name, inputs, [], options, may_copy=may_copy)
    if name == "while":
        test_end = options["cond_nconsts"]
        body_end = test_end + options["body_nconsts"]
        state, operation.inputs = list(map(_value_like, equation.outvars)), inputs[body_end:]
        operation.blocks = [
            _inner_block(options["cond_jaxpr"], inputs[:test_end], state, may_copy),
            _inner_block(options["body_jaxpr"], inputs[test_end:body_end], state, may_copy),
        ]
    elif name == "cond":
        operation.inputs = inputs[:1]
        operation.blocks = [
            _inner_block(branch, inputs[1:], [], may_copy) for branch in options["branches"]
        ]
    elif not _has_rule(name, options):
        raise LoweringError(f"the primitive {name} cannot be lowered")
    operation.is_lazy = name in ELEMENTWISE or name in INDEXING
    return operation


def _append_operation(block: Block, operation: Operation, equation: Any) -> list[Value]:
    operation.source, operation.outputs = (
        equation.source_info,
        [*map(_value_like, equation.outvars)],
    )
    for output in operation.outputs:
        output.maker = operation
    block.operations.append(operation)
    return operation.outputs


def _stored(block: Block, value: Value) -> Value:
    copy = Value(value.shape, value.dtype)
    copy.maker = Operation("copy", [value], [copy])
    block.operations.append(copy.maker)
    return copy


def _compiled_by_xla(closed: Any) -> Any:
    with cpu_settings():
        return jax.jit(jaxpr_as_fun(closed)).lower(*closed.in_avals).compile()


def _append_unrestricted(block: Block, equation: Any, inputs: list[Value]) -> list[Value]:
    callee = equation.params["jaxpr"]
    try:
        lowered = _inner_block(callee, inputs, [], may_copy=True)
    except LoweringError:
        options = {"function": _compiled_by_xla(callee)}
        call_back = Operation("call_back", inputs, [], options, may_copy=True)
        return _append_operation(block, call_back, equation)
    block.operations += lowered.operations
    return lowered.results


def _append_equation(
    block: Block, equation: Any, inputs: list[Value], may_copy: bool
) -> list[Value]:
    name, options = equation.primitive.name, equation.params
    if name == "jit" and options["name"] == UNRESTRICTED:
        return _append_unrestricted(block, equation, inputs)
    if name == "jit" and options["name"] in (FETCH_AND_ADD, IN_RANGE):
        operation = Operation(options["name"], inputs, [], is_lazy=options["name"] == IN_RANGE)
        return _append_operation(block, operation, equation)
    if name in CALLS:
        return _append_jaxpr(block, options[CALLS[name]], inputs, may_copy)
    if name in REWRITES:
        with kernel_settings():
            rewrite = jax.make_jaxpr(partial(REWRITES[name], equation))
            return _append_jaxpr(
                block, rewrite(*(each.aval for each in equation.invars)), inputs, may_copy
            )
    if name in IDENTITIES or (
        name == "convert_element_type" and options["new_dtype"] == inputs[0].dtype
    ):
        return inputs
    outputs = _append_operation(block, _operation(equation, inputs, may_copy), equation)
    return [
        _stored(block, each) if may_copy and each.cost > MOST_COST else each for each in outputs
    ]


def _append_jaxpr(block: Block, closed: Any, arguments: list[Value], may_copy: bool) -> list[Value]:
    """Append the operations of a jaxpr on these arguments to a block, and return its results."""
    jaxpr = closed.jaxpr
    values = dict(zip(jaxpr.invars, arguments, strict=True))
    for variable, constant in zip(jaxpr.constvars, closed.consts, strict=True):
        values[variable] = _value_like(variable, constant)

    def value_of(atom: Any) -> Value:
        return _value_like(atom, atom.val) if isinstance(atom, Literal) else values[atom]

    for equation in jaxpr.eqns:
        outputs = _append_equation(block, equation, [*map(value_of, equation.invars)], may_copy)
        values.update(zip(equation.outvars, outputs, strict=True))
    return [*map(value_of, jaxpr.outvars)]


def program_of(closed: Any, may_copy: bool) -> Block:
    """Return the block of a closed jaxpr, whose parameters are its arguments."""
    return _inner_block(closed, [], [*map(_value_like, closed.jaxpr.invars)], may_copy)
