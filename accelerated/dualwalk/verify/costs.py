"""Define the one penalty that the vectors and claims use, for the reference and for kernels.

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
    """The cost of each vertex. Called on a district, it is the penalty in the reference's form."""

    def __call__(self, district: frozenset[int]) -> float:
        cost = sum(self[vertex] for vertex in district)
        return inf if cost > COST_LIMIT else cost**2 / 8


def _compiled_penalty(sums: Mapping[str, Array]) -> Array:
    return jnp.where(sums["cost"] > COST_LIMIT, jnp.inf, sums["cost"] ** 2 / 8)


def with_costs(graph: Graph, costs: Sequence[int] | None) -> tuple[Graph, dict[str, Any]]:
    """Return the graph with costs as its only column, and the arguments that penalize them.

    The arguments are a sampler's `tally` and `penalty`. With no costs the graph is unchanged, and
    there are none.
    """
    if costs is None:
        return graph, {}
    arguments = {"tally": ["cost"], "penalty": _compiled_penalty}
    return evolve(graph, columns={"cost": list(costs)}), arguments
