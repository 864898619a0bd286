"""Measures how far an ensemble can be trusted: R-hat, effective sample size and standard errors.

R-hat and a chain's effective sample size are those of Vehtari, Gelman, Simpson, Carpenter and
Bürkner, "Rank-Normalization, Folding, and Localization: An Improved R-hat for Assessing Convergence
of MCMC", as arviz-stats computes them. The plans of a run of SMC have no order, so its errors come
only from the differences between runs.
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
MIN_DRAWS = 8  # In a chain or a run, for any diagnostic.

Values = Sequence[NDArray[Any]]  # One score's values, by chain or run and then by plan.


class Mixing(NamedTuple):
    """One score's R-hat and effective sample size. Each is NaN if there are too few draws."""

    r_hat: float
    ess: float


def _arviz(name: str, table: Floats, **options: Any) -> float:
    """Compute a diagnostic of arviz-stats on a table that has a row for each chain."""
    from arviz_stats.base.array import array_stats  # Slow to import.

    if table.shape[1] < MIN_DRAWS:
        return math.nan
    if len(table) == 1:  # Its halves stand in for two chains.
        table = table[0, table.size % 2 :].reshape(2, -1)
    with np.errstate(all="ignore"):
        return float(getattr(array_stats, name)(table, **options))


def is_constant(values: Values) -> bool:
    return bool(np.ptp(np.concatenate(values, dtype=np.float64)) <= TIE)


@frozen(eq=False, slots=False)
class Draws:
    """The scores of an ensemble's plans.

    Attributes:
        tables: For each chain or run of SMC, a row for each plan and a column for each score.
        weights: For each run of SMC, its plans' weights. It is None for chains.
    """

    tables: Sequence[Floats]
    weights: Sequence[Floats] | None = None

    @property
    def plans(self) -> int:
        """The number of plans in all the chains or runs."""
        return sum(map(len, self.tables))

    def column(self, index: int) -> Values:
        return [table[:, index] for table in self.tables]

    @cached_property
    def pooled_weights(self) -> Floats:
        """The weight of every plan. Each step of a chain counts equally, and so does each run."""
        if self.weights is None:
            return np.ones(self.plans)
        return np.concatenate([weights / weights.sum() for weights in self.weights])

    def mean(self, values: Values) -> float:
        return float(np.average(np.concatenate(values), weights=self.pooled_weights))

    @cached_property
    def _rows(self) -> list[Any]:
        """For each table, a choice of as many rows as the shortest table has.

        Chains are thinned evenly, and runs are resampled by weight. R-hat splits each in half, and
        a run lists related plans together, so its rows are dealt to the two halves in turn.
        """
        size = min(map(len, self.tables))
        if self.weights is None:
            return [np.arange(size) * len(table) // size for table in self.tables]
        dealt = np.r_[0:size:2, 1:size:2]
        return [systematic(weights, size, 0.5)[dealt] for weights in self.weights]

    def _stacked(self, values: Values) -> Floats:
        """Stack the `_rows` of the values, rounded so that equal values have equal ranks."""
        rows = [chain[chosen] for chain, chosen in zip(values, self._rows, strict=True)]
        return np.array(rows, np.float64).round(12)

    def _across_runs(self, values: Values, weights: Sequence[Floats]) -> tuple[float, float]:
        """Return the standard error and effective sample size, from how the runs' means differ.

        The error is widened so that ± two errors is the matching interval of Student's t.
        """
        by_run = [
            moments(np.asarray(run_values, float), run_weights)
            for run_values, run_weights in zip(values, weights, strict=True)
        ]
        means, variances = np.transpose(by_run)
        estimate = estimate_from(means, variances, self.plans)
        widening = float(stdtrit(len(weights) - 1, ndtr(2))) / 2
        return float(estimate.error) * widening, float(estimate.effective_plans) / widening**2

    def error(self, values: Values) -> float:
        """Return the Monte Carlo standard error of the mean."""
        if self.weights is not None:
            return self._across_runs(values, self.weights)[0]
        return _arviz("mcse", self._stacked(values), method="mean")

    def mixing(self, values: Values) -> Mixing:
        """Return R-hat and the effective sample size. A single run of SMC has neither."""
        table = self._stacked(values)
        if self.weights is None:
            return Mixing(_arviz("rhat", table), _arviz("ess", table, method="bulk"))
        r_hat = _arviz("rhat", table) if len(table) > 1 else math.nan
        return Mixing(r_hat, self._across_runs(values, self.weights)[1])


class Diagnosis(NamedTuple):
    """The worst diagnostics among the watched scores, which are those that must converge.

    Attributes:
        r_hat: The highest R-hat.
        ess: The lowest effective sample size.
        highest: The name of the score with that R-hat.
        fewest: The name of the score with that effective sample size.
        stuck: The scores that never varied, if that may mean that the sampler was stuck. The first
            of them then stands for both `highest` and `fewest`.
    """

    r_hat: float
    ess: float
    highest: str
    fewest: str
    stuck: tuple[str, ...] = ()

    def passes(self, effective: int) -> bool:
        """Whether R-hat is within its limit, with at least `effective` effective samples."""
        return self.r_hat <= R_HAT_LIMIT and self.ess >= effective


def diagnose(
    draws: Draws, names: Sequence[str], watched: Sequence[str], *, are_unrelated: bool = False
) -> Diagnosis:
    """Return the worst diagnostics of the `watched` columns. `names` are those of all the columns.

    A share that never varies fails, unless the chains or runs are known to have started
    independently, which is what `are_unrelated` says.
    """
    columns = {name: draws.column(names.index(name)) for name in watched}
    varying = {
        name: draws.mixing(values) for name, values in columns.items() if not is_constant(values)
    }
    # Only a constant that is not a whole number suggests that one district never changed. Many
    # different districts may give the same count, or a share of 0.
    stuck = tuple(
        name for name, values in columns.items() if name not in varying and values[0][0] % 1
    )
    if not varying or (stuck and not are_unrelated):
        is_truly_constant = are_unrelated and min(map(len, draws.tables)) >= MIN_DRAWS
        r_hat, ess = (1.0, draws.plans) if is_truly_constant else (math.nan, math.nan)
        stuck = stuck if varying else tuple(watched)
        return Diagnosis(r_hat, ess, stuck[0], stuck[0], stuck)
    # NumPy takes a NaN for both the greatest and the least.
    r_hats, sizes = np.transpose(list(varying.values()))
    highest, fewest = list(varying)[r_hats.argmax()], list(varying)[sizes.argmin()]
    return Diagnosis(varying[highest].r_hat, varying[fewest].ess, highest, fewest)
