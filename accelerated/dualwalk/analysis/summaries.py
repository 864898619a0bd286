"""What the tables and plots of a chain need, gathered in constant memory."""

import numpy as np
from numpy.typing import NDArray

from .scores import ranked_shares

BINS = 10_000
TIE = 1e-12  # Equal sums of fractional votes may differ by their rounding.
TRACE_POINTS = 4096
QUANTILES = (0.01, 0.25, 0.5, 0.75, 0.99)


class ChainSummary:
    """A histogram of each rank's vote share, and each chain's cut edges at every `stride` steps.

    `start` holds the starting plan's ranked shares, if there are votes. By rank, `below` and `tied`
    count the steps with a lower share and with the same one.
    """

    def __init__(self, districts: int, steps: int, start: NDArray[np.float64] | None) -> None:
        self.districts, self.start = districts, start
        self.steps = self.moves = 0
        self.counts = np.zeros((districts * (start is not None), BINS + 1), np.int64)
        self.below, self.tied = np.zeros((2, districts), np.int64)
        self.stride = max(1, -(-steps // TRACE_POINTS))
        self.traces: dict[int, list[tuple[int, int]]] = {}

    def add(self, chain: int, rows: NDArray[np.float64]) -> None:
        """Each row is a step's number, whether it moved, its cut edges, and its tallies."""
        self.steps, self.moves = self.steps + len(rows), self.moves + int(rows[:, 1].sum())
        shown = rows[rows[:, 0] % self.stride == 0]
        self.traces.setdefault(chain, []).extend(
            (int(step), int(cut)) for step, cut in shown[:, [0, 2]]
        )
        if self.start is not None:
            shares = ranked_shares(rows[:, 3:], self.districts)
            self.below += (shares < self.start - TIE).sum(axis=0)
            self.tied += (abs(shares - self.start) <= TIE).sum(axis=0)
            bins = np.rint(shares * BINS).astype(np.intp)
            np.add.at(self.counts, (np.arange(self.districts), bins), 1)

    @property
    def above(self) -> NDArray[np.int64]:
        above: NDArray[np.int64] = self.steps - self.below - self.tied
        return above

    def quantiles(self) -> NDArray[np.float64]:
        """By rank, the shares at QUANTILES."""
        wanted = np.array(QUANTILES) * self.steps
        return np.array([np.searchsorted(np.cumsum(row), wanted) / BINS for row in self.counts])
