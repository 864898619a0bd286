"""Problems so small that all their plans can be listed, for the reference and for kernels."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache
from math import inf, prod
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from attrs import evolve
from jax import Array

from dualwalk_reference import compactness
from dualwalk_reference.chain import Districting, members_of
from dualwalk_reference.conditions import Condition
from dualwalk_reference.counties import Plan
from dualwalk_reference.merged_units import merged, unit_numbers, unmerged
from dualwalk_reference.partial_plans import Goal, RegionChoice, first_plan
from dualwalk_reference.penalties import no_penalty
from dualwalk_reference.plan_laws import county_tree_count, plan_weights
from dualwalk_reference.prices import Places, edges_as_places
from dualwalk_reference.regions import Regions, within_regions
from dualwalk_reference.seats import with_seats
from dualwalk_reference.ties import PlanLaw

from ..graph.model import Graph, Outlines
from ..problems.problem import Problem
from ..reading.columns.county_labels import numbered_counties
from ..rules.at_least import AtLeast
from ..rules.base import Rule
from ..rules.cut_edge_price import CutEdgePrice
from ..rules.divided_price import DividedPrice
from ..rules.penalty import Penalty
from ..rules.polsby_popper_price import PolsbyPopperPrice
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
        rules.append((DividedPrice if place.is_charged_once else SplitPrice)(name, place.price))
    return evolve(graph, columns=columns), rules


class Marks(NamedTuple):
    """A condition: `least` districts or more must have at least half of their vertices `marked`."""

    least: int
    marked: frozenset[int]

    def passes(self, district: frozenset[int]) -> bool:
        return 2 * len(district & self.marked) >= len(district)


def invented_outlines(graph: Graph) -> Outlines:
    """Return uneven areas and lengths, with a border for each two vertices that an edge joins."""
    pairs = np.unique(graph.edges[graph.edges[:, 0] != graph.edges[:, 1]], axis=0).reshape(-1, 2)
    shared, nodes = 0.5 + pairs.sum(axis=1) % 3 / 4, np.arange(len(graph.nodes))
    inner = np.bincount(pairs.ravel(), shared.repeat(2), len(nodes)).astype(np.float64)
    perimeters = 1 + nodes % 2 + inner
    return Outlines(perimeters**2 / (16 + nodes % 5), perimeters, pairs, shared)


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
    units: tuple[str | None, ...] | None = None  # Labels to merge by. Only prices go with them.
    seats: tuple[int, ...] = ()  # Of each of the districts, if any has several.
    edge_price: float = 0
    shape_price: float = 0  # That of `PolsbyPopperPrice`, on the `invented_outlines`.
    marks: Marks | None = None
    regions: Regions | None = None
    frozen: int | None = None  # The number of a region that is a frozen district.

    def _penalty(self, district: frozenset[int]) -> float:
        areas, perimeters, pairs, shared = (each.tolist() for each in invented_outlines(self.graph))
        borders = dict(zip(map(tuple, pairs), shared, strict=True))
        outlines = compactness.Outlines(areas, perimeters, borders)
        of_shape = compactness.polsby_popper_penalty(outlines, self.shape_price, district)
        return of_shape + (self.costs or no_penalty)(district)

    @property
    def goal(self) -> Goal:
        """The law in the reference's terms, and so on the graph of any merged units."""
        graph, places = plain_graph(self.graph), self.places
        places += edges_as_places(graph, self.edge_price) if self.edge_price else ()
        graph, counties, places, _ = merged(graph, self.counties, places, self.units)
        graph = within_regions(graph, self.regions) if self.regions else graph
        return Goal(
            with_seats(graph, self.seats or [1] * self.districts, self.epsilon),
            counties,
            self.districts,
            cache(self._penalty) if self.shape_price else self.costs or no_penalty,
            self.law,
            self.region_choice,
            places,
            (Condition(self.marks.least, self.marks.passes),) if self.marks else (),
            self.regions,
        )

    @property
    def districting(self) -> Districting:
        return self.goal.districting

    def problem(self, tally: Sequence[str] = ()) -> Problem:
        graph, rules = with_rules(self.graph, self.costs, self.places)
        if self.edge_price:
            rules.append(CutEdgePrice(self.edge_price))
        if self.shape_price:
            graph = evolve(graph, outlines=invented_outlines(graph))
            rules.append(PolsbyPopperPrice(self.shape_price))
        if self.marks:
            marked = [2 * (node in self.marks.marked) for node in range(len(graph.nodes))]
            graph = evolve(
                graph, columns={**graph.columns, "marked": marked, "all": [2] * len(marked)}
            )
            rules.append(AtLeast(self.marks.least, "marked/all", 0.5))
        regions = self.regions.of_vertex if self.regions else ()
        return Problem(
            graph,
            self.seats or self.districts,
            epsilon=self.epsilon,
            counties=numbered_counties(graph, self.counties),
            rules=rules,
            tally=tally,
            law=self.law,
            merge=self.units,
            regions=regions or None,
            freeze=None if self.frozen is None else (regions, [self.frozen]),
        )

    def without_counties(self) -> "Case":
        return self._replace(counties=(0,) * len(self.counties))

    def with_features(self, counties: bool, penalty: bool) -> "Case":
        """Return this case with its counties and its penalty each kept or dropped."""
        case = self if counties else self.without_counties()
        return case if penalty else case._replace(costs=None)

    def under(self, law: PlanLaw, region_choice: RegionChoice = "seats") -> "Case":
        return self._replace(law=law, region_choice=region_choice)


def first_tree_count(goal: Goal) -> int:
    """Return the product of τ_c over the regions that SMC starts from. Its totals are over that."""
    graph, first = goal.districting.graph, first_plan(goal).plan
    regions = (frozenset(members_of(first, region)) for region in set(first))
    return prod(county_tree_count(graph, goal.counties, region) for region in regions)


@cache
def masses_of(case: Case) -> dict[Plan, Fraction]:
    """Return each plan's unnormalized probability under the case's law, from a list of all plans.

    They sum to the total that SMC estimates.
    """
    goal = case.goal
    trees = first_tree_count(goal)
    listed = plan_weights(
        goal.districting,
        goal.counties,
        goal.districts,
        goal.penalty,
        goal.law,
        goal.places,
        goal.conditions,
        goal.regions,
    )
    unit = unit_numbers(case.units or [None] * len(case.counties))
    return {unmerged(plan, unit): weight / trees for plan, weight in listed.items()}
