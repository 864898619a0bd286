"""Draws merge-split chains from independent starts, and lengthens them round by round.

The steps that are kept at one length include all the earlier ones that any greater length keeps.
So memory is bounded, and what is kept of a chain follows from its length alone.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import ClassVar

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from dualwalk_reference.chance import STARTS, Seeded

from ..analysis.diagnostics import R_HAT_LIMIT, Diagnosis, Draws, StoppedChains, diagnose
from ..analysis.pooling import Flaw
from ..analysis.stuck_pairs import may_forbid, may_stick, stuck_pairs
from ..caching import cached_per_object
from ..chains.changes import Segment
from ..chains.segments import segments
from ..chains.task import ChainTask, Position
from ..errors import NoSplitError
from ..problems.starts import forbidden_districts
from ..progress import progress_of
from ..seeding.by_smc import starts_by_smc
from ..seeding.sampler import any_start
from ..tables.padding import power_of_two
from .runs import PlanOfRun, Runs, plans_of
from .scored_plans import ScoredPlans, joined, scored
from .settings import DrawSettings, Limits, rounded_up
from .smc_tasks import pilot_size, task_of
from .work import step_work

FIRST_STEPS = 1000
GROWTH = 0.25  # About what the schedule adds to a chain in a round.
# These two count one chain's plans, warm-up included.
MIN_KEPT = 500  # Spacing by the number of districts aims to leave this many.
MIN_CAPACITY = 4096  # There is room for this many, or more if many effective samples are asked for.
WARM_UP_DIVISOR = 5  # The first fifth of a chain is dropped.
STUCK_STEPS = 5000  # For each district. Pairs that are stuck after so many are taken to stay so.


def warm_up_steps(steps: int) -> int:
    return steps // WARM_UP_DIVISOR


def kept_steps(steps: int, districts: int, effective: int) -> range:
    """Return the numbers of the steps that are kept of a chain of this length.

    They follow the warm-up, and are spaced by a power of two so that there is room for them. A step
    changes two districts, so steps that are nearer than there are districts add little.
    """
    spacing_to_fit = -(-steps // power_of_two(MIN_CAPACITY, 4 * effective))
    spacing = power_of_two(1, max(1, spacing_to_fit, min(districts, steps // MIN_KEPT)))
    return range((warm_up_steps(steps) // spacing + 1) * spacing, steps + 1, spacing)


def kept_by(settings: DrawSettings, steps: int) -> range:
    """Return the `kept_steps` under these settings."""
    return kept_steps(steps, settings.card.districts, settings.limits.effective)


@frozen(eq=False, slots=False)
class Chains:
    """The chains as far as they have been drawn.

    Attributes:
        size: The steps of each.
        samples: What is kept of each.
        are_from_smc: Whether the first chains started from SMC, and not from `seed_plan`.
        added: The starts of the chains that were added to settle a disagreement with SMC.
        has_one_plan: Whether they have never left one plan, and SMC too finds no other.
    """

    name: ClassVar[str] = "chain"

    settings: DrawSettings
    size: int = 0
    samples: tuple[ScoredPlans, ...] = ()
    are_from_smc: bool = False
    added: tuple[PlanOfRun, ...] = ()
    has_one_plan: bool = False

    @cached_property
    def draws(self) -> Draws:
        return StoppedChains([sample.scores for sample in self.samples])

    @cached_property
    def diagnosis(self) -> Diagnosis:
        card = self.settings.card
        return diagnose(
            self.draws, card.names, card.watched, are_unrelated=True, has_one_plan=self.has_one_plan
        )

    @property
    def candidates(self) -> list[list[bytes]]:
        """The plans of each chain that may serve as examples, and no bytes for the rest."""
        kept = kept_by(self.settings, self.size)
        return [sample.candidates(kept.start // kept.step) for sample in self.samples]

    @property
    def may_stick(self) -> bool:
        card, problem = self.settings.card, self.settings.problem
        is_restricted = problem.merge is not None or may_forbid(problem.rules)
        return may_stick(
            card.graph, card.districts, has_seats=bool(card.seats), is_restricted=is_restricted
        )

    @cached_property
    def stuck_pairs(self) -> tuple[str, ...]:
        """The neighbouring units that one chain never parts or never joins, and another does."""
        problem = self.settings.problem
        return stuck_pairs(problem.graph, problem.merge, self.candidates) if self.may_stick else ()

    @property
    def are_stuck(self) -> bool:
        """Whether they have had stuck pairs for so long that more steps are not worth taking."""
        is_long = self.size >= STUCK_STEPS * self.settings.card.districts
        return is_long and bool(self.stuck_pairs)

    @property
    def flaw(self) -> Flaw | None:
        """Why the chains are not sound, or None if they are."""
        return None if self.diagnosis.r_hat <= R_HAT_LIMIT and not self.stuck_pairs else "unmixed"

    @property
    def is_on_schedule(self) -> bool:
        """Whether their length is one at which they are checked whatever the limit."""
        return self.size == rounded_up(self.size, FIRST_STEPS)

    @property
    def work(self) -> float:
        return self.size * len(self.samples) * step_work(self.settings.problem)

    def work_to_reach(self, ess: float) -> float:
        """Estimate the further work until they have so many effective samples.

        Chains that have not mixed are worth about one plan each however long they are, so the
        estimate for them is too low, and rises as they grow.
        """
        return self.work * max(GROWTH, ess / float(np.fmax(1, self.diagnosis.ess)) - 1)


@cached_per_object
def chain_task(settings: DrawSettings) -> ChainTask:
    return ChainTask(settings.problem, settings.seed)


def _unstarted(settings: DrawSettings, plans: Iterable[NDArray[np.integer]]) -> list[ScoredPlans]:
    """Return chains that stand on these plans, and have taken no steps."""
    return [ScoredPlans(settings.card.table(()), last=plan) for plan in plans]


def started(settings: DrawSettings) -> Chains:
    """Return the first chains, each on a plan from a run of SMC, or else from `seed_plan`."""
    placement, task = settings.placement, task_of(settings, pilot_size(settings))
    with suppress(NoSplitError):
        samples = _unstarted(settings, starts_by_smc(task, settings.chains, placement))
        return Chains(settings, 0, tuple(samples), are_from_smc=True)
    seeds = (Seeded(settings.seed).at(STARTS, index).key for index in range(settings.chains))
    plans = [any_start(settings.problem, seed, placement) for seed in seeds]
    if any(forbidden_districts(settings.problem, plan).size for plan in plans):
        raise NoSplitError(
            "the penalty forbids a district of each plan that SMC tried, or of a start"
        )
    return Chains(settings, 0, tuple(_unstarted(settings, plans)))


def _scored_steps(settings: DrawSettings, segment: Segment, kept: range) -> ScoredPlans:
    """Score the plans of those steps of a segment that are `kept`.

    Each is numbered by its step over the spacing. So a plan that may serve as an example under a
    wider spacing was kept as one under the narrower.
    """
    steps = np.arange(segment.start.done, segment.end.done) + 1
    is_kept = (steps >= kept.start) & (steps % kept.step == 0)
    plans, rows = segment.plans(), segment.plan_indices[is_kept].tolist()
    first = int(steps[is_kept][0]) // kept.step if rows else 0
    return scored(settings, (plans[row : row + 1][0] for row in rows), first)


def _thinned(sample: ScoredPlans, old: range, new: range) -> ScoredPlans:
    """Keep, of a chain's plans at the `old` steps, those that are among the `new` steps."""
    rows = slice((new.start - old.start) // old.step, None, new.step // old.step)
    return sample._replace(scores=sample.scores[rows], plans=sample.plans[rows])


def _run_on(
    settings: DrawSettings, samples: Sequence[ScoredPlans], first: int, before: int, steps: int
) -> tuple[ScoredPlans, ...]:
    """Run some chains, which are numbered from `first`, from the step `before` on to `steps`."""
    kept_before, kept = kept_by(settings, before), kept_by(settings, steps)
    pieces = [[_thinned(sample, kept_before, kept)] for sample in samples]
    starts = [
        Position(index, before, np.asarray(sample.last), sample.ties)
        for index, sample in enumerate(samples, start=first)
    ]
    done = 0
    with progress_of(f"to {steps:,} steps a chain", (steps - before) * len(starts)) as report:
        for segment in segments(chain_task(settings), starts, steps, settings.placement):
            piece = _scored_steps(settings, segment, kept)
            pieces[segment.start.chain - first].append(
                piece._replace(last=segment.end.plan, ties=segment.end.ties)
            )
            done += len(segment.moved)
            report(done)
    return tuple(map(joined, pieces))


def next_length(chains: Chains, limits: Limits) -> int:
    """Return the next length on the schedule, or the limit if that comes first."""
    return min(rounded_up(chains.size + 1, FIRST_STEPS), limits.size_of(chains.name))


def lengthened(chains: Chains, steps: int) -> Chains:
    """Run every chain on to so many steps."""
    samples = _run_on(chains.settings, chains.samples, 0, chains.size, steps)
    return evolve(chains, size=steps, samples=samples)


def with_chains_from(chains: Chains, runs: Runs, starts: Sequence[PlanOfRun]) -> Chains:
    """Add chains that start from some plans of SMC, and run them to the length of the others."""
    settings, first = chains.settings, len(chains.samples)
    new = _run_on(settings, _unstarted(settings, plans_of(runs, starts)), first, 0, chains.size)
    return evolve(chains, samples=(*chains.samples, *new), added=(*chains.added, *starts))
