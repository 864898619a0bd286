"""Statistical tests of whether samples fit a known distribution. Each returns a p-value."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats
from scipy.sparse.linalg import splu

from dualwalk_reference.enumeration import Outcome

from ..graph.model import Graph, Integers, adjacency
from ..running.batches import batches
from ..running.task import Task
from ..running.workers import Placement
from .findings import Finding

FALSE_ALARM = 1e-6
LEAST_EXPECTED = 20

Kind = TypeVar("Kind")


def fit_finding(p_value: float, what: str) -> Finding:
    """Turn a p-value into a finding, which holds unless it is below `FALSE_ALARM`."""
    return Finding(p_value >= FALSE_ALARM, f"p = {p_value:.2g} from {what}")


def goodness_of_fit(seen: Mapping[Kind, int], law: Mapping[Kind, Fraction]) -> float:
    """Return the p-value of Pearson's test of counts against a distribution.

    The rarest outcomes are pooled. An impossible outcome gives 0.
    """
    if any(outcome not in law for outcome in seen):
        return 0.0
    draws, ordered = sum(seen.values()), sorted(law, key=law.__getitem__)
    expected = np.array([float(law[outcome] * draws) for outcome in ordered])
    observed = np.array([seen.get(outcome, 0) for outcome in ordered])
    pooled = max(
        int(np.sum(expected < LEAST_EXPECTED)),
        int(np.searchsorted(expected.cumsum(), LEAST_EXPECTED)) + 1,
    )
    cells = [0, *range(pooled, len(ordered))]
    return float(
        stats.chisquare(np.add.reduceat(observed, cells), np.add.reduceat(expected, cells)).pvalue
    )


def fit_of_means(by_run: NDArray[np.float64], truths: NDArray[np.float64]) -> float:
    """Return the p-value of Student's test of each column's mean against its true value.

    Each row is an independent run. Bonferroni's correction allows for the number of columns.
    """
    errors, gaps = stats.sem(by_run), abs(by_run.mean(axis=0) - truths)
    t_statistics = gaps / np.maximum(errors, 1e-12)
    return min(1.0, 2 * len(truths) * float(stats.t.sf(t_statistics.max(), len(by_run) - 1)))


def outcomes_of(task: Task, attempts: int) -> Counter[Outcome]:
    """Run a task's attempts and count each split, with None for a rejected attempt.

    A split is packed into the bits of one integer, so the graph must have fewer than 63 nodes.
    """
    nodes = range(len(task.graph.nodes))
    codes = [batch.rows @ (1 << np.array(nodes)) for batch in batches(task, Placement(), attempts)]
    distinct, times = np.unique(np.concatenate(codes), return_counts=True)
    seen = Counter[Outcome]({None: attempts - int(times.sum())})
    for code, count in zip(distinct.tolist(), times.tolist(), strict=True):
        seen[frozenset(node for node in nodes if code >> node & 1)] = count
    return +seen


def edge_counts(task: Task, trees: int) -> Integers:
    """Draw spanning trees, and return how many of them hold each edge."""
    counts = np.zeros(len(task.graph.edges), np.int64)
    for batch in batches(task, Placement(), trees):
        counts += np.bincount(batch.rows.ravel(), minlength=len(counts))
    return counts


def resistances(graph: Graph, edges: Integers) -> NDArray[np.float64]:
    """Return the effective resistance of each of these edges.

    By Kirchhoff's theorem, that is the edge's probability of being in a uniform spanning tree.
    """
    size = len(graph.nodes)
    grounded = sparse.csc_array(sparse.csgraph.laplacian(adjacency(size, graph.edges)))[1:, 1:]
    solver, chunks = splu(grounded, permc_spec="MMD_AT_PLUS_A"), []
    for first in range(0, len(edges), 32):
        ends = graph.edges[edges[first : first + 32]]
        currents = np.zeros((size, len(ends)), order="F")
        currents[ends[:, 0], np.arange(len(ends))] += 1
        currents[ends[:, 1], np.arange(len(ends))] -= 1
        chunks.append((currents[1:] * solver.solve(currents[1:])).sum(axis=0))
    return np.asarray(np.concatenate(chunks).round(9).clip(0, 1), np.float64)


def fit_to_resistances(counts: Integers, trees: int, chances: NDArray[np.float64]) -> float:
    """Return the p-value of an exact binomial test of each edge's count against its probability.

    Bonferroni's correction allows for the number of edges.
    """
    tails = np.minimum(
        stats.binom.cdf(counts, trees, chances), stats.binom.sf(counts - 1, trees, chances)
    )
    return min(1.0, 2 * len(counts) * float(tails.min()))
