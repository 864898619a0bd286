"""The compiled reversible chain against π, on the 5×5 grid in 5 districts."""

from collections import Counter
from functools import cache
from math import prod

import numpy as np
import pytest
from scipy import stats

import dualwalk as dw
from dualwalk.chains.sampler import run_of
from dualwalk.chains.segments import segments
from dualwalk.chains.task import Position
from dualwalk.running.by_reference import plain_graph
from dualwalk.verify.fit import FALSE_ALARM
from dualwalk_reference.enumeration import tree_count

GRID = dw.grid(5, 5)
ROWS = np.repeat(np.arange(5), 5)
CHAINS = 24


def plans_of(free):
    """Every way to share some cells among connected districts of five."""
    if not free:
        yield ()
        return
    districts = {frozenset({min(free)})}
    for _ in range(4):
        districts = {
            district | {u, v}
            for district in districts
            for u, v in plain_graph(GRID).edges
            if (u in district) != (v in district) and {u, v} <= free
        }
    for district in districts:
        yield from ((district, *rest) for rest in plans_of(free - district))


@cache
def cut_edge_law():
    plain, weights = plain_graph(GRID), Counter()
    trees = cache(lambda district: tree_count(plain, district))
    plans = list(plans_of(frozenset(range(25))))
    for plan in plans:
        inner = sum(any({u, v} <= district for district in plan) for u, v in plain.edges)
        weights[40 - inner] += prod(map(trees, plan))
    return len(plans), np.array([weights[cut] for cut in range(16, 21)]) / weights.total()


def test_there_are_4006_plans_with_the_known_shares_of_cut_edges():
    plans, shares = cut_edge_law()
    assert plans == 4006
    assert (100 * shares).round(3).tolist() == [49.590, 21.586, 21.222, 6.527, 1.076]


def p_value(steps, **settings):
    """Steps are dependent, but chains are not, so the chains' shares get a t-test each."""
    run = run_of(dw.chain(GRID, ROWS, steps, seed=1, **settings))
    counts = np.zeros((CHAINS, 21))
    for segment in segments(
        run.task, [Position(chain, 0, ROWS) for chain in range(CHAINS)], steps, run.placement
    ):
        if segment.start.done >= steps // 20:
            counts[segment.start.chain] += np.bincount(segment.cut_edges, minlength=21)
    shares = counts[:, 16:] / counts.sum(axis=1, keepdims=True)
    return 5 * stats.ttest_1samp(shares, cut_edge_law()[1][None]).pvalue.min()


@pytest.mark.parametrize(
    ("method", "steps"),
    [
        *(pytest.param(method, 200_000, marks=pytest.mark.slow) for method in ("dual", "primal")),
        *(
            pytest.param(method, 2_000_000, marks=[pytest.mark.slow, pytest.mark.soak])
            for method in ("dual", "primal")
        ),
    ],
)
def test_the_reversible_chain_has_the_law_pi(method, steps):
    assert p_value(steps, variant="reversible", method=method) > FALSE_ALARM


def test_plain_recom_fails_the_same_test():
    assert p_value(20_000, variant="recom") < FALSE_ALARM
