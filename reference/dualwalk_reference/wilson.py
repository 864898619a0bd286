"""Wilson's algorithm: a whole uniform spanning tree, from walks on the graph or on its dual."""

from typing import Literal, TypeAlias

from .chance import ARROWS, Chance
from .stacks import Sites
from .walk import PartialTree, add_walk, has_joined, root_only

Method: TypeAlias = Literal["dual", "primal"]


def wilson(sites: Sites, chance: Chance) -> PartialTree:
    tree = root_only(sites)
    for start in sites.graph.vertices:
        if not has_joined(sites, tree, start):
            tree = add_walk(sites, tree, chance.at(ARROWS).walk(sites, tree, start))
    return tree


def primal_edges(sites: Sites, method: Method, tree: PartialTree) -> frozenset[int]:
    """Lemma 2.1: the edges that a spanning tree of H* leaves out are a spanning tree of H."""
    return frozenset(sites.graph.edge_numbers) - tree.edges if method == "dual" else tree.edges
