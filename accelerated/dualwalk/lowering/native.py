"""Binds a jitted function to its arguments, and runs it as machine code."""

import ctypes
from functools import partial
from threading import Lock
from typing import Any, NamedTuple

import jax
import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from .compiling import Compiled, Signature, compile_or_load
from .settings import kernel_settings, refuse_if_forked

CALL_BACK = ctypes.CFUNCTYPE(None, ctypes.c_int32)

_compiled: dict[Signature, Compiled] = {}
_locks: dict[Signature, Lock] = {}


@frozen(eq=False)
class ByCall:
    """An argument that differs between the calls of a launch. Its first axis is the call."""

    array: NDArray[Any]


class Bound(NamedTuple):
    """A compiled kernel, and the arrays to run it on."""

    compiled: Compiled
    arrays: list[NDArray[Any]]

    def returned(self, results: NDArray[np.void]) -> Any:
        """Give the record of one call's results, or those of many, the form that the kernel did."""
        return jax.tree.map(results.__getitem__, self.compiled.returned)


def bind(
    kernel: Any, *arguments: Any, may_copy: bool = False, for_gpu: bool = False, **static: Any
) -> Bound:
    """Compile a kernel for these arguments, unless that has been done. Threads share the work."""
    refuse_if_forked()
    leaves, structure = jax.tree.flatten(arguments)
    is_by_call = tuple(isinstance(leaf, ByCall) for leaf in leaves)
    arrays = [
        np.asarray(leaf.array if isinstance(leaf, ByCall) else leaf, order="C") for leaf in leaves
    ]
    kinds = tuple(
        (array.shape[by_call:], array.dtype)
        for array, by_call in zip(arrays, is_by_call, strict=True)
    )
    signature = Signature(
        kernel, structure, kinds, is_by_call, tuple(static.items()), may_copy, for_gpu
    )
    if (compiled := _compiled.get(signature)) is None:
        with _locks.setdefault(signature, Lock()):
            compiled = _compiled[signature] = _compiled.get(signature) or compile_or_load(signature)
    return Bound(compiled, arrays)


def _call_back(
    compiled: Compiled, scratch: NDArray[np.uint8], errors: list[BaseException], number: int
) -> None:
    """Run one of a kernel's call-backs. An error cannot pass through the kernel, so it is kept."""
    function, *records = compiled.call_backs[number]
    inputs, outputs = (np.ndarray((), record, scratch) for record in records)
    try:
        with kernel_settings():
            results = function(*(inputs[name].copy() for name in inputs.dtype.names or ()))
            outputs[()] = tuple(map(np.asarray, results))
    except BaseException as error:
        errors.append(error)


def _run(bound: Bound) -> Any:
    """Make one call on this thread, and return its results as NumPy arrays."""
    compiled, errors = bound.compiled, list[BaseException]()
    scratch, results = np.zeros(compiled.scratch_bytes, np.uint8), np.zeros((), compiled.results)
    call_back = (
        CALL_BACK(partial(_call_back, compiled, scratch, errors)) if compiled.call_backs else None
    )
    pointers = (ctypes.c_void_p(array.ctypes.data) for array in (scratch, results, *bound.arrays))
    thread, calls, lanes = map(ctypes.c_int64, (0, 1, 1))
    compiled.function(thread, call_back, calls, lanes, *pointers)
    if errors:
        raise errors[0]
    return bound.returned(results)


def call(kernel: Any, *arguments: Any, **options: Any) -> Any:
    """Return what `kernel(*arguments, **static)` would, by machine code. See `bind`."""
    return _run(bind(kernel, *arguments, **options))
