"""Generates small problems on which samplers go wrong, and lists all their plans.

Tight balance and counties leave plans that no step of a chain can join. A strong hinge puts most of
the law on plans that SMC seldom proposes.
"""

from contextlib import suppress
from functools import cache
from itertools import combinations
from math import prod
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve
from scipy.sparse.csgraph import connected_components

from dualwalk_reference.conditions import meets
from dualwalk_reference.counties import is_valid
from dualwalk_reference.plan_laws import county_tree_count, tie_count
from dualwalk_reference.prices import discount
from dualwalk_reference.regions import keeps_to
from dualwalk_reference.ties import PlanLaw

from ..analysis.batches import Floats
from ..errors import InputError
from ..graph.grids import grid
from ..graph.model import Integers
from ..problems.base import BaseProblem, as_sampled, energy_sums
from ..problems.for_engines import (
    county_list,
    reference_conditions,
    reference_places,
    reference_regions,
)
from ..problems.problem import Problem, arguments_of
from ..problems.seats import Seats
from ..rules.at_least import AtLeast
from ..running.by_reference import plain_graph

SHAPES = ((3, 4, 3), (3, 4, 4), (3, 5, 3), (3, 5, 5), (4, 4, 3), (4, 4, 4), (4, 5, 4), (4, 5, 5))
EPSILONS = (0.01, 0.02, 0.04, 0.08)
HINGE = ("BVAP/VAP", 0.45, 200)  # Just one, since each has a kernel of its own.
AIM = ("BVAP/VAP", 0.45)  # Likewise for conditions.
MOST_PLANS = 2000
# By the number of districts.
SEATS = {3: ((2, 1, 1), (3, 2, 1)), 4: ((2, 2, 1, 1), (3, 2, 1, 1)), 5: ((2, 2, 1, 1, 1),)}
PRICES = (0.5, 2, 5)


class Listed(NamedTuple):
    """A problem with all its plans.

    Attributes:
        plans: A row for each.
        classes: How many sets of plans there are that no steps of a chain can join.
    """

    problem: Problem
    plans: Integers
    classes: int


def _districts(problem: Problem, least: int, greatest: int) -> list[frozenset[int]]:
    """Return every connected set of nodes that is within some bounds."""
    graph, sums = plain_graph(problem.graph), np.zeros(1, np.int64)
    for weight in graph.weights:  # Bit v of an index says whether node v is in the sum.
        sums = np.concatenate([sums, sums + weight])
    sets = np.flatnonzero((sums >= least) & (sums <= greatest))
    reached = sets & -sets
    for _ in graph.vertices:
        for one, other in (*graph.edges, *(edge[::-1] for edge in graph.edges)):
            reached |= (reached >> one & 1) << other & sets
    return [
        frozenset(vertex for vertex in graph.vertices if bits >> vertex & 1)
        for bits in sets[reached == sets].tolist()
    ]


Partition = tuple[tuple[int, frozenset[int]], ...]
"""The seats and the nodes of each district."""


def _partitions(problem: Problem) -> list[Partition]:
    """Return every way to divide the graph into the problem's districts."""
    by_seats = dict(zip(problem.seats, problem.district_bounds, strict=True))
    districts = [
        (seats, nodes)
        for seats, bounds in by_seats.items()
        for nodes in _districts(problem, *bounds)
    ]

    allowed = set(districts)

    @cache
    def divisions(rest: frozenset[int], left: Seats) -> list[Partition]:
        if not rest or len(left) == 1:
            return [((left[0], rest),)] if (left[0], rest) in allowed else []
        first = min(rest)
        return [
            ((seats, nodes), *others)
            for seats, nodes in districts
            if first in nodes and nodes <= rest and seats in left
            for others in divisions(
                rest - nodes, left[: left.index(seats)] + left[left.index(seats) + 1 :]
            )
        ]

    return divisions(frozenset(range(len(problem.graph.nodes))), problem.seats)


def _as_plan(partition: Partition) -> tuple[int, ...]:
    """Number the districts from the most seats down."""
    in_order = sorted(partition, key=lambda district: -district[0])
    label = {vertex: index for index, (_, nodes) in enumerate(in_order) for vertex in nodes}
    return tuple(label[vertex] for vertex in sorted(label))


def listed(problem: Problem) -> Listed:
    """List the plans of a problem of up to about 20 nodes, whose seats are from the most down."""
    graph, counties = plain_graph(problem.graph), county_list(problem)
    conditions, regions = reference_conditions(problem), reference_regions(problem)

    def is_allowed(plan: tuple[int, ...]) -> bool:
        is_within = regions is None or keeps_to(regions, plan)
        return is_within and is_valid(graph, counties, plan) and meets(conditions, plan)

    valid = [parts for parts in _partitions(problem) if is_allowed(_as_plan(parts))]
    # A step keeps all the districts but two.
    first_with, joined = dict[object, int](), np.eye(len(valid), dtype=bool)
    for row, parts in enumerate(valid):
        for kept in combinations(parts, problem.districts - 2):
            joined[row, first_with.setdefault(frozenset(kept), row)] = True
    classes = connected_components(joined, directed=False)[0] if valid else 0
    return Listed(problem, np.array(list(map(_as_plan, valid))), classes)


def chances(problem: BaseProblem, plans: Integers) -> Floats:
    """Return the probability of each plan, from the formula of the problem's law."""
    problem = as_sampled(problem)
    graph, counties = plain_graph(problem.graph), county_list(problem)
    places = reference_places(problem)
    trees = cache(lambda district: county_tree_count(graph, counties, district))

    def log_weight(plan: Integers) -> float:
        districts = (np.flatnonzero(plan == label).tolist() for label in range(problem.districts))
        weight = prod(trees(frozenset(district)) for district in districts)
        if problem.law == "seam-weighted":
            weight *= tie_count(graph, counties, tuple(plan.tolist()))
        penalty = problem.energy.of(energy_sums(problem, plan)).sum() if problem.energy else 0
        discounted = weight * discount(places, tuple(plan.tolist()), range(problem.districts))
        return float(np.log(float(discounted)) - penalty)

    log_weights = np.array(list(map(log_weight, plans)))
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def _random_problem(random: np.random.RandomState, law: PlanLaw, number: int) -> Problem:
    """Draw a grid with uneven weights. Every third has a hinge, and half of them have counties."""
    rows, columns, districts = SHAPES[random.randint(len(SHAPES))]
    nodes, spread = rows * columns, random.choice([0, 10, 40])
    row, column = np.divmod(np.arange(nodes), columns)
    data = {
        "DEM": random.randint(10, 90, nodes),
        "REP": random.randint(10, 90, nodes),
        "BVAP": random.randint(0, 80, nodes),
        "VAP": np.full(nodes, 100),
        "COUNTY": (row + random.randint(2)) // 2 * columns + column // random.randint(2, 4),
    }
    graph = evolve(
        grid(rows, columns),
        weights=random.randint(50 - spread, 51 + spread, nodes),
        columns={name: tuple(values.tolist()) for name, values in data.items()},
    )
    return Problem(
        graph,
        districts,
        epsilon=EPSILONS[random.randint(len(EPSILONS))],
        counties="COUNTY" if number // 2 % 2 else None,
        hinges=[HINGE] if number % 3 == 0 else (),
        law=law,
    )


def _problem_with_rules(random: np.random.RandomState, law: PlanLaw, number: int) -> Problem:
    """Draw a problem with no hinge. Three in five have several seats, and one in three a price."""
    plain = _random_problem(random, law, number)
    towns = tuple(random.randint(3, size=len(plain.graph.nodes)).tolist())
    options = SEATS[plain.districts]
    return Problem(
        evolve(plain.graph, columns={**plain.graph.columns, "TOWN": towns}),
        options[random.randint(len(options))] if number % 5 < 3 else plain.districts,
        epsilon=1.5 * float(plain.epsilon),
        counties="COUNTY" if plain.counties else None,
        split_prices={"TOWN": random.choice(PRICES).item()} if number % 3 == 0 else None,
        law=law,
    )


def generated(number: int, law: PlanLaw, *, has_rules: bool = False) -> Listed:
    """Return the problem that has this number. An odd one has plans that a chain cannot join.

    One that `has_rules` may have several seats or a price, in place of a hinge.
    """
    random = np.random.RandomState(number)
    while True:
        try:
            found = listed(
                (_problem_with_rules if has_rules else _random_problem)(random, law, number)
            )
        except InputError:  # Its districts plainly cannot be balanced.
            continue
        if 2 <= len(found.plans) <= MOST_PLANS and (found.classes > 1 or number % 2 == 0):
            return found


def cut_off_by_a_condition(number: int, law: PlanLaw) -> Listed:
    """Return a problem whose plans a chain could all join, were it not for its condition."""
    random = np.random.RandomState(number)
    while True:
        with suppress(InputError):  # It plainly has no plans.
            free = _random_problem(random, law, 1 + number % 2)
            if not 2 <= len((found := listed(free)).plans) <= MOST_PLANS or found.classes > 1:
                continue
            for count in range(free.districts - 1, 0, -1):
                arguments: dict[str, Any] = {**arguments_of(free), "rules": [AtLeast(count, *AIM)]}
                with suppress(InputError):
                    if (
                        found := listed(Problem(free.graph, free.districts, **arguments))
                    ).classes > 1:
                        return found
