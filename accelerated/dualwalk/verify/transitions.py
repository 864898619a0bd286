"""Compute merge-split's exact transition probabilities from lists of all trees.

A `Mistake` is an error made on purpose, to show that the checks would catch it. In their names, b
is the number of balanced cuts of the old plan's tree, and L is the number of links.
"""

from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from typing import Literal, TypeAlias, TypeVar

from dualwalk_reference.balance import both_within, cuts_among, far_side
from dualwalk_reference.chain import Districting, divided, members_of
from dualwalk_reference.counties import Labels, Plan, links, pieces
from dualwalk_reference.enumeration import all_trees
from dualwalk_reference.graph import Graph, edges_within, subgraph
from dualwalk_reference.plan_laws import unlabelled

Mistake: TypeAlias = Literal["taking b for 1", "leaving out L", "a new pair when trees run out"]
Chances: TypeAlias = dict[Plan, Fraction]
State = TypeVar("State")


def all_county_trees(graph: Graph, counties: Labels) -> list[tuple[int, ...]]:
    """List the spanning trees that have as few edges between counties as can be."""
    crosses = [counties[u] != counties[v] for u, v in graph.edges]
    fewest = len(pieces(graph, counties)) - 1
    return [tree for tree in all_trees(graph) if sum(crosses[edge] for edge in tree) == fewest]


def step_law(
    districting: Districting,
    counties: Labels,
    plan: Plan,
    trees: int,
    mistake: Mistake | None = None,
) -> Chances:
    """Return the probability of each unlabelled plan after one step from `plan`.

    The step draws at most `trees` trees for its pair of districts.
    """
    graph = districting.graph

    @cache
    def link_count(any_plan: Plan) -> int:
        return 1 if mistake == "leaving out L" else len(links(graph, counties, any_plan))

    @cache
    def cuts_of_pair(pair: tuple[int, int]) -> tuple[Counter[tuple[int, Plan, int]], int, Fraction]:
        """Count the balanced cuts of all the county trees of a merged pair.

        Return the number of trees with each (cut, its plan, the tree's number of cuts); the number
        with any cut; and the fraction of all trees that those are.
        """
        members = members_of(plan, *pair)
        merged = subgraph(graph, members, edges := edges_within(graph, members))
        window = both_within(sum(merged.weights), districting.least, districting.greatest)
        listed = all_county_trees(merged, [counties[vertex] for vertex in members])
        cutting = {tree: cuts for tree in listed if (cuts := cuts_among(merged, tree, window))}
        counts = Counter(
            (edges[cut], divided(plan, pair, members, far_side(merged, tree, cut)), len(cuts))
            for tree, cuts in cutting.items()
            for cut in cuts
        )
        return counts, len(cutting), Fraction(len(cutting), len(listed))

    changes: Chances = defaultdict(Fraction)
    cut_chances = list[Fraction]()
    for link in links(graph, counties, plan):
        one, other = sorted(plan[end] for end in graph.edges[link])
        counts, cutting, share = cuts_of_pair((one, other))
        cut_chances.append(1 - (1 - share) ** trees)
        old = Counter(
            {b: n for (cut, cut_plan, b), n in counts.items() if (cut, cut_plan) == (link, plan)}
        )
        for (_, proposal, new_cuts), times in counts.items():
            proposed = cut_chances[-1] * Fraction(times, cutting * new_cuts)
            for cuts, old_times in old.items():
                counted = 1 if mistake == "taking b for 1" else cuts
                ratio = Fraction(new_cuts * link_count(plan), counted * link_count(proposal))
                accepted = min(Fraction(1), ratio)
                changes[unlabelled(proposal)] += proposed * old_times / old.total() * accepted
    tries = sum(cut_chances) if mistake == "a new pair when trees run out" else len(cut_chances)
    law = {
        other_plan: chance / tries
        for other_plan, chance in changes.items()
        if other_plan != unlabelled(plan)
    }
    return law | {unlabelled(plan): 1 - sum(law.values(), Fraction(0))}


def is_reversible(law: dict[State, Fraction], steps: dict[State, dict[State, Fraction]]) -> bool:
    """Return whether the steps are in detailed balance with a law.

    A step to any state outside the law fails the test.
    """
    return all(
        other in law and law[one] * chance == law[other] * steps[other].get(one, 0)
        for one in law
        for other, chance in steps[one].items()
    )
