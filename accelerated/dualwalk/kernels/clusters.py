"""Union-find, for grouping districts into clusters.

The array `cluster` is by district. Each district points to a lesser one of its cluster, and the
least points to itself.
"""

import jax.numpy as jnp
from jax import Array

from .arrays import each, get, loop, put


def _find(cluster: Array, district: Array) -> Array:
    """Return the least district of a district's cluster."""
    return loop(
        lambda member: get(cluster, member) != member, lambda member: get(cluster, member), district
    )


def singletons(count: Array, old: Array) -> Array:
    """Make each of the first `count` districts a cluster of its own."""
    return each(count, lambda district, cluster: put(cluster, district, district), old)


def union(cluster: Array, one: Array, other: Array) -> Array:
    """Merge the clusters of two districts."""
    first, second = _find(cluster, one), _find(cluster, other)
    return put(cluster, jnp.maximum(first, second), jnp.minimum(first, second))


def flattened(count: Array, old: Array) -> Array:
    """Point each of the first `count` districts straight at the least of its cluster."""
    return each(
        count, lambda district, cluster: put(cluster, district, _find(cluster, district)), old
    )
