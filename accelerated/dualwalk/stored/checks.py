"""Checks that stored files can be used as one ensemble, and words any cautions about them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..analysis.batches import Floats
from ..analysis.scorecard import Scorecard
from ..drawing.chains import warm_up_steps
from ..errors import InputError
from ..files.records import RunRecord
from ..graph.model import Integers, fingerprint, origin_of
from ..graph.origin import repair_advice
from ..options import flag
from ..problems.laws import law_identity
from ..saving.history import sampler_of, summary_of
from .files import ScoredFile

# Two files are taken to overlap if one holds the other's opening: at least this many plans, of
# which at least this many are distinct.
OPENING_PLANS, OPENING_DISTINCT = 64, 12


def check_together(files: Sequence[ScoredFile]) -> None:
    """Refuse files of different samplers or laws, and two that hold the same draws."""
    first = files[0]
    for stored in files:
        pair = f"{first.file.name} and {stored.file.name}"
        if (stored.weights is None) != (first.weights is None):
            raise InputError(
                f"of {pair}, one is a chain and one a run of SMC; judge against each kind apart"
            )
        if law_identity(stored.record) != law_identity(first.record):
            cause = (
                "were drawn under different laws"
                if stored.record and first.record
                else "cannot be known to share a law, as only one has its record"
            )
            raise InputError(f"{pair} {cause}; judge against each apart")
    if same := next(_same_draws(files), None):
        earlier, later = (files[index].file.name for index in sorted(same))
        raise InputError(
            f"{earlier} and {later} hold the same draws, which would make the ensemble seem larger "
            "than it is; give only one"
        )


def _random_stream(record: RunRecord) -> str:
    """Return what tells a chain or a run from all the others of its law."""
    names = ("seed", "chain", "run", "particles", "start")
    index = record.drawn and record.drawn.index
    return repr((record.command, index, *map(record.settings.get, names)))


def _opening(sums: Floats) -> Floats | None:
    """Return a file's first plans, or None if they are too few or too alike to know it by."""
    first_occurrences = np.sort(np.unique(sums[: OPENING_PLANS**2], return_index=True)[1])
    if len(first_occurrences) < OPENING_DISTINCT or len(sums) < OPENING_PLANS:
        return None
    return sums[: max(OPENING_PLANS, first_occurrences[OPENING_DISTINCT - 1] + 1)]


def _stretch_keys(sums: Floats) -> NDArray[np.integer]:
    """Return a number for each stretch of `OPENING_PLANS` plans, the same for equal stretches."""
    running = np.cumsum(np.append(0.0, sums).view(np.uint64))
    return running[OPENING_PLANS:] - running[:-OPENING_PLANS]


def _overlaps(files: Sequence[ScoredFile]) -> Iterator[tuple[int, int]]:
    """Yield each two files of which one holds the other's opening.

    Plans are compared by the sums of their scores, which are the same in every format.
    """
    by_file = [stored.scores.round(9).sum(axis=1) for stored in files]
    openings = defaultdict[int, list[tuple[int, bytes]]](list)
    for index, sums in enumerate(by_file):
        if (opening := _opening(sums)) is not None:
            openings[_stretch_keys(opening)[0].item()].append((index, opening.tobytes()))
    for index, sums in enumerate(by_file):
        for key in sorted(openings.keys() & _stretch_keys(sums).tolist()):
            for other, plans in openings[key]:
                if other != index and plans in sums.tobytes():
                    yield index, other


def _same_draws(files: Sequence[ScoredFile]) -> Iterator[tuple[int, int]]:
    """Yield each two files that share a random stream, are copies, or overlap."""
    first_with = dict[str, int]()
    for index, stored in enumerate(files):
        keys = [_random_stream(stored.record)] if stored.record else []
        # Two chains that never leave one start have the same file, and fail the checks instead.
        if not stored.record or np.ptp(stored.scores, axis=0).any():
            keys.append(stored.file.sha256)
        for key in keys:
            if first_with.setdefault(key, index) != index:
                yield first_with[key], index
    yield from _overlaps(files)


def _unlabelled(plan: Integers) -> bytes:
    """Return a key that is the same for two plans that differ only in their labels."""
    _, first_nodes, districts = np.unique(plan, return_index=True, return_inverse=True)
    return first_nodes[districts].tobytes()


def _starts(files: Sequence[ScoredFile]) -> list[bytes]:
    """Return the chains' starting plans that are known. Other tools begin a file with its start."""
    chains = (stored for stored in files if stored.drawn_by == "chain")
    starts = (
        chain.record.settings.get("start") if chain.record else chain.first for chain in chains
    )
    return [_unlabelled(np.asarray(start)) for start in starts if start is not None]


def has_several_starts(files: Sequence[ScoredFile]) -> bool:
    return len(set(_starts(files))) > 1


def lacks_files(files: Sequence[ScoredFile]) -> bool:
    """Whether these are only some of the files that `judge` saved together."""
    record = files[0].record
    return bool(record and record.drawn and len(files) < (record.drawn.count or 0))


def are_unrelated(files: Sequence[ScoredFile]) -> bool:
    """Whether the files are known to come from unrelated starts.

    Only a record can show it: chains from one start differ once their warm-up is cut off.
    """
    record, starts = files[0].record, _starts(files)
    if files[0].drawn_by == "independent":
        return True
    return record is not None and len(files) > 1 and len(set(starts)) == len(starts)


def cautions(
    files: Sequence[ScoredFile],
    card: Scorecard,
    judged_plans: Sequence[Integers],
) -> Iterator[str]:
    """Yield a sentence for each way in which the files are weaker evidence than they seem."""
    record, starts = files[0].record, _starts(files)
    if record and record.drawn and lacks_files(files):
        yield (
            f"These are only {len(files):,} of the {record.drawn.count:,} files that were saved "
            "together. A choice among them may hide how far they differ."
        )
    if len(files) == 1 and files[0].drawn_by == "chain":
        yield (
            "There is only one file, so the checks compare its parts. That is weaker than "
            "comparing chains from unrelated starts."
        )
    elif len(set(starts)) == 1:
        yield (
            "The chains all began at one plan, so their agreement is weaker evidence than if "
            "their starts were unrelated."
        )
    if card.seats and not record:
        yield "The seats were given to each stored plan's districts in order of population."
    if not record:
        yield (
            "The stored plans have no record, so their law is not known, and they were not "
            "checked against one. That the files are independent is taken on trust."
        )
    elif record.graph.sha256 != fingerprint(card.graph):
        yield (
            "The stored plans were drawn on a graph with other edges, other populations or another "
            "order of nodes. They were checked as plans of this one."
        ) + repair_advice(origin_of(card.graph), flag)
    if not set(starts).isdisjoint(map(_unlabelled, judged_plans)):
        yield (
            "A chain began at a plan that is under judgment, which may make that plan seem more "
            "usual than it is."
        )
    shortest, longest = (pick(files, key=lambda stored: len(stored.scores)) for pick in (min, max))
    if 2 * len(shortest.scores) < len(longest.scores) and files[0].weights is None:
        yield (
            f"{shortest.file.name} gives only {len(shortest.scores):,} plans, and the checks use "
            "no more of any other file. They may pass without it."
        )


def origin_text(stored: ScoredFile) -> str:
    """Say how the files were drawn, where that is more than a chain in order."""
    record = stored.record
    if stored.drawn_by == "independent":
        return (
            "They are independent two-way splits." if record else "They are said to be independent."
        )
    if record and record.command == "smc":
        return "Each counts by its particles, and by the estimate of the law's total in its record."
    if record is None or record.drawn is None:
        return ""
    size, spacing = record.drawn.size, record.drawn.spacing or 1
    if summary_of(record):
        return (
            "They were saved from runs of sequential Monte Carlo, and drawn by weight. Each run "
            "counts by the weight in its record, if all the files have one."
        )
    if sampler_of(record) == "smc":
        return (
            f"They were saved from runs of sequential Monte Carlo with {size:,} particles, and "
            "drawn by weight."
        )
    return (
        f"They were saved from merge-split chains of {size:,} steps, with unrelated starts. Each "
        f"had by then dropped its first {warm_up_steps(size):,} as warm-up, and kept one in "
        f"{spacing:,} of the rest."
    )
