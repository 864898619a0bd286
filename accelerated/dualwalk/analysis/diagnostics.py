"""How far draws can be trusted: R-hat, effective samples and standard errors.

R-hat and a chain's effective samples are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner,
"Rank-Normalization, Folding, and Localization: An Improved R-hat for Assessing Convergence of
MCMC", as arviz-stats has them. Runs of SMC have no order, and only their differences show an error.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from ..ensembles.smc.results import estimate_from, moments, systematic
from .batches import Floats
from .scores import TIE

R_HAT_LIMIT = 1.05
LEAST_DRAWS = 8  # In a chain or a run, for any diagnostic.

Values = Sequence[NDArray[Any]]  # By chain or run, and then by plan.


class Mixing(NamedTuple):
    """NaN where there are too few draws to tell."""

    r_hat: float
    ess: float


def _arviz(name: str, table: Floats, **options: Any) -> float:
    from arviz_stats.base.array import array_stats  # Slow to import.

    if table.shape[1] < LEAST_DRAWS:
        return math.nan
    if len(table) == 1:  # Its halves stand in for two chains.
        table = table[0, table.size % 2 :].reshape(2, -1)
    with np.errstate(all="ignore"):
        return float(getattr(array_stats, name)(table, **options))


def is_constant(values: Values) -> bool:
    return bool(np.ptp(np.concatenate(values, dtype=np.float64)) <= TIE)


@frozen(eq=False, slots=False)
class Draws:
    """A table of scores for each chain; or for each run of SMC, if there are `weights`."""

    tables: Sequence[Floats]
    weights: Sequence[Floats] | None = None

    @property
    def plans(self) -> int:
        return sum(map(len, self.tables))

    def column(self, place: int) -> Values:
        return [table[:, place] for table in self.tables]

    @cached_property
    def pooled_weights(self) -> Floats:
        """Each step of a chain counts alike, and so does each run."""
        if self.weights is None:
            return np.ones(self.plans)
        return np.concatenate([own / own.sum() for own in self.weights])

    def mean(self, values: Values) -> float:
        return float(np.average(np.concatenate(values), weights=self.pooled_weights))

    @cached_property
    def _rows(self) -> list[Any]:
        """As many of each as the shortest has: chains thinned evenly, or runs resampled.

        R-hat halves each. A run lists relatives together, so they are dealt to both halves.
        """
        size = min(map(len, self.tables))
        if self.weights is None:
            return [np.arange(size) * len(table) // size for table in self.tables]
        dealt = np.r_[0:size:2, 1:size:2]
        return [systematic(own, size, 0.5)[dealt] for own in self.weights]

    def _square(self, values: Values) -> Floats:
        """Rounded, so that equal values have equal ranks."""
        rows = [own[chosen] for own, chosen in zip(values, self._rows, strict=True)]
        return np.array(rows, np.float64).round(12)

    def _across_runs(self, values: Values, weights: Sequence[Floats]) -> tuple[float, float]:
        """The error and the effective samples. Two errors are as wide as Student's t asks."""
        by_run = [
            moments(np.asarray(own, float), w) for own, w in zip(values, weights, strict=True)
        ]
        means, variances = np.transpose(by_run)
        found = estimate_from(means, variances, self.plans)
        widening = float(stdtrit(len(weights) - 1, ndtr(2))) / 2
        return float(found.error) * widening, float(found.effective_plans) / widening**2

    def error(self, values: Values) -> float:
        """The standard error of the mean."""
        if self.weights is not None:
            return self._across_runs(values, self.weights)[0]
        return _arviz("mcse", self._square(values), method="mean")

    def mixing(self, values: Values) -> Mixing:
        square = self._square(values)
        if self.weights is None:
            return Mixing(_arviz("rhat", square), _arviz("ess", square, method="bulk"))
        r_hat = _arviz("rhat", square) if len(square) > 1 else math.nan
        return Mixing(r_hat, self._across_runs(values, self.weights)[1])


class Diagnosis(NamedTuple):
    """The worst of the watched scores, and which those are; or else those that may be `stuck`."""

    r_hat: float
    ess: float
    highest: str
    fewest: str
    stuck: tuple[str, ...] = ()

    def passes(self, effective: int) -> bool:
        return self.r_hat <= R_HAT_LIMIT and self.ess >= effective


def diagnose(
    draws: Draws, names: Sequence[str], watched: Sequence[str], *, are_unrelated: bool = False
) -> Diagnosis:
    """A share that never varies fails, unless it is known that the draws `are_unrelated`."""
    columns = {name: draws.column(names.index(name)) for name in watched}
    found = {name: draws.mixing(own) for name, own in columns.items() if not is_constant(own)}
    # Only a fraction marks one district out. Many may have the same count, or a share of 0.
    stuck = tuple(name for name, own in columns.items() if name not in found and own[0][0] % 1)
    if not found or (stuck and not are_unrelated):
        is_shown = are_unrelated and min(map(len, draws.tables)) >= LEAST_DRAWS
        r_hat, ess = (1.0, draws.plans) if is_shown else (math.nan, math.nan)
        stuck = stuck if found else tuple(watched)
        return Diagnosis(r_hat, ess, stuck[0], stuck[0], stuck)
    # NumPy takes a NaN for both the greatest and the least.
    r_hats, sizes = np.transpose(list(found.values()))
    highest, fewest = list(found)[r_hats.argmax()], list(found)[sizes.argmin()]
    return Diagnosis(found[highest].r_hat, found[fewest].ess, highest, fewest)
