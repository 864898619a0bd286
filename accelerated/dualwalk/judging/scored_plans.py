"""Holds what `judge` keeps of one chain or run: its plans' scores, and perhaps the plans."""

import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dualwalk_reference.ties import Ties

from ..analysis.batches import Floats
from .settings import DrawSettings


class ScoredPlans(NamedTuple):
    """The plans that are kept of one chain or run.

    Attributes:
        scores: A row for each plan.
        plans: Each one compressed, if they are to be saved.
        last: The plan on which a chain stands, kept or not.
        ties: Those of `last`, under the seam-weighted law.
    """

    scores: Floats
    plans: tuple[bytes, ...] = ()
    last: NDArray[np.integer] | None = None
    ties: Ties = ()


def unpacked(plans: Iterable[bytes]) -> Iterator[NDArray[np.int16]]:
    """Decompress the plans of a `ScoredPlans`."""
    return (np.frombuffer(zlib.decompress(plan), np.int16) for plan in plans)


def scored(settings: DrawSettings, plans: Iterable[NDArray[np.integer]]) -> ScoredPlans:
    """Score some plans, and keep them too if the settings ask for that."""
    packed = list[bytes]()

    def packing() -> Iterator[NDArray[np.integer]]:
        for plan in plans:
            if settings.keeps_plans:
                packed.append(zlib.compress(plan.astype(np.int16).tobytes(), 1))
            yield plan

    return ScoredPlans(settings.card.table(packing()), tuple(packed))
