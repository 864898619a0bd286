"""The records that go to a worker and come back: a `Task`, and a `Batch` of its attempts."""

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

NO_CUTS = Window(1, 0)  # An empty window, for a task that only draws trees.


@frozen(eq=False)
class Task:
    """All that decides a run's draws, so that any range of its attempts can be run anywhere.

    Attributes:
        graph: The graph whose spanning trees are drawn.
        goal: What is kept of each attempt: its counts alone, any accepted split, or its whole tree.
        method: Whether trees are drawn in the dual or in the graph itself.
        engine: The engine that was asked for, which may be "auto".
        seed: The run's seed.
        window: The weights that the lighter side of a balanced cut may have.
        law: The probability distribution of the accepted splits.
        most_cuts: The bound M on a tree's balanced cuts, which the law "recom" ignores.
        arrows: Where the compiled engines' walks get their random steps.
        width: Overrides the lockstep engine's lanes, or the cuda engine's calls to a warp.
        counties: The counties to keep whole. Only splits by the primal method may have them, and
            not on the lockstep engine.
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
    """The results of consecutive attempts.

    Attributes:
        first: The number of the first attempt.
        cuts: The number of balanced cuts in each attempt's tree.
        steps: The walk steps that each attempt took.
        seams: The number of edges between each split's parts; 0 if the attempt was not accepted.
        rows: The assignment of each accepted attempt, or the sorted edges of each whole tree.
        engine: The engine that ran them.
        seconds: How long it took.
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
        """Return this batch without the attempts before `first`."""
        skip = first - self.first
        rows = self.rows[skip if goal == "trees" else np.count_nonzero(self.seams[:skip]) :]
        return Batch(
            first, self.cuts[skip:], self.steps[skip:], self.seams[skip:], rows, self.engine
        )


def joined(parts: Sequence[Batch]) -> Batch:
    """Join consecutive batches of one engine into one batch."""
    if len(parts) == 1:
        return parts[0]
    columns = zip(*((part.cuts, part.steps, part.seams, part.rows) for part in parts), strict=True)
    cuts, steps, seams, rows = map(np.concatenate, columns)
    return Batch(parts[0].first, cuts, steps, seams, rows, parts[0].engine)


def engine_names(engines: Iterable[str]) -> str:
    """Return the `engine` of a result that these engines drew, such as "scalar+cuda"."""
    return "+".join(sorted(set(engines), reverse=True))
