"""A task is all that decides a run's draws. Any stretch of its attempts can be run anywhere."""

from collections.abc import Iterable, Sequence
from typing import Literal, TypeAlias

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from dualwalk_reference.balance import Window
from dualwalk_reference.laws import Law
from dualwalk_reference.wilson import Method

from ..graph.counties import Counties
from ..graph.model import Graph, Integers, stripped_graph
from ..kernels.randomness import Arrows, DealtArrows
from .engines import Engine, EngineOption

Goal: TypeAlias = Literal["counts", "splits", "trees"]

NO_CUTS = Window(1, 0)


@frozen(eq=False)
class Task:
    """`most_cuts` is M, which the law `recom` ignores. `width` overrides the number of lanes.

    Only splits by the primal method, on the scalar or the reference engine, may have `counties`.
    """

    graph: Graph
    goal: Goal
    method: Method
    engine: EngineOption
    seed: int
    window: Window = NO_CUTS
    law: Law = "recom"
    most_cuts: int = 0
    arrows: Arrows = field(factory=DealtArrows)
    width: int | None = None
    counties: Counties | None = None

    def for_workers(self) -> "Task":
        """Return this task without the graph's ids, columns and shapes, to send to a cluster."""
        return evolve(self, graph=stripped_graph(self.graph, is_embedded=self.method == "dual"))


@frozen(eq=False)
class Batch:
    """Consecutive attempts, from `first`. A seam of 0 marks one that was not accepted.

    `rows` has the assignment of each accepted attempt, or the sorted edges of each whole tree.
    `seconds` is how long `engine` took over them.
    """

    first: int
    cuts: Integers
    steps: Integers
    seams: Integers
    rows: NDArray[np.integer]
    engine: Engine
    seconds: float = 0.0

    @property
    def end(self) -> int:
        return self.first + len(self.cuts)

    def since(self, first: int, goal: Goal) -> "Batch":
        """Without the attempts before `first`."""
        skip = first - self.first
        rows = self.rows[skip if goal == "trees" else np.count_nonzero(self.seams[:skip]) :]
        return Batch(
            first, self.cuts[skip:], self.steps[skip:], self.seams[skip:], rows, self.engine
        )


def joined(parts: Sequence[Batch]) -> Batch:
    """Of consecutive batches by one engine."""
    columns = zip(*((own.cuts, own.steps, own.seams, own.rows) for own in parts), strict=True)
    cuts, steps, seams, rows = map(np.concatenate, columns)
    return Batch(parts[0].first, cuts, steps, seams, rows, parts[0].engine)


def named(engines: Iterable[str]) -> str:
    """What results say of the engines that drew them."""
    return "+".join(sorted(set(engines), reverse=True))
