"""Reads and writes the entries of a program's values, wherever they are."""

from typing import Any, NamedTuple

from llvmlite import ir

from .elementwise import ELEMENTWISE, Site
from .indexing import INDEXING, Entry, broadcast_index
from .instructions import BYTE, ZERO, Builder, Index, Register, literal, ravelled, register_type
from .program import Operation, Value

READ_ONLY = "invariant.load"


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
        return Address(pointer, (READ_ONLY, self.builder.module.add_metadata([])))

    def _pointer(self, value: Value, index: Index, address: Address) -> tuple[Register, Any]:
        """Return the pointer to an entry, and the type that is stored there."""
        stored = BYTE if value.dtype.kind == "b" else register_type(value.dtype)
        place = ravelled(self.builder, index, value.shape)
        pointer = self.builder.gep(address.pointer, [place], inbounds=True, source_etype=stored)
        return pointer, stored

    def _either_address(self, choice: Operation) -> Address | None:
        """Choose between two whole arrays by their addresses, if just one of them can change."""
        which, *arrays = choice.inputs
        addresses = [self.addresses[array] for array in arrays if array in self.addresses]
        tags = [address.metadata for address in addresses if address.metadata[0] != READ_ONLY]
        if not which.is_scalar or which.dtype != bool or (len(addresses), len(tags)) != (2, 1):
            return None
        unless, then = (address.pointer for address in addresses)
        return Address(self.builder.select(self.scalar(which), then, unless), *tags)

    def load(self, value: Value, index: Index, address: Address | None = None) -> Register:
        address = address or self.addresses[value]
        pointer, stored = self._pointer(value, index, address)
        loaded = self.builder.load(pointer, typ=stored, align=value.dtype.itemsize)
        loaded.set_metadata(*address.metadata)
        return (
            self.builder.trunc(loaded, register_type(value.dtype))
            if value.dtype.kind == "b"
            else loaded
        )

    def store(self, value: Value, index: Index, entry: Register) -> None:
        pointer, stored = self._pointer(value, index, self.addresses[value])
        widened = self.builder.zext(entry, stored) if value.dtype.kind == "b" else entry
        self.builder.store(widened, pointer, align=value.dtype.itemsize).set_metadata(
            *self.addresses[value].metadata
        )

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
        if maker.name == "select_n" and (address := self._either_address(maker)):
            return self.load(value, index, address)
        entries = [self.read(each, broadcast_index(index, each.shape)) for each in inputs]
        return ELEMENTWISE[maker.name](Site(self.builder, inputs[-1].dtype, options), *entries)

    def scalar(self, value: Value) -> Register:
        return self.read(value, (ZERO,) * len(value.shape))
