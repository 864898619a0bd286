"""Partial plans, which are the states of SMC, and the ways to divide one of their regions.

Each region has some seats: the number of districts that it is to become. A region of s seats weighs
from s · least to s · greatest, and one of a single seat is a district. Among the valid partial
plans with a given number of regions, the target is

    ∏ τ_c(region) · ψ(region), times exp(−penalty) for each district and exp(−price) for each split,

where τ_c counts county trees. ψ looks ahead, to how readily a region will make its districts. It is
the same for all districts, so the target on whole plans is π, whatever ψ is elsewhere.

Under the seam-weighted law a partial plan also has ties between its regions. Each set of them has
that same target, so the target on whole plans, summed over their ties, is π̄.
"""

from collections.abc import Iterable
from math import isqrt
from typing import Literal, TypeAlias

from attrs import field, frozen

from .balance import far_side
from .centres import branch_weights
from .chain import Districting, divided, members_of
from .chance import CUT, UnevenChance
from .converters import integers
from .counties import Plan, restricted
from .county_trees import county_tree
from .graph import Graph, edges_within, subgraph, twin
from .penalties import Penalty, no_penalty, penalty_of
from .prices import Places, as_places
from .seats import fits
from .ties import PlanLaw, Ties

RegionChoice: TypeAlias = Literal["seats", "uniform"]
"""How the region to divide is chosen: by its seats less one, or uniformly if it has several."""

ONE = 2**16  # 1 in the fixed point in which ψ is kept, so that no machine rounds it differently.


@frozen
class Goal:
    """Everything that decides the target law, and how the stages reach it.

    Attributes:
        districting: The graph, and the bounds on a district's weight.
        counties: For each vertex, its county's label.
        districts: The number of districts in a whole plan.
        penalty: The penalty of a district.
        law: π or π̄.
        region_choice: It changes the draws and their weights, but not the law.
        places: Those whose splits have a price.
    """

    districting: Districting
    counties: tuple[int, ...] = field(converter=integers)
    districts: int
    penalty: Penalty = no_penalty
    law: PlanLaw = "tree-weighted"
    region_choice: RegionChoice = "seats"
    places: Places = field(default=(), converter=as_places)


@frozen
class PartialPlan:
    """A division of the graph into regions, each of which is to become some districts.

    Attributes:
        plan: For each vertex, its region.
        seats: For each region, its number of districts.
        ties: Under π̄, one fewer than there are regions. Under π there are none.
    """

    plan: Plan = field(converter=integers)
    seats: tuple[int, ...] = field(converter=integers)
    ties: Ties = field(default=(), converter=integers)


@frozen
class Division:
    """The result of dividing a tree of some regions.

    Attributes:
        partial: The new partial plan, still with the old one's ties.
        cut: The edge of the graph that was cut.
        odds: The sum of the odds of all the tree's cuts.
    """

    partial: PartialPlan
    cut: int
    odds: int


@frozen
class Cut:
    """One way to divide a tree and its seats in two.

    Attributes:
        edge: The edge of the tree to remove.
        seats: The seats that go to the side of the edge's first end.
        odds: The product of the two sides' ψ. A cut is chosen in proportion to it.
    """

    edge: int
    seats: int
    odds: int


def look_ahead(goal: Goal, weight: int, seats: int) -> int:
    """ψ, times `ONE`: how readily a region of this weight will make `seats` districts.

    It is about the density at `weight` of a sum of districts that are uniform in their range. In
    units of that range, that is a normal curve of variance seats / 12. Its peak is the root of
    6 / (π · seats), and it halves 6 · gap² / (seats · ln 2) times, which is counted in sixteenths.
    """
    if seats == 1:
        return ONE
    width = goal.districting.greatest - goal.districting.least + 1
    unit = 1 + width // 256
    gap = abs(weight - seats * sum(goal.districting.graph.weights) // goal.districts) // unit
    # 139 is about 16 · 6 / ln 2, and 21 / 11 about 6 / π.
    halvings, sixteenths = divmod(139 * gap**2 // (seats * (width // unit) ** 2), 16)
    peak = isqrt(21 * ONE**2 // (11 * seats))
    return 1 + (peak * (32 - sixteenths) >> (5 + halvings))


def cuts_of(goal: Goal, tree: Graph, seats: int) -> list[Cut]:
    """Each edge of a tree, with each way to share `seats` that keeps both sides in bounds."""
    beyond = branch_weights(tree)
    cuts = []
    for edge in tree.edge_numbers:
        for first_seats in range(1, seats):
            sides = (beyond[twin(2 * edge)], first_seats), (beyond[2 * edge], seats - first_seats)
            if all(fits(goal.districting, weight, count) for weight, count in sides):
                odds = look_ahead(goal, *sides[0]) * look_ahead(goal, *sides[1])
                cuts.append(Cut(edge, first_seats, odds))
    return cuts


def divide(
    goal: Goal, old: PartialPlan, pair: tuple[int, int], chance: UnevenChance
) -> Division | None:
    """Merge a pair of regions, draw one county tree of it, and take a cut by its odds.

    One of the regions may be empty. The result is None if the tree has no cut.
    """
    members, seats = members_of(old.plan, *pair), old.seats[pair[0]] + old.seats[pair[1]]
    merged, labels = restricted(goal.districting.graph, goal.counties, members)
    edges = county_tree(merged, labels, chance)
    tree = subgraph(merged, merged.vertices, edges)
    if not (cuts := cuts_of(goal, tree, seats)):
        return None
    chosen = cuts[chance.at(CUT).among([cut.odds for cut in cuts])]
    plan = divided(old.plan, pair, members, far_side(tree, tree.edge_numbers, chosen.edge))
    first, second = (plan[members[end]] for end in tree.edges[chosen.edge])
    seats_of = dict(enumerate(old.seats)) | {first: chosen.seats, second: seats - chosen.seats}
    edge = edges_within(goal.districting.graph, frozenset(members))[edges[chosen.edge]]
    partial = PartialPlan(plan, seats_of.values(), old.ties)
    return Division(partial, edge, sum(cut.odds for cut in cuts))


def finished_penalty(goal: Goal, partial: PartialPlan, regions: Iterable[int]) -> float:
    """The total penalty of those of `regions` that have one seat, and so are districts."""
    return penalty_of(
        goal.penalty, partial.plan, (region for region in regions if partial.seats[region] == 1)
    )
