"""Defines the one form that an ensemble takes, drawn or stored, before plans are compared."""

from typing import NamedTuple

from ..analysis.diagnostics import Diagnosis, Draws
from ..ensembles.laws import Law
from ..graph.counties import Counties
from ..reports.model import Ending, Source


class Evidence(NamedTuple):
    """An ensemble's scores, its checks, and where it came from.

    `counties` are those that its plans keep whole, if it is known that they do.
    """

    draws: Draws
    diagnosis: Diagnosis
    ending: Ending
    law: Law
    source: Source
    counties: Counties | None

    def has_converged(self, effective: int) -> bool:
        """Whether it is sound, has so many effective samples, and has not been refuted."""
        is_sound = self.ending in ("converged", "stored") and not self.source.flaw
        return is_sound and not self.source.is_refuted and self.diagnosis.passes(effective)
