"""Rerun the paper's Table 1: how often two districts of a 10×10 grid enclose another.

python -m accelerated.benchmarks.enclosing_pairs
"""

import argparse

import numpy as np
from scipy import ndimage

import dualwalk as dw

from .__main__ import print_table

SIDE = 10
GRID = dw.grid(SIDE, SIDE)
PAPER = (
    ("recom", 5, 100_000, 6.3),
    ("recom", 10, 100_000, 10.6),
    ("reversible", 5, 1_000_000, 74.2),
    ("reversible", 10, 1_000_000, 78),
)
# What is outside a pair may pass between two of its cells that touch only at a corner.
WITH_CORNERS = np.pad(np.ones((1, 3, 3)), [(1, 1), (0, 0), (0, 0)])


def enclosing_pairs(plan: np.ndarray) -> set[tuple[int, int]]:
    """The adjacent pairs whose union is not simply connected."""
    cells, count = plan.reshape(SIDE, SIDE), int(plan.max()) + 1
    touching = np.zeros((count, count), bool)
    touching[plan[GRID.edges[:, 0]], plan[GRID.edges[:, 1]]] = True
    pairs = np.argwhere(np.triu(touching | touching.T, 1))
    # A layer for each pair, of all that lies outside it, with a rim that joins up the outdoors.
    outside = np.ones((len(pairs), SIDE + 2, SIDE + 2), bool)
    outside[:, 1:-1, 1:-1] = (cells != pairs[:, :1, None]) & (cells != pairs[:, 1:, None])
    pieces, _ = ndimage.label(outside, WITH_CORNERS)
    return set(map(tuple, pairs[pieces.max(axis=(1, 2)) > pieces[:, 0, 0]].tolist()))


def trial(variant: str, districts: int, steps: int, seed: int) -> tuple[int, int, int]:
    """The steps with an enclosing pair, the moves of such a pair, and all the moves."""
    before = dw.seed_plan(GRID, districts, seed=seed)
    pairs, plans, recombined, moves = enclosing_pairs(before), 0, 0, 0
    for step in dw.chain(GRID, before, steps, seed=seed, variant=variant):
        if step.moved:
            changed = step.assignment != before
            recombined += tuple(sorted({*before[changed], *step.assignment[changed]})) in pairs
            before, pairs, moves = step.assignment, enclosing_pairs(step.assignment), moves + 1
        plans += bool(pairs)
    return plans, recombined, moves


def rows(trials: int):
    yield (
        "chain",
        "districts",
        "steps",
        "plans with such a pair: paper",
        "ours",
        "recombinations of one: paper",
        "ours",
        "moves",
    )
    for variant, districts, steps, printed in PAPER:
        results = np.array([trial(variant, districts, steps, seed) for seed in range(trials)])
        means, errors = results.mean(axis=0), results.std(axis=0, ddof=1) / np.sqrt(trials)
        plans, recombined = (f"{means[i]:.1f} ± {errors[i]:.1f}" for i in (0, 1))
        yield (
            variant,
            str(districts),
            f"{steps:,}",
            str(printed),
            plans,
            "0",
            recombined,
            f"{means[2]:,.0f}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10)
    print_table(rows(parser.parse_args().trials))
