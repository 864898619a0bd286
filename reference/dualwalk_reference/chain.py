"""ReCom and reversible ReCom: Markov chains on plans, which merge two districts and split them.

A plan gives each vertex a district, from 0. Step s of chain c takes its chance from the address
(CHAINS, c, s). Each pair that it draws is a round: the pair is at (round, 0), and the pair's trees
are at (round, 1), (round, 2), and so on.
"""

from collections.abc import Iterator
from itertools import count
from typing import Literal, TypeAlias

from attrs import frozen

from .balance import both_within
from .chance import Chance
from .counties import Plan
from .graph import Graph, edges_within, subgraph
from .laws import Law, sample, whole_tree_attempt
from .plane_graph import PlaneGraph, plane_subgraph
from .stacks import flat_dual_sites, highest_degree_vertex, primal_sites
from .wilson import Method

PairRule: TypeAlias = Literal["cut-edges", "adjacent"]


@frozen
class Districting:
    """Districts weigh from `least` to `greatest`. With a `plane`, pairs are split in the dual."""

    graph: Graph
    plane: PlaneGraph | None
    least: int
    greatest: int


def borders(graph: Graph, plan: Plan) -> list[tuple[int, int]]:
    """The ordered pair of districts across each dart that joins two, in increasing order."""
    ends = [(plan[u], plan[v]) for u, v in graph.edges if plan[u] != plan[v]]
    return sorted(ends + [(b, a) for a, b in ends])


def members_of(plan: Plan, *districts: int) -> list[int]:
    return [vertex for vertex, district in enumerate(plan) if district in districts]


def divided(plan: Plan, pair: tuple[int, int], members: list[int], part: frozenset[int]) -> Plan:
    """`part` holds places among the pair's `members`. The least vertex stays in its district."""
    near_district = plan[members[0]]
    far_district = pair[1] if near_district == pair[0] else pair[0]
    new_district = {
        vertex: far_district if place in part else near_district
        for place, vertex in enumerate(members)
    }
    return tuple(new_district.get(vertex, district) for vertex, district in enumerate(plan))


def resplits(
    districting: Districting,
    plan: Plan,
    pair: tuple[int, int],
    law: Law,
    most_cuts: int,
    chance: Chance,
) -> Iterator[Plan | None]:
    """What comes of each tree of a merged pair."""
    members = members_of(plan, *pair)
    edges = frozenset(edges_within(districting.graph, frozenset(members)))
    merged = subgraph(districting.graph, members, edges)
    method: Method
    if districting.plane is None:
        method, sites = "primal", primal_sites(merged, highest_degree_vertex(merged))
    else:
        method, sites = "dual", flat_dual_sites(plane_subgraph(districting.plane, members, edges))
    window = both_within(sum(merged.weights), districting.least, districting.greatest)
    for tree_chance in map(chance.at, count(1)):
        attempt = whole_tree_attempt(merged, sites, method, window, tree_chance)
        part = sample(merged, attempt, law, most_cuts, tree_chance)
        yield None if part is None else divided(plan, pair, members, part)


def recom_step(
    districting: Districting,
    plan: Plan,
    rule: PairRule,
    trees_per_pair: int,
    most_trees: int,
    chance: Chance,
) -> Plan | None:
    """Draw pairs until one splits. None means that the chain is stuck."""
    pairs = borders(districting.graph, plan)
    if rule == "adjacent":
        pairs = sorted(set(pairs))
    for round_number, spent in enumerate(range(0, most_trees, trees_per_pair)):
        round_chance = chance.at(round_number)
        pair = pairs[round_chance.at(0).below(len(pairs))]
        outcomes = resplits(districting, plan, pair, "recom", 0, round_chance)
        for _ in range(min(trees_per_pair, most_trees - spent)):
            if (proposal := next(outcomes)) is not None:
                return proposal
    return None


def reversible_step(districting: Districting, plan: Plan, most_cuts: int, chance: Chance) -> Plan:
    """One pair and one tree. The stationary law is π, the product of the districts' tree counts."""
    districts, round_chance = max(plan) + 1, chance.at(0)
    pair = divmod(round_chance.at(0).below(districts * districts), districts)
    if pair not in borders(districting.graph, plan):
        return plan
    proposal = next(resplits(districting, plan, pair, "tree-weighted", most_cuts, round_chance))
    return plan if proposal is None else proposal
