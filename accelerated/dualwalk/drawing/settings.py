"""Defines what `judge` is to draw, and the sizes through which an ensemble grows."""

from collections.abc import Iterator
from itertools import count
from typing import Literal, NamedTuple, TypeAlias

from attrs import frozen

from dualwalk_reference.partial_plans import RegionChoice

from ..analysis.batches import Floats
from ..analysis.scorecard import Scorecard
from ..problems.base import BaseProblem
from ..running.workers import Placement

SamplerChoice: TypeAlias = Literal["auto", "chain", "smc"]

EFFECTIVE, CHAINS = 400, 4  # By default.
MOST_CHAINS = 1024
MOST_STEPS, MOST_PARTICLES = 5_000_000, 128_000  # Of a chain and of a run, by default.
# Renard's preferred numbers: ten to each power of ten, each about a quarter more than the last.
RENARD = (100, 125, 160, 200, 250, 320, 400, 500, 640, 800)


def schedule(first: int) -> Iterator[int]:
    """Yield the preferred sizes, from a power of ten and without end."""
    return (first * 10**power * number // 100 for power in count() for number in RENARD)


def rounded_up(size: float, first: int) -> int:
    """Return the least size of the `schedule` that is at least `size`."""
    return next(preferred for preferred in schedule(first) if preferred >= size)


class Limits(NamedTuple):
    """When the drawing stops: the arguments of `judge` that a resumed run may change."""

    effective: int
    max_steps: int | None

    def size_of(self, sampler: str) -> int:
        """Return the most steps of a chain, or the most particles of a run."""
        return self.max_steps or (MOST_STEPS if sampler == "chain" else MOST_PARTICLES)


@frozen(eq=False)
class DrawSettings:
    """What `judge` is to draw, and when it is to stop.

    Attributes:
        problem: The law of the ensemble.
        card: The scores that are taken of each plan.
        plan_scores: A row of them for each plan under judgment.
        sampler: Which is to lead.
        chains: How many there are at the start.
        keeps_plans: Whether the plans are kept as well as their scores, so that they can be saved.
        region_choice: As for `smc`.
    """

    problem: BaseProblem
    card: Scorecard
    plan_scores: Floats
    sampler: str
    seed: int
    chains: int
    limits: Limits
    keeps_plans: bool
    placement: Placement
    region_choice: RegionChoice = "uniform"
