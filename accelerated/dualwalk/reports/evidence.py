"""Defines the one form that an ensemble takes, drawn or stored, before plans are compared."""

from typing import NamedTuple

from ..analysis.diagnostics import Diagnosis, Draws
from ..graph.counties import Counties
from ..graph.merging import Merging
from ..problems.laws import Law
from .model import Ending, Source


class Evidence(NamedTuple):
    """An ensemble's scores, its checks, and where it came from.

    Its plans keep the `counties` whole and divide no unit of the `merging`, as far as those are
    known. `examples` are some of its plans, packed.
    """

    draws: Draws
    diagnosis: Diagnosis
    ending: Ending
    law: Law
    source: Source
    counties: Counties | None
    merging: Merging | None
    examples: tuple[bytes, ...]

    def has_converged(self, effective: int) -> bool:
        """Whether it is sound, has so many effective samples, and has not been refuted."""
        is_sound = self.ending in ("converged", "stored") and not (
            self.source.flaw or self.source.fault
        )
        return is_sound and not self.source.is_refuted and self.diagnosis.passes(effective)
