"""Effective samples per second of one core, from independent runs that each take a few seconds.

A run is worth the ensemble's variance over the variance of a run's mean. Each row gives the median
of that over the cut edges and the ranked shares. A chain's time includes the tenth that it drops,
but not its start. Bias that all the runs share is not counted.
"""

import logging
import multiprocessing
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from typing import NamedTuple

import numpy as np

import dualwalk as dw
from dualwalk.analysis.scores import two_party_shares
from dualwalk.ensembles.smc.results import estimate_from, moments

from . import graphs
from .timing import CORES

RUNS, SPACING = 20, 10
DISTRICTS = {"NC": 14, "PA": 17}


class Trial(NamedTuple):
    """`size` particles with so many `moves`; or, if those are None, `size` steps of merge-split."""

    graph: str
    size: int
    moves: int | None

    def __str__(self) -> str:
        if self.moves is None:
            return f"merge-split, {self.size:,} steps"
        return f"SMC, {self.size:,} particles, {self.moves} moves"


TRIALS = [
    Trial(graph, size, moves)
    for graph in DISTRICTS
    for size, moves in ((16_000, None), (1000, 0), (250, 1), (80, 4))
]


def _run(graph: dw.Graph, trial: Trial, seed: int) -> tuple[float, np.ndarray]:
    """Its seconds, and the moments of its scores."""
    districts, common = (
        DISTRICTS[trial.graph],
        {"epsilon": 0.01, "seed": seed, "counties": "county"},
    )
    start = dw.seed_plan(graph, districts, **common) if trial.moves is None else None
    common |= {"tally": ["DEM", "REP"], "cores": 1}
    began = time.process_time()
    if trial.moves is None:
        steps = list(
            islice(dw.chain(graph, start, trial.size, **common), trial.size // 10, None, SPACING)
        )
        cut_edges, weights = [step.cut_edges for step in steps], np.ones(len(steps))
        votes = np.array([np.concatenate(list(step.tallies.values())) for step in steps])
    else:
        drawn = dw.smc(graph, districts, trial.size, moves=trial.moves, **common)
        cut_edges, weights, votes = (
            drawn.cut_edges,
            drawn.weights,
            np.hstack(list(drawn.tallies.values())),
        )
    seconds = time.process_time() - began
    shares = np.sort(two_party_shares(votes[:, :districts], votes[:, districts:]))
    return seconds, moments(np.column_stack([cut_edges, shares]), weights)


def _row(trial: Trial) -> Sequence[str]:
    logging.getLogger("dualwalk").setLevel(logging.ERROR)
    graph = graphs.dualwalk_graph(trial.graph)
    _run(graph, trial._replace(size=20), 0)
    seconds, run_moments = zip(*(_run(graph, trial, seed + 1) for seed in range(RUNS)), strict=True)
    mean, error, effective = estimate_from(*np.swapaxes(run_moments, 0, 1), RUNS * trial.size)
    return (
        f"{trial.graph} with counties: {trial}",
        f"{np.mean(seconds):.1f}",
        f"{np.median(effective) / RUNS:.1f}",
        f"{np.median(effective) / sum(seconds):.2g}",
        f"{mean[0]:,.0f} ± {error[0]:.0f}",
    )


def effective_samples() -> Iterator[Sequence[str]]:
    yield f"{RUNS} runs of", "seconds each", "worth each", "per second", "mean cut edges"
    with ProcessPoolExecutor(len(CORES), multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(_row, [trial for trial in TRIALS if graphs.is_available(trial.graph)])
