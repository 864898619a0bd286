"""Theorem 3.2, measured: walk steps per vertex on square grids, against drawing the whole tree.

python -m accelerated.benchmarks.walk_steps
"""

import argparse

import numpy as np

import dualwalk as dw
from dualwalk.running.batches import batches
from dualwalk.running.workers import Placement
from dualwalk.splitting.trees import tree_task
from dualwalk_reference import oracles

from .__main__ import print_table

# For each side, how many runs of the reference it can afford.
PRACTICAL_RUNS = {8: 1000, 16: 400, 32: 200, 64: 80, 128: 30}
PRINTED_RUNS = {8: 1000, 16: 200, 32: 60}
COMPILED_RUNS = 2000


def whole_tree_steps(graph: dw.Graph, runs: int) -> np.ndarray:
    found = batches(tree_task(graph, 1, "dual", "scalar"), Placement(1), runs)
    return np.concatenate([batch.steps for batch in found])


def traced_steps(graph: dw.Graph, oracle, runs: int) -> np.ndarray:
    """For each run, all of its steps, and those of them that were in search of a start."""
    lasts = (list(dw.trace(graph, seed=1, attempt=n, oracle=oracle))[-1] for n in range(runs))
    return np.array([(last.steps, last.steps - last.dual_tree.steps) for last in lasts])


def figure(steps: np.ndarray, graph: dw.Graph) -> str:
    per_vertex = steps / len(graph.nodes)
    return f"{per_vertex.mean():.2f} ± {per_vertex.std(ddof=1) / np.sqrt(len(per_vertex)):.2f}"


def rows(sides: list[int], epsilons: list[str]):
    searches = (f"door search, ε = {epsilon}" for epsilon in epsilons)
    algorithm_2 = "Algorithm 2, practical", "of which, search", "Algorithm 2 as printed"
    yield "side", "whole dual tree", *algorithm_2, *searches
    for side in sides:
        graph, traced = dw.grid(side, side), [""] * 3
        if side in PRACTICAL_RUNS:
            steps = traced_steps(graph, oracles.practical_separator, PRACTICAL_RUNS[side])
            traced[:2] = (figure(column, graph) for column in steps.T)
        if side in PRINTED_RUNS:
            steps = traced_steps(graph, oracles.paper_separator, PRINTED_RUNS[side])
            traced[2] = figure(steps[:, 0], graph)
        runs = min(COMPILED_RUNS, 2**27 // side**2)
        doors = (
            dw.attempts(graph, runs, epsilon=epsilon, seed=1, cores=1).steps for epsilon in epsilons
        )
        whole = figure(whole_tree_steps(graph, runs), graph)
        yield str(side), whole, *traced, *(figure(door_steps, graph) for door_steps in doors)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[*PRACTICAL_RUNS, 256, 512, 1024])
    parser.add_argument("--epsilons", nargs="+", default=["0", "0.01", "0.05", "0.2"])
    options = parser.parse_args()
    print_table(rows(options.sides, options.epsilons))
