"""Decides, after each round, what is drawn next or why the drawing ends.

Each decision follows from the round and the request, and never from a clock. So cores, Ctrl-C and
`--resume` cannot change a report.
"""

import math
import sys
from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import evolve, frozen

from ..analysis.agreement import CONFIRMING_ESS, Evaluated, are_unvisited, have_missed_plans
from ..particles.results import systematic
from ..reports.model import Ending
from .chains import Chains, lengthened, next_length, started, with_chains_from
from .rounds import Round, Sampler, can_confirm, ess_of
from .runs import NewRuns, PlanOfRun, Runs, larger_runs, more_runs, with_new_runs
from .settings import EFFECTIVE, Limits
from .work import step_work

CHEAP_WORK = 25_000_000  # A few seconds, which SMC may always take.
TRIFLING_WORK = CHEAP_WORK / 10  # Which any check may take.
ALWAYS_ALLOWED_WORK = 4 * CHEAP_WORK  # For SMC to lead, however low the limit on the chains.
CHECKING_SHARE = 1 / 3  # Of the leader's work, which a check may take if it can finish in that.
ADDED_CHAINS = 2  # For one disagreement.
MOST_DISPUTES = 4  # Chains are added and runs are enlarged in turn, twice each.
NO_LIMITS = Limits(effective=sys.maxsize, max_steps=sys.maxsize)


@frozen
class LongerChains:
    """A step of the drawing: every chain goes on to its next length."""


class Dispute(NamedTuple):
    """A step that is to settle a disagreement: larger runs, or chains from these plans of SMC."""

    remedy: NewRuns | list[PlanOfRun]


Growth: TypeAlias = LongerChains | NewRuns | Dispute


def _growth(sampler: Sampler, limits: Limits) -> Growth | None:
    """Return the step by which a sampler grows, or None if it is at its limit or stuck."""
    if isinstance(sampler, Runs):
        return more_runs(sampler, limits)
    can_grow = next_length(sampler, limits) > sampler.size and not sampler.are_stuck
    return LongerChains() if can_grow else None


def _work_after(runs: Runs, new: NewRuns) -> float:
    return runs.work + runs.work_of(new.runs * new.particles)


def _checking_step(now: Round, limits: Limits) -> Growth | None:
    """Return a step that lets one sampler check the other, if there is one that can be afforded.

    SMC alone can show that all the chains are stuck, so it takes any step that is cheap. Otherwise
    a step is taken only if the check is likely to end within its share of the work. One that can
    already confirm is made keener if that costs next to nothing.
    """
    if not can_confirm(now.runs):
        new = more_runs(now.runs, limits)
        if new and _work_after(now.runs, new) <= CHEAP_WORK:
            return new
    leader, other = now.samplers
    if leader.flaw or (other.flaw is None and ess_of(other) >= EFFECTIVE):
        return None
    if can_confirm(other):
        aim, most_work = EFFECTIVE, TRIFLING_WORK
    else:
        aim, most_work = 3 * CONFIRMING_ESS // 2, max(TRIFLING_WORK, CHECKING_SHARE * leader.work)
    return _growth(other, limits) if other.work + other.work_to_reach(aim) <= most_work else None


def _disputed_plans(now: Round) -> list[PlanOfRun]:
    """Choose plans of SMC that cause the clearest difference, by how much they add to it.

    Those whose scores no chain has had are preferred, and serve alone if nothing differs clearly.
    Those that seem out of the chains' reach are preferred to them.
    """
    chains, runs = now.chains.draws, now.runs.draws
    odds, is_new = runs.pooled_weights, are_unvisited(chains, runs)
    if now.out_of_reach.any():
        is_new = now.out_of_reach
    if now.differing_scores:
        of_chains, of_runs = now.differences[0].values
        excess = np.concatenate(of_runs) - chains.mean(of_chains)
        odds = odds * np.maximum(0, excess * np.sign(runs.mean([excess])))
    chosen = systematic(odds * is_new if odds[is_new].any() else odds, ADDED_CHAINS, 0.5)
    plans = [
        PlanOfRun(run, row) for run, table in enumerate(runs.tables) for row in range(len(table))
    ]
    return [plans[index] for index in chosen]


def _dispute(now: Round, limits: Limits) -> Growth | None:
    """Return the next way to settle a disagreement, or None if all have been tried.

    Chains from the plans that cause it either stay apart, and so fail R-hat, or join the others. In
    that case the runs are at fault. Longer chains would only be surer, if they are stuck.
    """
    if now.runs.flaw:
        return more_runs(now.runs, limits)
    if now.disputes >= MOST_DISPUTES:
        return None
    remedy = larger_runs(now.runs, limits) if now.disputes % 2 else _disputed_plans(now)
    return Dispute(remedy) if remedy else None


def _have_missed_scores(now: Round) -> bool:
    return have_missed_plans(Evaluated(now.leader.draws, ess_of(now.leader)), now.runs.draws)


def _disputed_scores(now: Round) -> tuple[str, ...]:
    """Return the scores that a dispute is about. One about units alone has none."""
    if now.differing_scores or not _have_missed_scores(now):
        return now.differing_scores
    return tuple(now.settings.card.names[difference.column] for difference in now.differences[:1])


def _may_be_stuck(now: Round) -> bool:
    """Whether leading chains have missed plans of SMC, and none has yet been started from those.

    That refutes nothing, so SMC need not be sound. The new chains will show who is right.
    """
    if now.leader.name != "chain" or now.chains.added or not now.runs.samples:
        return False
    return _have_missed_scores(now) or bool(now.out_of_reach.any())


def probe(now: Round) -> Dispute | None:
    """Return the step that shows whether leading chains are stuck, if they may be."""
    return Dispute(_disputed_plans(now)) if _may_be_stuck(now) else None


def by_cost(now: Round) -> list[Sampler]:
    """Return the samplers that may be grown to lead, with the one that needs the least work first.

    The aim is not the `effective` that was asked for, so that a resumed run may raise that.
    """
    if now.settings.sampler != "auto":
        return [now.leader]
    if now.chains.are_stuck:
        return [now.runs]
    aim = max(EFFECTIVE, 2 * ess_of(now.leader))
    return sorted(now.samplers, key=lambda sampler: sampler.work_to_reach(aim))


def most_work_of_runs(now: Round, limits: Limits) -> float:
    """Return the work that SMC may take: as much as the chains may, or any that is cheap.

    There is no limit if SMC was chosen. Nor do stuck chains set one, unless the user gave it.
    """
    if now.settings.sampler == "smc" or (now.chains.are_stuck and limits.max_steps is None):
        return math.inf
    steps = now.settings.chains * limits.size_of("chain")
    return max(ALWAYS_ALLOWED_WORK, steps * step_work(now.settings.problem))


def _is_within_max_steps(now: Round, new: NewRuns, limits: Limits) -> bool:
    """Whether more runs keep to any such limit.

    Under one, no sound runs are added once they hold as many plans as the chains may take steps.
    """
    if (most_work := most_work_of_runs(now, limits)) == math.inf:
        return True
    steps = now.settings.chains * limits.size_of("chain")
    has_enough = now.runs.flaw is None and now.runs.draws.plans >= steps
    return _work_after(now.runs, new) <= most_work and not has_enough


def _leading_step(now: Round, limits: Limits) -> Growth | None:
    """Return the step of the cheapest sampler that can grow, or None if none can."""
    for sampler in by_cost(now):
        step = _growth(sampler, limits)
        if step and (not isinstance(step, NewRuns) or _is_within_max_steps(now, step, limits)):
            return step
    return None


def next_step(now: Round, limits: Limits) -> Growth | Ending:
    """Return what is to be drawn next, or why nothing is."""
    if not now.chains.is_on_schedule and (step := _growth(now.chains, limits)):
        return step  # The limit has been raised, and an unbroken run would not have stopped here.
    if step := _checking_step(now, limits):
        return step
    leader = now.leader
    if leader.flaw is None and leader.diagnosis.passes(limits.effective):
        if now.differing_scores:
            return _dispute(now, limits) or "disagreed"
        return probe(now) or "converged"
    if now.settings.sampler == "chain" and leader.flaw and now.differing_scores:
        return "disagreed"
    is_stuck = now.chains.are_stuck and leader.name == "chain"
    return _leading_step(now, limits) or ("stuck" if is_stuck else "limit")


def _with_runs(now: Round, new: NewRuns) -> Round:
    """Draw more runs. If they replace the old ones, any chains that started from those go too."""
    runs, chains = with_new_runs(now.runs, new), now.chains
    if runs.is_pooled and not now.runs.is_pooled:
        chains = evolve(chains, samples=chains.samples[: now.settings.chains], added=())
    return evolve(now, runs=runs, chains=chains)


def after(now: Round, step: Growth) -> Round:
    """Take a step, and return the next round."""
    new = evolve(now, was_limited=now.was_limited or step != next_step(now, NO_LIMITS))
    if isinstance(step, LongerChains):
        steps = next_length(now.chains, now.settings.limits)
        return evolve(new, chains=lengthened(now.chains, steps))
    if isinstance(step, NewRuns):
        return _with_runs(new, step)
    new = evolve(new, disputes=now.disputes + 1, disputed=_disputed_scores(now))
    if isinstance(step.remedy, NewRuns):
        return _with_runs(new, step.remedy)
    return evolve(new, chains=with_chains_from(now.chains, now.runs, step.remedy))


def first_round(chains: Chains, runs: Runs) -> Round:
    """Draw the pilot: the chains' starts and first steps, and the first runs.

    Either may already have been drawn, by an earlier release, and is then left as it is.
    """
    limits, was_limited = chains.settings.limits, False
    if not chains.samples:
        chains = lengthened(started(chains.settings), next_length(chains, limits))
    if not runs.samples and (pilot := more_runs(runs, limits)):
        was_limited = pilot != more_runs(runs, NO_LIMITS)
        runs = with_new_runs(runs, pilot)
    return Round(chains, runs, was_limited=was_limited)
