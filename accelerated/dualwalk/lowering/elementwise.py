"""The rules for primitives that make each entry from the same entry of their inputs.

Where LLVM leaves a result undefined, as for a division by zero or a long shift, they give XLA's.
Floats are rounded after every operation, as IEEE 754 says: nothing is fused or reordered.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from jax import lax
from llvmlite import ir

from .instructions import Builder, Register, declared, register_type, resized
from .primitives import IN_RANGE


class Site(NamedTuple):
    """Where a rule writes its code, the dtype of its last input, and the primitive's options."""

    builder: Builder
    dtype: np.dtype[Any]
    options: Mapping[str, Any] = {}


PrimitiveRule: TypeAlias = Callable[..., Register]  # From a `Site` and an entry of each input.


def _instruction(whole: str, real: str = "") -> PrimitiveRule:
    return lambda site, *inputs: getattr(site.builder, real if site.dtype.kind == "f" else whole)(
        *inputs
    )


def _compare(relation: str, site: Site, one: Register, other: Register) -> Register:
    builder, kind = site.builder, site.dtype.kind
    if kind == "f":
        compare = builder.fcmp_unordered if relation == "!=" else builder.fcmp_ordered
    else:
        compare = builder.icmp_signed if kind == "i" else builder.icmp_unsigned
    return compare(relation, one, other)


def _extreme(relation: str, site: Site, one: Register, other: Register) -> Register:
    """Return the least or the greatest, or NaN if either is."""
    takes_one = _compare(relation, site, one, other)
    if site.dtype.kind == "f":
        takes_one = site.builder.or_(takes_one, _compare("!=", site, one, one))
    return site.builder.select(takes_one, one, other)


def _shift(instruction: str, site: Site, number: Register, places: Register) -> Register:
    builder, last = site.builder, number.type(number.type.width - 1)
    is_short = builder.icmp_unsigned("<=", places, last)
    shifted = getattr(builder, instruction)(number, builder.select(is_short, places, last))
    return shifted if instruction == "ashr" else builder.select(is_short, shifted, number.type(0))


def _divide(name: str, site: Site, number: Register, divisor: Register) -> Register:
    """Return the quotient ("div") or the remainder ("rem"). By 0 they are −1 and the number."""
    builder, kind, typed = site.builder, site.dtype.kind, number.type
    if kind == "f":
        return getattr(builder, f"f{name}")(number, divisor)
    would_trap = is_zero = _compare("==", site, divisor, typed(0))
    if kind == "i":
        is_least = _compare("==", site, number, typed(np.iinfo(site.dtype).min))
        overflows = builder.and_(is_least, _compare("==", site, divisor, typed(-1)))
        would_trap = builder.or_(is_zero, overflows)
    divide = getattr(builder, f"s{name}" if kind == "i" else f"u{name}")
    result = divide(number, builder.select(would_trap, typed(1), divisor))
    return builder.select(is_zero, typed(-1) if name == "div" else number, result)


def _high_product(site: Site, one: Register, other: Register) -> Register:
    builder, wide = site.builder, ir.IntType(2 * one.type.width)
    product = builder.mul(*(resized(builder, factor, site.dtype, wide) for factor in (one, other)))
    return builder.trunc(builder.lshr(product, wide(one.type.width)), one.type)


def convert(site: Site, number: Register, dtype: np.dtype[Any]) -> Register:
    """Convert a number to a dtype. A float that is out of range becomes the nearest integer."""
    builder, old, to = site.builder, site.dtype, register_type(dtype)
    if dtype.kind == "b":
        return _compare("!=", site, number, number.type(0))
    if old.kind == "f" and dtype.kind == "f":
        return (builder.fpext if old < dtype else builder.fptrunc)(number, to)
    if old.kind == "f":
        sign = "s" if dtype.kind == "i" else "u"
        name = f"llvm.fpto{sign}i.sat.{to}.{number.type.intrinsic_name}"
        return builder.call(declared(builder, name, to, number), [number])
    if dtype.kind == "f":
        return (builder.sitofp if old.kind == "i" else builder.uitofp)(number, to)
    return resized(builder, number, old, to)


def _select(site: Site, which: Register, *cases: Register) -> Register:
    builder, chosen = site.builder, cases[0]
    for number, case in enumerate(cases[1:], start=1):
        is_bool = which.type.width == 1
        is_reached = which if is_bool else builder.icmp_signed(">=", which, which.type(number))
        chosen = builder.select(is_reached, case, chosen)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))  # So, no branch.
    return chosen


def _intrinsic(name: str, site: Site, number: Register) -> Register:
    """Call one of LLVM's own functions, which are exact."""
    full_name = f"llvm.{name}.{number.type.intrinsic_name}"
    return site.builder.call(declared(site.builder, full_name, number.type, number), [number])


def _from_libm(name: str, site: Site, *inputs: Register) -> Register:
    """Call a function of the C library, which LLVM may not replace by one that rounds otherwise."""
    suffix = "" if isinstance(inputs[0].type, ir.DoubleType) else "f"
    function = declared(site.builder, name + suffix, inputs[0].type, *inputs)
    for attribute in ("nobuiltin", "nounwind", "readnone"):
        function.attributes.add(attribute)
    return site.builder.call(function, inputs)


def _power(site: Site, base: Register, exponent: Register) -> Register:
    """The exponent may be a whole number."""
    dtype = np.dtype(np.float64 if isinstance(base.type, ir.DoubleType) else np.float32)
    return _from_libm("pow", site, base, convert(site, exponent, dtype))


def _clamp(site: Site, least: Register, number: Register, most: Register) -> Register:
    return _extreme("<", site, _extreme(">", site, least, number), most)


def _absolute(site: Site, number: Register) -> Register:
    if site.dtype.kind == "f":
        return _intrinsic("fabs", site, number)
    return _extreme(">", site, number, site.builder.neg(number))


def _sign(site: Site, number: Register) -> Register:
    is_above, is_below = (_compare(side, site, number, number.type(0)) for side in "><")
    select = site.builder.select
    return select(is_above, number.type(1), select(is_below, number.type(-1), number))


def _reciprocal(site: Site, number: Register) -> Register:
    return _divide("div", site, number.type(1), number)


def _integer_power(site: Site, number: Register) -> Register:
    """Multiply together the repeated squares of a number that the exponent's bits name."""
    multiply, power, exponent = ELEMENTWISE["mul"], number.type(1), site.options["y"]
    for bit in reversed(f"{abs(exponent):b}"):
        power = multiply(site, power, number) if bit == "1" else power
        number = multiply(site, number, number)
    return _reciprocal(site, power) if exponent < 0 else power


def _logistic(site: Site, number: Register) -> Register:
    falling = _from_libm("exp", site, site.builder.fneg(number))
    return _reciprocal(site, site.builder.fadd(number.type(1), falling))


def _round(site: Site, number: Register) -> Register:
    to_even = site.options["rounding_method"] == lax.RoundingMethod.TO_NEAREST_EVEN
    return _intrinsic("rint" if to_even else "round", site, number)


RELATIONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
LIBM = ("exp", "exp2", "expm1", "log", "log1p", "log2", "sin", "cos", "tanh", "atan", "erf", "erfc")

ELEMENTWISE: dict[str, PrimitiveRule] = {
    "add": _instruction("add", "fadd"),
    "sub": _instruction("sub", "fsub"),
    "mul": _instruction("mul", "fmul"),
    "neg": _instruction("neg", "fneg"),
    "and": _instruction("and_"),
    "or": _instruction("or_"),
    "xor": _instruction("xor"),
    "not": _instruction("not_"),
    "div": partial(_divide, "div"),
    "rem": partial(_divide, "rem"),
    "mulhi": _high_product,
    "shift_left": partial(_shift, "shl"),
    "shift_right_logical": partial(_shift, "lshr"),
    "shift_right_arithmetic": partial(_shift, "ashr"),
    "min": partial(_extreme, "<"),
    "max": partial(_extreme, ">"),
    "select_n": _select,
    "convert_element_type": lambda site, number: convert(site, number, site.options["new_dtype"]),
    IN_RANGE: lambda _, start: start,
    "abs": _absolute,
    "sign": _sign,
    "square": lambda site, number: ELEMENTWISE["mul"](site, number, number),
    "integer_pow": _integer_power,
    "pow": _power,
    "clamp": _clamp,
    "logistic": _logistic,
    "round": _round,
    "is_finite": lambda site, number: _compare(
        "<", site, _absolute(site, number), number.type(np.inf)
    ),
    **{name: partial(_compare, relation) for name, relation in RELATIONS.items()},
    **{name: partial(_intrinsic, name) for name in ("sqrt", "floor", "ceil")},
    **{name: partial(_from_libm, name) for name in LIBM},
}
