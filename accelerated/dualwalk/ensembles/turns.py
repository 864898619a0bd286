"""Interleaving the steps of several chains, which take turns.

A program that thins or cuts the stream by position depends on this order. So it is as fixed as the
draws, and does not follow the segments in which the steps are taken.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

from ..tables.padding import capacity_for
from .task import ChainTask

Item = TypeVar("Item")


class TurnCounter:
    """Counts down a chain's turn, which ends on reaching a limit of steps, moves or trees."""

    def __init__(self, task: ChainTask) -> None:
        nodes = len(task.problem.graph.nodes)
        self._limits = (
            4096,
            max(4, 2**21 // capacity_for(nodes)),
            1 + 2**20 * task.problem.districts // nodes,
        )
        if task.engine == "reference":
            self._limits = (16, 16, 1)  # It reports no trees.
        self._steps, self._moves, self._trees = self._limits

    def ends_with(self, moved: bool, trees: int) -> bool:
        """Count one step, and say whether it ends the turn. If so, begin counting the next."""
        self._steps -= 1
        self._moves -= moved
        self._trees -= trees
        if is_over := min(self._steps, self._moves, self._trees) <= 0:
            self._steps, self._moves, self._trees = self._limits
        return is_over


def round_robin(sources: Iterable[Iterator[tuple[Item, bool]]]) -> Iterator[Item]:
    """Yield the items of several sources, which take turns until all are empty.

    A source gives each item with whether it ends that source's turn.
    """
    waiting = deque(sources)
    while waiting:
        source = waiting.popleft()
        for item, is_last in source:
            yield item
            if is_last:
                waiting.append(source)
                break
