"""Hinges: the penalties that the command offers, on a group's share of a district."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ..errors import InputError
from ..graph.columns import share_columns
from ..graph.model import Graph


def share_of(group: Any, total: Any) -> Any:
    """0 where the total is. From arrays of NumPy or of JAX."""
    return group * (total != 0) / (total + (total == 0))


class Hinge(NamedTuple):
    """strength · √max(0, target − share). A district with a `total` of 0 has a share of 0."""

    group: str
    total: str
    target: float
    strength: float

    def share(self, sums: Mapping[str, Any]) -> Any:
        return share_of(sums[self.group], sums[self.total])

    @property
    def formula(self) -> str:
        return f"{self.strength:g} × √max(0, {self.target:g} − {self.group}/{self.total})"


class Hinges(tuple[Hinge, ...]):
    @property
    def columns(self) -> list[str]:
        return [name for hinge in self for name in (hinge.group, hinge.total)]

    def __call__(self, sums: Mapping[str, Array]) -> Any:
        return sum(
            hinge.strength * jnp.sqrt(jnp.maximum(0, hinge.target - hinge.share(sums)))
            for hinge in self
        )


def _number(given: Any) -> float:
    try:
        return float(given)
    except (TypeError, ValueError):
        return math.nan


def _hinge(graph: Graph, given: Sequence[Any]) -> Hinge:
    if isinstance(given, str) or len(given) != 3:
        raise InputError(f"a hinge has three parts, as in ('BVAP/VAP', 0.5, 10); not {given!r}")
    ratio, target, strength = given
    hinge = Hinge(*share_columns(graph, ratio, "--hinge"), _number(target), _number(strength))
    if not 0 < hinge.target <= 1:
        raise InputError(
            f"a hinge's TARGET is a share above 0 and up to 1, such as 0.5 for 50%; not {target!r}"
        )
    if not abs(hinge.strength) <= 1e100:
        raise InputError(f"a hinge's STRENGTH must be a finite number such as 5, not {strength!r}")
    return hinge


def read_hinges(graph: Graph, given: Iterable[Sequence[Any]]) -> Hinges:
    """Each is GROUP/TOTAL, a target and a strength."""
    return Hinges(_hinge(graph, triple) for triple in given)
