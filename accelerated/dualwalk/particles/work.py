"""Counts what SMC's attempts cost, without a clock.

The unit is one node of a merged pair of districts, in one step of a chain. The constants were
fitted to timings of eight states, and give the time to within a factor of about two.
"""

from collections.abc import Iterable

from ..problems.base import BaseProblem, first_regions, sampled_graph
from .results import Stage

ATTEMPT_OVERHEAD = 40
# A step draws three trees or more, and an attempt one. With counties, it skips most of a large
# region's nodes.
ATTEMPT_PER_NODE, ATTEMPT_PER_NODE_WITH_COUNTIES = 0.5, 0.2
WORK_PER_SECOND = 10_000_000  # Of one core, roughly.


def attempt_work(problem: BaseProblem, regions: int) -> float:
    """Return the work of an attempt on a parent of so many regions. The more, the smaller each."""
    per_node = ATTEMPT_PER_NODE_WITH_COUNTIES if problem.counties else ATTEMPT_PER_NODE
    whole_graph = per_node * len(sampled_graph(problem).nodes)
    return ATTEMPT_OVERHEAD + whole_graph * 2 / (regions + 1)


def run_work(problem: BaseProblem, stages: Iterable[Stage]) -> float:
    before = first_regions(problem) - 1
    return sum(stage.attempts * attempt_work(problem, before + stage.number) for stage in stages)
