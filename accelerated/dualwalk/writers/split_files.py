"""Writing the splits that `dualwalk split` draws, and their statistics."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..splitting.results import Splits
from .plan_files import PlanFile
from .sample_files import SampleFile


class SplitFile(SampleFile):
    """An output of splits, with the attempt, cut count and seam length of each beside it."""

    def __init__(self, path: Path, nodes: Sequence[Any]) -> None:
        super().__init__(PlanFile(path, nodes, (0, 1)), b"sample,attempt,cut_count,seam_length\n")

    def write(self, splits: Splits) -> None:
        rows = zip(splits.attempt_indices, splits.cut_counts, splits.seam_lengths, strict=True)
        numbered = enumerate(rows, start=self.samples + 1)
        self.plans.write(splits.assignments, np.arange(len(splits.assignments)))
        self.statistics.append(
            b"".join(b"%d,%d,%d,%d\n" % (sample, *row) for sample, row in numbered)
        )
