"""ReCom and reversible ReCom: Markov chains on plans, which merge two districts and split them.

A plan gives each vertex a district, from 0. Step s of chain c takes its chance from the address
(CHAINS, c, s). Each pair that it draws is a round: the pair is at (round, 0), and the pair's trees
are at (round, 1), (round, 2), and so on.
"""

from collections.abc import Iterator
from itertools import count
from typing import Literal, TypeAlias

from attrs import field, frozen

from .balance import both_within
from .chance import Chance
from .converters import integers, pairs
from .counties import Plan
from .graph import Graph, edges_within, subgraph
from .laws import Law, sample, whole_tree_attempt
from .plane_graph import PlaneGraph, plane_subgraph
from .stacks import flat_dual_sites, highest_degree_vertex, primal_sites
from .wilson import Method

PairRule: TypeAlias = Literal["cut-edges", "adjacent"]


@frozen
class Districting:
    """A graph to divide into districts, and the bounds on a district's weight.

    Attributes:
        graph: The whole graph.
        plane: Its embedding, to split pairs by the dual method; or None, for the primal.
        least: The least that a district of one seat may weigh.
        greatest: The most that it may weigh.
        seats: For each district, its seats; or empty if each has one. ReCom does not take them.
        bounds: With `seats`, the least and the most that each district may weigh.
    """

    graph: Graph
    plane: PlaneGraph | None
    least: int
    greatest: int
    seats: tuple[int, ...] = field(default=(), converter=integers)
    bounds: tuple[tuple[int, int], ...] = field(default=(), converter=pairs)

    def __attrs_post_init__(self) -> None:
        if len(self.bounds) != len(self.seats):
            raise ValueError("districts with seats each need their bounds; see `with_seats`")


def borders(graph: Graph, plan: Plan) -> list[tuple[int, int]]:
    """The ordered pair of districts across each dart that joins two, in increasing order."""
    ends = [(plan[u], plan[v]) for u, v in graph.edges if plan[u] != plan[v]]
    return sorted(ends + [(b, a) for a, b in ends])


def members_of(plan: Plan, *districts: int) -> list[int]:
    """The vertices of some districts, in increasing order."""
    return [vertex for vertex, district in enumerate(plan) if district in districts]


def divided(plan: Plan, pair: tuple[int, int], members: list[int], part: frozenset[int]) -> Plan:
    """The plan in which a pair of districts is split anew, into `part` and the rest.

    `members` lists the pair's vertices in increasing order, and `part` holds places in that list,
    other than 0. The least vertex stays in its district, and `part` takes the other.
    """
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
    """Merge a pair of districts, and draw spanning trees of it without end.

    Each tree yields the plan that its cut makes, or None if it has no cut or `law` rejects it.
    `most_cuts` is the bound M, which the law `recom` ignores.
    """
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
    """One step of ReCom: draw pairs of adjacent districts until one splits.

    Under the rule "cut-edges" a pair is drawn in proportion to the edges between its districts, and
    under "adjacent" uniformly. It gets up to `trees_per_pair` trees. The result is the new plan, or
    None if the chain is stuck: `most_trees` trees in all had no cut.
    """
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
    """One step of reversible ReCom, which draws one pair of districts and at most one tree.

    The plan stays if the pair is not adjacent, or the tree is rejected. `most_cuts` is the bound M.
    The stationary law is π, the product of the districts' tree counts.
    """
    districts, round_chance = max(plan) + 1, chance.at(0)
    pair = divmod(round_chance.at(0).below(districts * districts), districts)
    if pair not in borders(districting.graph, plan):
        return plan
    proposal = next(resplits(districting, plan, pair, "tree-weighted", most_cuts, round_chance))
    return plan if proposal is None else proposal
