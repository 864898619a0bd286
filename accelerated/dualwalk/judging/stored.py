"""Reads and scores a stored ensemble. Each file is one chain, or one independent run."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.batches import Floats
from ..analysis.diagnostics import Draws, StoppedChains, diagnose
from ..analysis.examples import MOST_EXAMPLES, chosen_examples, packed
from ..analysis.pooling import Flaw, RunSummary, flaw_of, pooled_draws
from ..analysis.scorecard import Scorecard
from ..analysis.scores import IMBALANCE, TIE
from ..analysis.stuck_pairs import may_stick, stuck_pairs
from ..ensembles.laws import recorded_law
from ..ensembles.plans import by_population
from ..ensembles.tallies import column_hash
from ..errors import InputError
from ..files.ensembles import read_ensemble
from ..files.names import RECORD, beside, unzipped
from ..files.records import RunRecord, as_record, file_hash
from ..graph.counties import Counties
from ..graph.labels import numbered
from ..graph.merging import Merging
from ..graph.model import Integers, digest
from ..progress import progress_of
from ..reports.model import Check, LawHashes, Source, StoredFile
from .ancestry import PLANS_EXAMINED, district_keys, node_keys, shared_ancestors
from .chains import WARM_UP_DIVISOR
from .evidence import Evidence, law_hashes
from .history import History, history_of, sampler_of, summary_of
from .stored_checks import (
    ScoredFile,
    are_one_run,
    are_splits,
    are_unrelated,
    assumption,
    cautions,
    check_together,
    check_unchanged,
    has_several_starts,
    lacks_files,
    origin_text,
    with_runs_recognized,
)
from .stored_faults import PieceCheck, balance_limit
from .stored_laws import recorded_merging, seat_numbers

MOST_CELLS = 2**26  # Scores that are kept of all the chains. Longer ones are thinned.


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


def _score_file(path: Path, card: Scorecard, warm_up: Fraction | None, files: int) -> ScoredFile:
    """Score and check the plans of one of so many files, and drop its warm-up.

    Whenever a chain has more than its share of `MOST_CELLS` scores, every other row is dropped.
    """
    max_rows = max(1024, MOST_CELLS // (files * len(card.names)))
    ensemble = read_ensemble(path, card.graph)
    weights, first_plans, districts = list[float](), list[Integers](), list[Floats]()
    keys = node_keys(len(card.graph.nodes))
    record = None if ensemble.record is None else as_record(ensemble.record)
    drawn_by = (record.command, sampler_of(record)) if record else (None, None)
    is_run = ensemble.is_weighted or "smc" in drawn_by
    numbers = seat_numbers(path, card, record)
    total, pieces = 0, PieceCheck(path, card, files)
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
            elif record is None and total <= PLANS_EXAMINED:
                districts.append(district_keys(places, keys))
            yield places
        pieces.flush()

    limit, imbalance, off_balance = balance_limit(record), 0.0, 0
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
    if is_run and warm_up:
        raise InputError(f"{path} is a run of weighted plans, which has no warm-up to drop")
    if warm_up is None:
        has_warm_up = record is not None and record.command == "chain"
        warm_up = Fraction(1, WARM_UP_DIVISOR) if has_warm_up else Fraction(0)
    dropped = int(total * warm_up) // spacing
    file = StoredFile(
        name=str(path),
        sha256=file_hash(path),
        plans=total,
        warm_up=dropped * spacing,
        spacing=spacing,
        record_sha256=file_hash(beside(unzipped(path), RECORD)) if record else None,
        weights_sha256=column_hash(np.array(weights)) if ensemble.is_weighted else None,
        checked=pieces.checked,
        in_pieces=len(pieces.broken),
        first_in_pieces=min(pieces.broken, default=None),
        imbalance=imbalance,
        off_balance=off_balance,
    )
    return ScoredFile(
        file,
        np.concatenate(kept)[dropped:],
        np.array(weights) if is_run else None,
        record,
        first_plans[0],
        shared_ancestors(np.array(districts), len(keys)) if districts else frozenset(),
        candidates.by_row(rows, spacing)[dropped:],
    )


def _in_drawn_order(files: list[ScoredFile]) -> list[ScoredFile]:
    """Put files that `judge` saved in the order in which it drew them, for the same figures."""

    def place(stored: ScoredFile) -> tuple[int, int]:
        if stored.record is None or stored.record.drawn is None:
            return 0, 0
        return stored.record.settings.get("seed", 0), stored.record.drawn.index or 0

    return sorted(files, key=place)


def _collapse_of(records: Sequence[RunRecord | None]) -> Flaw | None:
    """Return how runs of the command `smc` have collapsed, if their records show that they have."""
    summaries = []
    for record in records:
        if record is None or record.log_total is None or not record.stages:
            return None
        least = min(stage.get("effective_size", np.inf) for stage in record.stages)
        summaries.append(
            RunSummary(record.settings.get("particles", 0), record.log_total, least, 0)
        )
    flaw = flaw_of(summaries)
    return None if flaw == "few" else flaw  # They count equally, and their errors allow for that.


def _draws_and_flaw(files: Sequence[ScoredFile]) -> tuple[Draws, Flaw | None]:
    """Return the files' scores, and why they are not sound. Runs with weights are pooled."""
    tables = [stored.scores for stored in files]
    summaries = [summary for stored in files if (summary := summary_of(stored.record))]
    if len(summaries) == len(files):
        return pooled_draws(tables, summaries), flaw_of(summaries)
    if are_one_run(files):
        return Draws([np.concatenate(tables)], [np.ones(sum(map(len, tables)))]), None
    weights = [stored.weights for stored in files if stored.weights is not None]
    if not weights and all(stored.record and history_of(stored.record) for stored in files):
        return StoppedChains(tables), None
    return Draws(tables, weights or None), _collapse_of([stored.record for stored in files])


def _saved_check(histories: Sequence[History], card: Scorecard) -> Check | None:
    """Return what the other sampler said when the plans were drawn, or the worst of it."""
    checks = [history.check for history in histories]
    checks.sort(key=lambda check: (check.outcome != "disagreed", check.outcome == "confirmed"))
    if not checks:
        return None
    return checks[0]._replace(scores=[name for name in checks[0].scores if name in card.names])


def read_stored(
    paths: Sequence[Path],
    card: Scorecard,
    warm_up: Fraction | None,
    judged_plans: Sequence[Integers],
    counties: Counties | None,
    merging: Merging | None,
) -> Evidence:
    """Score stored files, and check them as one ensemble.

    `judged_plans`, `counties` and `merging` are those that the caller gave to `judge`.
    """
    files = [_score_file(path, card, warm_up, len(paths)) for path in paths]
    check_together(files)
    files = with_runs_recognized(_in_drawn_order(files))
    record, (draws, flaw) = files[0].record, _draws_and_flaw(files)
    records = [stored.record for stored in files if stored.record]
    histories = [history for history in map(history_of, records) if history]
    seeds = {stored.record.settings.get("seed") if stored.record else None for stored in files}
    law, merging = recorded_law(record), recorded_merging(card.graph, record, merging)
    candidates, stuck = [stored.candidates for stored in files], tuple[str, ...]()
    is_searched = may_stick(
        card.graph, card.districts, has_seats=bool(card.seats), is_merged=bool(law.merge)
    )
    if is_searched and draws.weights is None:
        stuck = stuck_pairs(card.graph, merging, candidates)
    source = Source(
        "stored",
        seeds.pop() if len(seeds) == 1 else None,
        files=tuple(stored.file for stored in files),
        cautions=tuple(cautions(files, card, judged_plans, merging)),
        origin=origin_text(record),
        can_resume=bool(record and record.drawn),
        flaw="unmixed"
        if stuck
        else flaw or next((history.flaw for history in histories if history.flaw), None),
        stuck_pairs=stuck,
        check=_saved_check(histories, card),
        assumed=assumption(files),
        law_hashes=law_hashes(record.settings) if record else LawHashes(),
        lacks_files=lacks_files(files),
        has_several_starts=has_several_starts(files),
        is_warm_up_given=warm_up is not None,
    )
    diagnosis = diagnose(
        draws,
        card.names,
        card.watched,
        are_unrelated=are_unrelated(files),
        has_one_plan=are_splits(record) or any(history.has_one_plan for history in histories),
    )
    keeps_counties = (
        record and counties and record.settings.get("counties") == digest(counties.of_node)
    )
    return Evidence(
        draws,
        diagnosis,
        "stored",
        law,
        source,
        counties if keeps_counties else None,
        merging,
        chosen_examples(draws, candidates),
    )
