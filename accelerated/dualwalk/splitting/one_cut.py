"""One cut of a graph that is used only once, as in seeding a plan or in a step of GerryChain."""

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.balance import Window
from dualwalk_reference.chance import Seeded

from ..graph.model import Integers
from ..kernels.randomness import DealtArrows
from ..kernels.records import Job
from ..kernels.scalar.batches import attempts
from ..running.compiled import rule_for
from ..running.devices import cpu_settings
from ..tables.padding import scalar
from ..tables.primal import primal_tables

# Nodes times trees in one call, so that Ctrl-C is not kept waiting.
WORK = 2**20
LENGTH = 256


def cut_off(
    edges: Integers,
    weights: Integers,
    least: int,
    greatest: int,
    key: int,
    trees: int,
    *,
    away_from_root: bool = False,
) -> NDArray[np.bool_] | None:
    """Mark a part weighing from `least` to `greatest`; None if none of the trees has one.

    The part is one side of a uniform choice among the edges that cut off such a side, in the first
    tree that has any. If both sides fit, a coin decides; or with `away_from_root`, it is the side
    without a uniform vertex. The graph must be connected, and its edges sorted.
    """
    total = int(weights.sum())
    least, greatest = max(least, 0), min(greatest, total)
    if least > greatest:
        return None
    window = Window(min(least, total - greatest), min(greatest, total - least))
    tables, rule = primal_tables(edges, weights, brief=True), rule_for(window)
    size = max(1, min(LENGTH, WORK // len(weights)))
    for first in range(0, trees, size):
        job = Job(
            DealtArrows(),
            scalar(key, np.uint64),
            scalar(first, np.int64),
            scalar(min(size, trees - first)),
        )
        with cpu_settings():
            outcomes = attempts(tables, rule, job, scalar(1), length=LENGTH, rows=1)
        # An accepted row has a vertex on each side.
        if (part := np.asarray(outcomes.rows)[0, : len(weights)] == 1).any():
            fitting = [side for side in (part, ~part) if least <= weights[side].sum() <= greatest]
            chance = Seeded(key).at(trees)
            if away_from_root and len(fitting) == 2:
                fitting = [part != part[chance.below(len(part))]]
            marked: NDArray[np.bool_] = fitting[chance.below(len(fitting))]
            return marked
    return None
