"""Draw county trees: the spanning trees of a graph that span each county too.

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
    """The graph with each county shrunk to one vertex.

    Edges keep their numbers, and those within a county become loops.
    """
    county = numbered_pieces(graph, counties)
    return Graph(
        weights=[weight_of(graph, piece) for piece in pieces(graph, counties)],
        edges=[(county[u], county[v]) for u, v in graph.edges],
    )


def _uniform_tree(graph: Graph, chance: Chance) -> PartialTree:
    """A uniform spanning tree, by Wilson's algorithm on the graph itself."""
    return wilson(primal_sites(graph, highest_degree_vertex(graph)), chance)


def first_regions(graph: Graph, counties: Labels, chance: Chance) -> tuple[RegionTree, int]:
    """Draw the tree on the counties. Return it as a region tree, with the walk steps taken."""
    regions = (Region(county, edges_within(graph, county)) for county in pieces(graph, counties))
    between = _uniform_tree(contracted(graph, counties), chance.at(BETWEEN))
    return assemble(graph, regions, between.edges), between.steps


def reveal(
    graph: Graph, tree: RegionTree, places: Collection[int], chance: Chance
) -> tuple[RegionTree, int]:
    """Draw the trees within some counties. Return the finer region tree, and the steps taken.

    `tree` is from `first_regions`, and `places` are places in its `regions`. Each county has stacks
    of its own, so its tree is the same whichever others are drawn.
    """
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
    """Draw a whole uniform county tree, and return its edges in increasing order."""
    tree, _ = first_regions(graph, counties, chance)
    return reveal(graph, tree, tree.shape.vertices, chance)[0].bridges


def county_attempt(graph: Graph, counties: Labels, window: Window, chance: Chance) -> Attempt:
    """Find the cuts of the tree that `county_tree` draws, revealing only the central counties."""
    tree, steps = first_regions(graph, counties, chance)
    centres = vertex_centres(tree.shape, sum(graph.weights) - window.low)
    tree, more_steps = reveal(graph, tree, centres, chance)
    return Attempt(cutting_bridges(tree, window), tree.kept_edges, steps + more_steps)
