"""Draws one cut of a graph that is used only once, as in seeding a plan or a GerryChain step."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.balance import Window
from dualwalk_reference.chance import Seeded

from ..graph.counties import Counties
from ..graph.model import Graph, Integers
from ..kernels.counties.batches import attempts as county_attempts
from ..kernels.randomness import DealtArrows
from ..kernels.records import CutRule, Job
from ..kernels.scalar.batches import attempts
from ..lowering import native
from ..running.compiled import rule_for
from ..running.graph_tables import county_graph_tables
from ..tables.padding import scalar
from ..tables.primal import primal_tables
from ..tables.whole_graph import member_table

# Nodes times trees in one call, so that Ctrl-C is not kept waiting.
WORK = 2**20
LENGTH = 256  # The most trees in one call.


def _first_cut(
    draw: Callable[[CutRule, Job], NDArray[np.uint8]],
    weights: Integers,
    least: int,
    greatest: int,
    key: int,
    trees: int,
    away_from_root: bool = False,
) -> NDArray[np.bool_] | None:
    """Draw up to `trees` trees, and return a mask of a side that fits in the first that has one.

    `draw` gives the sides of a job's first accepted attempt, or zeros if it has none. The rest is
    as in `cut_off`.
    """
    total = int(weights.sum())
    least, greatest = max(least, 0), min(greatest, total)
    if least > greatest:
        return None
    rule = rule_for(Window(min(least, total - greatest), min(greatest, total - least)))
    size = max(1, min(LENGTH, WORK // len(weights)))
    for first in range(0, trees, size):
        span = scalar(first, np.int64), scalar(min(size, trees - first))
        part = draw(rule, Job(DealtArrows(), scalar(key, np.uint64), *span)) == 1
        if part.any():
            fitting = [side for side in (part, ~part) if least <= weights[side].sum() <= greatest]
            chance = Seeded(key).at(trees)
            if away_from_root and len(fitting) == 2:
                fitting = [part != part[chance.below(len(part))]]
            chosen_side: NDArray[np.bool_] = fitting[chance.below(len(fitting))]
            return chosen_side
    return None


def cut_off(
    edges: Integers,
    weights: Integers,
    least: int,
    greatest: int,
    key: int,
    trees: int,
    *,
    away_from_root: bool = False,
    room: tuple[int, int] | None = None,
) -> NDArray[np.bool_] | None:
    """Return a mask of a part weighing from `least` to `greatest`, or None if no tree has one.

    Up to `trees` trees are drawn, from the random stream `key`. The part is one side of a uniform
    choice among the edges that cut off such a side, in the first tree that has any. If both sides
    fit, a coin decides; or with `away_from_root`, it is the side without a uniform vertex. The
    graph must be connected, and its edges sorted. `room` is passed on to `primal_tables`.
    """
    tables = primal_tables(edges, weights, brief=True, room=room)

    def draw(rule: CutRule, job: Job) -> NDArray[np.uint8]:
        outcomes = native.call(attempts, tables, rule, job, scalar(1), length=LENGTH, rows=1)
        return np.unpackbits(outcomes.rows[0], count=len(weights))

    return _first_cut(draw, weights, least, greatest, key, trees, away_from_root)


def cut_off_along_counties(
    graph: Graph,
    counties: Counties,
    nodes: Integers,
    least: int,
    greatest: int,
    key: int,
    trees: int,
) -> NDArray[np.bool_] | None:
    """Do as `cut_off` does, on county trees of some of a graph's nodes. The mask is over `nodes`.

    The nodes must be in increasing order, and those of each county must be connected.
    """

    def draw(rule: CutRule, job: Job) -> NDArray[np.uint8]:
        graph_tables = county_graph_tables(graph, counties)
        members = member_table(graph_tables, nodes)
        outcomes = native.call(
            county_attempts, graph_tables, members, rule, job, scalar(1), length=LENGTH, rows=1
        )
        sides: NDArray[np.uint8] = np.unpackbits(outcomes.rows[0])[nodes]
        return sides

    return _first_cut(draw, graph.weights[nodes], least, greatest, key, trees)
