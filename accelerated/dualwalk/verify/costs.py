"""The penalty of the vectors and the claims, for the reference and for kernels.

A district whose vertices' costs sum to x has the penalty x² / 8, and is forbidden if x is over 6.
"""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

import jax.numpy as jnp
from attrs import evolve
from jax import Array

from ..graph.model import Graph

COST_LIMIT = 6


class Costs(tuple[int, ...]):
    def __call__(self, district: frozenset[int]) -> float:
        cost = sum(self[vertex] for vertex in district)
        return inf if cost > COST_LIMIT else cost**2 / 8


def _compiled_penalty(sums: Mapping[str, Array]) -> Array:
    return jnp.where(sums["cost"] > COST_LIMIT, jnp.inf, sums["cost"] ** 2 / 8)


def with_costs(graph: Graph, costs: Sequence[int] | None) -> tuple[Graph, dict[str, Any]]:
    """The graph, and a sampler's arguments."""
    if costs is None:
        return graph, {}
    return evolve(graph, columns={"cost": list(costs)}), {
        "tally": ["cost"],
        "penalty": _compiled_penalty,
    }
