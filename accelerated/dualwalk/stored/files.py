"""Reads, scores and checks one file of stored plans: a chain, a run, or independent plans."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.batches import Floats
from ..analysis.examples import MOST_EXAMPLES, packed
from ..analysis.scorecard import Scorecard
from ..analysis.scores import IMBALANCE, TIE
from ..arguments import as_typed
from ..district_statistics.tallies import column_hash
from ..drawing.chains import WARM_UP_DIVISOR
from ..drawing.district_keys import changed_districts, district_keys, node_keys
from ..errors import InputError
from ..files.names import RECORD, beside, unzipped
from ..files.records import RunRecord, checkpointed_steps, file_hash
from ..graph.model import Integers
from ..options import option
from ..problems.plans import by_population
from ..progress import progress_of
from ..reading.columns.labels import numbered
from ..reading.plans.ensembles import read_ensemble, record_of_plans
from ..reading.plans.weights import statistics_path
from ..reading.tables.sheets import below_titles, read_sheet
from ..reading.tables.text import unpacked_hash
from ..reports.model import StoredFile
from ..saving.history import sampler_of
from .faults import PieceCheck, balance_limit
from .laws import seat_numbers
from .request import DrawnBy, StoredRequest

MOST_CELLS = 2**26  # Scores that are kept of all the chains. Longer ones are thinned.
# A file with no record is a chain if this fraction of the changes among its first plans are of two
# districts. That is not a half, since the neighbours in a run of SMC may be siblings.
PLANS_EXAMINED, CHAIN_LIKE = 4096, 0.9


class ScoredFile(NamedTuple):
    """One file of stored plans, as it has been read.

    Attributes:
        file: Its name and hash, and how much of it was kept.
        scores: A row for each plan that is kept.
        drawn_by: What it holds, or None if that is not known.
        weights: One for each plan of a run of SMC, and otherwise None.
        record: That of the run that wrote it, if there is one.
        first: Its first plan.
        candidates: For each row of `scores`, its plan if that may be an example, or else no bytes.
    """

    file: StoredFile
    scores: Floats
    drawn_by: DrawnBy | None
    weights: Floats | None
    record: RunRecord | None
    first: Integers
    candidates: list[bytes]


def _plans_written(path: Path, record: RunRecord) -> int | None:
    """Return how many plans the run counted. One that was killed may have written more."""
    path = unzipped(path)
    if record.command == "chain":
        return checkpointed_steps(path)
    if record.command == "split" and (statistics := statistics_path(path)):
        return len(below_titles(read_sheet(statistics, None).rows)) - 1
    return record.settings.get("particles")


def _check_unchanged(path: Path, record: RunRecord, plans: int) -> None:
    """Refuse a file that has lost plans, since the rest no longer follow the law in its record."""
    if record.drawn and record.drawn.sha256 != unpacked_hash(path):
        change = "has changed since it was saved"
    elif plans < (written := _plans_written(path, record) or 0):
        change = f"has {plans:,} of the {written:,} plans that its run wrote"
    else:
        return
    raise InputError(
        f"{path} {change}, so its record no longer vouches for it. Draw it again, or remove "
        f"{beside(unzipped(path), RECORD)} to judge against plans of unknown law"
    )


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
        raise InputError(f"{option('drawn_by')} is {stated}, but for {path} its {evidence} {known}")
    return known


def _kind_by_steps(districts: Sequence[Floats]) -> DrawnBy | None:
    """Return "chain" if some plans are a chain's every step, given their `district_keys`."""
    changed = changed_districts(np.array(districts))
    is_chain = np.count_nonzero(changed > 2) <= (1 - CHAIN_LIKE) * np.count_nonzero(changed)
    return "chain" if is_chain else None


def score_file(
    path: Path, card: Scorecard, request: StoredRequest, tolerance: float | None
) -> ScoredFile:
    """Score and check the plans of one of a request's files, and drop its warm-up.

    Whenever a chain has more than its share of `MOST_CELLS` scores, every other row is dropped.
    """
    files, warm_up = len(request.ensemble), request.warm_up
    max_rows = max(1024, MOST_CELLS // (files * len(card.names)))
    ensemble = read_ensemble(path, card.graph)
    weights, first_plans, districts = list[float](), list[Integers](), list[Floats]()
    keys = node_keys(len(card.graph.nodes))
    record = record_of_plans(path)
    drawn_by = _known_kind(path, record, ensemble.is_weighted, request.drawn_by)
    is_run = drawn_by == "smc"
    numbers = seat_numbers(path, card, record)
    total, pieces = 0, PieceCheck(path, card)
    candidates = _EvenlySpaced(max(8, 4 * MOST_EXAMPLES // files))

    # A run that `judge` saved has one weight, which its record gives to the pooling.
    has_weights = ensemble.is_weighted and not (record and record.drawn)
    pairs = ensemble.with_weights() if has_weights else zip(ensemble, repeat(1.0))

    def plans() -> Iterator[Integers]:
        nonlocal total
        for total, (labels, weight) in enumerate(pairs, start=1):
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
        _check_unchanged(path, record, total)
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
        weights_sha256=column_hash(np.array(weights)) if has_weights else None,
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
