"""XLA as the oracle for the lowering: a kernel under `jax.jit` must return the same arrays."""

import jax
import numpy as np
import pytest

from dualwalk.lowering.native import call
from dualwalk.lowering.settings import cpu_settings

# Marks a test to be run again, with each call of a kernel checked. The fixture is in `conftest`.
also_by_xla = pytest.mark.usefixtures("compilers")


def checked_call(kernel, *arguments, may_copy=False, **static):
    """Call a kernel both ways. Floats may differ by a little rounding, which XLA does otherwise."""
    lowered = call(kernel, *arguments, may_copy=may_copy, **static)
    with cpu_settings():
        expected = jax.device_get(kernel(*arguments, **static))
    assert jax.tree.structure(lowered) == jax.tree.structure(expected)
    pairs = zip(jax.tree.leaves_with_path(lowered), jax.tree.leaves(expected), strict=True)
    for (path, ours), theirs in pairs:
        details = {"err_msg": jax.tree_util.keystr(path), "strict": True}
        if ours.dtype.kind == "f":
            rounding = 64 * np.finfo(ours.dtype).eps
            np.testing.assert_allclose(ours, theirs, rounding, rounding, **details)
        else:
            np.testing.assert_array_equal(ours, theirs, **details)
    return lowered
