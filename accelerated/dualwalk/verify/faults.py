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
    """One arrow in 64 is turned to its site's first exit."""

    def word(self, position: Array) -> Array:
        word = super().word(position)
        return jnp.where(word & 63 == 0, 0, word)


@frozen
class Unerased(Seeded):
    """Walks keep their loops: every site visited joins the tree, by its last exit."""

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
    return np.array([sorted(wilson(sites, Unerased(0).at(index)).edges) for index in range(count)])


def minimum_trees(graph: Graph, count: int) -> Integers:
    """Kruskal's algorithm on random weights, for all the trees at once."""
    ends, row = np.array(graph.edges), np.arange(count)
    order = np.random.default_rng(0).random((len(ends), count)).argsort(axis=0)
    piece, in_tree = np.tile(graph.vertices, (count, 1)), np.zeros((count, len(ends)), bool)
    for edge in order:
        one, other = piece[row, ends[edge, 0]], piece[row, ends[edge, 1]]
        in_tree[row, edge] = one != other
        piece = np.where(piece == other[:, None], one[:, None], piece)
    return np.nonzero(in_tree)[1].reshape(count, -1)


def cut_uniformly(graph: Graph, trees: Integers, window: Window) -> Counter[Outcome]:
    """What the law `recom` makes of some trees."""
    parts_of = cache(lambda tree: balanced_parts(graph, tree, window))
    parts_by_tree, draws = (
        map(parts_of, map(tuple, trees.tolist())),
        np.random.default_rng(0).random(len(trees)),
    )
    return Counter(
        parts[int(draw * len(parts))] if parts else None
        for parts, draw in zip(parts_by_tree, draws, strict=True)
    )
