"""A chain runs in segments. Each depends only on the task, its first plan and its place."""

from collections import deque
from collections.abc import Generator, Sequence

from ..errors import NoSplitError
from ..running.workers import Pending, Placement, workers
from ..splitting.splits import bound_error
from . import by_reference, compiled
from .moves import Segment
from .task import ChainTask, Position


def run_segment(task: ChainTask, start: Position, size: int) -> Segment:
    """Take at least one step and at most `size`, unless the chain fails first."""
    run = by_reference.run if task.engine == "reference" else compiled.run
    return run(task, start, size)


def segments(
    task: ChainTask, starts: Sequence[Position], steps: int, placement: Placement
) -> Generator[Segment, None, None]:
    """Run chains up to a number of steps. They take turns, and each runs ahead while it is read."""
    waiting = deque(start for start in starts if start.done < steps)
    pending: deque[Pending[Segment]] = deque()
    with workers(run_segment, task, placement) as pool:

        def fill() -> None:
            while waiting and len(pending) < 2 * pool.count():
                position = waiting.popleft()
                pending.append(pool.submit(position, steps - position.done))

        fill()
        while pending:
            segment = pending.popleft().result()
            end = segment.end
            if end.done < steps and not segment.is_stuck and not segment.excess:
                waiting.append(end)
            fill()
            yield segment
            if segment.excess:
                raise bound_error(segment.excess, task.most_cuts)
            if segment.is_stuck:
                raise NoSplitError(
                    f"chain {end.chain} is stuck at step {end.done + 1:,}: none of "
                    f"{task.most_trees:,} trees had a balanced cut. Raise epsilon or max_attempts "
                    "(--max-attempts), or lower trees_per_pair (--trees-per-pair) so that more "
                    "pairs are tried"
                )
