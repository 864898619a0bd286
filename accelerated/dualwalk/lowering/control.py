"""Writes a program as one LLVM function, with its loops and branches, for one thread of a launch.

A *launch* makes many independent calls of a program. Each has scratch space and results of its own,
and the first few threads of each warp make one call each. The function takes:

- on the host, the thread's number and the function to call back. A GPU knows the one, and has no
  use for the other.
- the number of calls, and how many of them share a warp
- the scratch space of all the calls, end to end, and likewise their results
- a pointer to each argument.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from .instructions import BYTE, INT32, INT64, POINTER, Builder, Register, declared, register_type
from .memory import Buffer, Memory
from .program import Block, LoweringError, Operation, Value
from .stores import STORES
from .values import Address, Values

ENTRY = "launch"
WARP = 32
CALL_BACK = ir.FunctionType(ir.VoidType(), [INT32])


def _scalars(values: Sequence[Value]) -> list[Value]:
    return [value for value in values if value.is_scalar]


class _Writer:
    """Writes blocks. `call_backs` are the operations that call Python, by the number passed."""

    def __init__(self, builder: Builder, call_back: Register | None) -> None:
        self.builder, self.values, self.call_back = builder, Values(builder), call_back
        self.call_backs: list[Operation] = []

    def block(self, block: Block) -> list[Register]:
        """Write a block, and return those of its results that are scalars."""
        for operation in block.operations:
            if operation.name == "while":
                self._loop(operation)
            elif operation.name == "cond":
                self._branches(operation)
            elif operation.name == "call_back":
                self._call_back(operation)
            elif not operation.is_lazy:
                STORES[operation.name](self.values, operation)
            for output in _scalars(operation.outputs):
                self.values.registers[output] = self.values.scalar(output)
        return [*map(self.values.scalar, _scalars(block.results))]

    def _phis(self, values: Sequence[Value]) -> list[Register]:
        """Give each scalar a register whose content depends on where control came from."""
        phis = [self.builder.phi(register_type(value.dtype)) for value in _scalars(values)]
        self.values.registers.update(zip(_scalars(values), phis, strict=True))
        return phis

    def _jump(self, target: Any, phis: Sequence[Register], entries: Sequence[Register]) -> None:
        for phi, entry in zip(phis, entries, strict=True):
            phi.add_incoming(entry, self.builder.block)
        self.builder.branch(target)

    def _loop(self, loop: Operation) -> None:
        builder, (test, body) = self.builder, loop.blocks
        testing, inside, after = (builder.append_basic_block() for _ in range(3))
        with builder.goto_block(testing):
            state = self._phis(body.parameters)
        self._jump(testing, state, [*map(self.values.scalar, _scalars(loop.inputs))])
        builder.position_at_end(testing)
        builder.cbranch(*self.block(test), inside, after)
        builder.position_at_end(inside)
        self._jump(testing, state, self.block(body))
        builder.position_at_end(after)
        self.values.registers.update(zip(_scalars(loop.outputs), state, strict=True))

    def _branches(self, cond: Operation) -> None:
        builder, which = self.builder, self.values.scalar(cond.inputs[0])
        *starts, after = (builder.append_basic_block() for _ in range(len(cond.blocks) + 1))
        switch = builder.switch(which, starts[-1])
        for number, start in enumerate(starts[:-1]):
            switch.add_case(which.type(number), start)
        with builder.goto_block(after):
            outputs = self._phis(cond.outputs)
        for start, branch in zip(starts, cond.blocks, strict=True):
            builder.position_at_end(start)
            self._jump(after, outputs, self.block(branch))
        builder.position_at_end(after)

    def _call_back(self, operation: Operation) -> None:
        if self.call_back is None:
            raise LoweringError("a GPU cannot call back into Python")
        self.builder.call(self.call_back, [INT32(len(self.call_backs))])
        self.call_backs.append(operation)


def _thread_on_gpu(builder: Builder) -> Register:
    block, width, thread = (
        builder.zext(builder.call(declared(builder, name, INT32), []), INT64)
        for name in (f"llvm.nvvm.read.ptx.sreg.{each}.x" for each in ("ctaid", "ntid", "tid"))
    )
    return builder.add(builder.mul(block, width), thread)


def _call_of(builder: Builder, thread: Register, calls: Register, lanes: Register) -> Register:
    """Return the number of a thread's call, and end the thread if it has none."""
    warp, lane = builder.udiv(thread, INT64(WARP)), builder.urem(thread, INT64(WARP))
    call = builder.add(builder.mul(warp, lanes), lane)
    is_idle = builder.or_(*map(builder.icmp_unsigned, (">=", ">="), (lane, call), (lanes, calls)))
    with builder.if_then(is_idle):
        builder.ret_void()
    return call


def _advanced(builder: Builder, pointer: Register, count: Register, bytes_each: int) -> Register:
    offset = builder.mul(count, INT64(bytes_each))
    return builder.gep(pointer, [offset], inbounds=True, source_etype=BYTE)


def _address(builder: Builder, buffer: Buffer, start: Register | None) -> Address:
    """Return a buffer's address, with an alias tag of its own. `start` is that of its area."""
    if start is None:
        with builder.goto_entry_block():
            pointer = builder.alloca(ir.ArrayType(INT64, buffer.value.size))
        pointer.type = POINTER
    else:
        pointer = _advanced(builder, start, INT64(1), buffer.offset)
    node = builder.module.add_metadata
    tag = node([f"buffer {buffer.number}", node(["buffers"]), INT64(0)])
    return Address(pointer, ("tbaa", node([tag, tag, INT64(0)])))


def write_launch(
    program: Block, memory: Memory, is_by_call: Sequence[bool], for_gpu: bool
) -> tuple[str, list[Operation]]:
    """Return the text of a program's module, and the operations in it that call back.

    An argument that `is_by_call` has an array for each call, end to end. Any other is one
    array for them all.
    """
    host_only = [] if for_gpu else [INT64, CALL_BACK.as_pointer()]
    types = [*host_only, INT64, INT64, *[POINTER] * (2 + len(program.parameters))]
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), types), ENTRY)
    function.attributes.add("nounwind")
    builder = ir.IRBuilder(function.append_basic_block())
    calls, lanes, scratch, results, *arguments = function.args[len(host_only) :]
    if for_gpu:
        function.calling_convention = "ptx_kernel"
    thread, call_back = (_thread_on_gpu(builder), None) if for_gpu else function.args[:2]
    call, writer = _call_of(builder, thread, calls, lanes), _Writer(builder, call_back)
    areas = {
        area: _advanced(builder, pointer, call, memory.bytes[area])
        for area, pointer in (("scratch", scratch), ("results", results))
    }
    values = writer.values
    for value, pointer, by_call in zip(program.parameters, arguments, is_by_call, strict=True):
        stride = by_call * value.size * value.dtype.itemsize
        values.addresses[value] = values.read_only(_advanced(builder, pointer, call, stride))
        if value.is_scalar:
            values.registers[value] = values.scalar(value)

    def address_of(buffer: Buffer) -> Address:
        if buffer.area != "shared":
            return _address(builder, buffer, areas.get(buffer.area))
        given = values.addresses[buffer.value]
        return _address(builder, buffer, given.pointer) if buffer in memory.written else given

    addresses = {buffer: address_of(buffer) for buffer in memory.buffers}
    values.addresses |= {value: addresses[buffer] for value, buffer in memory.buffer_of.items()}
    writer.block(program)
    builder.ret_void()
    return str(function.module), writer.call_backs
