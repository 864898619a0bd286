"""XLA as the oracle for the lowering: a kernel under `jax.jit` must return the same arrays."""

import threading

import jax
import numpy as np
import pytest

from dualwalk.lowering.native import bind, prepared
from dualwalk.lowering.settings import cpu_settings
from dualwalk.lowering.sharing import Shared
from dualwalk.tables.padding import power_of_two

# Marks a test to be run again, with each call of a kernel checked. The fixture is in `conftest`.
also_by_xla = pytest.mark.usefixtures("compilers")
also_by_xla_in_soak = pytest.mark.usefixtures("compilers_in_soak")  # Where XLA is slowest.


def _padded(leaf):
    """Copy a shared array, with enough room after it that XLA moves no slice to make it fit."""
    if not isinstance(leaf, Shared):
        return leaf
    rows, *rest = leaf.array.shape
    padded = np.zeros((power_of_two(1024, 3 * rows), *rest), leaf.array.dtype)
    padded[:rows] = leaf.array
    return padded


def checked_call(kernel, *arguments, may_copy=False, **static):
    """Call a kernel both ways. Floats may differ by a little rounding, which XLA does otherwise.

    The shared arrays that it returns must be its last shared arguments, in the same order.
    """
    with cpu_settings():
        expected = jax.device_get(kernel(*jax.tree.map(_padded, arguments), **static))
    returned = prepared(kernel, *arguments, may_copy=may_copy, **static)()
    fields = bind(kernel, *arguments, may_copy=may_copy, **static).compiled.returned
    structure = jax.tree.structure(expected)
    leaves, theirs = (
        structure.flatten_up_to(fields if returned is None else returned),
        jax.tree.leaves(expected),
    )
    shared = [leaf.array for leaf in jax.tree.leaves(arguments) if isinstance(leaf, Shared)]
    for place in reversed([place for place, leaf in enumerate(leaves) if leaf is None]):
        leaves[place] = shared.pop()
        theirs[place] = theirs[place][: len(leaves[place])]
    lowered, expected = structure.unflatten(leaves), structure.unflatten(theirs)
    pairs = zip(jax.tree.leaves_with_path(lowered), jax.tree.leaves(expected), strict=True)
    for (path, ours), theirs in pairs:
        details = {"err_msg": jax.tree_util.keystr(path), "strict": True}
        if ours.dtype.kind == "f":
            rounding = 64 * np.finfo(ours.dtype).eps
            np.testing.assert_allclose(ours, theirs, rounding, rounding, **details)
        else:
            np.testing.assert_array_equal(ours, theirs, **details)
    return returned


def checked_prepared(kernel, *arguments, **options):
    """Stand in for `prepared`. The calls take turns, so the first does all that they share out."""
    lock = threading.Lock()

    def call():
        with lock:
            return checked_call(kernel, *arguments, **options)

    return call
