"""Counts what a chain has cost, so that it can be compared with SMC without a clock.

The unit is that of `particles/work.py`: one node of a merged pair of districts, in one step.
"""

from ..problems.base import BaseProblem, sampled_graph

STEP_OVERHEAD = 10


def step_work(problem: BaseProblem) -> float:
    """Return the work of one step of a chain."""
    return STEP_OVERHEAD + 2 * len(sampled_graph(problem).nodes) / problem.districts
