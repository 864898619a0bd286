"""The exact laws π and π̄ of plans on a small graph, from a list of them all."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import exp, prod

from .chain import Districting
from .counties import Labels, Plan, is_valid, pieces, restricted
from .county_trees import contracted
from .enumeration import tree_count
from .graph import Graph, weight_of
from .penalties import Penalty, no_penalty
from .prices import Places, discount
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


def unlabelled(plan: Plan) -> Plan:
    """The same districts, numbered in the order of their least vertices."""
    order = list(dict.fromkeys(plan))
    return tuple(map(order.index, plan))


def plan_weights(
    districting: Districting,
    counties: Labels,
    districts: int,
    penalty: Penalty = no_penalty,
    law: PlanLaw = "tree-weighted",
    places: Places = (),
) -> dict[Plan, Fraction]:
    """∏ τ_c(district) · exp(−penalty(district)), for each unlabelled plan that is allowed.

    Under the seam-weighted law, that is multiplied by T. It is discounted for any `places` that
    the plan splits.
    """
    graph = districting.graph

    @cache
    def district_weight(district: frozenset[int]) -> Fraction:
        """A district's factor in the product: 0 if it is unbalanced, in pieces or forbidden."""
        if not districting.least <= weight_of(graph, district) <= districting.greatest:
            return Fraction(0)
        return county_tree_count(graph, counties, district) * Fraction(exp(-penalty(district)))

    def partitions(unassigned: frozenset[int], parts: int) -> Iterator[tuple[frozenset[int], ...]]:
        """Each way to divide some vertices into `parts` districts whose factors are not 0."""
        if not unassigned and parts == 0:
            yield ()
        if not unassigned or parts == 0:
            return
        first, *others = sorted(unassigned)
        for size in range(len(unassigned)):
            for district in (frozenset({first, *rest}) for rest in combinations(others, size)):
                if district_weight(district):
                    for later_districts in partitions(unassigned - district, parts - 1):
                        yield (district, *later_districts)

    weights = {}
    for partition in partitions(frozenset(graph.vertices), districts):
        number = {vertex: i for i, district in enumerate(partition) for vertex in district}
        plan = tuple(number[vertex] for vertex in graph.vertices)
        if is_valid(graph, counties, plan):
            ties = tie_count(graph, counties, plan) if law == "seam-weighted" else 1
            factor = ties * discount(places, plan, range(districts))
            weights[plan] = prod(map(district_weight, partition), start=factor)
    return weights


def plan_law(
    districting: Districting,
    counties: Labels,
    districts: int,
    penalty: Penalty = no_penalty,
    law: PlanLaw = "tree-weighted",
    places: Places = (),
) -> dict[Plan, Fraction]:
    """π or π̄: the probability of each unlabelled plan, which is its share of `plan_weights`."""
    weights = plan_weights(districting, counties, districts, penalty, law, places)
    total = sum(weights.values())
    return {plan: weight / total for plan, weight in weights.items()}
