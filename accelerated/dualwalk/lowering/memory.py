"""Gives each stored array a buffer, and makes every copy an operation of its own.

An operation takes over the buffer of an array that nothing reads afterwards, and otherwise works on
a copy. A copy in a loop would cost a whole array on every pass, so it is an error unless the kernel
asks for it with `jnp.copy`.
"""

from collections.abc import Sequence
from typing import Literal

from attrs import define, evolve, field
from jax.extend import source_info_util

from .program import SMALL, UPDATES, Block, LoweringError, Operation, Value
from .sharing import is_shared

LINE = 64  # Bytes in a line of the cache.


@define(eq=False)
class Buffer:
    """Room for an array like `value`: on the stack, or in a call's scratch space or its results.

    If it is shared, `value` is the argument itself.
    """

    number: int
    value: Value
    area: Literal["stack", "scratch", "results", "shared"]
    offset: int = 0


def _is_zero(value: Value) -> bool:
    """Say whether every bit of a value is plainly 0."""
    if value.constant is not None:
        return not any(value.constant.tobytes())
    keeps_zeros = ("broadcast_in_dim", "convert_element_type", "reshape", "slice")
    return (
        (maker := value.maker) is not None
        and maker.name in keeps_zeros
        and _is_zero(maker.inputs[0])
    )


@define
class Memory:
    """The buffer of each stored value, and the bytes in each area. Those must begin as zeros.

    `written` has the shared buffers that the program returns.
    """

    buffer_of: dict[Value, Buffer] = field(factory=dict)
    buffers: list[Buffer] = field(factory=list)
    written: set[Buffer] = field(factory=set)
    bytes: dict[str, int] = field(factory=lambda: {"scratch": 0, "results": 0})

    def allot(self, value: Value) -> Buffer:
        area: Literal["stack", "scratch"] = "stack" if value.size <= SMALL else "scratch"
        self.buffers.append(buffer := Buffer(len(self.buffers), value, area))
        self.buffer_of[value] = buffer
        return buffer

    def lay_out(self) -> None:
        """Set the offsets. A spare line keeps arrays of one length out of one set of the cache."""
        for buffer in self.buffers:
            if buffer.area in self.bytes:
                buffer.offset = self.bytes[buffer.area]
                lines = -(-buffer.value.size * buffer.value.dtype.itemsize // LINE)
                self.bytes[buffer.area] += LINE * (lines + (lines > 1))


class _BlockPlanner:
    """Plans one block, which may overwrite the arrays that it has `owned` or has made.

    `this_pass` has the operations so far in the innermost loop's body, or is None outside loops.
    """

    def __init__(
        self, memory: Memory, block: Block, owned: set[Value], this_pass: set[Operation] | None
    ) -> None:
        self.memory, self.block, self.owned = memory, block, set(owned)
        self.this_pass = None if this_pass is None else this_pass.union(block.operations)
        operations, block.operations = block.operations, []
        last_reader = {array: operation for operation in operations for array in operation.reads}
        returned = set[Value]().union(*(result.sources for result in block.results))
        for operation in operations:
            dying = {array for array in operation.reads if last_reader[array] is operation}
            self._plan(operation, (dying & self.owned) - returned)

    def _check_copy(self, value: Value, user: Operation) -> None:
        """Refuse a copy in a loop, unless the loop asks for it, or makes a blank array.

        A shared array is never copied.
        """
        maker, fault = value.maker, f"a shared array of {value.dtype} would be copied"
        if not is_shared(value.shape):
            if self.this_pass is None or user.may_copy or value.size <= SMALL:
                return
            if maker and maker in self.this_pass and (maker.name == "copy" or not value.sources):
                return
            fault = f"a loop would copy an array of {value.dtype}{list(value.shape)}"
        line = source_info_util.summarize(user.source, num_frames=5)
        raise LoweringError(f"{fault} for the {user.name} at {line}")

    def _copy(self, value: Value, buffer: Buffer | None = None) -> Value:
        """Copy a value into a buffer, by default a new one."""
        copy = Value(value.shape, value.dtype)
        self.memory.buffer_of[copy] = buffer or self.memory.allot(copy)
        is_untouched = buffer is None and self.this_pass is None and value.size > SMALL
        if not (is_untouched and _is_zero(value)):
            self.block.operations.append(Operation("copy", [value], [copy]))
        return copy

    def _take(self, value: Value, spare: set[Value], user: Operation) -> Value:
        """Return a value in a buffer that may be overwritten: its own if it is `spare`."""
        if value in spare:
            spare.remove(value)
            return value
        self._check_copy(value, user)
        return self._copy(value)

    def _plan(self, operation: Operation, spare: set[Value]) -> None:
        """Plan an operation, after which nothing reads the `spare` arrays."""
        inputs, buffer_of = operation.inputs, self.memory.buffer_of
        if operation.name == "while":
            inputs = self._plan_loop(operation, spare)
        elif operation.name == "cond":
            self._plan_branches(operation, spare)
        elif operation.name in UPDATES:
            array, *rest = inputs
            rest = [self._copy(each) if array in each.sources else each for each in rest]
            inputs = [self._take(array, spare, operation), *rest]
            buffer_of[operation.outputs[0]] = buffer_of[inputs[0]]
        elif operation.name == "call_back":
            inputs = [self._copy(each) for each in inputs]
            for buffer in (
                *(buffer_of[each] for each in inputs),
                *map(self.memory.allot, operation.outputs),
            ):
                buffer.area = "scratch"
        elif not operation.is_lazy:
            self.memory.allot(operation.outputs[0])
        if not operation.is_lazy:
            self.owned.update(output for output in operation.outputs if not output.is_scalar)
        is_same = inputs == operation.inputs
        self.block.operations.append(operation if is_same else evolve(operation, inputs=inputs))

    def _plan_loop(self, loop: Operation, spare: set[Value]) -> list[Value]:
        """Keep each array of a loop's state in one buffer, and return the first state."""
        (test, body), buffer_of = loop.blocks, self.memory.buffer_of
        spare = spare.difference(*(value.sources for value in loop.captured))
        first = [each if each.is_scalar else self._take(each, spare, loop) for each in loop.inputs]
        for initial, state, output in zip(first, body.parameters, loop.outputs, strict=True):
            if not initial.is_scalar:
                buffer_of[state] = buffer_of[output] = buffer_of[initial]
        _BlockPlanner(self.memory, test, set(), this_pass=set())
        _BlockPlanner(self.memory, body, set(body.parameters), this_pass=set()).move_results(loop)
        return first

    def _plan_branches(self, cond: Operation, spare: set[Value]) -> None:
        """Give each output the oldest buffer in which some branch leaves it, if that is free."""
        branches = [_BlockPlanner(self.memory, each, spare, self.this_pass) for each in cond.blocks]
        buffer_of, taken = self.memory.buffer_of, set[Buffer]()
        for place, output in enumerate(cond.outputs):
            if not output.is_scalar:
                results = ((branch.block.results[place], branch.owned) for branch in branches)
                free = {buffer_of[result] for result, owned in results if result in owned} - taken
                oldest = min(free, key=lambda buffer: buffer.number, default=None)
                buffer_of[output] = oldest or self.memory.allot(output)
                taken.add(buffer_of[output])
        for branch in branches:
            branch.move_results(cond)

    def move_results(self, outer: Operation) -> None:
        """Put the block's results in the buffers of the outputs of the operation that holds it."""
        buffer_of = self.memory.buffer_of
        moves = {
            buffer_of[output]: result
            for output, result in zip(outer.outputs, self.block.results, strict=True)
            if not output.is_scalar and buffer_of.get(result) is not buffer_of[output]
        }
        for buffer, result in moves.items():
            self._check_copy(result, outer)
            if any(buffer_of.get(source) in moves for source in result.sources):
                moves[buffer] = self._copy(result)
        for buffer, result in moves.items():
            self._copy(result, buffer)

    def hand_over(self, results: Sequence[Value]) -> list[Value]:
        """Return the results of a whole program, each in a buffer of its own among the results.

        Shared arrays stay where they are, and are left out.
        """
        handed: list[Value] = []
        for result in (each for each in results if not is_shared(each.shape)):
            is_usable = result in self.owned and result not in handed
            handed.append(result if is_usable else self._copy(result))
            self.memory.buffer_of[handed[-1]].area = "results"
        return handed


def place_arrays(program: Block) -> Memory:
    """Plan a program's memory, and add the copies that it needs.

    Its arguments are only read, unless they are shared.
    """
    memory = Memory()
    shared = [value for value in program.parameters if is_shared(value.shape)]
    for value in shared:
        memory.allot(value).area = "shared"
    planner = _BlockPlanner(memory, program, set(shared), this_pass=None)
    returned = [each for each in program.results if is_shared(each.shape)]
    made = [each for each in memory.buffers if is_shared(each.value.shape)][len(shared) :]
    if made or not memory.buffer_of.keys() >= set(returned):
        raise LoweringError("a shared array can only be read or updated, a few entries at a time")
    memory.written = {memory.buffer_of[each] for each in returned}
    program.results = planner.hand_over(program.results)
    memory.lay_out()
    return memory
