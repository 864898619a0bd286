"""A chain's task is all that decides its steps. From any position they can be taken anywhere."""

from typing import Literal, TypeAlias

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from dualwalk_reference.chain import PairRule
from dualwalk_reference.wilson import Method

from ..graph.counties import Counties
from ..graph.model import Graph, bare
from .penalties import Penalty
from .tallies import Tallied, district_sums

Variant: TypeAlias = Literal["recom", "reversible", "merge-split"]


@frozen(eq=False)
class ChainTask:
    """A district weighs from `least` to `greatest`. `tallied` are the columns to sum."""

    graph: Graph
    counties: Counties | None
    districts: int
    least: int
    greatest: int
    variant: Variant
    pairs: PairRule
    trees_per_pair: int
    most_trees: int
    most_cuts: int
    method: Method
    engine: str
    seed: int
    tallied: Tallied
    penalty: Penalty | None

    def for_workers(self) -> "ChainTask":
        """Return this task without the graph's ids, columns and shapes, to send to a cluster."""
        return evolve(self, graph=bare(self.graph, is_embedded=self.method == "dual"))

    def sums(self, plan: NDArray[np.integer]) -> NDArray[np.float64]:
        """By tally and then by district."""
        return district_sums(self.tallied, plan, self.districts)


@frozen(eq=False)
class Position:
    """Where one chain stands after `done` steps."""

    chain: int
    done: int
    plan: NDArray[np.integer]
