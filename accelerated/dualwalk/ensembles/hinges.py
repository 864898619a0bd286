"""Hinges: the penalties that the command offers, on a group's share of a district."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array


class Hinge(NamedTuple):
    """strength · √max(0, target − share). A district with a `total` of 0 has a share of 0."""

    group: str
    total: str
    target: float
    strength: float

    def share(self, sums: Mapping[str, Any]) -> Any:
        """From arrays of NumPy or of JAX."""
        group, total = sums[self.group], sums[self.total]
        return group * (total != 0) / (total + (total == 0))


class Hinges(tuple[Hinge, ...]):
    @property
    def columns(self) -> list[str]:
        return [name for own in self for name in (own.group, own.total)]

    def __call__(self, sums: Mapping[str, Array]) -> Any:
        return sum(
            own.strength * jnp.sqrt(jnp.maximum(0, own.target - own.share(sums))) for own in self
        )
