"""Running chains on workers, a segment of steps at a time.

A segment depends only on the task, its first plan and ties, and its place in its chain.
"""

from collections import OrderedDict, deque
from collections.abc import Generator, Sequence

from attrs import evolve

from dualwalk_reference.chance import FIRST_TIES, Seeded

from ..errors import NoSplitError
from ..options import option
from ..problems.base import edges_between_regions, has_ties
from ..running.workers import Pending, Placement, workers
from ..splitting.splits import bound_error
from . import by_reference, compiled
from .changes import Segment, unmerged
from .task import ChainTask, Position
from .ties import uniform_ties

# A reader may hold a segment of every chain, so the more chains there are, the shorter those are.
BUFFERED_STEPS, LEAST_STEPS = 2**16, 16


def run_segment(task: ChainTask, start: Position, size: int) -> Segment:
    """Take at least one step and at most `size`, unless the chain fails first."""
    if merging := task.problem.merge:
        of_units = evolve(start, plan=start.plan[merging.first_nodes])
        return unmerged(run_segment(task.as_sampled(), of_units, size), merging)
    if between := edges_between_regions(task.problem):
        segment = run_segment(task.as_sampled(), start, size)
        return evolve(segment, cut_edges=segment.cut_edges + between)
    if has_ties(task.problem) and not start.ties:
        chance = Seeded(task.seed).at(FIRST_TIES, start.chain)
        start = evolve(start, ties=uniform_ties(task.problem, start.plan, chance))
    run = by_reference.run if task.engine == "reference" else compiled.run
    return run(task, start, size)


def _raise_failure(task: ChainTask, segment: Segment) -> None:
    """Raise the error of the step after a segment, if that step failed."""
    if segment.excess:
        raise bound_error(segment.excess, task.most_cuts)
    if segment.is_stuck:
        raise NoSplitError(
            f"chain {segment.end.chain} is stuck at step {segment.end.done + 1:,}: none of "
            f"{task.most_trees:,} trees had a balanced cut. Raise {option('epsilon')} or "
            f"{option('max_attempts')}, or lower {option('trees_per_pair')} so that more "
            "pairs are tried"
        )


def segments(
    task: ChainTask, starts: Sequence[Position], steps: int, placement: Placement
) -> Generator[Segment, None, None]:
    """Run chains up to step `steps`, and yield a segment of each in turn.

    The chains run ahead of their reader, and take turns at the workers.
    """
    waiting = OrderedDict((start.chain, start) for start in starts if start.done < steps)
    pending: dict[int, Pending[Segment]] = {}
    longest = max(LEAST_STEPS, BUFFERED_STEPS // len(starts))

    def submit(chain: int) -> None:
        position = waiting.pop(chain)
        pending[chain] = pool.submit(position, min(longest, steps - position.done))

    def fill() -> None:
        while waiting and len(pending) < 2 * pool.count():
            submit(next(iter(waiting)))

    with workers(run_segment, task, placement) as pool:
        fill()
        turns = deque(start.chain for start in starts if start.done < steps)
        while turns:
            if (chain := turns.popleft()) in waiting:
                submit(chain)
            segment = pending.pop(chain).result()
            if segment.end.done < steps and not segment.is_stuck and not segment.excess:
                waiting[chain] = segment.end
                turns.append(chain)
            fill()
            yield segment
            _raise_failure(task, segment)
