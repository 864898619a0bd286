"""Partial plans, whose regions each have some seats, and the ways to divide a region.

A region of s seats weighs from s · least to s · greatest, and one of a single seat is a district.
Among the valid partial plans with a given number of regions, the target is

    ∏ τ_c(region) · ψ(region), times exp(−penalty) for each district.

ψ looks ahead, to how readily a region will make its districts. It is the same for all districts,
so the target on whole plans is π, whatever ψ is elsewhere.
"""

from collections.abc import Iterable
from math import isqrt

from attrs import field, frozen

from .balance import far_side
from .centres import branch_weights
from .chain import Districting, divided, members_of
from .chance import CUT, UnevenChance
from .converters import integers
from .counties import Plan, restricted
from .county_trees import county_tree
from .graph import Graph, subgraph, twin
from .penalties import Penalty, no_penalty, penalty_of

ONE = 2**16  # ψ is a whole number of parts of this, so that no machine rounds it differently.


@frozen
class Goal:
    """What decides π."""

    districting: Districting
    counties: tuple[int, ...] = field(converter=integers)
    districts: int
    penalty: Penalty = no_penalty


@frozen
class PartialPlan:
    """By vertex its region, and by region its seats."""

    plan: Plan = field(converter=integers)
    seats: tuple[int, ...] = field(converter=integers)


@frozen
class Cut:
    """An edge of a tree, the seats on the side of its first end, and the sides' ψ, multiplied."""

    edge: int
    seats: int
    odds: int


def look_ahead(goal: Goal, weight: int, seats: int) -> int:
    """ψ: about the density at `weight` of a sum of districts that are uniform in their range.

    In units of that range, it is a normal curve of variance seats / 12. Its peak is the root of
    6 / (π · seats), and it halves 6 · gap² / (seats · ln 2) times, which is counted in sixteenths.
    """
    if seats == 1:
        return ONE
    width = goal.districting.greatest - goal.districting.least + 1
    unit = 1 + width // 256
    gap = abs(weight - seats * sum(goal.districting.graph.weights) // goal.districts) // unit
    halvings, sixteenths = divmod(139 * gap**2 // (seats * (width // unit) ** 2), 16)
    peak = isqrt(21 * ONE**2 // (11 * seats))
    return 1 + (peak * (32 - sixteenths) >> (5 + halvings))


def cuts_of(goal: Goal, tree: Graph, seats: int) -> list[Cut]:
    """Try every edge with every number of seats."""
    least, greatest = goal.districting.least, goal.districting.greatest
    beyond = branch_weights(tree)
    cuts = []
    for edge in tree.edge_numbers:
        for first_seats in range(1, seats):
            sides = (beyond[twin(2 * edge)], first_seats), (beyond[2 * edge], seats - first_seats)
            if all(count * least <= weight <= count * greatest for weight, count in sides):
                odds = look_ahead(goal, *sides[0]) * look_ahead(goal, *sides[1])
                cuts.append(Cut(edge, first_seats, odds))
    return cuts


def divide(
    goal: Goal, old: PartialPlan, pair: tuple[int, int], chance: UnevenChance
) -> tuple[PartialPlan, int] | None:
    """Cut one county tree of two regions, of which one may be empty. Also sum its cuts' odds."""
    members, seats = members_of(old.plan, *pair), old.seats[pair[0]] + old.seats[pair[1]]
    merged, labels = restricted(goal.districting.graph, goal.counties, members)
    tree = subgraph(merged, merged.vertices, county_tree(merged, labels, chance))
    if not (cuts := cuts_of(goal, tree, seats)):
        return None
    chosen = cuts[chance.at(CUT).among([cut.odds for cut in cuts])]
    plan = divided(old.plan, pair, members, far_side(tree, tree.edge_numbers, chosen.edge))
    first, second = (plan[members[end]] for end in tree.edges[chosen.edge])
    seats_of = dict(enumerate(old.seats)) | {first: chosen.seats, second: seats - chosen.seats}
    return PartialPlan(plan, seats_of.values()), sum(cut.odds for cut in cuts)


def finished_penalty(goal: Goal, partial: PartialPlan, regions: Iterable[int]) -> float:
    """Of those regions that are districts."""
    return penalty_of(
        goal.penalty, partial.plan, (region for region in regions if partial.seats[region] == 1)
    )
