"""Holds what `judge` keeps of one chain or run: its plans' scores, and some of the plans."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.ties import Ties

from ..analysis.batches import Floats
from ..analysis.examples import packed
from .settings import DrawSettings

EXAMPLE_SPACING = 8  # Of the plans that are scored, one in so many may serve as an example.


class ScoredPlans(NamedTuple):
    """The plans that are kept of one chain or run.

    Attributes:
        scores: A row for each plan.
        plans: Each one packed, if it is to be saved or may serve as an example; or else no bytes.
        last: The plan on which a chain stands, kept or not.
        ties: Those of `last`, under the seam-weighted law.
    """

    scores: Floats
    plans: tuple[bytes, ...] = ()
    last: NDArray[np.integer] | None = None
    ties: Ties = ()

    def candidates(self, first: int = 0) -> list[bytes]:
        """Return the `plans`, empty unless they may be examples. `first` is as for `scored`."""
        numbered = enumerate(self.plans, first)
        return [b"" if number % EXAMPLE_SPACING else plan for number, plan in numbered]


def scored(
    settings: DrawSettings, plans: Iterable[NDArray[np.integer]], first: int = 0
) -> ScoredPlans:
    """Score some plans, which are numbered from `first`.

    All are kept if the settings ask for that, and otherwise the multiples of `EXAMPLE_SPACING`.
    """
    kept = list[bytes]()

    def keeping() -> Iterator[NDArray[np.integer]]:
        for number, plan in enumerate(plans, first):
            is_kept = settings.keeps_plans or number % EXAMPLE_SPACING == 0
            kept.append(packed(plan) if is_kept else b"")
            yield plan

    return ScoredPlans(settings.card.table(keeping()), tuple(kept))


def joined(pieces: list[ScoredPlans]) -> ScoredPlans:
    """Concatenate consecutive pieces of one chain or run."""
    return pieces[-1]._replace(
        scores=np.concatenate([piece.scores for piece in pieces]),
        plans=tuple(plan for piece in pieces for plan in piece.plans),
    )
