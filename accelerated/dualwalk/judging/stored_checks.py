"""Checks that stored files can be used as one ensemble, and words any cautions about them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..analysis.batches import Floats
from ..analysis.scorecard import Scorecard
from ..ensembles.laws import law_identity
from ..errors import InputError, counted
from ..files.names import RECORD, beside, unzipped
from ..files.records import RunRecord, checkpointed_steps
from ..files.tables import below_titles, read_sheet
from ..files.text import unpacked_hash
from ..files.weights import statistics_path
from ..graph.merging import Merging
from ..graph.model import Integers, fingerprint
from ..reports.model import StoredFile
from .chains import warm_up_steps
from .history import sampler_of, summary_of
from .stored_faults import fault_cautions

# Two files are taken to overlap if one holds the other's opening: at least this many plans, of
# which at least this many are distinct.
OPENING_PLANS, OPENING_DISTINCT = 64, 12


class ScoredFile(NamedTuple):
    """One file of stored plans, as it has been read.

    Attributes:
        file: Its name and hash, and how much of it was kept.
        scores: A row for each plan that is kept.
        weights: One for each plan of a run of SMC, or None for a chain.
        record: That of the run that wrote it, if there is one.
        first: Its first plan.
        ancestors: Any `shared_ancestors` of its plans, if it has neither a record nor weights.
        candidates: For each row of `scores`, its plan if that may be an example, or else no bytes.
    """

    file: StoredFile
    scores: Floats
    weights: Floats | None
    record: RunRecord | None
    first: Integers
    ancestors: frozenset[float]
    candidates: list[bytes]


def _plans_written(path: Path, record: RunRecord) -> int | None:
    """Return how many plans the run counted. One that was killed may have written more."""
    path = unzipped(path)
    if record.command == "chain":
        return checkpointed_steps(path)
    if record.command == "split" and (statistics := statistics_path(path)):
        return len(below_titles(read_sheet(statistics, None).rows)) - 1
    return record.settings.get("particles")


def check_unchanged(path: Path, record: RunRecord, plans: int) -> None:
    """Refuse a file that has lost plans, since the rest no longer follow the law in its record."""
    if record.drawn and record.drawn.sha256 != unpacked_hash(path):
        change = "has changed since it was saved"
    elif isinstance(written := _plans_written(path, record), int) and plans < written:
        change = f"has {plans:,} of the {written:,} plans that its run wrote"
    else:
        return
    raise InputError(
        f"{path} {change}, so its record no longer vouches for it. Draw it again, or remove "
        f"{beside(unzipped(path), RECORD)} to judge against plans of unknown law"
    )


def check_together(files: Sequence[ScoredFile]) -> None:
    """Refuse files of different samplers or laws, and two that hold the same draws."""
    first = files[0]
    for index, stored in enumerate(files):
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
        for earlier in files[:index]:
            if _have_same_draws(stored, earlier):
                raise InputError(
                    f"{earlier.file.name} and {stored.file.name} hold the same draws, which would "
                    "make the ensemble seem larger than it is; give only one"
                )


def _random_stream(record: RunRecord) -> tuple[Any, ...]:
    """Return what tells a chain or a run from all the others of its law."""
    names = ("seed", "chain", "run", "particles", "start")
    return record.command, record.drawn and record.drawn.index, *map(record.settings.get, names)


def _begins_within(one: ScoredFile, other: ScoredFile) -> bool:
    """Whether the first plans of one file are also in the other.

    Plans are compared by their scores, which are the same in every format.
    """
    sums, other_sums = (stored.scores.round(9).sum(axis=1) for stored in (one, other))
    first_occurrences = np.sort(np.unique(sums[: OPENING_PLANS**2], return_index=True)[1])
    if len(first_occurrences) < OPENING_DISTINCT or len(sums) < OPENING_PLANS:
        return False
    opening = sums[: max(OPENING_PLANS, first_occurrences[OPENING_DISTINCT - 1] + 1)]
    return opening.tobytes() in other_sums.tobytes()


def _have_same_draws(one: ScoredFile, other: ScoredFile) -> bool:
    """Whether two files share a random stream, are copies, or overlap."""
    if one.record and other.record and _random_stream(one.record) == _random_stream(other.record):
        return True
    # Two chains that never leave one start have the same file, and fail the checks instead.
    is_copy = one.file.sha256 == other.file.sha256 and (
        not one.record or np.ptp(one.scores, axis=0).any()
    )
    return bool(is_copy) or _begins_within(one, other) or _begins_within(other, one)


def with_runs_recognized(files: list[ScoredFile]) -> list[ScoredFile]:
    """Take the files for SMC, and not for chains, if each shows shared ancestors.

    Several that all have just the same one are left as they are, since the rules may force it.
    """
    ancestors = [stored.ancestors for stored in files]
    if not all(ancestors) or (len(files) > 1 and len(frozenset[float]().union(*ancestors)) == 1):
        return files
    return [stored._replace(weights=np.ones(len(stored.scores))) for stored in files]


def are_one_run(files: Sequence[ScoredFile]) -> bool:
    """Whether files that were recognized as SMC all have the same ancestors."""
    first = files[0]
    is_recognized = bool(first.ancestors) and first.weights is not None
    return is_recognized and all(stored.ancestors == first.ancestors for stored in files)


def assumption(files: Sequence[ScoredFile]) -> str:
    """Say what is taken on trust about an only file that has no record and is read as a chain."""
    if len(files) > 1 or files[0].record or files[0].weights is not None:
        return ""
    return (
        "The file has no record, so it is assumed to be one Markov chain in order, or independent "
        "plans, and not to be stuck. One shuffled run of SMC can pass these checks and be far out."
    )


def _ancestry_cautions(files: Sequence[ScoredFile]) -> Iterator[str]:
    """Yield a sentence on the first file whose plans seem to be one run of SMC, if there is one."""
    if stored := next((stored for stored in files if stored.ancestors), None):
        reading = "So each file is taken for one run of SMC, and not a chain."
        if stored.weights is None:
            reading = "It is checked as a chain, but if it is of SMC the errors are too small."
        elif len(files) > 1 and are_one_run(files):
            reading = "All the files show the same, and are taken together for one run of SMC."
        ancestors = counted(len(stored.ancestors), "shared ancestor")
        yield (
            f"The plans of {stored.file.name} are in no order, and show just {ancestors}: "
            f"districts of which nearly every plan has one. {reading}"
        )


def _unlabelled(plan: Integers) -> bytes:
    """Return a key that is the same for two plans that differ only in their labels."""
    _, first_nodes, districts = np.unique(plan, return_index=True, return_inverse=True)
    return first_nodes[districts].tobytes()


def _starts(files: Sequence[ScoredFile]) -> list[bytes]:
    """Return the chains' starting plans that are known. Other tools begin a file with its start."""
    chains = (stored for stored in files if stored.weights is None)
    starts = (
        chain.record.settings.get("start") if chain.record else chain.first for chain in chains
    )
    return [_unlabelled(np.asarray(start)) for start in starts if start is not None]


def are_splits(record: RunRecord | None) -> bool:
    return record is not None and record.command == "split"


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
    if are_splits(record):
        return True
    return record is not None and len(files) > 1 and len(set(starts)) == len(starts)


def cautions(
    files: Sequence[ScoredFile],
    card: Scorecard,
    judged_plans: Sequence[Integers],
    merging: Merging | None,
) -> Iterator[str]:
    """Yield a sentence for each way in which the files are weaker evidence than they seem.

    `merging` has the units that their plans kept whole, if those are known.
    """
    record, starts = files[0].record, _starts(files)
    yield from _ancestry_cautions(files)
    if record and record.drawn and lacks_files(files):
        yield (
            f"These are only {len(files):,} of the {record.drawn.count:,} files that were saved "
            "together. A choice among them may hide how far they differ."
        )
    if len(files) == 1 and files[0].weights is not None:
        yield "One run of weighted plans cannot show its own error. Give several independent runs."
    elif len(files) == 1 and not are_splits(record):
        yield (
            "There is only one file, so the checks compare its parts. That is weaker than "
            "comparing chains from unrelated starts."
        )
    elif len(set(starts)) == 1:
        yield (
            "The chains all began at one plan, so their agreement is weaker evidence than if "
            "their starts were unrelated."
        )
    if record and record.command == "chain" and "merge" in record.settings and not card.seats:
        yield (
            "Chains on merged units may be unable to reach some plans, and these were not checked "
            "against SMC. Leave out --ensemble, and they will be."
        )
    if record and "merge" in record.settings and merging is None:
        yield (
            "The merged units of the stored plans are not in this graph's columns, so it was not "
            "checked whether a plan under judgment divides any."
        )
    if record and record.command == "chain" and card.seats:
        yield "Chains on districts of several seats may be unable to reach some plans."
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
            "order of nodes. The law is that of the graph on which they were drawn."
        )
    yield from fault_cautions([stored.file for stored in files], record)
    if not set(starts).isdisjoint(map(_unlabelled, judged_plans)):
        yield (
            "A chain began at a plan that is under judgment, which may make that plan seem more "
            "usual than it is."
        )
    shortest, longest = (pick(files, key=lambda stored: len(stored.scores)) for pick in (min, max))
    if 2 * len(shortest.scores) < len(longest.scores) and not summary_of(record):
        yield (
            f"{shortest.file.name} gives only {len(shortest.scores):,} plans, and the checks use "
            "no more of any other file. They may pass without it."
        )


def origin_text(record: RunRecord | None) -> str:
    """Say how the files were drawn, where that is more than a chain in order."""
    if are_splits(record):
        return "They are independent two-way splits."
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
