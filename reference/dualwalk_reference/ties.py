"""Ties, and the seam-weighted law π̄ of whole plans, which counts them.

Take a county tree of each of a plan's k districts. *Ties* are any k − 1 edges that join those into
a county tree of the whole graph. With T(plan) for the number of such sets of edges,

    π̄(plan) ∝ T(plan) · ∏ τ_c(district) · exp(−penalty(district)).

The product counts the pairs (county tree of the graph, k − 1 edges to cut) that give the plan. With
two districts a tie is any link, so this is the paper's π̄.

Samplers never work T out. They draw a plan together with its ties, and give every such pair the
weight that π gives the plan. To forget the ties is then to sum over them, which leaves π̄.
"""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from .chance import Chance, UnevenChance
from .counties import Labels, Plan, links, numbered_pieces
from .county_trees import county_tree
from .graph import Graph
from .merge_split import LINK, ranked_links

PlanLaw: TypeAlias = Literal["tree-weighted", "seam-weighted"]
"""π or π̄."""

Ties: TypeAlias = tuple[int, ...]
"""The numbers of k − 1 edges, or k − r with r regions. Their order changes only the draws."""

DROPPED_TIE = 4  # The one choice that a step has beyond those of merge-split.


def is_within_a_county(graph: Graph, counties: Labels, edge: int) -> bool:
    u, v = graph.edges[edge]
    return counties[u] == counties[v]


def district_graph(graph: Graph, plan: Plan, edges: Iterable[int]) -> Graph:
    """The graph that has a vertex for each district, and these edges, renumbered in order."""
    ends = (graph.edges[edge] for edge in edges)
    return Graph(weights=(0,) * (max(plan) + 1), edges=[(plan[u], plan[v]) for u, v in ends])


def groups(graph: Graph, plan: Plan, edges: Iterable[int]) -> tuple[int, ...]:
    """For each district, the number of the group of districts that these edges connect it to."""
    return numbered_pieces(district_graph(graph, plan, edges), [0] * (max(plan) + 1))


def linked_districts(graph: Graph, counties: Labels, plan: Plan) -> tuple[Graph, Labels]:
    """The graph of the districts and their links, and each district's cluster.

    Ties must span the districts of each split county, and then join the clusters that those make.
    So the sets of ties are the county trees of this graph, with the clusters for counties.

    If the graph is in several regions, a last edge joins district 0 to the least district of each
    other one. Those are in every tree, and are no ties.
    """
    edges = links(graph, counties, plan)
    within = (edge for edge in edges if is_within_a_county(graph, counties, edge))
    linked, region = district_graph(graph, plan, edges), groups(graph, plan, edges)
    bridges = [(0, region.index(other)) for other in range(1, max(region) + 1)]
    return Graph(linked.weights, [*linked.edges, *bridges]), groups(graph, plan, within)


def uniform_ties(graph: Graph, counties: Labels, plan: Plan, chance: Chance) -> Ties:
    """Draw one of a plan's T sets of ties uniformly, in increasing order."""
    edges = links(graph, counties, plan)
    tree = county_tree(*linked_districts(graph, counties, plan), chance)
    return tuple(edges[link] for link in tree if link < len(edges))


def replacements(graph: Graph, counties: Labels, plan: Plan, ties: Ties, place: int) -> list[int]:
    """The edges that could stand for the tie at `place`, itself too, in the order of the links.

    Without that tie the districts fall into two halves. If it lay within a county, the halves share
    that county and no other, and must be joined within it. If not, they share none, and any edge
    between them will do.
    """
    half = groups(graph, plan, ties[:place] + ties[place + 1 :])
    was_within = is_within_a_county(graph, counties, ties[place])
    return [
        edge
        for lesser, greater, _, edge in ranked_links(graph, counties, plan)
        if half[lesser] != half[greater] and is_within_a_county(graph, counties, edge) == was_within
    ]


def with_tie(ties: Ties, place: int, edge: int) -> Ties:
    return (*ties[:place], edge, *ties[place + 1 :])


def redraw_a_tie(
    graph: Graph, counties: Labels, plan: Plan, ties: Ties, chance: UnevenChance
) -> tuple[Ties, int]:
    """Drop a uniform tie, and draw a uniform replacement. Return the ties, and the new one's place.

    The replacements depend on the other ties alone, so the way back is as likely as the way there.
    All of a plan's sets of ties weigh the same, so this is in detailed balance.
    """
    place = chance.at(DROPPED_TIE).below(len(ties))
    options = replacements(graph, counties, plan, ties, place)
    return with_tie(ties, place, options[chance.at(LINK).below(len(options))]), place
