"""Runs a task's searches on workers, a call at a time."""

from collections import deque
from collections.abc import Generator, Iterable

from ..running.workers import Pending, Placement, workers
from .task import Restart, SearchTask, continued, is_over


def each_call(
    task: SearchTask, starts: Iterable[Restart], placement: Placement
) -> Generator[Restart, None, None]:
    """Run some searches to their ends, and yield each as it stands after every call.

    They take turns, so that all have come about as far whenever the reader stops.
    """
    waiting, pending = (
        deque(one for one in starts if not is_over(task, one)),
        deque[Pending[Restart]](),
    )
    with workers(continued, task, placement) as pool:
        while waiting or pending:
            while waiting and len(pending) < 2 * pool.count():
                pending.append(pool.submit(waiting.popleft()))
            yield (latest := pending.popleft().result())
            if not is_over(task, latest):
                waiting.append(latest)
