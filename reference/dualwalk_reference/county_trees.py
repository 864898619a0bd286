"""County trees: the spanning trees that span each county too.

A uniform one is a uniform tree on the counties, and a uniform tree within each. The tree on the
counties is a region tree, whose regions are the counties. As in Algorithm 1, a cut is then one of
its bridges or lies in a vertex centre, so no other county need be revealed. No step here needs a
plane graph.
"""

from collections.abc import Collection

from .balance import Window
from .bipartition import cutting_bridges
from .centres import vertex_centres
from .chance import BETWEEN, WITHIN, Chance
from .counties import Labels, numbered_pieces, pieces
from .graph import Graph, edges_within, subgraph, weight_of
from .laws import Attempt
from .region_tree import Region, RegionTree, assemble
from .stacks import highest_degree_vertex, primal_sites
from .walk import PartialTree
from .wilson import wilson


def contracted(graph: Graph, counties: Labels) -> Graph:
    """A vertex for each county. Edges keep their numbers, and those within a county are loops."""
    county = numbered_pieces(graph, counties)
    return Graph(
        weights=[weight_of(graph, piece) for piece in pieces(graph, counties)],
        edges=[(county[u], county[v]) for u, v in graph.edges],
    )


def _uniform_tree(graph: Graph, chance: Chance) -> PartialTree:
    return wilson(primal_sites(graph, highest_degree_vertex(graph)), chance)


def first_regions(graph: Graph, counties: Labels, chance: Chance) -> tuple[RegionTree, int]:
    """The tree on the counties, and the walk steps that it took."""
    regions = (Region(county, edges_within(graph, county)) for county in pieces(graph, counties))
    between = _uniform_tree(contracted(graph, counties), chance.at(BETWEEN))
    return assemble(graph, regions, between.edges), between.steps


def reveal(
    graph: Graph, tree: RegionTree, places: Collection[int], chance: Chance
) -> tuple[RegionTree, int]:
    """Draw the trees of some counties of `first_regions`. Each has stacks of its own."""
    regions, bridges, steps = list[Region](), list(tree.bridges), 0
    for place, county in enumerate(tree.regions):
        if place not in places:
            regions.append(county)
            continue
        edges = sorted(county.edges)
        within = _uniform_tree(subgraph(graph, county.vertices, edges), chance.at(WITHIN, place))
        regions += [Region({vertex}, ()) for vertex in county.vertices]
        bridges += [edges[edge] for edge in within.edges]
        steps += within.steps
    return assemble(graph, regions, bridges), steps


def county_tree(graph: Graph, counties: Labels, chance: Chance) -> tuple[int, ...]:
    """The edges of a whole county tree."""
    tree, _ = first_regions(graph, counties, chance)
    return reveal(graph, tree, tree.shape.vertices, chance)[0].bridges


def county_attempt(graph: Graph, counties: Labels, window: Window, chance: Chance) -> Attempt:
    """The cuts of that same tree, from its centres alone."""
    tree, steps = first_regions(graph, counties, chance)
    centres = vertex_centres(tree.shape, sum(graph.weights) - window.low)
    tree, more_steps = reveal(graph, tree, centres, chance)
    return Attempt(cutting_bridges(tree, window), tree.kept_edges, steps + more_steps)
