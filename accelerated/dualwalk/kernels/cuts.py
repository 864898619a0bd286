"""The tests of whether an edge is a cut, and whether a cut is accepted.

They work on scalars and on arrays of lanes alike.
"""

import jax.numpy as jnp
from jax import Array

from .randomness import COUNT_TEST, CUT, SEAM_TEST, derive, scale
from .records import CutRule


def is_cut(rule: CutRule, total: Array, beyond: Array) -> Array:
    """Say whether a tree edge with the weight `beyond` on one side splits `total` in balance."""
    lighter = jnp.minimum(beyond, total - beyond)
    return (rule.low <= lighter) & (lighter <= rule.high)


def passes_count_test(rule: CutRule, key: Array, cuts: Array) -> Array:
    """Accept a tree with probability `cuts / rule.most_cuts`."""
    # With `most_cuts` at 0 the draw is 0, which any tree with a cut passes.
    return scale(derive(key, COUNT_TEST), rule.most_cuts) < cuts


def chosen_rank(key: Array, cuts: Array) -> Array:
    """Draw the rank of the cut to take, uniformly from `range(cuts)`."""
    return scale(derive(key, CUT), cuts)


def passes_seam_test(rule: CutRule, key: Array, seam: Array) -> Array:
    """Accept a cut with probability `1 / seam` if the rule asks for that, and otherwise always."""
    return ~rule.per_seam | (scale(derive(key, SEAM_TEST), seam) == 0)
