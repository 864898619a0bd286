"""The exact laws π and π̄ of plans on a small graph, from a list of them all."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from math import exp, prod

from .chain import Districting, members_of
from .conditions import Conditions, meets
from .counties import Labels, Plan, is_valid, pieces, restricted
from .county_trees import contracted
from .enumeration import tree_count
from .graph import Graph, weight_of
from .penalties import Penalty, no_penalty
from .prices import Places, discount
from .regions import Regions, keeps_to
from .seats import fits, seats_of
from .ties import PlanLaw, linked_districts


def county_tree_count(graph: Graph, counties: Labels, vertices: frozenset[int]) -> int:
    """τ_c: the number of county trees of the district that has these vertices.

    It is the number of trees on the counties' parts, times the number within each.
    """
    district, labels = restricted(graph, counties, vertices)
    between = contracted(district, labels)
    within = prod(tree_count(district, part) for part in pieces(district, labels))
    return tree_count(between, frozenset(between.vertices)) * within


def tie_count(graph: Graph, counties: Labels, plan: Plan) -> int:
    """T: the number of sets of ties that a plan has."""
    districts, clusters = linked_districts(graph, counties, plan)
    return county_tree_count(districts, clusters, frozenset(districts.vertices))


def unlabelled(plan: Plan, seats: Sequence[int] = ()) -> Plan:
    """The same districts, numbered in the order of their least vertices.

    With `seats`, numbers are exchanged only among districts that have the same seats.
    """
    order = list(dict.fromkeys(plan))
    if not seats:
        return tuple(map(order.index, plan))
    numbers = sorted(range(len(seats)), key=seats.__getitem__)
    number = dict(zip(sorted(order, key=seats.__getitem__), numbers, strict=True))
    return tuple(map(number.__getitem__, plan))


def plan_weights(
    districting: Districting,
    counties: Labels,
    districts: int,
    penalty: Penalty = no_penalty,
    law: PlanLaw = "tree-weighted",
    places: Places = (),
    conditions: Conditions = (),
    regions: Regions | None = None,
) -> dict[Plan, Fraction]:
    """∏ τ_c(district) · exp(−penalty(district)), for each unlabelled plan that is allowed.

    Under the seam-weighted law, that is multiplied by T. It is discounted for any `places` that
    the plan splits. With `regions`, the graph must have no edge between two of them.
    """
    graph = districting.graph
    sizes = enumerate(regions.sizes if regions else ())
    fixed = [
        set(members_of(regions.of_vertex, one)) for one, size in sizes if regions and size == 1
    ]

    @cache
    def district_weight(district: frozenset[int]) -> Fraction:
        """A district's factor in the product: 0 if it is in pieces or forbidden."""
        return county_tree_count(graph, counties, district) * Fraction(exp(-penalty(district)))

    def partitions(
        unassigned: frozenset[int], numbers: frozenset[int]
    ) -> Iterator[dict[int, frozenset[int]]]:
        """Each way to divide some vertices among the districts that have these numbers.

        The least vertex goes to the least number, among those that have the same seats.
        """
        if not unassigned and not numbers:
            yield {}
        if not unassigned:
            return
        first, *others = sorted(unassigned)
        by_seats = {seats_of(districting, n): n for n in sorted(numbers, reverse=True)}
        for (seats, number), size in product(by_seats.items(), range(len(unassigned))):
            for district in (frozenset({first, *rest}) for rest in combinations(others, size)):
                is_balanced = fits(districting, weight_of(graph, district), [seats])
                if (is_balanced or district in fixed) and district_weight(district):
                    for later in partitions(unassigned - district, numbers - {number}):
                        yield {number: district, **later}

    weights = {}
    for partition in partitions(frozenset(graph.vertices), frozenset(range(districts))):
        number = {vertex: i for i, district in partition.items() for vertex in district}
        plan = tuple(number[vertex] for vertex in graph.vertices)
        is_allowed = meets(conditions, plan) and (regions is None or keeps_to(regions, plan))
        if is_allowed and is_valid(graph, counties, plan):
            ties = tie_count(graph, counties, plan) if law == "seam-weighted" else 1
            factor = ties * discount(places, plan, range(districts))
            weights[plan] = prod(map(district_weight, partition.values()), start=factor)
    return weights


def plan_law(
    districting: Districting,
    counties: Labels,
    districts: int,
    penalty: Penalty = no_penalty,
    law: PlanLaw = "tree-weighted",
    places: Places = (),
    conditions: Conditions = (),
    regions: Regions | None = None,
) -> dict[Plan, Fraction]:
    """π or π̄: the probability of each unlabelled plan, which is its share of `plan_weights`."""
    weights = plan_weights(
        districting, counties, districts, penalty, law, places, conditions, regions
    )
    total = sum(weights.values())
    return {plan: weight / total for plan, weight in weights.items()}
