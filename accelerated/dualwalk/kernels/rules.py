"""The tests that make a cut, and that make a sample of it. They serve scalars and lanes alike."""

import jax.numpy as jnp
from jax import Array

from .randomness import COUNT_TEST, CUT, SEAM_TEST, derive, scale
from .records import Rule


def is_cut(rule: Rule, total: Array, beyond: Array) -> Array:
    lighter = jnp.minimum(beyond, total - beyond)
    return (rule.low <= lighter) & (lighter <= rule.high)


def passes_count_test(rule: Rule, key: Array, cuts: Array) -> Array:
    # With `most_cuts` at 0 the draw is 0, which any tree with a cut passes.
    return scale(derive(key, COUNT_TEST), rule.most_cuts) < cuts


def chosen_rank(key: Array, cuts: Array) -> Array:
    return scale(derive(key, CUT), cuts)


def passes_seam_test(rule: Rule, key: Array, seam: Array) -> Array:
    return ~rule.per_seam | (scale(derive(key, SEAM_TEST), seam) == 0)
