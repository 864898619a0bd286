"""Scoring stored ensembles. Each file is one chain, or one independent run."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.diagnostics import Diagnosis, Draws, diagnose
from ..analysis.scorecard import Scorecard
from ..analysis.scores import Floats
from ..errors import InputError
from ..files.ensembles import read_ensemble
from ..files.records import file_hash
from ..graph.labels import numbered
from ..graph.model import Integers, pieces_of
from ..progress import progress_of
from ..reports.model import Law, Source, StoredFile
from .chains import WARM_UP_PARTS
from .laws import recorded_law
from .vetting import Scored, are_unrelated, cautions, check_together, check_unchanged, origin

MOST_CELLS = 2**26  # Scores that are kept of all the chains. Longer ones are thinned.
MOST_PIECES = 4  # For each district. With more, the nodes are surely in another order.


class Found(NamedTuple):
    """`settings` are those in the first file's record."""

    draws: Draws
    diagnosis: Diagnosis
    law: Law
    source: Source
    settings: Mapping[str, Any]


def _places(path: Path, number: int, labels: NDArray[Any], districts: int) -> Integers:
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


def _check_order(path: Path, card: Scorecard, first: Integers) -> None:
    if (pieces := int(pieces_of(card.graph, first).max()) + 1) > MOST_PIECES * card.districts:
        raise InputError(
            f"on this graph the first plan of {path} has {card.districts:,} districts in "
            f"{pieces:,} pieces, so its nodes must be in another order. Give the graph that it "
            "was drawn on, and add any other columns with --data"
        )


def _scored(path: Path, card: Scorecard, warm_up: Fraction | None, room: int) -> Scored:
    ensemble, weights, firsts = read_ensemble(path, card.graph), list[float](), list[Integers]()
    record = ensemble.record or {}
    is_run = ensemble.is_weighted or "smc" in (
        record.get("command"),
        record.get("settings", {}).get("sampler"),
    )
    total = 0

    def plans() -> Iterator[Integers]:
        nonlocal total
        for total, (labels, weight) in enumerate(ensemble.with_weights(), start=1):
            places = _places(path, total, labels, card.districts)
            if total == 1:
                _check_order(path, card, places)
                firsts.append(places)
            if is_run:
                weights.append(weight)
            yield places

    kept, size, spacing, seen = list[Floats](), 0, 1, 0
    with progress_of(f"scoring {path.name}"):
        for batch in card.batches(plans()):
            kept.append(batch[-seen % spacing :: spacing].copy())
            size, seen = size + len(kept[-1]), seen + len(batch)
            if size > room and not is_run:
                kept, spacing = [np.concatenate(kept)[::2].copy()], 2 * spacing
                size = len(kept[0])
    check_unchanged(path, record, total)
    if is_run and not 0 < sum(weights) < np.inf:
        raise InputError(f"the weights of {path} sum to {sum(weights)}, and so say nothing")
    if is_run and warm_up:
        raise InputError(f"{path} is a run of weighted plans, which has no warm-up to drop")
    if warm_up is None:
        warm_up = Fraction(record.get("command") == "chain", WARM_UP_PARTS)
    dropped = int(total * warm_up) // spacing
    file = StoredFile(str(path), file_hash(path), total, dropped * spacing, spacing)
    return Scored(
        file,
        np.concatenate(kept)[dropped:],
        np.array(weights) if is_run else None,
        record,
        firsts[0],
    )


def read_stored(
    paths: Sequence[Path], card: Scorecard, warm_up: Fraction | None, judged: Sequence[Integers]
) -> Found:
    room = max(1024, MOST_CELLS // (len(paths) * len(card.names)))
    files = list[Scored]()
    for path in paths:
        files.append(_scored(path, card, warm_up, room))
    check_together(files)
    record = files[0].record
    weights = [own.weights for own in files if own.weights is not None]
    seeds = {own.record.get("settings", {}).get("seed") for own in files}
    source = Source(
        "stored",
        seeds.pop() if len(seeds) == 1 else None,
        files=tuple(own.file for own in files),
        cautions=tuple(cautions(files, card, judged)),
        origin=origin(record),
        can_resume="drawn" in record,
    )
    draws = Draws([own.scores for own in files], weights or None)
    diagnosis = diagnose(draws, card.names, card.watched, are_unrelated=are_unrelated(files))
    return Found(draws, diagnosis, recorded_law(record)[0], source, record.get("settings", {}))
