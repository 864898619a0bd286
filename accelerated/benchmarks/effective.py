"""Effective samples per second of one core, from independent runs that each take a few seconds.

A run is worth the ensemble's variance over the variance of a run's mean. Each row gives the median
of that over the cut edges and the ranked shares. Every chain has a start of its own, so one that is
stuck is worth about one plan, however long it runs. A chain's time includes the fifth that it
drops, but not its start. Bias that all the runs share is not counted.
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
from dualwalk.analysis.scores import county_splits, two_party_shares
from dualwalk.particles.results import Estimate, across_runs, moments
from dualwalk.variants import PLAN_LAWS

from .graphs import file_of
from .timing import CORES

RUNS, STEPS, SPACING, PARTICLES, EPSILON = 12, 40_000, 40, 1000, 0.005
DISTRICTS = {"MD": 8, "NC": 14, "GA": 14, "NJ": 12, "OH": 15, "PA": 17, "FL": 28, "TX": 38}


class Trial(NamedTuple):
    """Runs of `size` particles; or, with no `region_choice`, of `size` steps of merge-split."""

    state: str
    law: str
    size: int
    region_choice: str | None = None
    moves: int = 0

    @property
    def sampler(self) -> str:
        if self.region_choice is None:
            return "merge-split"
        moves = f", {self.size:,} particles with {self.moves} move" if self.moves else ""
        return f"SMC, {self.region_choice}{moves}"


def trials_on(state: str) -> Iterator[Trial]:
    for law in PLAN_LAWS:
        yield Trial(state, law, STEPS)
        if law == "tree-weighted":  # Only there is it the default.
            yield Trial(state, law, PARTICLES, "seats")
        yield Trial(state, law, PARTICLES, "uniform")
    if state == "NC":
        yield Trial(state, "seam-weighted", PARTICLES // 4, "uniform", moves=1)


def _run(problem: dw.Problem, trial: Trial, seed: int) -> tuple[float, np.ndarray]:
    """Return its seconds, and the moments of its county splits, cut edges and ranked shares."""
    start = dw.seed_plan(problem, seed=seed) if trial.region_choice is None else None
    began = time.process_time()
    if start is not None:
        chain = dw.chain(problem, start, trial.size, seed=seed, cores=1)
        steps = list(islice(chain, trial.size // 5, None, SPACING))
        seconds, weights = time.process_time() - began, np.ones(len(steps))
        plans, cut_edges = zip(*((step.assignment, step.cut_edges) for step in steps), strict=True)
        votes = [np.array([step.tallies[name] for step in steps]) for name in problem.tallies]
    else:
        options = {"region_choice": trial.region_choice, "moves": trial.moves}
        drawn = dw.smc(problem, particles=trial.size, seed=seed, cores=1, **options)
        seconds, weights = time.process_time() - began, drawn.weights
        plans, cut_edges, votes = drawn.assignments, drawn.cut_edges, drawn.tallies.values()
    splits = [county_splits(plan, problem.counties.of_node) for plan in plans]
    shares = np.sort(two_party_shares(*votes))
    return seconds, moments(np.column_stack([splits, cut_edges, shares]), weights)


def measure(trial: Trial) -> tuple[float, Estimate]:
    """Return the mean seconds of a run, and the estimates from all of them."""
    logging.getLogger("dualwalk").setLevel(logging.ERROR)
    problem = dw.Problem(
        dw.read_graph(file_of(trial.state), "TOTPOP"),
        DISTRICTS[trial.state],
        epsilon=EPSILON,
        counties="county",
        tally=["DEM", "REP"],
        law=trial.law,
    )
    _run(problem, trial._replace(size=100), 0)
    runs = (_run(problem, trial, seed + 1) for seed in range(RUNS))
    seconds, run_moments = zip(*runs, strict=True)
    mean, error, variance = across_runs(*np.swapaxes(run_moments, 0, 1), np.ones(RUNS))
    return np.mean(seconds), Estimate(
        mean, error, np.minimum(variance / error**2, RUNS * trial.size)
    )


def _row(trial: Trial) -> Sequence[str]:
    seconds, (mean, error, effective) = measure(trial)
    worth = np.median(effective[1:]) / RUNS
    return (
        trial.state,
        trial.law,
        trial.sampler,
        f"{seconds:.1f}",
        f"{worth:.1f}",
        f"{worth / seconds:.2g}",
        f"{mean[1]:,.0f} ± {error[1]:.0f}",
        f"{mean[0]:.2f} ± {error[0]:.2f}",
    )


def effective_samples(states: Sequence[str]) -> Iterator[Sequence[str]]:
    yield "state", "law", "sampler", "seconds", "worth", "per second", "cut edges", "county splits"
    trials = [trial for state in states if file_of(state).exists() for trial in trials_on(state)]
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(_row, trials)
