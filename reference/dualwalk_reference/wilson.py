"""Wilson's algorithm: a whole uniform spanning tree, from walks on the graph or on its dual."""

from typing import Literal, TypeAlias

from .chance import ARROWS, Chance
from .stacks import Sites
from .walk import PartialTree, add_walk, has_joined, root_only

Method: TypeAlias = Literal["dual", "primal"]


def wilson(sites: Sites, chance: Chance) -> PartialTree:
    """Draw a uniform spanning tree of the sites, by a walk from each that has not yet joined."""
    tree = root_only(sites)
    for start in sites.graph.vertices:
        if not has_joined(sites, tree, start):
            tree = add_walk(sites, tree, chance.at(ARROWS).walk(sites, tree, start))
    return tree


def primal_edges(sites: Sites, method: Method, tree: PartialTree) -> frozenset[int]:
    """The edges of the spanning tree of H that a whole tree of the sites stands for.

    In the dual method they are those that the tree of H* leaves out (Lemma 2.1).
    """
    return frozenset(sites.graph.edge_numbers) - tree.edges if method == "dual" else tree.edges
