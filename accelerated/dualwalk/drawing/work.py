"""Counts what each sampler has cost, so that they can be compared without a clock.

The unit is one node of a merged pair of districts, in one step of a chain. The constants were
fitted to timings of eight states, and give each sampler's time to within a factor of about two.
"""

from collections.abc import Iterable

from ..particles.results import Stage
from ..problems.base import BaseProblem, sampled_graph

STEP_OVERHEAD, ATTEMPT_OVERHEAD = 10, 40
# A step draws three trees or more, and an attempt one. With counties, it skips most of a large
# region's nodes.
ATTEMPT_PER_NODE, ATTEMPT_PER_NODE_WITH_COUNTIES = 0.5, 0.2


def step_work(problem: BaseProblem) -> float:
    """Return the work of one step of a chain."""
    return STEP_OVERHEAD + 2 * len(sampled_graph(problem).nodes) / problem.districts


def run_work(problem: BaseProblem, stages: Iterable[Stage]) -> float:
    """Return the work of a run of SMC. Its regions shrink from the whole graph to two districts."""
    per_node = ATTEMPT_PER_NODE_WITH_COUNTIES if problem.counties else ATTEMPT_PER_NODE
    whole_graph = per_node * len(sampled_graph(problem).nodes)
    return sum(
        stage.attempts * (ATTEMPT_OVERHEAD + whole_graph * 2 / (stage.number + 1))
        for stage in stages
    )
