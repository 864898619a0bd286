"""Small pieces of LLVM code that many rules use: types, indexes and counted loops."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir

from .program import SMALL

Builder: TypeAlias = Any  # An `ir.IRBuilder`.
Register: TypeAlias = Any  # An `ir.Value`.
Index: TypeAlias = tuple[Register, ...]  # A 64-bit position along each axis.

BYTE, INT32, INT64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)
POINTER, ZERO = ir.PointerType(), INT64(0)


def register_type(dtype: np.dtype[Any]) -> Any:
    if dtype.kind == "f":
        return ir.DoubleType() if dtype.itemsize == 8 else ir.FloatType()
    return ir.IntType(1 if dtype.kind == "b" else 8 * dtype.itemsize)


def literal(number: Any, dtype: np.dtype[Any]) -> Register:
    return register_type(dtype)(float(number) if dtype.kind == "f" else int(number))


def declared(builder: Builder, name: str, result: Any, *arguments: Register) -> Any:
    """Return the external function of this name, for a call with these arguments."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.module.globals.get(name) or ir.Function(builder.module, signature, name)


def resized(builder: Builder, number: Register, dtype: np.dtype[Any], to: Any = INT64) -> Register:
    """Narrow or widen a whole number of this dtype."""
    if to.width < number.type.width:
        return builder.trunc(number, to)
    return builder.sext(number, to) if dtype.kind == "i" else builder.zext(number, to)


def clamped(builder: Builder, number: Register, dtype: np.dtype[Any], most: int) -> Register:
    """Return the position from 0 to `most` that is nearest to a whole number of this dtype."""
    place = resized(builder, number, dtype)
    if dtype.kind == "i":
        place = builder.select(builder.icmp_signed("<", place, ZERO), ZERO, place)
    return builder.select(builder.icmp_unsigned(">", place, INT64(most)), INT64(most), place)


def ravelled(builder: Builder, index: Index, shape: Sequence[int]) -> Register:
    """Return the place of an entry, when an array's rows are laid end to end."""
    flat = index[0] if index else ZERO
    for place, length in zip(index[1:], shape[1:], strict=True):
        flat = builder.add(builder.mul(flat, INT64(length)), place)
    return flat


def unravelled(builder: Builder, flat: Register, shape: Sequence[int]) -> Index:
    if len(shape) <= 1:
        return (flat,)[: len(shape)]
    row, column = builder.udiv(flat, INT64(shape[-1])), builder.urem(flat, INT64(shape[-1]))
    return (*unravelled(builder, row, shape[:-1]), column)


def for_each_index(builder: Builder, shape: Sequence[int], body: Callable[[Index], None]) -> None:
    """Write nested loops over a shape, in the order of its rows. `body` writes what is inside.

    A small shape is written out entry by entry, which lets LLVM keep its arrays in registers.
    """
    if prod(shape) <= SMALL:
        for index in np.ndindex(*shape):
            body(tuple(INT64(place) if place else ZERO for place in index))
    elif shape[0] == 1:
        for_each_index(builder, shape[1:], lambda rest: body((ZERO, *rest)))
    else:
        before = builder.block
        inside, after = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(inside)
        builder.position_at_end(inside)
        place = builder.phi(INT64)
        for_each_index(builder, shape[1:], lambda rest: body((place, *rest)))
        following = builder.add(place, INT64(1))
        place.add_incoming(ZERO, before)
        place.add_incoming(following, builder.block)
        builder.cbranch(builder.icmp_unsigned("<", following, INT64(shape[0])), inside, after)
        builder.position_at_end(after)
