"""What a worker needs to take a chain's steps: the task, and the position to go on from.

The task is all that decides the steps. Given both, any worker can take the same ones.
"""

from functools import cached_property

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from dualwalk_reference.chain import PairRule
from dualwalk_reference.ties import Ties
from dualwalk_reference.wilson import Method

from ..problems.base import BaseProblem, as_sampled, for_workers
from ..variants import MERGE_SPLIT, PAIR_RULES, Variant

MOST_TREES = 100_000  # In one step, by default.


@frozen(eq=False, slots=False)
class ChainTask:
    """A problem, and the checked settings of the chains that draw its plans.

    A step is stuck after `most_trees` trees. `most_cuts` is the bound M, or 0 if there is none.
    """

    problem: BaseProblem
    seed: int
    variant: Variant = MERGE_SPLIT
    pairs: PairRule = PAIR_RULES[0]
    trees_per_pair: int = MERGE_SPLIT.trees_per_pair
    most_trees: int = MOST_TREES
    most_cuts: int = 0
    method: Method = "primal"
    engine: str = "scalar"

    @cached_property
    def _sampled(self) -> "ChainTask":
        """It is made once, since an engine keeps its tables for as long as a task lives."""
        return evolve(self, problem=as_sampled(self.problem))

    def as_sampled(self) -> "ChainTask":
        """Return the task that engines work on, whose problem is `as_sampled`."""
        return self if as_sampled(self.problem) is self.problem else self._sampled

    def for_workers(self) -> "ChainTask":
        """Return this task without the graph's ids, columns and shapes, to send to a cluster."""
        return evolve(self, problem=for_workers(self.problem, is_embedded=self.method == "dual"))


@frozen(eq=False)
class Position:
    """The plan on which one chain stands after `done` steps.

    A seam-weighted chain also has `ties`, as edge numbers, once it has taken a step. They number
    the edges of the problem `as_sampled`.
    """

    chain: int
    done: int
    plan: NDArray[np.integer]
    ties: Ties = ()
