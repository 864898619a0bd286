"""All that a report says. Nothing in it depends on the machine, the cores or the time."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from attrs import frozen
from numpy.typing import NDArray

from ..analysis.batches import Floats
from ..analysis.comparison import Statistic
from ..analysis.diagnostics import Diagnosis, Draws
from ..analysis.scorecard import Scorecard
from ..ensembles.laws import Law  # Reports that were pickled look for it here, too.
from ..notes import Note

Ending: TypeAlias = Literal["converged", "limit", "interrupted", "stored"]


class StoredFile(NamedTuple):
    """Of its `plans`, the first `warm_up` were dropped, and then one in `spacing` was kept."""

    name: str
    sha256: str
    plans: int
    warm_up: int
    spacing: int


class Source(NamedTuple):
    """Where the ensemble came from. `size` is a chain's steps or a run's particles.

    `can_resume` says that the files are those of a judgment, which can draw more.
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


@frozen(eq=False, repr=False)
class JudgedPlan:
    """One plan of a report.

    Attributes:
        name: Its column, its file, or the name that it was given.
        districts: Its labels, in order.
        places: By node, the place of its label in `districts`.
        deviations: By district, how far its population is above an equal share, as a fraction.
        pieces: By district, its connected pieces in the graph.
        faults: In sentences, each way in which it lies outside the plans that the law can draw.
        statistics: A `Statistic` for each score, by name.
        rank_distances: For "share" and "group_share", a `Statistic` of how far the ranks together
            lie from the ensemble's means, in standard deviations.
    """

    name: str
    districts: tuple[Any, ...]
    places: NDArray[Any]
    deviations: Floats
    pieces: NDArray[Any]
    faults: tuple[str, ...]
    statistics: Mapping[str, Statistic]
    rank_distances: Mapping[str, Statistic]

    def __repr__(self) -> str:
        return f"<dualwalk.JudgedPlan {self.name!r} of {len(self.districts)} districts>"


@frozen(eq=False)
class Judgment:
    """`imbalance` is the greatest in the ensemble. `command` makes all of this again."""

    plans: Sequence[JudgedPlan]
    card: Scorecard
    draws: Draws
    diagnosis: Diagnosis
    effective: int
    converged: bool
    ending: Ending
    law: Law
    source: Source
    imbalance: float
    command: str
    notes: Sequence[Note]
