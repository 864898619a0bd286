"""Joins stored files into one ensemble, and checks it: by its own tests, then against new plans."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from ..analysis.diagnostics import Draws, StoppedChains, diagnose
from ..analysis.examples import chosen_examples, unpacked
from ..analysis.pooling import Flaw, flaw_of, pooled_draws
from ..analysis.scorecard import Scorecard
from ..analysis.scores import TIE
from ..analysis.stuck_pairs import may_forbid, may_stick, stuck_pairs
from ..drawing.cross_check import Unchecked, cross_check, have_few_plans
from ..drawing.work import step_work
from ..files.records import RunRecord, Settings
from ..graph.model import Integers
from ..options import flag
from ..particles.results import Stage
from ..particles.work import run_work
from ..problems.laws import recorded_law
from ..problems.problem import Problem
from ..problems.recording import with_recorded_bounds
from ..reports.model import Check, Evidence, Source
from ..running.workers import Placement
from ..saving.history import History, history_of, summary_of
from .checks import (
    are_unrelated,
    cautions,
    check_together,
    has_several_starts,
    lacks_files,
    origin_text,
)
from .faults import balance_limit, invalid_plans
from .files import ScoredFile, score_file
from .laws import StoredProblem, evident_problem
from .request import StoredRequest


def _in_drawn_order(files: list[ScoredFile]) -> list[ScoredFile]:
    """Put files that `judge` saved in the order in which it drew them, for the same figures."""

    def place(stored: ScoredFile) -> tuple[int, int]:
        if stored.record is None or stored.record.drawn is None:
            return 0, 0
        return stored.record.settings.get("seed", 0), stored.record.drawn.index or 0

    return sorted(files, key=place)


def _draws_and_flaw(files: Sequence[ScoredFile]) -> tuple[Draws, Flaw | None]:
    """Return the files' scores, and why they are not sound. Runs with weights are pooled."""
    tables = [stored.scores for stored in files]
    summaries = [summary for stored in files if (summary := summary_of(stored.record))]
    weights = [stored.weights for stored in files if stored.weights is not None]
    if len(summaries) == len(files):
        return pooled_draws(tables, summaries, weights), flaw_of(summaries)
    if not weights and all(stored.record and history_of(stored.record) for stored in files):
        return StoppedChains(tables), None
    return Draws(tables, weights or None), None


def _saved_check(histories: Sequence[History], card: Scorecard) -> Check | None:
    """Return what the other sampler said when the plans were drawn, or the worst of it."""
    checks = [history.check for history in histories]
    checks.sort(key=lambda check: (check.outcome != "disagreed", check.outcome == "confirmed"))
    if not checks:
        return None
    return checks[0]._replace(scores=[name for name in checks[0].scores if name in card.names])


def _unchecked_work(problem: Problem, files: Sequence[ScoredFile]) -> float:
    """Return the work that the commands `chain` and `smc` spent. `judge` had its own check."""

    def work(record: RunRecord, plans: int) -> float:
        if record.command == "smc":
            return run_work(problem, (Stage(**stage) for stage in record.stages or ()))
        return plans * step_work(problem) if record.command == "chain" else 0

    return sum(work(stored.record, stored.file.plans) for stored in files if stored.record)


def _with_new_check(
    evidence: Evidence,
    files: Sequence[ScoredFile],
    problem: Problem,
    card: Scorecard,
    plans: Sequence[Integers],
    placement: Placement,
) -> Evidence:
    """Check the files against new plans. One that is inconclusive leaves a saved check as it is."""
    settings = [stored.record.settings if stored.record else Settings() for stored in files]
    share_a_start = "start" in settings[0] and not are_unrelated(files)
    given = Unchecked(
        problem=with_recorded_bounds(problem, settings[0]),
        has_its_law=evidence.law.name == problem.law,
        card=card,
        draws=evidence.draws,
        ess=evidence.diagnosis.ess,
        work=_unchecked_work(problem, files),
        seed=min(each.get("seed", 0) for each in settings),
        candidates=[stored.candidates for stored in files],
        steps=sum(stored.file.plans - stored.file.warm_up for stored in files)
        if share_a_start
        else 0,
    )
    check, source = cross_check(given, card.table(plans), placement), evidence.source
    if check.outcome == "inconclusive" and source.check and source.check.outcome == "confirmed":
        return evidence
    return evolve(evidence, source=source._replace(check=check, is_check_new=True))


def read_stored(
    request: StoredRequest,
    known: StoredProblem,
    card: Scorecard,
    plans: Sequence[Integers],
    effective: int,
    placement: Placement,
) -> Evidence:
    """Score stored files, and check them as one ensemble. `plans` are those under judgment."""
    stated, tolerance, problem, fault = known
    files = [score_file(path, card, request, tolerance) for path in request.ensemble]
    check_together(files)
    files, faults = _in_drawn_order(files), [fault]
    if unknown := [stored.file.name for stored in files if stored.drawn_by is None]:
        # Only the differences between files then give an error, as for runs.
        files = [one._replace(drawn_by=None, weights=np.ones(len(one.scores))) for one in files]
        faults.append(
            f"{unknown[0]} has no record, and its plans are not the steps of a chain, which change "
            "two districts at a time. Their error depends on how they were drawn, so give "
            f"{flag('drawn_by')}, as smc if each file is one run of SMC, as from redist; "
            "chain if each is a chain that was thinned; or independent."
        )
    record, drawn_by, (draws, flaw) = files[0].record, files[0].drawn_by, _draws_and_flaw(files)
    records = [stored.record for stored in files if stored.record]
    histories = [history for history in map(history_of, records) if history]
    seeds = {stored.record.settings.get("seed") if stored.record else None for stored in files}
    law, merging = recorded_law(record), problem.merge if problem else None
    candidates, stuck = [stored.candidates for stored in files], tuple[str, ...]()
    is_restricted = bool(law.merge) or may_forbid(law.rules)
    is_searched = may_stick(
        card.graph, card.districts, has_seats=bool(card.seats), is_restricted=is_restricted
    )
    if is_searched and drawn_by == "chain":
        stuck = stuck_pairs(card.graph, merging, candidates)
    faults += invalid_plans([stored.file for stored in files], balance_limit(record, tolerance))
    if len(files) == 1 and drawn_by == "smc":
        faults.append(
            "One run of SMC cannot show its own error. Store ten or more, with a file for each."
        )
    source = Source(
        "stored",
        seeds.pop() if len(seeds) == 1 else None,
        files=tuple(stored.file for stored in files),
        cautions=tuple(cautions(files, card, plans)),
        origin=origin_text(files[0]),
        can_resume=bool(record and record.drawn),
        flaw="unmixed"
        if stuck
        else flaw or next((history.flaw for history in histories if history.flaw), None),
        stuck_pairs=stuck,
        check=_saved_check(histories, card),
        fault=" ".join(filter(None, faults)),
        lacks_files=lacks_files(files),
        has_several_starts=has_several_starts(files),
        is_warm_up_given=request.warm_up is not None,
    )
    has_one_plan = drawn_by == "independent" or any(history.has_one_plan for history in histories)
    diagnosis = diagnose(
        draws,
        card.names,
        card.watched,
        are_unrelated=are_unrelated(files),
        has_one_plan=has_one_plan,
    )
    counties, examples = problem.counties if problem else None, chosen_examples(draws, candidates)
    evidence = Evidence(draws, diagnosis, "stored", law, source, counties, merging, examples)
    if drawn_by == "independent" or not evidence.has_converged(effective):
        return evidence
    if problem is None and have_few_plans(draws):
        imbalance = max(stored.file.imbalance for stored in files) + TIE
        problem = evident_problem(stated, tolerance or imbalance, unpacked(examples))
    return (
        _with_new_check(evidence, files, problem, card, plans, placement) if problem else evidence
    )
