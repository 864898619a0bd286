"""Puts what both samplers have drawn into the records of saved plans, and reads it back.

Only the leader's plans are saved. The other's are drawn again from this, if the drawing goes on.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..analysis.pooling import Flaw, RunSummary
from ..drawing.rounds import Round
from ..errors import InputError
from ..files.records import RunRecord
from ..files.validation import validated
from ..reports.model import Check
from ..reports.wording import SAMPLER_NAMES


class History(NamedTuple):
    """The state of a `Round`, less its plans.

    Attributes:
        leader: The sampler whose plans are in the files.
        flaw: Why that sampler was not sound, or None.
        steps: Those of each chain.
        added_starts: The run and the row of each `PlanOfRun` from which a chain was added.
        particles: Those of each run.
        max_steps: As it was asked for.
        is_inherited: Whether an earlier release began the drawing.
    """

    leader: str
    flaw: Flaw | None
    steps: int
    are_starts_from_smc: bool
    added_starts: Sequence[tuple[int, int]]
    has_one_plan: bool
    particles: Sequence[int]
    unfilled: int
    disputes: int
    disputed: Sequence[str]
    max_steps: int | None
    was_limited: bool
    is_inherited: bool
    check: Check


def as_json(now: Round, *, is_inherited: bool) -> dict[str, Any]:
    """Return a round's `History`, as a record holds it."""
    history = History(
        leader=now.leader.name,
        flaw=now.leader.flaw,
        steps=now.chains.size,
        are_starts_from_smc=now.chains.are_from_smc,
        added_starts=now.chains.added,
        has_one_plan=now.has_one_plan,
        particles=now.runs.sizes,
        unfilled=now.runs.unfilled,
        disputes=now.disputes,
        disputed=now.disputed,
        max_steps=now.settings.limits.max_steps,
        was_limited=now.was_limited,
        is_inherited=is_inherited,
        check=now.check,
    )
    return history._asdict() | {"check": history.check._asdict()}


def _is_possible(history: History) -> bool:
    counts = (history.unfilled, history.disputes, history.check.number, history.check.size)
    return (
        min(counts) >= 0
        and min([history.steps, *history.particles]) > 0
        and all(0 <= run < len(history.particles) and row >= 0 for run, row in history.added_starts)
        and {history.leader, history.check.sampler} == SAMPLER_NAMES.keys()
    )


def history_of(record: RunRecord) -> History | None:
    """Return the history in a record, or None if it has none. Refuse one that is damaged."""
    if record.drawn is None or record.drawn.history is None:
        return None
    source = "the history in the record of the saved plans"
    if not _is_possible(history := validated(record.drawn.history, History, source)):
        raise InputError(f"{source} is damaged")
    return history


def sampler_of(record: RunRecord) -> str | None:
    """Return the sampler of the plans that `judge` saved, or None for any other record."""
    history = history_of(record)
    return history.leader if history else record.settings.get("sampler")


def summary_of(record: RunRecord | None) -> RunSummary | None:
    """Return what a record says of a run of SMC, or None unless it has the run's total."""
    if record and record.log_total is not None and record.stages:
        least = min(stage.get("effective_size", math.inf) for stage in record.stages)
        particles = record.settings.get("particles", 1)
        return RunSummary(particles, math.log(particles) + record.log_total, least, 0)
    drawn = record.drawn if record else None
    if drawn is None or drawn.log_weight is None:
        return None
    if not drawn.least_stage_size or not drawn.work:
        raise InputError("the record of the saved plans is damaged: it has half of a run's figures")
    return RunSummary(drawn.size, drawn.log_weight, drawn.least_stage_size, drawn.work)
