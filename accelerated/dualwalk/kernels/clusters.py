"""Union-find on districts, in which each points to a lesser one of its cluster."""

import jax.numpy as jnp
from jax import Array

from .arrays import each, get, loop, put


def _find(cluster: Array, district: Array) -> Array:
    return loop(
        lambda member: get(cluster, member) != member, lambda member: get(cluster, member), district
    )


def singletons(count: Array, old: Array) -> Array:
    return each(count, lambda district, cluster: put(cluster, district, district), old)


def union(cluster: Array, one: Array, other: Array) -> Array:
    first, second = _find(cluster, one), _find(cluster, other)
    return put(cluster, jnp.maximum(first, second), jnp.minimum(first, second))


def flattened(count: Array, old: Array) -> Array:
    """Each then points to the least of its cluster."""
    return each(
        count, lambda district, cluster: put(cluster, district, _find(cluster, district)), old
    )
