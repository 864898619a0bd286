"""Union-find on districts, in which each points to a lesser one of its cluster."""

import jax.numpy as jnp
from jax import Array

from .arrays import each, get, loop, put


def _leader(cluster: Array, district: Array) -> Array:
    return loop(lambda own: get(cluster, own) != own, lambda own: get(cluster, own), district)


def alone(count: Array, old: Array) -> Array:
    return each(count, lambda district, cluster: put(cluster, district, district), old)


def joined(cluster: Array, one: Array, other: Array) -> Array:
    first, second = _leader(cluster, one), _leader(cluster, other)
    return put(cluster, jnp.maximum(first, second), jnp.minimum(first, second))


def flattened(count: Array, old: Array) -> Array:
    """Each then points to the least of its cluster."""
    return each(count, lambda own, cluster: put(cluster, own, _leader(cluster, own)), old)
