"""Rerun the paper's Table 1: how often two districts of a 10×10 grid enclose another.

python -m accelerated.benchmarks.enclosing_pairs
"""

import argparse
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import networkx as nx
import numpy as np
from scipy import ndimage

import dualwalk as dw

from .__main__ import print_table

SIDE = 10
GRID = dw.grid(SIDE, SIDE)

# What is outside a pair may pass between two of its cells that touch only at a corner.
WITH_CORNERS = np.pad(np.ones((1, 3, 3)), [(1, 1), (0, 0), (0, 0)])


def enclosing_pairs(plan: np.ndarray) -> set[tuple[int, int]]:
    """The adjacent pairs whose union is not simply connected."""
    cells, count = plan.reshape(SIDE, SIDE), int(plan.max()) + 1
    if len({*cells[0], *cells[-1], *cells[:, 0], *cells[:, -1]}) == count:
        return set()  # No district lies inland.
    touching = np.zeros((count, count), bool)
    touching[plan[GRID.edges[:, 0]], plan[GRID.edges[:, 1]]] = True
    pairs = np.argwhere(np.triu(touching | touching.T, 1))
    # A layer for each pair, of all that lies outside it, with a rim that joins up the outdoors.
    outside = np.ones((len(pairs), SIDE + 2, SIDE + 2), bool)
    outside[:, 1:-1, 1:-1] = (cells != pairs[:, :1, None]) & (cells != pairs[:, 1:, None])
    pieces, _ = ndimage.label(outside, WITH_CORNERS)
    return set(map(tuple, pairs[pieces.max(axis=(1, 2)) > pieces[:, 0, 0]].tolist()))


def our_plans(start: np.ndarray, steps: int, seed: int, **settings: str) -> Iterator[np.ndarray]:
    return (step.assignment for step in dw.chain(GRID, start, steps, seed=seed, **settings))


def half_of_a_minimum_tree(edges: list, size: int, rng: random.Random) -> list[int] | None:
    """Kruskal's algorithm on a random order, and then leaves are plucked until one is half."""
    rng.shuffle(edges)
    piece, neighbours = {}, defaultdict(set)
    for u, v in edges:
        one, other = piece.setdefault(u, [u]), piece.setdefault(v, [v])
        if one is not other:
            smaller, larger = (one, other) if len(one) < len(other) else (other, one)
            larger += smaller
            piece.update(dict.fromkeys(smaller, larger))
            neighbours[u].add(v)
            neighbours[v].add(u)
    below = {cell: [cell] for cell in neighbours}
    leaves = [cell for cell, others in neighbours.items() if len(others) == 1]
    for leaf in leaves:
        if len(below[leaf]) == size:
            return below[leaf]
        for parent in neighbours[leaf]:
            neighbours[parent].remove(leaf)
            below[parent] += below[leaf]
            if len(neighbours[parent]) == 1:
                leaves.append(parent)
    return None


def plans_by_minimum_trees(
    start: np.ndarray, steps: int, seed: int, pairs: str = "cut-edges"
) -> Iterator[np.ndarray]:
    """ReCom on GerryChain's default trees. GerryChain itself would take two hours for a row."""
    plan, rng, size = start, random.Random(seed), np.count_nonzero(start == 0)
    for _ in range(steps):
        borders = [(a, b) for a, b in np.sort(plan[GRID.edges], axis=1).tolist() if a != b]
        pair = rng.choice(borders if pairs == "cut-edges" else sorted(set(borders)))
        merged = (plan == pair[0]) | (plan == pair[1])
        edges = GRID.edges[merged[GRID.edges].all(axis=1)].tolist()
        while (half := half_of_a_minimum_tree(edges, size, rng)) is None:
            pass
        plan = np.where(merged, pair[0], plan)
        plan[half] = pair[1]
        yield plan


def gerrychains_reversible_plans(start: np.ndarray, steps: int, seed: int) -> Iterator[np.ndarray]:
    from gerrychain import Partition
    from gerrychain.proposals import reversible_recom

    network = nx.empty_graph(SIDE * SIDE)
    network.add_edges_from(GRID.edges.tolist())
    nx.set_node_attributes(network, 1, "people")
    partition, rng = Partition(network, dict(enumerate(start.tolist()))), random.Random(seed)
    for _ in range(steps):
        partition = reversible_recom(partition, "people", SIDE**2 / len(partition), 0, 1, rng=rng)
        yield partition.assignment_vector
        partition["cut_edges"]  # It is updated from the parent's, which is then let go.
        partition.parent = None


def trial(chain: Callable, districts: int, steps: int, seed: int) -> list[int]:
    """Steps with an enclosing pair; changes of such a pair; new partitions; and new labellings."""
    before = dw.seed_plan(GRID, districts, seed=seed)
    pairs, counts = enclosing_pairs(before), np.zeros(4, int)
    for plan in chain(before, steps, seed):
        if (changed := plan != before).any():
            is_new = len(set(zip(before, plan, strict=True))) > districts
            is_enclosing = tuple(sorted({*before[changed], *plan[changed]})) in pairs
            counts[1:] += is_new and is_enclosing, is_new, True
            before, pairs = plan, enclosing_pairs(plan)
        counts[0] += bool(pairs)
    return counts.tolist()


# Each row's chain, districts and steps, and the paper's count of plans in a trial of that length.
REVERSIBLE = partial(our_plans, variant="reversible")
ROWS = [
    ("ReCom", our_plans, 5, 100_000, 6.3),
    ("ReCom, minimum trees", plans_by_minimum_trees, 5, 100_000, 6.3),
    ("the same, uniform pairs", partial(plans_by_minimum_trees, pairs="adjacent"), 5, 100_000, 6.3),
    ("ReCom", our_plans, 10, 100_000, 10.6),
    ("ReCom, minimum trees", plans_by_minimum_trees, 10, 100_000, 10.6),
    ("reversible", REVERSIBLE, 5, 1_000_000, 74.2),
    ("reversible", REVERSIBLE, 10, 1_000_000, 78),
    ("GerryChain's reversible", gerrychains_reversible_plans, 5, 20_000, ""),
]


def rows(chosen: list[int], trials: int):
    counted = ("plans with such a pair", "recombinations of one", "new partitions", "new labels")
    yield "chain", "districts", "steps", "the paper's plans", *counted
    for name, chain, districts, steps, printed in map(ROWS.__getitem__, chosen):
        results = np.array([trial(chain, districts, steps, seed) for seed in range(trials)])
        means, errors = results.mean(axis=0), results.std(axis=0, ddof=1) / np.sqrt(trials)
        figures = (f"{mean:,.1f} ± {error:,.1f}" for mean, error in zip(means, errors, strict=True))
        yield name, str(districts), f"{steps:,}", str(printed), *figures


if __name__ == "__main__":
    parser, numbers = argparse.ArgumentParser(description=__doc__), range(len(ROWS))
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--rows", type=int, nargs="+", choices=numbers, default=numbers)
    options = parser.parse_args()
    print_table(rows(options.rows, options.trials))
