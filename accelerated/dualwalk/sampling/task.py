"""A task is all that decides a run's draws. Any stretch of its attempts can be run anywhere."""

from typing import Literal, TypeAlias

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from dualwalk_reference.balance import Window
from dualwalk_reference.laws import Law
from dualwalk_reference.wilson import Method

from ..graph.model import Graph, Integers
from ..kernels.randomness import Arrows, DealtArrows
from .checks import Engine

Goal: TypeAlias = Literal["counts", "splits", "trees"]

NO_CUTS = Window(1, 0)


@frozen(eq=False)
class Task:
    """`most_cuts` is M, which the law `recom` ignores. `width` overrides the number of lanes."""

    graph: Graph
    goal: Goal
    method: Method
    engine: Engine
    seed: int
    window: Window = NO_CUTS
    law: Law = "recom"
    most_cuts: int = 0
    arrows: Arrows = field(factory=DealtArrows)
    width: int | None = None


@frozen(eq=False)
class Batch:
    """Consecutive attempts, from `first`. A seam of 0 marks one that was not accepted.

    `rows` has the assignment of each accepted attempt, or the sorted edges of each whole tree.
    """

    first: int
    cuts: Integers
    steps: Integers
    seams: Integers
    rows: NDArray[np.integer]
