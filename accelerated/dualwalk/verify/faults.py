"""Samplers that are wrong on purpose, to show that the checks can fail."""

from collections import Counter
from functools import cache

import jax.numpy as jnp
import numpy as np
from attrs import frozen
from jax import Array

from dualwalk_reference.balance import Window
from dualwalk_reference.chance import Seeded
from dualwalk_reference.enumeration import Outcome, balanced_parts
from dualwalk_reference.graph import Graph, head
from dualwalk_reference.stacks import Sites
from dualwalk_reference.walk import PartialTree, Walk, stops_at
from dualwalk_reference.wilson import wilson

from ..graph.model import Integers
from ..kernels.randomness import DealtArrows


class BiasedArrows(DealtArrows):
    """Random arrows of which one in 64 is turned to its site's first exit."""

    def word(self, position: Array) -> Array:
        word = super().word(position)
        return jnp.where(word & 63 == 0, 0, word)


@frozen
class Unerased(Seeded):
    """A source of randomness whose walks keep their loops.

    Every site visited joins the tree, by its last exit.
    """

    def at(self, *address: int) -> "Unerased":
        return Unerased(super().at(*address).key)

    def walk(self, sites: Sites, tree: PartialTree, start: int) -> Walk:
        used, path, site = list(tree.used), [], start
        while not stops_at(sites, tree, start, site):
            path.append(sites.exits[site][self.arrow(site, used[site], len(sites.exits[site]))])
            used[site] += 1
            site = head(sites.graph, path[-1])
        return Walk(tuple(path), tuple(used))


def unerased_trees(sites: Sites, count: int) -> Integers:
    """Draw trees by Wilson's algorithm without loop erasure, each as a row of sorted edges."""
    return np.array([sorted(wilson(sites, Unerased(0).at(index)).edges) for index in range(count)])


def minimum_trees(graph: Graph, count: int) -> Integers:
    """Draw minimum spanning trees under random weights, each as a row of sorted edges.

    Kruskal's algorithm runs on all the trees at once.
    """
    ends, row = np.array(graph.edges), np.arange(count)
    order = np.random.default_rng(0).random((len(ends), count)).argsort(axis=0)
    piece, in_tree = np.tile(graph.vertices, (count, 1)), np.zeros((count, len(ends)), bool)
    for edge in order:
        one, other = piece[row, ends[edge, 0]], piece[row, ends[edge, 1]]
        in_tree[row, edge] = one != other
        piece = np.where(piece == other[:, None], one[:, None], piece)
    return np.nonzero(in_tree)[1].reshape(count, -1)


def cut_uniformly(graph: Graph, trees: Integers, window: Window) -> Counter[Outcome]:
    """Count the splits from one uniform balanced cut of each tree, as under the law `recom`.

    A tree with no balanced cut counts as None.
    """
    parts_of = cache(lambda tree: balanced_parts(graph, tree, window))
    parts_by_tree, draws = (
        map(parts_of, map(tuple, trees.tolist())),
        np.random.default_rng(0).random(len(trees)),
    )
    return Counter(
        parts[int(draw * len(parts))] if parts else None
        for parts, draw in zip(parts_by_tree, draws, strict=True)
    )
