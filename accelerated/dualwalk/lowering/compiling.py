"""Compiles a jitted function for the shapes of its arguments, once."""

import ctypes
import pickle
from collections.abc import Callable, Sequence
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import jax
import llvmlite
import numpy as np
from attrs import frozen

from . import targets
from .cache import open_cache
from .control import write_launch
from .jaxprs import program_of
from .memory import Memory, place_arrays
from .passes import drop_dead, read_before_writing
from .program import Value
from .settings import kernel_settings
from .sharing import is_shared


def source_hash(package: Path) -> str:
    """Return a hash of a package's source, whatever system's line endings it has."""
    source = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    return sha256(source.replace(b"\r\n", b"\n")).hexdigest()


# Read on import, so that it is of the code that runs, even if the files are replaced later.
SOURCE_HASH = source_hash(Path(__file__).parents[1])


class Signature(NamedTuple):
    """All that a kernel's code depends on.

    Attributes:
        kernel: The jitted function.
        structure: That of its arguments, as JAX flattens them.
        arrays: The shape and dtype of each array among them, in one call.
        is_by_call: Whether each call of a launch has that array for itself.
        static: Its static arguments. Their `repr` must tell any two apart.
        may_copy: Whether its loops may copy arrays without asking.
        for_gpu: Whether the code is PTX.
    """

    kernel: Any
    structure: Any
    arrays: tuple[tuple[tuple[int, ...], np.dtype[Any]], ...]
    is_by_call: tuple[bool, ...]
    static: tuple[tuple[str, Any], ...]
    may_copy: bool
    for_gpu: bool


class CallBack(NamedTuple):
    """A function that a kernel calls, and the records in the scratch space that it maps between."""

    function: Callable[..., Any]
    inputs: np.dtype[np.void]
    outputs: np.dtype[np.void]


@frozen(eq=False, slots=False)
class Compiled:
    """A kernel's code, and the memory of one call of it.

    Attributes:
        code: An object file, or PTX.
        scratch_bytes: The size of the scratch space.
        results: The record that the call fills, with a field for each array that it returns.
        returned: What the kernel returns, with each array's field in its place, or None for a
            shared one.
        call_backs: The functions that it calls back.
    """

    code: bytes
    scratch_bytes: int
    results: np.dtype[np.void]
    returned: Any
    call_backs: tuple[CallBack, ...]

    @cached_property
    def function(self) -> Any:
        """The object file's function, which `control` describes. It runs without the GIL."""
        address, owner = targets.load(self.code)
        function: Any = ctypes.CFUNCTYPE(None)(address)
        function.owner = owner
        return function


def _record(values: Sequence[Value], memory: Memory, area: str) -> np.dtype[np.void]:
    """Describe where some values lie in an area, as a NumPy record."""
    return np.dtype(
        {
            "names": [str(number) for number in range(len(values))],
            "formats": [(value.dtype, value.shape) for value in values],
            "offsets": [memory.buffer_of[value].offset for value in values],
            "itemsize": memory.bytes[area],
        }
    )


def _compile(signature: Signature) -> Compiled:
    arrays = [jax.ShapeDtypeStruct(*array) for array in signature.arrays]  # type: ignore[no-untyped-call]
    with kernel_settings():
        traced = signature.kernel.trace(
            *signature.structure.unflatten(arrays), **dict(signature.static)
        )
    program = program_of(traced.jaxpr, signature.may_copy)
    drop_dead(program)
    read_before_writing(program)
    memory = place_arrays(program)
    text, call_backs = write_launch(program, memory, signature.is_by_call, signature.for_gpu)
    results = _record(program.results, memory, "results")
    names = iter(results.names or ())
    return Compiled(
        code=targets.machine_code(text, signature.for_gpu),
        scratch_bytes=memory.bytes["scratch"],
        results=results,
        returned=jax.tree.map(
            lambda output: None if is_shared(output.shape) else next(names), traced.out_info
        ),
        call_backs=tuple(
            CallBack(
                each.options["function"],
                _record(each.inputs, memory, "scratch"),
                _record(each.outputs, memory, "scratch"),
            )
            for each in call_backs
        ),
    )


def _key(signature: Signature) -> bytes:
    kernel, versions = signature.kernel, (SOURCE_HASH, jax.__version__, llvmlite.__version__)
    name = f"{kernel.__module__}.{kernel.__qualname__}"
    return repr((name, signature[1:], versions, targets.host())).encode()


def compile_or_load(signature: Signature) -> Compiled:
    """Take a kernel from the cache on disk, or else compile it and put it there.

    Only dualwalk's own are kept, since the key covers no other source.
    """
    is_ours = signature.kernel.__module__.startswith("dualwalk.")
    if not is_ours or (cache := open_cache()) is None:
        return _compile(signature)
    if (entry := cache.read(key := _key(signature))) is not None:
        loaded: Compiled = pickle.loads(entry)
        return loaded
    if not (compiled := _compile(signature)).call_backs:
        cache.write(key, pickle.dumps(compiled))
    return compiled
