"""Rounds of merge-split chains from unrelated starts, each round longer than the last.

The steps that are kept at one length include all the earlier ones that any greater length keeps.
So memory is bounded, and a round follows from its length alone.
"""

from collections.abc import Generator, Iterator
from itertools import takewhile

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from dualwalk_reference.chance import STARTS, Seeded

from ..ensembles.chains import chain, run_of
from ..ensembles.changes import Segment
from ..ensembles.seeding import seed_plan
from ..ensembles.segments import segments
from ..ensembles.task import ChainTask, Position
from ..progress import progress_of
from ..tables.padding import power_of_two
from .rounds import DrawSettings, Round, ScoredPlans, schedule, scored

FIRST_STEPS = 1000
LEAST_KEPT, LEAST_ROOM = 500, 4096  # Of one chain's plans, warm-up included.
WARM_UP_PARTS = 5


def warm_up(steps: int) -> int:
    return steps // WARM_UP_PARTS


def kept_steps(steps: int, districts: int, effective: int) -> range:
    """Those after the warm-up, spaced by a power of two that leaves room for them.

    A step changes two districts, so steps that are nearer than there are districts add little.
    """
    to_fit = -(-steps // power_of_two(LEAST_ROOM, 4 * effective))
    spacing = power_of_two(1, max(1, to_fit, min(districts, steps // LEAST_KEPT)))
    return range((warm_up(steps) // spacing + 1) * spacing, steps + 1, spacing)


def kept_by(settings: DrawSettings, steps: int) -> range:
    return kept_steps(steps, settings.card.districts, settings.effective)


def _lengths(most: int) -> list[int]:
    return [*takewhile(lambda steps: steps < most, schedule(FIRST_STEPS)), most]


def _start(settings: DrawSettings, index: int) -> ScoredPlans:
    """Return a chain that has taken no steps, and stands on a random plan of its own."""
    seed = Seeded(settings.seed).at(STARTS, index).key
    return ScoredPlans(settings.card.table(()), last=seed_plan(settings.problem, seed=seed))


def _plans_at(segment: Segment, kept: range) -> Iterator[NDArray[np.integer]]:
    numbers = np.arange(segment.start.done, segment.end.done) + 1
    rows, plans = (
        segment.plan_indices[(numbers >= kept.start) & (numbers % kept.step == 0)],
        segment.plans(),
    )
    return (plans[row : row + 1][0] for row in rows.tolist())


def _thinned(sample: ScoredPlans, old: range, new: range) -> ScoredPlans:
    rows = slice((new.start - old.start) // old.step, None, new.step // old.step)
    return sample._replace(scores=sample.scores[rows], plans=sample.plans[rows])


def _lengthened(task: ChainTask, old: Round, steps: int) -> Round:
    settings = old.settings
    before, kept = (kept_by(settings, own) for own in (old.size, steps))
    pieces = [[_thinned(own, before, kept)] for own in old.samples]
    starts = [
        Position(index, old.size, np.asarray(own.last)) for index, own in enumerate(old.samples)
    ]
    name, done = f"to {steps:,} steps a chain" + (f" ({old.figures})" if old.size else ""), 0
    with progress_of(name, (steps - old.size) * len(starts)) as report:
        for segment in segments(task, starts, steps, settings.placement):
            piece = scored(settings, _plans_at(segment, kept))
            pieces[segment.start.chain].append(piece._replace(last=segment.end.plan))
            report(done := done + len(segment.moved))
    return Round(settings, steps, tuple(map(_joined, pieces)))


def _joined(pieces: list[ScoredPlans]) -> ScoredPlans:
    scores, plans, ends = zip(*pieces, strict=True)
    return ScoredPlans(
        np.concatenate(scores), tuple(plan for own in plans for plan in own), ends[-1]
    )


def chain_rounds(settings: DrawSettings, saved: Round | None) -> Generator[Round, None, None]:
    lengths = _lengths(settings.most)
    if saved:
        yield evolve(saved, is_due=saved.size in lengths)
    now = saved or Round(
        settings, 0, tuple(_start(settings, index) for index in range(settings.chains))
    )
    task = run_of(
        chain(settings.problem, np.asarray(now.samples[0].last), 0, seed=settings.seed)
    ).task
    for steps in lengths:
        if steps > now.size:
            yield (now := _lengthened(task, now, steps))
