"""Partial plans, which are the states of SMC, and the ways to divide one of their regions.

Each region lists the seats of the districts that it is to become: (1, 1, 1) for three districts of
one seat each. Its weight is within the sum of their bounds, and a region that lists just one is a
district. Among the valid partial plans with a given number of regions, the target is

    ∏ τ_c(region) · ψ(region) · orders(region),

times exp(−penalty) for each district and exp(−price) for each split, where τ_c counts county trees.
It is 0 for one that could no longer meet a condition.
ψ looks ahead, to how readily a region will make its districts. For a district it depends on the
seats alone, so the target on whole plans is π, whatever ψ is elsewhere.

`orders` counts the ways to arrange a region's list, and is 1 unless its seats differ. So the target
is that of regions whose lists are in some order, all orders alike. That lets a cut share a list
without trying every subset: the list is shuffled, and one side takes its beginning. Across any edge
that joins two regions, their lists join again in just one way.

Under the seam-weighted law a partial plan also has ties between its regions. Each set of them has
that same target, so the target on whole plans, summed over their ties, is π̄.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import factorial, isqrt, prod
from typing import Literal, TypeAlias

from attrs import field, frozen

from .balance import far_side
from .centres import branch_weights
from .chain import Districting, divided, members_of
from .chance import CUT, UnevenChance
from .conditions import Conditions, as_conditions
from .converters import integers
from .counties import Plan, restricted
from .county_trees import county_tree
from .graph import Graph, edges_within, subgraph, twin
from .penalties import Penalty, no_penalty, penalty_of
from .prices import Places, as_places
from .regions import Regions
from .seats import fits, seats_of
from .ties import PlanLaw, Ties

RegionChoice: TypeAlias = Literal["seats", "uniform"]
"""How the region to divide is chosen: by its number of districts less one, or uniformly."""

Seats: TypeAlias = tuple[int, ...]
"""The seats of each of some districts."""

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
        conditions: Those that a whole plan must meet.
        regions: Any that the first stage starts from. The graph must have no edge between two.
    """

    districting: Districting
    counties: tuple[int, ...] = field(converter=integers)
    districts: int
    penalty: Penalty = no_penalty
    law: PlanLaw = "tree-weighted"
    region_choice: RegionChoice = "seats"
    places: Places = field(default=(), converter=as_places)
    conditions: Conditions = field(default=(), converter=as_conditions)
    regions: Regions | None = None

    @property
    def seats(self) -> Seats:
        return tuple(seats_of(self.districting, district) for district in range(self.districts))


def _sorted_lists(lists: Iterable[Iterable[int]]) -> tuple[Seats, ...]:
    return tuple(integers(sorted(seats)) for seats in lists)


@frozen
class PartialPlan:
    """A division of the graph into regions, each of which is to become some districts.

    Attributes:
        plan: For each vertex, its region.
        seats: For each region, the seats of its districts, in increasing order.
        ties: Under π̄, one for each stage so far. Under π there are none.
    """

    plan: Plan = field(converter=integers)
    seats: tuple[Seats, ...] = field(converter=_sorted_lists)
    ties: Ties = field(default=(), converter=integers)

    @property
    def sizes(self) -> list[int]:
        """For each region, its number of districts."""
        return list(map(len, self.seats))


def first_plan(goal: Goal) -> PartialPlan:
    """The partial plan that SMC starts from: the goal's regions, or else the whole graph as one."""
    if goal.regions is None:
        return PartialPlan([0] * len(goal.districting.graph.vertices), [goal.seats])
    return PartialPlan(goal.regions.of_vertex, ([1] * size for size in goal.regions.sizes))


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
        size: How many of the districts, from the first, go to the side of the edge's first end.
        odds: The product of the two sides' ψ. A cut is chosen in proportion to it.
    """

    edge: int
    size: int
    odds: int


def orders(seats: Seats) -> int:
    """The number of different ways to arrange a list of seats."""
    return factorial(len(seats)) // prod(map(factorial, Counter(seats).values()))


def look_ahead(goal: Goal, weight: int, seats: Sequence[int]) -> int:
    """ψ, times `ONE`: how readily a region of this weight will make districts of these seats.

    It is about the density at `weight` of a sum of districts that are uniform in their ranges. In
    units of one seat's range, that is a normal curve of variance v / 12, where v sums the squares
    of the seats. Its peak is the root of 6 / (π · v), and it halves 6 · gap² / (v · ln 2) times,
    which is counted in sixteenths.
    """
    if len(seats) == 1:
        return ONE // seats[0]
    width = max(1, goal.districting.greatest - goal.districting.least + 1)
    unit, squares = 1 + width // 256, sum(count**2 for count in seats)
    share = sum(seats) * sum(goal.districting.graph.weights) // sum(goal.seats)
    gap = abs(weight - share) // unit
    # 139 is about 16 · 6 / ln 2, and 21 / 11 about 6 / π.
    halvings, sixteenths = divmod(139 * gap**2 // (squares * (width // unit) ** 2), 16)
    peak = isqrt(21 * ONE**2 // (11 * squares))
    return 1 + (peak * (32 - sixteenths) >> (5 + halvings))


def cuts_of(goal: Goal, tree: Graph, seats: Seats) -> list[Cut]:
    """Each edge of a tree, with each place to part a list of seats that keeps both in bounds."""
    beyond = branch_weights(tree)
    cuts = []
    for edge in tree.edge_numbers:
        for size in range(1, len(seats)):
            sides = (beyond[twin(2 * edge)], seats[:size]), (beyond[2 * edge], seats[size:])
            if all(fits(goal.districting, *side) for side in sides):
                odds = look_ahead(goal, *sides[0]) * look_ahead(goal, *sides[1])
                cuts.append(Cut(edge, size, odds))
    return cuts


def divide(
    goal: Goal, old: PartialPlan, pair: tuple[int, int], seats: Seats, chance: UnevenChance
) -> Division | None:
    """Merge a pair of regions, draw one county tree of it, and take a cut by its odds.

    `seats` are the pair's, in some order. One of the regions may be empty. The result is None if
    the tree has no cut.
    """
    members = members_of(old.plan, *pair)
    merged, labels = restricted(goal.districting.graph, goal.counties, members)
    edges = county_tree(merged, labels, chance)
    tree = subgraph(merged, merged.vertices, edges)
    if not (cuts := cuts_of(goal, tree, seats)):
        return None
    chosen = cuts[chance.at(CUT).among([cut.odds for cut in cuts])]
    plan = divided(old.plan, pair, members, far_side(tree, tree.edge_numbers, chosen.edge))
    first, second = (plan[members[end]] for end in tree.edges[chosen.edge])
    lists = dict(enumerate(old.seats)) | {first: seats[: chosen.size], second: seats[chosen.size :]}
    edge = edges_within(goal.districting.graph, frozenset(members))[edges[chosen.edge]]
    partial = PartialPlan(plan, lists.values(), old.ties)
    return Division(partial, edge, sum(cut.odds for cut in cuts))


def finished_penalty(goal: Goal, partial: PartialPlan, regions: Iterable[int]) -> float:
    """The total penalty of those of `regions` that are districts."""
    return penalty_of(
        goal.penalty, partial.plan, (region for region in regions if partial.sizes[region] == 1)
    )


def numbered(goal: Goal, finished: PartialPlan) -> Plan:
    """The plan of districts that a last stage leaves, numbered so that each has its own seats.

    Among those with the same seats, the regions keep their order.
    """
    regions = sorted(range(goal.districts), key=finished.seats.__getitem__)
    districts = sorted(range(goal.districts), key=goal.seats.__getitem__)
    return tuple(districts[regions.index(region)] for region in finished.plan)
