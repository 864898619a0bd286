"""Reads and scores a stored ensemble. Each file is one chain, or one independent run."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis.batches import Floats
from ..analysis.diagnostics import Draws, StoppedChains, diagnose
from ..analysis.pooling import Flaw, flaw_of, pooled_draws
from ..analysis.scorecard import Scorecard
from ..ensembles.laws import recorded_law
from ..errors import InputError
from ..files.ensembles import read_ensemble
from ..files.records import as_record, file_hash
from ..graph.counties import Counties
from ..graph.labels import numbered
from ..graph.model import Integers, digest, pieces_of
from ..progress import progress_of
from ..reports.model import Check, Source, StoredFile
from .ancestry import PLANS_EXAMINED, district_keys, node_keys, shared_ancestors
from .chains import WARM_UP_DIVISOR
from .evidence import Evidence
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
    origin_text,
    with_runs_recognized,
)

MOST_CELLS = 2**26  # Scores that are kept of all the chains. Longer ones are thinned.
MAX_PIECES = 4  # For each district. With more, the nodes are surely in another order.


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


def _check_node_order(path: Path, card: Scorecard, first: Integers) -> None:
    """Refuse a file whose first plan is in so many pieces that its nodes must be out of order."""
    if (pieces := int(pieces_of(card.graph, first).max()) + 1) > MAX_PIECES * card.districts:
        raise InputError(
            f"on this graph the first plan of {path} has {card.districts:,} districts in "
            f"{pieces:,} pieces, so its nodes must be in another order. Give the graph that it "
            "was drawn on, and add any other columns with --data"
        )


def _score_file(path: Path, card: Scorecard, warm_up: Fraction | None, max_rows: int) -> ScoredFile:
    """Score the plans of one file, and drop its warm-up.

    Whenever a chain has more than `max_rows` rows of scores, every other one is dropped.
    """
    ensemble = read_ensemble(path, card.graph)
    weights, first_plans, districts = list[float](), list[Integers](), list[Floats]()
    keys = node_keys(len(card.graph.nodes))
    record = None if ensemble.record is None else as_record(ensemble.record)
    drawn_by = (record.command, sampler_of(record)) if record else (None, None)
    is_run = ensemble.is_weighted or "smc" in drawn_by
    total = 0

    def plans() -> Iterator[Integers]:
        nonlocal total
        for total, (labels, weight) in enumerate(ensemble.with_weights(), start=1):
            places = _numbered_districts(path, total, labels, card.districts)
            if total == 1:
                _check_node_order(path, card, places)
                first_plans.append(places)
            if is_run:
                weights.append(weight)
            elif record is None and total <= PLANS_EXAMINED:
                districts.append(district_keys(places, keys))
            yield places

    kept, rows, spacing, seen = list[Floats](), 0, 1, 0
    with progress_of(f"scoring {path.name}"):
        for batch in card.batches(plans()):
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
    file = StoredFile(str(path), file_hash(path), total, dropped * spacing, spacing)
    return ScoredFile(
        file,
        np.concatenate(kept)[dropped:],
        np.array(weights) if is_run else None,
        record,
        first_plans[0],
        shared_ancestors(np.array(districts), len(keys)) if districts else frozenset(),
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
    if len(summaries) == len(files):
        return pooled_draws(tables, summaries), flaw_of(summaries)
    if are_one_run(files):
        return Draws([np.concatenate(tables)], [np.ones(sum(map(len, tables)))]), None
    weights = [stored.weights for stored in files if stored.weights is not None]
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


def read_stored(
    paths: Sequence[Path],
    card: Scorecard,
    warm_up: Fraction | None,
    judged_plans: Sequence[Integers],
    counties: Counties | None,
) -> Evidence:
    """Score stored files, and check them as one ensemble.

    `judged_plans` and `counties` are those that the caller gave to `judge`.
    """
    max_rows = max(1024, MOST_CELLS // (len(paths) * len(card.names)))
    files = [_score_file(path, card, warm_up, max_rows) for path in paths]
    check_together(files)
    files = with_runs_recognized(_in_drawn_order(files))
    record, (draws, flaw) = files[0].record, _draws_and_flaw(files)
    records = [stored.record for stored in files if stored.record]
    histories = [history for history in map(history_of, records) if history]
    seeds = {stored.record.settings.get("seed") if stored.record else None for stored in files}
    source = Source(
        "stored",
        seeds.pop() if len(seeds) == 1 else None,
        files=tuple(stored.file for stored in files),
        cautions=tuple(cautions(files, card, judged_plans)),
        origin=origin_text(record),
        can_resume=bool(record and record.drawn),
        flaw=flaw or next((history.flaw for history in histories if history.flaw), None),
        check=_saved_check(histories, card),
        assumed=assumption(files),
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
    law = recorded_law(record)
    return Evidence(draws, diagnosis, "stored", law, source, counties if keeps_counties else None)
