"""What the tables and plots of a chain need, gathered in constant memory."""

import numpy as np
from numpy.typing import NDArray

BINS = 10_000
TRACE_POINTS = 4096
QUANTILES = (0.01, 0.25, 0.5, 0.75, 0.99)


def ranked_shares(sums: NDArray[np.float64], districts: int) -> NDArray[np.float64]:
    """From rows of tallies, the first column's share of the first two, lowest district first.

    A district with no votes counts as an even split.
    """
    first, second = sums[:, :districts], sums[:, districts : 2 * districts]
    shares = np.divide(
        first, first + second, out=np.full(first.shape, 0.5), where=first + second != 0
    )
    return np.sort(np.asarray(shares, np.float64).clip(0, 1), axis=1)


class ChainSummary:
    """A histogram of each rank's vote share, and each chain's cut edges at every `stride` steps."""

    def __init__(self, districts: int, steps: int, has_shares: bool) -> None:
        self.districts, self.has_shares = districts, has_shares
        self.steps = self.moves = 0
        self.counts = np.zeros((districts * has_shares, BINS + 1), np.int64)
        self.stride = max(1, -(-steps // TRACE_POINTS))
        self.traces: dict[int, list[tuple[int, int]]] = {}

    def add(self, chain: int, rows: NDArray[np.float64]) -> None:
        """Each row is a step's number, whether it moved, its cut edges, and its tallies."""
        self.steps, self.moves = self.steps + len(rows), self.moves + int(rows[:, 1].sum())
        shown = rows[rows[:, 0] % self.stride == 0]
        self.traces.setdefault(chain, []).extend(
            (int(step), int(cut)) for step, cut in shown[:, [0, 2]]
        )
        if self.has_shares:
            bins = np.rint(ranked_shares(rows[:, 3:], self.districts) * BINS).astype(np.intp)
            np.add.at(self.counts, (np.arange(self.districts), bins), 1)

    def quantiles(self) -> NDArray[np.float64]:
        """By rank, the shares at QUANTILES."""
        wanted = np.array(QUANTILES) * self.steps
        return np.array([np.searchsorted(np.cumsum(row), wanted) / BINS for row in self.counts])

    def part_below(self, shares: NDArray[np.float64]) -> list[float]:
        """By rank, the part of the steps with a lower share than the one given."""
        return [
            row[: round(share * BINS)].sum() / self.steps
            for row, share in zip(self.counts, shares, strict=True)
        ]
