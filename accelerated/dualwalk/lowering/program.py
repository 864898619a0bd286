"""A traced function, as nested lists of operations on values.

A value is one of three kinds. A *scalar* has one entry, and lives in a register. A *stored* array
lies in a buffer. A *lazy* array lies nowhere: an entry is computed wherever it is read.
"""

from collections.abc import Mapping
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
from attrs import define, field
from numpy.typing import NDArray

from .primitives import FETCH_AND_ADD

SMALL = 4  # An array of so few entries is kept on the stack, and costs nothing to copy.
# The primitives whose first output is their first input with some entries changed.
UPDATES = ("dynamic_update_slice", "scatter", "scatter-add", FETCH_AND_ADD)


class LoweringError(Exception):
    """A function uses what cannot be lowered, or would copy an array in a loop."""


@define(eq=False, slots=False)
class Value:
    """A constant, a parameter of a block, or an output of its `maker`."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    constant: NDArray[Any] | None = None
    maker: "Operation | None" = field(default=None, repr=False)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def is_scalar(self) -> bool:
        return self.size == 1

    @cached_property
    def sources(self) -> frozenset["Value"]:
        """The stored arrays that are read when this value is. A stored array is its own."""
        if self.is_scalar or self.constant is not None:
            return frozenset()
        if self.maker is not None and self.maker.is_lazy:
            return self.maker.reads
        return frozenset([self])

    @cached_property
    def cost(self) -> int:
        """The operations that it takes to compute an entry, wherever one is read."""
        if self.is_scalar or self.maker is None or not self.maker.is_lazy:
            return 0
        return 1 + sum(value.cost for value in self.maker.inputs)


@define(eq=False)
class Block:
    """Operations in order. They may use the values of the blocks around them too."""

    parameters: list[Value]
    operations: list["Operation"]
    results: list[Value]


@define(eq=False, slots=False)
class Operation:
    """One use of a primitive.

    A `while` has its first state as its inputs, and two blocks with the state as their parameters:
    the test and the body. A `cond` has the branch's number as its input, and a block for each.

    Attributes:
        name: The primitive's name in JAX.
        options: Its parameters in JAX.
        is_lazy: Whether its arrays are lazy, and not stored.
        may_copy: Whether it may copy an array, even in a loop.
        source: JAX's record of the line that it came from.
    """

    name: str
    inputs: list[Value]
    outputs: list[Value]
    options: Mapping[str, Any] = field(factory=dict)
    blocks: list[Block] = field(factory=list)
    is_lazy: bool = False
    may_copy: bool = False
    source: Any = None

    @cached_property
    def captured(self) -> frozenset[Value]:
        """The values from outside that its blocks use."""
        used, made = set[Value](), set[Value]()
        for block in self.blocks:
            used.update(block.results, *(inner.uses for inner in block.operations))
            made.update(block.parameters, *(inner.outputs for inner in block.operations))
        return frozenset(used - made)

    @cached_property
    def uses(self) -> frozenset[Value]:
        return self.captured.union(self.inputs)

    @cached_property
    def reads(self) -> frozenset[Value]:
        """The stored arrays that it reads, directly or through lazy ones."""
        return frozenset().union(*(value.sources for value in self.uses))
