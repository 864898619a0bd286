"""Binds a jitted function to its arguments, and runs it as machine code."""

import ctypes
from collections.abc import Callable
from functools import partial
from threading import Lock
from typing import Any, NamedTuple

import jax
import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from .compiling import Compiled, Signature, compile_or_load
from .settings import kernel_settings, refuse_if_forked
from .sharing import ENDLESS, Shared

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
        return jax.tree.map(results.__getitem__, self.compiled.returned) if results.nbytes else None


def _array_of(leaf: Any) -> Any:
    if isinstance(leaf, Shared):
        return leaf.array
    return np.asarray(leaf.array if isinstance(leaf, ByCall) else leaf, order="C")


def _kind_of(leaf: Any, array: NDArray[Any]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Return the shape and the dtype that a kernel is traced with."""
    if isinstance(leaf, Shared):
        return (ENDLESS, *array.shape[1:]), array.dtype
    return array.shape[isinstance(leaf, ByCall) :], array.dtype


def bind(
    kernel: Any, *arguments: Any, may_copy: bool = False, for_gpu: bool = False, **static: Any
) -> Bound:
    """Compile a kernel for these arguments, unless that has been done. Threads share the work."""
    refuse_if_forked()
    leaves, structure = jax.tree.flatten(arguments)
    is_by_call = tuple(isinstance(leaf, ByCall) for leaf in leaves)
    arrays = [*map(_array_of, leaves)]
    kinds = tuple(map(_kind_of, leaves, arrays))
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


def _run(bound: Bound, arguments: list[ctypes.c_void_p]) -> Any:
    """Make one call on this thread, and return its results as NumPy arrays."""
    compiled, errors = bound.compiled, list[BaseException]()
    scratch, results = np.zeros(compiled.scratch_bytes, np.uint8), np.zeros((), compiled.results)
    call_back = (
        CALL_BACK(partial(_call_back, compiled, scratch, errors)) if compiled.call_backs else None
    )
    thread, calls, lanes = map(ctypes.c_int64, (0, 1, 1))
    compiled.function(thread, call_back, calls, lanes, *_pointers([scratch, results]), *arguments)
    if errors:
        raise errors[0]
    return bound.returned(results)


def _pointers(arrays: list[NDArray[Any]]) -> list[ctypes.c_void_p]:
    return [ctypes.c_void_p(array.ctypes.data) for array in arrays]


def prepared(kernel: Any, *arguments: Any, **options: Any) -> Callable[[], Any]:
    """Return a function that makes a `call`, as often as is wanted and on any threads."""
    bound = bind(kernel, *arguments, **options)
    return partial(_run, bound, _pointers(bound.arrays))


def call(kernel: Any, *arguments: Any, **options: Any) -> Any:
    """Return what `kernel(*arguments, **static)` would, by machine code. See `bind`.

    Shared arrays are changed where they are, and None is returned for them.
    """
    return prepared(kernel, *arguments, **options)()
