"""Problems so small that all their plans can be listed, for the reference and for kernels."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import inf
from typing import NamedTuple

import jax.numpy as jnp
from attrs import evolve
from jax import Array

from dualwalk_reference.chain import Districting
from dualwalk_reference.counties import Plan
from dualwalk_reference.merged_units import merged, unit_numbers, unmerged
from dualwalk_reference.partial_plans import Goal, RegionChoice
from dualwalk_reference.penalties import no_penalty
from dualwalk_reference.plan_laws import county_tree_count, plan_weights
from dualwalk_reference.prices import Places
from dualwalk_reference.seats import with_seats
from dualwalk_reference.ties import PlanLaw

from ..graph.model import Graph
from ..problems.problem import Problem
from ..reading.columns.county_labels import numbered_counties
from ..rules.base import Rule
from ..rules.penalty import Penalty
from ..rules.split_price import SplitPrice
from ..running.by_reference import plain_graph

COST_LIMIT = 6


class Costs(tuple[int, ...]):
    """The cost of each vertex. Called on a district, it is a penalty in the reference's form.

    A district whose costs sum to x has the penalty x² / 8, and is forbidden if x is over 6.
    """

    def __call__(self, district: frozenset[int]) -> float:
        cost = sum(self[vertex] for vertex in district)
        return inf if cost > COST_LIMIT else cost**2 / 8


def _compiled_penalty(sums: Mapping[str, Array]) -> Array:
    return jnp.where(sums["cost"] > COST_LIMIT, jnp.inf, sums["cost"] ** 2 / 8)


def with_rules(
    graph: Graph, costs: Sequence[int] | None, places: Places
) -> tuple[Graph, list[Rule]]:
    """Return the graph with columns for any costs and connected places, and the rules on those."""
    columns, rules = dict(graph.columns), list[Rule]()
    if costs is not None:
        columns["cost"] = list(costs)
        rules.append(Penalty(_compiled_penalty, ("cost",)))
    for number, place in enumerate(places):
        name, nodes = f"place {number}", range(len(graph.nodes))
        columns[name] = ["inside" if node in place.vertices else None for node in nodes]
        rules.append(SplitPrice(name, place.price))
    return evolve(graph, columns=columns), rules


class Case(NamedTuple):
    """A small graph, and the law of its plans."""

    graph: Graph
    counties: tuple[int, ...]
    epsilon: Fraction
    name: str
    districts: int = 3
    costs: Costs | None = None
    law: PlanLaw = "tree-weighted"
    region_choice: RegionChoice = "seats"
    places: Places = ()
    units: tuple[str | None, ...] | None = None  # Labels to merge by. They go with no costs.
    seats: tuple[int, ...] = ()  # Of each of the districts, if any has several.

    @property
    def goal(self) -> Goal:
        """The law in the reference's terms, and so on the graph of any merged units."""
        graph, counties, places, _ = merged(
            plain_graph(self.graph), self.counties, self.places, self.units
        )
        districting = with_seats(graph, self.seats or [1] * self.districts, self.epsilon)
        penalty = self.costs or no_penalty
        return Goal(
            districting, counties, self.districts, penalty, self.law, self.region_choice, places
        )

    @property
    def districting(self) -> Districting:
        return self.goal.districting

    def problem(self, tally: Sequence[str] = ()) -> Problem:
        graph, rules = with_rules(self.graph, self.costs, self.places)
        return Problem(
            graph,
            self.seats or self.districts,
            epsilon=self.epsilon,
            counties=numbered_counties(graph, self.counties),
            rules=rules,
            tally=tally,
            law=self.law,
            merge=self.units,
        )

    def without_counties(self) -> "Case":
        return self._replace(counties=(0,) * len(self.counties))

    def with_features(self, counties: bool, penalty: bool) -> "Case":
        """Return this case with its counties and its penalty each kept or dropped."""
        case = self if counties else self.without_counties()
        return case if penalty else case._replace(costs=None)

    def under(self, law: PlanLaw, region_choice: RegionChoice = "seats") -> "Case":
        return self._replace(law=law, region_choice=region_choice)


@cache
def masses_of(case: Case) -> dict[Plan, Fraction]:
    """Return each plan's unnormalized probability under the case's law, from a list of all plans.

    They sum to the total that SMC estimates.
    """
    goal = case.goal
    graph = goal.districting.graph
    trees = county_tree_count(graph, goal.counties, frozenset(graph.vertices))
    listed = plan_weights(
        goal.districting, goal.counties, goal.districts, goal.penalty, goal.law, goal.places
    )
    unit = unit_numbers(case.units or [None] * len(case.counties))
    return {unmerged(plan, unit): weight / trees for plan, weight in listed.items()}
