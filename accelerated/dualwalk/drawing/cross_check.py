"""Checks an ensemble that `judge` did not draw, against new plans of the same problem.

Those are drawn as for a report, by both samplers, but only for as long as a check may take.
"""

import math
from typing import NamedTuple

import numpy as np

from dualwalk_reference.chance import CHECKS, Seeded

from ..analysis.agreement import CONFIRMING_ESS, Evaluated, differences, have_missed_plans, novelty
from ..analysis.batches import Floats
from ..analysis.diagnostics import Draws
from ..analysis.scorecard import Scorecard
from ..analysis.stuck_pairs import Candidates, stuck_pairs
from ..errors import NoSplitError
from ..problems.base import BaseProblem, with_seats, without_tallies
from ..progress import progress_of
from ..reports.model import Check, Outcome
from ..running.workers import Placement
from .chains import WARM_UP_DIVISOR, Chains, lengthened
from .compiling import compile_kernels
from .rounds import Round, Sampler, can_confirm, ess_of
from .runs import NewRuns, Runs
from .settings import CHAINS, EFFECTIVE, DrawSettings, Limits
from .steering import CHEAP_WORK, CHECKING_SHARE, Growth, after, first_round, next_step, probe

LEAST_CHAINS = 4  # Fewer are cut into parts, to see how much each part alone has visited.
# New chains are run for as long as should give so many effective samples, at the rate that chains
# from one start claim. If they then have under this part of those, that claim was false.
PROMISED_ESS, LEAST_KEPT_PROMISE = 100, 1 / 8


class Unchecked(NamedTuple):
    """An ensemble that has passed its own tests.

    Attributes:
        problem: Which plans it may hold.
        has_its_law: Whether it claims the problem's law too. A chain of ReCom or with no record
            does not, and is only checked for plans that it has missed.
        card: The scores in `draws`.
        ess: Its fewest effective samples.
        work: What it cost, as `work.py` counts it.
        seed: Its seed, from which that of the new plans is derived.
        candidates: Any of its whole plans that were kept.
        steps: If it is of chains that share a start, all their steps after the warm-up.
    """

    problem: BaseProblem
    has_its_law: bool
    card: Scorecard
    draws: Draws
    ess: float
    work: float
    seed: int
    candidates: Candidates = ()
    steps: int = 0


def _can_afford(now: Round, step: Growth, share: float) -> bool:
    """Whether a step is cheap, or is likely to let the check end within its `share` of work."""
    work = now.chains.work + now.runs.work
    if isinstance(step, NewRuns):
        work += now.runs.work_of(step.runs * step.particles)
    to_confirm = min(sampler.work_to_reach(2 * CONFIRMING_ESS) for sampler in now.samplers)
    is_worth_it = work + to_confirm <= share and not can_confirm(now.leader)
    return work <= 2 * CHEAP_WORK or is_worth_it


def _new_round(settings: DrawSettings, share: float) -> Round:
    compile_kernels(settings)
    now = first_round(Chains(settings), Runs(settings))
    while not isinstance(step := next_step(now, settings.limits), str):
        if not _can_afford(now, step, share):
            return after(now, last) if can_confirm(now.leader) and (last := probe(now)) else now
        now = after(now, step)
    return now


def _stuck_chains(given: Unchecked, chains: Chains) -> Chains | None:
    """Return new chains if they stay apart, where ones that share a start have seemed to mix."""
    if not given.steps:
        return None
    kept_steps = len(chains.samples) * (1 - 1 / WARM_UP_DIVISOR)  # For each step of their length.
    ess_per_step = kept_steps * given.ess / given.steps
    if chains.flaw and (length := math.ceil(PROMISED_ESS / ess_per_step)) > chains.size:
        chains = lengthened(chains, length)
    is_far_short = ess_of(chains) < LEAST_KEPT_PROMISE * ess_per_step * chains.size
    return chains if chains.flaw and (is_far_short or chains.stuck_pairs) else None


def _in_parts(chains: Draws) -> Draws:
    parts = -(-LEAST_CHAINS // len(chains.tables))
    return Draws([part for table in chains.tables for part in np.array_split(table, parts)])


def have_few_plans(draws: Draws) -> bool:
    """Whether chains repeat their plans so often that any which they have missed would show."""
    return draws.weights is None and novelty(_in_parts(draws)) < 1 / 2


def _has_missed_plans(given: Unchecked, now: Round) -> bool:
    """Whether chains have never had plans, or never parted or joined two units, as new ones do."""
    if given.draws.weights is not None:
        return False
    # Half of the samples are counted, since no further chain is run to see who is right.
    if have_missed_plans(Evaluated(_in_parts(given.draws), given.ess / 2), now.leader.draws):
        return True
    pooled = [
        [plan for source in candidates for plan in source]
        for candidates in (given.candidates, now.leader.candidates)
    ]
    return now.chains.may_stick and bool(stuck_pairs(given.card.graph, given.problem.merge, pooled))


def _differing_scores(given: Unchecked, new: Sampler) -> tuple[str, ...]:
    card, plan_scores = given.card, new.settings.plan_scores
    both = Evaluated(given.draws, given.ess), Evaluated(new.draws, ess_of(new))
    found = differences(*both, plan_scores, list(map(card.names.index, card.judged)))
    return tuple(dict.fromkeys(card.names[each.column] for each in found if each.ratio > 1))


def cross_check(given: Unchecked, plan_scores: Floats, placement: Placement) -> Check:
    """Return what new plans say of an ensemble. `plan_scores` are of the plans under judgment.

    A disagreement that names no score means that the ensemble's chains are stuck.
    """
    settings = DrawSettings(
        problem=with_seats(without_tallies(given.problem), given.card.seats),
        card=given.card,
        plan_scores=plan_scores,
        sampler="auto",
        seed=Seeded(given.seed).at(CHECKS).key,
        chains=CHAINS,
        limits=Limits(max(EFFECTIVE, round(2 * given.ess)), None),
        keeps_plans=False,
        placement=placement,
    )
    try:
        with progress_of("checking against new plans"):
            now = _new_round(settings, CHECKING_SHARE * given.work)
    except NoSplitError:
        return Check("smc", "inconclusive", 0, 0, 0.0, "unfilled", ())
    new, scores = now.leader, now.differing_scores if given.has_its_law else ()
    outcome: Outcome = "disagreed" if scores else "inconclusive"
    if can_confirm(new) and not now.differing_scores:
        scores = _differing_scores(given, new) if given.has_its_law else ()
        if scores or _has_missed_plans(given, now):
            outcome = "disagreed"
        elif given.has_its_law:
            outcome = "confirmed"
    if outcome != "disagreed" and (stuck := _stuck_chains(given, now.chains)):
        new, outcome = stuck, "disagreed"
    return Check(new.name, outcome, len(new.samples), new.size, ess_of(new), new.flaw, scores)
