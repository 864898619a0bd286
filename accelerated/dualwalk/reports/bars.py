"""Sorts an ensemble's values of one score into the bars of a histogram."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.batches import Floats

LONE_WIDTH = 0.01  # Of the only bar, if all the values are one fraction.


class Bars(NamedTuple):
    """A histogram whose bars are side by side, and of one width.

    Attributes:
        start: The value at which the first begins.
        width: That of each.
        heights: The fraction of the ensemble in each.
    """

    start: float
    width: float
    heights: Floats

    @property
    def centres(self) -> Floats:
        return self.start + self.width * (np.arange(len(self.heights)) + 0.5)

    def place_of(self, value: float) -> float:
        """Return how many bars from the start a value lies. Infinity is at the end."""
        return min((value - self.start) / self.width, len(self.heights) - 1e-6)


def _step_of(distinct: Floats) -> float:
    """Return the step by which sorted values rise, or a very small one if they have none."""
    if len(distinct) == 1:
        return LONE_WIDTH if distinct[0] % 1 else 1
    gaps, finest = np.diff(distinct), float(np.ptp(distinct)) / 10_000
    steps = gaps / gaps.min()
    return max(float(gaps.min()), finest) if abs(steps - steps.round()).max() < 1e-3 else finest


def bars_of(values: Floats, weights: Floats, marked: Sequence[float], most: int) -> Bars:
    """Return at most so many bars, which span the values and also those that are to be `marked`.

    If the values move by steps, as counts do, each bar holds the same number of steps.
    """
    spanned = np.concatenate([values, marked])
    distinct = np.unique(spanned[np.isfinite(spanned)].round(9))
    step = _step_of(distinct)
    steps = round(float(np.ptp(distinct)) / step) + 1
    steps_in_bar = -(-steps // most)
    start, width = float(distinct[0]) - step / 2, step * steps_in_bar
    count = -(-steps // steps_in_bar)
    if np.isinf(marked).any():  # Leave room for it, apart from the ensemble.
        width, count = 2 * width, max(count, 3)
    places = ((values - start) / width).clip(0, count - 1).astype(int)
    return Bars(start, width, np.bincount(places, weights / weights.sum(), count))
