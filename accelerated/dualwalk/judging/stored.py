"""Reads and scores a stored ensemble. Each file is one chain, one run, or independent plans."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.batches import Floats
from ..analysis.diagnostics import Draws, StoppedChains, diagnose
from ..analysis.examples import MOST_EXAMPLES, chosen_examples, packed, unpacked
from ..analysis.pooling import Flaw, flaw_of, pooled_draws
from ..analysis.scorecard import Scorecard
from ..analysis.scores import IMBALANCE, TIE
from ..analysis.stuck_pairs import may_stick, stuck_pairs
from ..arguments import as_typed
from ..ensembles.laws import recorded_law
from ..ensembles.plans import by_population
from ..ensembles.problem import Problem, with_recorded_bounds
from ..ensembles.smc.results import Stage
from ..ensembles.tallies import column_hash
from ..errors import InputError
from ..files.ensembles import read_ensemble
from ..files.names import RECORD, beside, unzipped
from ..files.records import RunRecord, Settings, as_record, file_hash
from ..graph.labels import numbered
from ..graph.model import Integers
from ..progress import progress_of
from ..reports.model import Check, LawHashes, Source, StoredFile
from .chains import WARM_UP_DIVISOR
from .cross_check import Unchecked, cross_check, have_few_plans
from .district_keys import changed_districts, district_keys, node_keys
from .evidence import Evidence, law_hashes
from .history import History, history_of, sampler_of, summary_of
from .request import Request
from .settings import DrawnBy
from .stored_checks import (
    ScoredFile,
    are_unrelated,
    cautions,
    check_together,
    check_unchanged,
    has_several_starts,
    lacks_files,
    origin_text,
)
from .stored_faults import PieceCheck, balance_limit, invalid_plans
from .stored_laws import evident_problem, seat_numbers
from .work import run_work, step_work

MOST_CELLS = 2**26  # Scores that are kept of all the chains. Longer ones are thinned.
# A file with no record is a chain if this fraction of the changes among its first plans are of two
# districts. That is not a half, since the neighbours in a run of SMC may be siblings.
PLANS_EXAMINED, CHAIN_LIKE = 4096, 0.9


def _numbered_districts(path: Path, number: int, labels: NDArray[Any], districts: int) -> Integers:
    """Number a stored plan's districts from 0. Refuse it if it has the wrong number of them."""
    if labels.dtype.kind == "i" and 0 <= labels.min() <= labels.max() < 2**16:  # No need to sort.
        places: Integers = (np.cumsum(np.bincount(labels) > 0) - 1).take(labels)
    else:
        places = numbered(labels)[1]
    if (found := places.max() + 1) != districts:
        raise InputError(
            f"plan {number:,} of {path} has {found:,} districts, and the plan to be judged has "
            f"{districts:,}"
        )
    return places


class _EvenlySpaced:
    """Keeps evenly spaced plans of a file of any length: up to so many, and at least half that."""

    def __init__(self, most: int) -> None:
        self._most, self._spacing, self._plans = most, 1, list[bytes]()

    def add(self, index: int, plan: Integers) -> None:
        """Take the plan at the next index of the file, from 0."""
        if index % self._spacing == 0:
            self._plans.append(packed(plan))
        if len(self._plans) > self._most:
            self._plans, self._spacing = self._plans[::2], 2 * self._spacing

    def by_row(self, rows: int, spacing: int) -> list[bytes]:
        """Return them in their rows of a table of one plan in `spacing`. Other rows are empty."""
        entries = [b""] * rows
        for place, plan in enumerate(self._plans):
            entries[place * self._spacing // spacing] = plan
        return entries


def _recorded_kind(record: RunRecord) -> DrawnBy:
    if record.command == "split":
        return "independent"
    return "smc" if "smc" in (record.command, sampler_of(record)) else "chain"


def _known_kind(
    path: Path, record: RunRecord | None, is_weighted: bool, stated: DrawnBy | None
) -> DrawnBy | None:
    """Return what drew a file, if its record, its weights or the user say. Refuse a conflict."""
    known = _recorded_kind(record) if record else "smc" if is_weighted else stated
    if stated not in (None, known):
        evidence = "record says" if record else "weights say"
        raise InputError(f"--drawn-by is {stated}, but for {path} its {evidence} {known}")
    return known


def _kind_by_steps(districts: Sequence[Floats]) -> DrawnBy | None:
    """Return "chain" if some plans are a chain's every step, given their `district_keys`."""
    changed = changed_districts(np.array(districts))
    is_chain = np.count_nonzero(changed > 2) <= (1 - CHAIN_LIKE) * np.count_nonzero(changed)
    return "chain" if is_chain else None


def _score_file(
    path: Path, card: Scorecard, request: Request, tolerance: float | None
) -> ScoredFile:
    """Score and check the plans of one of a request's files, and drop its warm-up.

    Whenever a chain has more than its share of `MOST_CELLS` scores, every other row is dropped.
    """
    files, warm_up = len(request.ensemble or ()), request.warm_up
    max_rows = max(1024, MOST_CELLS // (files * len(card.names)))
    ensemble = read_ensemble(path, card.graph)
    weights, first_plans, districts = list[float](), list[Integers](), list[Floats]()
    keys = node_keys(len(card.graph.nodes))
    record = None if ensemble.record is None else as_record(ensemble.record)
    drawn_by = _known_kind(path, record, ensemble.is_weighted, request.drawn_by)
    is_run = drawn_by == "smc"
    numbers = seat_numbers(path, card, record)
    total, pieces = 0, PieceCheck(path, card)
    candidates = _EvenlySpaced(max(8, 4 * MOST_EXAMPLES // files))

    def plans() -> Iterator[Integers]:
        nonlocal total
        for total, (labels, weight) in enumerate(ensemble.with_weights(), start=1):
            places = _numbered_districts(path, total, labels, card.districts)
            if numbers is not None:
                places = numbers[places]
            elif card.seats:
                places = by_population(card.graph, places)[1]
            pieces.add(total, places)
            candidates.add(total - 1, places)
            if total == 1:
                first_plans.append(places)
            if is_run:
                weights.append(weight)
            elif drawn_by is None and total <= PLANS_EXAMINED:
                districts.append(district_keys(places, keys))
            yield places
        pieces.flush()

    limit, imbalance, off_balance = balance_limit(record, tolerance), 0.0, 0
    kept, rows, spacing, seen = list[Floats](), 0, 1, 0
    with progress_of(f"scoring {path.name}"):
        for batch in card.batches(plans()):
            imbalances = batch[:, card.names.index(IMBALANCE.name)]
            imbalance = max(imbalance, float(imbalances.max()))
            off_balance += int(np.count_nonzero(imbalances > limit + TIE))
            kept.append(batch[-seen % spacing :: spacing].copy())
            rows, seen = rows + len(kept[-1]), seen + len(batch)
            if rows > max_rows and not is_run:
                kept, spacing = [np.concatenate(kept)[::2].copy()], 2 * spacing
                rows = len(kept[0])
    if record:
        check_unchanged(path, record, total)
    if is_run and not 0 < sum(weights) < np.inf:
        raise InputError(f"the weights of {path} sum to {sum(weights)}, and so say nothing")
    if is_run and warm_up and as_typed("warm_up", warm_up):
        raise InputError(f"{path} is a run of weighted plans, which has no warm-up to drop")
    if warm_up is None:
        has_warm_up = record is not None and record.command == "chain"
        warm_up = Fraction(1, WARM_UP_DIVISOR) if has_warm_up else Fraction(0)
    dropped = int(total * as_typed("warm_up", warm_up)) // spacing
    file = StoredFile(
        name=str(path),
        sha256=file_hash(path),
        plans=total,
        warm_up=dropped * spacing,
        spacing=spacing,
        record_sha256=file_hash(beside(unzipped(path), RECORD)) if record else None,
        weights_sha256=column_hash(np.array(weights)) if ensemble.is_weighted else None,
        checked=total,
        in_pieces=len(pieces.broken),
        first_in_pieces=min(pieces.broken, default=None),
        imbalance=imbalance,
        off_balance=off_balance,
    )
    return ScoredFile(
        file,
        np.concatenate(kept)[dropped:],
        drawn_by or _kind_by_steps(districts),
        np.array(weights) if is_run else None,
        record,
        first_plans[0],
        candidates.by_row(rows, spacing)[dropped:],
    )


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
    weights = [one.weights / one.weights.max() for one in files if one.weights is not None]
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
    request: Request,
) -> Evidence:
    """Check the files against new plans. One that is inconclusive leaves a saved check as it is."""
    settings = [stored.record.settings if stored.record else Settings() for stored in files]
    given = Unchecked(
        problem=with_recorded_bounds(problem, settings[0]),
        has_its_law=evidence.law.name == problem.law,
        card=card,
        draws=evidence.draws,
        ess=evidence.diagnosis.ess,
        work=_unchecked_work(problem, files),
        seed=min(each.get("seed", 0) for each in settings),
        candidates=[stored.candidates for stored in files],
    )
    check, source = cross_check(given, card.table(plans), request.placement), evidence.source
    if check.outcome == "inconclusive" and source.check and source.check.outcome == "confirmed":
        return evidence
    return evidence._replace(source=source._replace(check=check, is_check_new=True))


def read_stored(
    request: Request,
    card: Scorecard,
    plans: Sequence[Integers],
    stated: Problem,
    problem: Problem | None,
    tolerance: float | None,
    fault: str,
) -> Evidence:
    """Score stored files, and check them as one ensemble.

    `plans` are those under judgment, and `tolerance` is any ε that the user gave for the problem
    that was `stated`. `problem` is that of the files' records. If they have one that cannot be
    rebuilt, the `fault` says why.
    """
    files = [_score_file(path, card, request, tolerance) for path in request.ensemble or ()]
    check_together(files)
    files, faults = _in_drawn_order(files), [fault]
    if unknown := [stored.file.name for stored in files if stored.drawn_by is None]:
        # Only the differences between files then give an error, as for runs.
        files = [one._replace(drawn_by=None, weights=np.ones(len(one.scores))) for one in files]
        faults.append(
            f"{unknown[0]} has no record, and its plans are not the steps of a chain, which change "
            "two districts at a time. Their error depends on how they were drawn, so give "
            "--drawn-by (drawn_by, in Python): smc if each file is one run of SMC, as from redist; "
            "chain if each is a chain that was thinned; or independent."
        )
    record, drawn_by, (draws, flaw) = files[0].record, files[0].drawn_by, _draws_and_flaw(files)
    records = [stored.record for stored in files if stored.record]
    histories = [history for history in map(history_of, records) if history]
    seeds = {stored.record.settings.get("seed") if stored.record else None for stored in files}
    law, merging = recorded_law(record), problem.merge if problem else None
    candidates, stuck = [stored.candidates for stored in files], tuple[str, ...]()
    is_searched = may_stick(
        card.graph, card.districts, has_seats=bool(card.seats), is_merged=bool(law.merge)
    )
    if is_searched and drawn_by == "chain":
        stuck = stuck_pairs(card.graph, merging, candidates)
    faults += invalid_plans([stored.file for stored in files], balance_limit(record, tolerance))
    if len(files) == 1 and drawn_by == "smc":
        faults.append("One run of SMC cannot show its own error.")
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
        law_hashes=law_hashes(record.settings) if record else LawHashes(),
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
    if drawn_by == "independent" or not evidence.has_converged(request.effective):
        return evidence
    if problem is None and request.drawn_by is None and have_few_plans(draws):
        imbalance = max(stored.file.imbalance for stored in files) + TIE
        problem = evident_problem(stated, tolerance or imbalance, unpacked(examples))
    return _with_new_check(evidence, files, problem, card, plans, request) if problem else evidence
