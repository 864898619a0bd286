"""What a worker does with a batch of SMC's work, on either engine, and how batches are sent."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..graph.model import Integers
from ..problems.energy import is_faulty
from ..running.workers import Pending, Workers
from . import by_reference, compiled
from .task import Children, PartialPlans, SmcTask, StageAttempts, as_rows, as_table, taken

SHORT_BATCH = 8


class WeighedChildren(NamedTuple):
    """Children with their energies. Each weighs `weights` · exp(−`energies`).

    Attributes:
        number: By child, the number of its attempt.
        family: By child, its parent's row in `ParentResampler.parents`.
        partials: The children's partial plans.
        weights: By child, its importance weight before any rule.
        energies: By child, the tilted energy of the districts just made, or NaN if it is faulty;
            plus the weight of its new splits.
    """

    number: Integers
    family: Integers
    partials: PartialPlans
    weights: NDArray[np.float64]
    energies: NDArray[np.float64]


def _engine(task: SmcTask) -> ModuleType:
    return by_reference if task.engine == "reference" else compiled


def _energies(task: SmcTask, children: Children, region: Integers) -> NDArray[np.float64]:
    """Return each child's energy, less the tilt, over the sides of its cut that are districts.

    The weight of its new splits is added. `region` is, by child, the one that was divided.
    """
    values, sizes = np.zeros(children.sums.shape[:2]), children.partials.sizes
    if task.problem.energy:
        is_district = np.column_stack([sizes[np.arange(len(sizes)), region], sizes[:, -1]]) == 1
        sums = children.sums[is_district]
        values[is_district] = task.problem.energy.of(sums) - task.tilt.of(sums)
        values[is_faulty(values).any(axis=1)] = np.nan
    return np.asarray(values.sum(axis=1) + children.split_weights)


def draw_children(
    task: SmcTask, key: int, parents: PartialPlans, attempts: StageAttempts
) -> tuple[WeighedChildren, Integers]:
    """Make the attempts. Return their children, and the numbers of those that a rule forbade.

    `parents` holds just the parents that the attempts name, in order.
    """
    row = np.unique(attempts.parent, return_inverse=True)[1]
    proposed: Children = _engine(task).children(task, key, parents, attempts._replace(parent=row))
    number, family, region = taken(attempts, proposed.attempt)
    children = WeighedChildren(
        number, family, proposed.partials, proposed.weights, _energies(task, proposed, region)
    )
    if (is_forbidden := children.energies == np.inf).any():
        children = taken(children, ~is_forbidden)
        # Copy the plans that are kept, so that the memory of the forbidden ones is freed.
        plans = as_rows(task, as_table(task, children.partials.plans))
        children = children._replace(partials=children.partials._replace(plans=plans))
    return children, number[is_forbidden]


def move_particles(
    task: SmcTask, key: int, first: int, particles: PartialPlans
) -> tuple[PartialPlans, int]:
    """Return the particles after their merge-split steps, and how many steps changed a plan."""
    moved: tuple[PartialPlans, int] = _engine(task).moved(task, key, first, particles)
    return moved


def run_batch(task: SmcTask, work: Callable[..., Any], *arguments: Any) -> Any:
    """Call `work` on a worker. This lets one pool run both attempts and moves."""
    return work(task, *arguments)


def batch_count(task: SmcTask, pool: Workers, size: int) -> int:
    """Return how many batches to divide `size` attempts or particles into.

    They are as few as give each worker the same number, since a call costs as much as twenty
    attempts.
    """
    in_a_call = compiled.attempts_in_a_call(task)
    longest, count = SHORT_BATCH if task.engine == "reference" else in_a_call, pool.count()
    return min(math.ceil(size / SHORT_BATCH), count * math.ceil(size / (count * longest)))


def results_in_order(pool: Workers, calls: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
    """Submit the calls, a few for each worker at a time, and yield their results in order."""
    pending = deque[Pending[Any]]()
    for call in calls:
        pending.append(pool.submit(*call))
        if len(pending) > 4 * pool.count():
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
