"""Two operations that JAX lacks. Each is a jitted function, which the lowering knows by its name.

Their bodies say what they mean, and are what XLA runs.
"""

import jax
from jax import Array, lax

FETCH_AND_ADD, IN_RANGE = "fetch_and_add", "in_range"


@jax.jit
def fetch_and_add(counter: Array, amount: Array) -> tuple[Array, Array]:
    """Add to the first entry of a shared array, in one step that no other call can come between.

    Return the array, and what the entry was before.
    """
    before = counter[0]
    return lax.dynamic_update_index_in_dim(counter, before + amount, 0, 0), before


@jax.jit
def in_range(start: Array) -> Array:
    """Promise that a slice which begins here lies inside its array, so it need not be moved."""
    return start
