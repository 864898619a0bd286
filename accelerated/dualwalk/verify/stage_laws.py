"""Compute the exact expected weights of the reference's SMC stages, and their targets.

A partial plan's mass is its expected weight, summed over every outcome of the attempts. A `Mistake`
is an error made on purpose, to show that the checks would catch it.
"""

from collections import defaultdict
from fractions import Fraction
from functools import cache, partial
from math import exp, prod
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dualwalk_reference import smc
from dualwalk_reference.chain import members_of
from dualwalk_reference.graph import weight_of
from dualwalk_reference.outcomes import exact_law
from dualwalk_reference.partial_plans import (
    ONE,
    Goal,
    PartialPlan,
    finished_penalty,
    first_plan,
    look_ahead,
    orders,
)
from dualwalk_reference.plan_laws import county_tree_count, unlabelled
from dualwalk_reference.prices import discount

from .cases import first_tree_count

Mistake: TypeAlias = Literal[
    "dropping the links' term", "retrying the same parent", "links for ties", "the child's φ"
]
Masses: TypeAlias = dict[PartialPlan, Fraction]


class Outcome(NamedTuple):
    """One result of an attempt on a parent, with its probability.

    It has no child if the attempt fails.
    """

    chance: Fraction
    child: PartialPlan | None
    weight: Fraction


def _canonical(partial_plan: PartialPlan) -> PartialPlan:
    """Put the regions and the ties in a fixed order, so that equal partial plans compare equal."""
    seats = [partial_plan.seats[label] for label in dict.fromkeys(partial_plan.plan)]
    return PartialPlan(unlabelled(partial_plan.plan), seats, sorted(partial_plan.ties))


def target(goal: Goal, partial_plan: PartialPlan) -> Fraction:
    """Return the mass that a stage should give a partial plan, with any ties that it has.

    That is ∏ τ_c · ψ · orders · exp(−penalty) over its regions, divided by τ_c of the graph and by
    the ψ of a whole plan. Here τ_c counts county trees, and ψ is the look-ahead. It is discounted
    for any splits that have a price.
    """
    graph, regions = goal.districting.graph, range(len(partial_plan.seats))
    members = [frozenset(members_of(partial_plan.plan, region)) for region in regions]
    trees = prod(county_tree_count(graph, goal.counties, vertices) for vertices in members)
    ahead = prod(
        look_ahead(goal, weight_of(graph, vertices), seats) * orders(seats)
        for vertices, seats in zip(members, partial_plan.seats, strict=True)
    )
    at_the_end = prod(Fraction(look_ahead(goal, 0, [seats]), ONE) for seats in goal.seats)
    whole = first_tree_count(goal) * ONE ** len(regions)
    penalty = finished_penalty(goal, partial_plan, regions)
    discounted = discount(goal.places, partial_plan.plan, regions)
    return Fraction(trees * ahead, whole) / at_the_end * Fraction(exp(-penalty)) * discounted


@cache
def _attempts(goal: Goal, parent: PartialPlan) -> list[tuple[Fraction, smc.Child | None]]:
    """List each result of an attempt on a parent with its probability, over all its regions."""
    return [
        (chance * share, child)
        for region, share in enumerate(smc.phi(goal, parent.sizes))
        if share
        for child, chance in exact_law(partial(smc.attempt, goal, parent, region)).items()
    ]


def _ways_back(goal: Goal, child: PartialPlan, mistake: Mistake | None) -> Fraction:
    """Return what a child's weight is divided by, perhaps with a mistake."""
    if mistake == "dropping the links' term":
        return Fraction(1)
    if mistake == "links for ties":
        return smc.ways_back(evolve(goal, law="tree-weighted"), child)
    if mistake == "the child's φ":  # In place of that of the plan which a merge would make.
        unfinished = sum(size > 1 for size in child.sizes)
        return Fraction(len(smc.merging_edges(goal, child)), max(1, unfinished))
    return smc.ways_back(goal, child)


def outcomes(goal: Goal, parent: PartialPlan, mistake: Mistake | None) -> list[Outcome]:
    """List the outcomes of an attempt on a parent, with their weights, perhaps with a mistake."""
    listed = []
    for chance, child in _attempts(goal, parent):
        if child is None:
            listed.append(Outcome(chance, None, Fraction(0)))
            continue
        weight = child.weight * Fraction(exp(-child.penalty))
        weight *= smc.ways_back(goal, child.partial) / _ways_back(goal, child.partial, mistake)
        listed.append(Outcome(chance, _canonical(child.partial), weight))
    successes = [outcome for outcome in listed if outcome.child]
    if mistake == "retrying the same parent" and successes:
        success_chance = sum(outcome.chance for outcome in successes)
        return [outcome._replace(chance=outcome.chance / success_chance) for outcome in successes]
    return listed


def stage_masses(goal: Goal, mistake: Mistake | None = None) -> list[Masses]:
    """Return, by stage, the weight that each partial plan gets on average."""
    stages = [{first_plan(goal): target(goal, first_plan(goal))}]
    for _ in range(goal.districts - len(first_plan(goal).seats)):
        masses: Masses = defaultdict(Fraction)
        for parent, mass in stages[-1].items():
            for chance, child, weight in outcomes(goal, parent, mistake):
                if child:
                    masses[child] += mass * chance * weight
        stages.append(dict(masses))
    return stages[1:]


def after_a_move(goal: Goal, masses: Masses) -> tuple[Masses, int]:
    """Return the masses after one move, and the number of ways to change a partial plan."""
    moved: Masses = defaultdict(Fraction)
    ways = 0
    for old, mass in masses.items():
        law = exact_law(partial(smc.move, goal, old, 1))
        ways += len(law.keys() - {old})
        for new, chance in law.items():
            moved[_canonical(new)] += mass * chance
    return dict(moved), ways


@cache
def _outcome_table(
    goal: Goal, parent: PartialPlan, mistake: Mistake | None
) -> tuple[list[PartialPlan | None], NDArray[np.float64]]:
    """Return each outcome's child, and an array with each one's probability and weight."""
    listed = outcomes(goal, parent, mistake)
    table = np.array([(outcome.chance, outcome.weight) for outcome in listed], np.float64)
    return [outcome.child for outcome in listed], table


def simulated_run(
    goal: Goal, size: int, mistake: Mistake | None, generator: np.random.Generator
) -> tuple[dict[PartialPlan, float], float]:
    """Simulate a run of about `size` particles, by sampling from the listed outcomes.

    Return the plans' weights, which sum to 1, and the run's estimate of the total mass.
    """
    masses = {first_plan(goal): float(target(goal, first_plan(goal)))}
    for _ in range(goal.districts - len(first_plan(goal).seats)):
        total = sum(masses.values())
        tables = [_outcome_table(goal, parent, mistake) for parent in masses]
        children = [child for listed, _ in tables for child in listed]
        scaled = (
            table * [mass / total, 1]
            for mass, (_, table) in zip(masses.values(), tables, strict=True)
        )
        chances, weights = np.concatenate(list(scaled)).T
        attempts, masses = round(size / chances[weights > 0].sum()), defaultdict(float)
        for child, weight in zip(
            children, generator.multinomial(attempts, chances) * weights, strict=True
        ):
            if child and weight:
                masses[child] += total * weight / attempts
    total = sum(masses.values())
    return {finished: mass / total for finished, mass in masses.items()}, total
