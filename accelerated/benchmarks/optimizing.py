"""The optimizer on New Mexico's House, against published figures and GerryChain's `Gingleator`."""

import json
import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import dualwalk as dw

from .graphs import DATA
from .targets import Row

FILE, DISTRICTS, EPSILON, SEEDS, SECONDS = DATA / "nm_bg_2010.json", 70, 0.045, range(10), 60


def _network() -> nx.Graph:
    return nx.adjacency_graph(json.loads(FILE.read_text()))


def _checked(best: dw.BestPlan) -> int:
    """Count a plan's majority districts, once networkx has found it connected and balanced."""
    network = _network()
    members = [
        np.extract(best.assignment == label, list(network)) for label in set(best.assignment)
    ]
    people, group, total = (
        np.array([sum(network.nodes[node][name] for node in nodes) for nodes in members])
        for name in ("TOTPOP", "HVAP", "VAP")
    )
    assert len(members) == DISTRICTS
    assert all(nx.is_connected(network.subgraph(nodes)) for nodes in members)
    assert abs(people / people.mean() - 1).max() <= EPSILON
    return int((2 * group >= total).sum())


def _gingleator(seconds: float) -> tuple[float, int]:
    """Return the best count of GerryChain's short bursts of 10 in some time, and their steps."""
    from gerrychain import Graph, Partition
    from gerrychain.optimization import Gingleator
    from gerrychain.proposals import recom
    from gerrychain.updaters import Tally

    warnings.simplefilter("ignore")
    tallies = {name: Tally(name) for name in ("TOTPOP", "HVAP", "VAP")}
    start = Partition(Graph.from_networkx(_network()), "SEED", tallies)
    ideal = sum(start["TOTPOP"].values()) / DISTRICTS
    proposal = partial(recom, pop_col="TOTPOP", pop_target=ideal, epsilon=EPSILON)
    search: Any = Gingleator(
        proposal, [], start, minority_pop_col="HVAP", total_pop_col="VAP", rng=1
    )
    end, steps = time.perf_counter() + seconds, 0
    for _ in search.short_bursts(10, 10**9):
        steps += 1
        if time.perf_counter() > end:
            break
    return search.best_score, steps


def optimizer() -> Iterator[Row]:
    if not FILE.exists():
        yield Row("the optimizer", "see the docs", "an input is missing", None)
        return
    problem = dw.Problem(dw.read_graph(FILE, "TOTPOP"), DISTRICTS, epsilon=EPSILON)
    search = partial(
        dw.optimize, problem, maximize="majority_districts", group="HVAP/VAP", start="SEED"
    )

    def timed(**options: Any) -> tuple[int, float]:
        began, best = time.perf_counter(), search(**options)
        seconds = time.perf_counter() - began
        return _checked(best), seconds

    search(steps=10, seed=0)
    for method, least in (("short-bursts", 35), ("annealing", 41)):
        counts, seconds = np.transpose([timed(method=method, seed=seed) for seed in SEEDS])
        measured = f"{counts.mean():.1f}, from {counts.min():.0f} to {counts.max():.0f}"
        what = f"majority districts by {method}, in 100,000 steps"
        yield Row(
            what,
            f"a mean of {least}",
            f"{measured} ({seconds.mean():.2f} s)",
            counts.mean() >= least,
        )
    for cores in (1, 2):
        trial = timed(steps=200_000, restarts=cores, seed=0)[1]
        steps = round(int(200_000 * 0.9 * SECONDS / trial), -5)
        count, seconds = timed(steps=steps, restarts=cores, seed=1)
        measured = f"{count} ({steps:,} steps each, in {seconds:.0f} s)"
        if cores == 2:
            yield Row("the same in a minute, on two cores", "45", measured, count >= 45)
            continue
        theirs, their_steps = _gingleator(seconds)
        measured += f" against {theirs:.0f} ({their_steps:,} steps)"
        yield Row("the same on one core", "more than Gingleator", measured, count > theirs)
