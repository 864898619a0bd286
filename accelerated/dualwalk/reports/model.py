"""The records that hold everything a report says.

Nothing in them depends on the machine, the cores or the time.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from attrs import frozen
from numpy.typing import NDArray

from ..analysis.batches import Floats
from ..analysis.comparison import Statistic
from ..analysis.diagnostics import Diagnosis, Draws
from ..analysis.pooling import Flaw
from ..analysis.scorecard import Scorecard
from ..analysis.scores import Score
from ..analysis.subjects import Topic
from ..graph.counties import Counties
from ..graph.merging import Merging
from ..notes import Note
from ..problems.laws import EnsembleLaw

# Why the drawing stopped, or that the plans were read from files instead.
Ending: TypeAlias = Literal["converged", "disagreed", "stuck", "limit", "interrupted", "stored"]
Outcome: TypeAlias = Literal["confirmed", "disagreed", "inconclusive"]


class StoredFile(NamedTuple):
    """One file of a stored ensemble, and how much of it was used.

    Attributes:
        name: Its path, as it was given.
        sha256: The hash of its bytes.
        plans: How many plans it holds.
        warm_up: How many of the first plans were dropped.
        spacing: One plan in this many of the rest was kept.
        record_sha256: The hash of its record's bytes, if it has one. That may hold its weight.
        weights_sha256: The hash of its plans' weights, if they have any.
        checked: How many of its plans were checked for districts in pieces, which is all.
        in_pieces: How many of those have one.
        first_in_pieces: The number of the first that has, from 1.
        imbalance: The furthest that a district of any of its plans is from an equal population.
        off_balance: How many of its plans are beyond their tolerance.
    """

    name: str
    sha256: str
    plans: int
    warm_up: int
    spacing: int
    record_sha256: str | None = None
    weights_sha256: str | None = None
    checked: int = 0
    in_pieces: int = 0
    first_in_pieces: int | None = None
    imbalance: float = 0
    off_balance: int = 0


class Check(NamedTuple):
    """What the sampler that did not lead says of the one that did, or new plans of stored ones.

    Attributes:
        sampler: "chain" or "smc".
        outcome: It is "inconclusive" if either sampler is not sound, or if this one has too few
            effective samples.
        number: How many chains or runs it has.
        size: The steps of each chain, or the particles of the largest run.
        ess: Its fewest effective samples.
        flaw: Why it is not sound, or None if it is.
        scores: The names of those in which the two disagree.
    """

    sampler: str
    outcome: Outcome
    number: int
    size: int
    ess: float
    flaw: Flaw | None
    scores: Sequence[str]


class Source(NamedTuple):
    """Where an ensemble came from.

    Attributes:
        sampler: "chain", "smc" or "stored".
        seed: Its seed. Stored files have one only if all their records give the same.
        size: The steps of each chain or the particles of the largest run, or 0 if it was stored.
        warm_up: How many of the first steps of each drawn chain were dropped.
        spacing: One step in this many of the rest was kept.
        files: The files, if it was stored.
        cautions: A sentence for each way in which the files are weaker evidence than they seem.
        origin: Sentences on how the files were drawn, where that is more than a chain in order.
        can_resume: Whether `judge` saved the files, and so can draw more.
        chosen: The `sampler` that was asked for, if the ensemble was drawn.
        flaw: Why the sampler is not sound, if that is known.
        check: What the other sampler said, if it was run.
        are_starts_from_smc: Whether the first chains started from SMC, and not from `seed_plan`.
        added_chains: How many chains were added to settle a disagreement with SMC.
        fault: Sentences on anything in the files that rules out a verdict, such as invalid plans.
        lacks_files: Whether the files are only some of those that `judge` saved together.
        has_several_starts: Whether the stored chains are several, and began at different plans.
        is_warm_up_given: Whether the user said how much of each stored chain to drop.
        stuck_pairs: The neighbouring units that one chain never parts or joins, and another does.
        is_check_new: Whether the `check` of stored plans was drawn for this report.
    """

    sampler: str
    seed: int | None
    size: int = 0
    warm_up: int = 0
    spacing: int = 1
    files: tuple[StoredFile, ...] = ()
    cautions: tuple[str, ...] = ()
    origin: str = ""
    can_resume: bool = False
    chosen: str | None = None
    flaw: Flaw | None = None
    check: Check | None = None
    are_starts_from_smc: bool = False
    added_chains: int = 0
    fault: str = ""
    lacks_files: bool = False
    has_several_starts: bool = False
    is_warm_up_given: bool = False
    stuck_pairs: tuple[str, ...] = ()
    is_check_new: bool = False

    @property
    def is_refuted(self) -> bool:
        return self.check is not None and self.check.outcome == "disagreed"


@frozen(eq=False, repr=False)
class JudgedPlan:
    """One plan of a report, and how it compares with the ensemble.

    Attributes:
        name: Its column, its file, or the name that it was given.
        districts: Its districts' labels, in order; or with several seats, from the most populous.
        places: For each node, the index of its label in `districts`.
        deviations: For each district, how far its population is above its share, as a fraction
            of that. It is negative if the population is below. Shares are equal, or by seats.
        pieces: For each district, the number of its connected pieces, on the map if there is one.
        faults: A sentence for each way in which it lies outside the plans that the law can draw.
        statistics: A `Statistic` for each score, by name.
        rank_distances: For each ranked score, as "share" or "group_share[2]", a `Statistic` of how
            far the ranks together lie from the ensemble's means, in standard deviations.
        verdicts: The same for all the scores of a topic together: "partisan", "groups" and "shape",
            as far as they were scored. 1 − `below` is the fraction of the ensemble that is as far
            out.
        seats: For each district, the seats that it was given; or none if each has one.
        likely_seats: If it was given no seats and seems to have them, those of each district. Every
            verdict on it is then "undecided".
        frozen: The indices of its frozen districts, which need not be balanced.
    """

    name: str
    districts: tuple[Any, ...]
    places: NDArray[Any]
    deviations: Floats
    pieces: NDArray[Any]
    faults: tuple[str, ...]
    statistics: Mapping[str, Statistic]
    rank_distances: Mapping[str, Statistic]
    verdicts: Mapping[Topic, Statistic]
    seats: tuple[int, ...]
    likely_seats: tuple[int, ...]
    frozen: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return f"<dualwalk.JudgedPlan {self.name!r} of {len(self.districts)} districts>"


def statistic_of(plan: JudgedPlan, score: Score) -> Statistic:
    """Return a plan's one `Statistic` of a score. For a ranked score it is that of all ranks."""
    return (plan.rank_distances if score.is_ranked else plan.statistics)[score.name]


@frozen(eq=False, repr=False)
class Evidence:
    """An ensemble, drawn or stored, before any plan is compared with it.

    Attributes:
        draws: Its scores.
        diagnosis: The worst R-hat and effective sample size of the scores that must converge.
        ending: Why the drawing stopped.
        law: The probability distribution that it follows.
        source: How it was drawn, or where it was stored.
        counties: Those that its plans keep whole, if that is known.
        merging: The units that they do not divide, if that is known.
        examples: Some of its plans, packed, which count equally.
    """

    draws: Draws
    diagnosis: Diagnosis
    ending: Ending
    law: EnsembleLaw
    source: Source
    counties: Counties | None
    merging: Merging | None
    examples: Sequence[bytes]

    def has_converged(self, effective: int) -> bool:
        """Whether it is sound, has so many effective samples, and has not been refuted."""
        is_sound = self.ending in ("converged", "stored") and not (
            self.source.flaw or self.source.fault
        )
        return is_sound and not self.source.is_refuted and self.diagnosis.passes(effective)


@frozen(eq=False, repr=False)
class Judgment(Evidence):
    """Everything that `judge` found, from which each form of the report is written.

    Attributes:
        plans: The plans under judgment.
        card: The scores that were taken, and the graph.
        effective: The effective sample size that was asked for.
        converged: Whether the ensemble passed its checks.
        imbalance: The furthest that any district of the ensemble is from an equal population, as a
            fraction.
        command: The command or call that makes this judgment again.
        notes: How the input was read.
    """

    plans: Sequence[JudgedPlan]
    card: Scorecard
    effective: int
    converged: bool
    imbalance: float
    command: str
    notes: Sequence[Note]
