"""Force an engine to draw each spanning tree of a small graph, and check how it cuts it.

In place of random arrows, the engine reads prepared stacks. In those the tree is buried under
cycles, which Wilson's algorithm must pop.
"""

import random

import numpy as np
from attrs import evolve
from jax import Array

from dualwalk_reference.balance import Window
from dualwalk_reference.chance import ATTEMPTS, CUT, Seeded
from dualwalk_reference.enumeration import all_trees, balanced_parts
from dualwalk_reference.graph import head, search_tree, tail, twin
from dualwalk_reference.stacks import Sites
from dualwalk_reference.wilson import Method

from ..graph.model import Graph
from ..kernels.randomness import ListedArrows
from ..running.batches import run_batch
from ..running.by_reference import plain_graph, sites_of
from ..running.engines import Engine
from ..running.task import Task
from ..tables.padding import scalar

CYCLES = 6
SHAPE = (4096, 16, CYCLES + 2)  # Trees, sites, height. One shape means one compilation.


def _cycle(sites: Sites, rng: random.Random) -> list[int]:
    """Return the first loop that a random walk closes, or [] if it meets the root first."""
    path: list[int] = []
    site = rng.choice(sites.graph.vertices)
    while site != sites.root:
        if site in (visited := [tail(sites.graph, dart) for dart in path]):
            return path[visited.index(site) :]
        path.append(rng.choice(sites.exits[site]))
        site = head(sites.graph, path[-1])
    return []


def stacks_ending_in(sites: Sites, tree: frozenset[int], rng: random.Random) -> list[list[int]]:
    """Return each site's stack of darts from the top down: some cycles, and then the tree."""
    stacks: list[list[int]] = [[] for _ in sites.exits]
    cycles = [dart for _ in range(CYCLES) for dart in _cycle(sites, rng)]
    for dart in (*cycles, *map(twin, search_tree(sites.graph, tree, sites.root).values())):
        stacks[tail(sites.graph, dart)].append(dart)
    return stacks


def _words(sites: Sites, all_stacks: list[list[list[int]]]) -> Array:
    """Encode stacks as the random words that choose their darts, by attempt, site and height."""
    words = np.zeros(SHAPE, np.uint64)
    for attempt, stacks in enumerate(all_stacks):
        for site, (stack, exits) in enumerate(zip(stacks, sites.exits, strict=True)):
            middles = [(2 * exits.index(dart) + 1) * 2**63 // len(exits) for dart in stack]
            words[attempt, site, : len(stack)] = np.array(middles, np.uint64)
    return scalar(words, np.uint64)


def misread_trees(graph: Graph, window: Window, method: Method, engine: Engine) -> tuple[int, int]:
    """Return how many trees the engine gets wrong, and how many trees there are.

    A tree is wrong if its edges, walk steps, number of balanced cuts or chosen split differ.
    """
    plain, sites, rng = plain_graph(graph), sites_of(graph, method), random.Random(0)
    trees = list(all_trees(plain))
    walked = (
        frozenset(plain.edge_numbers).difference(tree_edges)
        if method == "dual"
        else frozenset(tree_edges)
        for tree_edges in trees
    )
    stacks = [stacks_ending_in(sites, tree, rng) for tree in walked]
    task = Task(
        graph, "splits", method, engine, 0, window, arrows=ListedArrows(_words(sites, stacks))
    )
    splits, rebuilt = (
        run_batch(goal_task, 0, len(trees), len(trees))
        for goal_task in (task, evolve(task, goal="trees"))
    )
    rows, wrong = iter(splits.rows), 0
    for attempt, tree in enumerate(trees):
        parts = balanced_parts(plain, tree, window)
        chosen = parts[Seeded(0).at(ATTEMPTS, attempt, CUT).below(len(parts))] if parts else None
        part = frozenset(np.flatnonzero(next(rows)).tolist()) if splits.seams[attempt] else None
        expected = tree, sum(map(len, stacks[attempt])), len(parts), chosen
        wrong += (
            tuple(rebuilt.rows[attempt]),
            rebuilt.steps[attempt],
            splits.cuts[attempt],
            part,
        ) != expected
    return wrong, len(trees)
