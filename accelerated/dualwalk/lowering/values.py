"""Reads and writes the entries of a program's values, wherever they are."""

from typing import Any, NamedTuple

from llvmlite import ir

from .elementwise import ELEMENTWISE, Site
from .indexing import INDEXING, Entry, broadcast_index
from .instructions import BYTE, ZERO, Builder, Index, Register, literal, ravelled, register_type
from .program import Value


class Address(NamedTuple):
    """Where an array begins, and the metadata for its loads and stores.

    That tells LLVM which other arrays it cannot overlap, or that it never changes.
    """

    pointer: Register
    metadata: tuple[str, Any]


class Values:
    """The values of the function that `builder` is writing: in `registers`, or at `addresses`."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.registers: dict[Value, Register] = {}
        self.addresses: dict[Value, Address] = {}

    def read_only(self, pointer: Register) -> Address:
        return Address(pointer, ("invariant.load", self.builder.module.add_metadata([])))

    def _pointer(self, value: Value, index: Index) -> tuple[Register, Any]:
        """Return the pointer to an entry, and the type that is stored there."""
        stored = BYTE if value.dtype.kind == "b" else register_type(value.dtype)
        base, place = self.addresses[value].pointer, ravelled(self.builder, index, value.shape)
        return self.builder.gep(base, [place], inbounds=True, source_etype=stored), stored

    def load(self, value: Value, index: Index) -> Register:
        pointer, stored = self._pointer(value, index)
        loaded = self.builder.load(pointer, typ=stored)
        loaded.set_metadata(*self.addresses[value].metadata)
        return (
            self.builder.trunc(loaded, register_type(value.dtype))
            if value.dtype.kind == "b"
            else loaded
        )

    def store(self, value: Value, index: Index, entry: Register) -> None:
        pointer, stored = self._pointer(value, index)
        widened = self.builder.zext(entry, stored) if value.dtype.kind == "b" else entry
        self.builder.store(widened, pointer).set_metadata(*self.addresses[value].metadata)

    def _add_table(self, value: Value, content: bytes) -> None:
        """Put a constant array into the module."""
        module, kind = self.builder.module, ir.ArrayType(BYTE, len(content))
        table = ir.GlobalVariable(module, kind, module.get_unique_name("table"))
        table.initializer, table.global_constant = kind(bytearray(content)), True
        table.linkage, table.align, table.type = "private", 8, ir.PointerType()
        self.addresses[value] = self.read_only(table)

    def read(self, value: Value, index: Index) -> Register:
        """Return an entry of any value."""
        if value in self.registers:
            return self.registers[value]
        if value.constant is not None and value.is_scalar:
            return literal(value.constant.item(), value.dtype)
        if value.constant is not None and value not in self.addresses:
            self._add_table(value, value.constant.tobytes())
        if value in self.addresses:
            return self.load(value, index)
        maker = value.maker
        assert maker is not None
        inputs, options = maker.inputs, maker.options
        if maker.name in INDEXING:
            number = maker.outputs.index(value)
            return INDEXING[maker.name](
                Entry(self.builder, self.read, inputs, options, value, number, index)
            )
        entries = [self.read(each, broadcast_index(index, each.shape)) for each in inputs]
        return ELEMENTWISE[maker.name](Site(self.builder, inputs[-1].dtype, options), *entries)

    def scalar(self, value: Value) -> Register:
        return self.read(value, (ZERO,) * len(value.shape))
