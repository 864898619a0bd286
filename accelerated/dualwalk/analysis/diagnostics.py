"""Measures how far an ensemble can be trusted: R-hat, effective sample size and standard errors.

A chain's come from `mixing`. The plans of a run of SMC have no order, so its errors come only from
the differences between runs.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from ..graph.model import Integers
from ..particles.results import across_runs, effective_size, systematic
from .batches import Floats
from .mixing import MIN_DRAWS, bulk_ess, r_hat, standard_error
from .scores import TIE

R_HAT_LIMIT = 1.05
GROUPS_OF_RUNS = 4  # R-hat compares this many groups of pooled runs, as it would so many chains.

Values = Sequence[NDArray[Any]]  # One score's values, by chain or run and then by plan.


class Mixing(NamedTuple):
    """One score's R-hat and effective sample size. Each is NaN if there are too few draws."""

    r_hat: float
    ess: float


def is_constant(values: Values) -> bool:
    return bool(np.ptp(np.concatenate(values, dtype=np.float64)) <= TIE)


def student_widening(degrees_of_freedom: float) -> float:
    """Return the factor that makes ± two errors the matching interval of Student's t."""
    return float(stdtrit(degrees_of_freedom, ndtr(2))) / 2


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

    def pooled(self, columns: int | Integers) -> Floats:
        """Return one column, or several, of all the chains or runs in turn."""
        return np.concatenate([table[:, columns] for table in self.tables])

    @property
    def run_weights(self) -> Floats:
        """How much each run counts, which is equally."""
        return np.ones(len(self.tables))

    @property
    def groups(self) -> list[range]:
        """The runs that R-hat takes together. Each stands alone."""
        return [range(run, run + 1) for run in range(len(self.tables))]

    @property
    def most_worth(self) -> float:
        """The most independent plans that runs are known to be worth. It bounds their errors."""
        return math.inf

    @cached_property
    def pooled_weights(self) -> Floats:
        """The weight of every plan. A step of a chain has 1, and a run's plans share its weight."""
        if self.weights is None:
            return np.ones(self.plans)
        by_run = zip(self.weights, self.run_weights, strict=True)
        return np.concatenate([weights / weights.sum() * of_run for weights, of_run in by_run])

    @cached_property
    def degrees_of_freedom(self) -> float:
        """Those of an error: for runs, their effective number less one. Chains have plenty."""
        return math.inf if self.weights is None else effective_size(self.run_weights) - 1

    @property
    def widening(self) -> float:
        """The factor on every error. For runs it is the `student_widening`."""
        return 1 if self.weights is None else student_widening(self.degrees_of_freedom)

    @cached_property
    def unmoved_chains(self) -> int:
        """The number of chains whose plans all have the same scores."""
        if self.weights is not None:
            return 0
        return sum(bool((abs(table - table[:1]) <= TIE).all()) for table in self.tables)

    def mean(self, values: Values) -> float:
        return float(np.average(np.concatenate(values), weights=self.pooled_weights))

    @cached_property
    def _compared_plans(self) -> Integers:
        """A row for each chain or group of runs, with as many of its plans as the shortest has.

        Chains are thinned evenly, and runs are resampled by weight. R-hat splits each row in half,
        and a run lists related plans together, so its plans are dealt to the two halves in turn.
        """
        ends = np.cumsum([len(table) for table in self.tables])
        by_table = np.split(np.arange(self.plans), ends[:-1])
        groups = [np.concatenate([by_table[index] for index in group]) for group in self.groups]
        size = min(map(len, groups))
        if self.weights is None:
            return np.array([plans[np.arange(size) * len(plans) // size] for plans in groups])
        dealt, weights = np.r_[0:size:2, 1:size:2], self.pooled_weights
        return np.array([plans[systematic(weights[plans], size, 0.5)[dealt]] for plans in groups])

    def _stacked(self, values: Values) -> Floats:
        """Return the values of the `_compared_plans`, rounded so that equals have equal ranks."""
        return np.concatenate(values, dtype=np.float64)[self._compared_plans].round(12)

    @cached_property
    def _within_runs(self) -> tuple[Integers, Integers, Floats]:
        """Where each run begins among all the plans, its length, and each plan's share of it."""
        lengths = np.array([len(table) for table in self.tables])
        shares = np.concatenate([weights / weights.sum() for weights in self.weights or ()])
        return lengths.cumsum() - lengths, lengths, shares

    def _across_runs(self, values: Values) -> tuple[float, float]:
        """Return the mean's standard error, by leaving out each run in turn, and the variance."""
        starts, lengths, weights = self._within_runs
        gaps = np.concatenate(values, dtype=np.float64)
        gaps -= gaps[weights.argmax()]  # So a value that never varies has exactly no variance.
        means = np.add.reduceat(gaps * weights, starts)
        variances = np.add.reduceat((gaps - means.repeat(lengths)) ** 2 * weights, starts)
        _, error, variance = across_runs(means, variances, self.run_weights)
        return float(np.maximum(error, np.sqrt(variance / self.most_worth))), float(variance)

    def error(self, values: Values) -> float:
        """Return the Monte Carlo standard error of the mean, times the `widening`."""
        if self.weights is None:
            return standard_error(self._stacked(values)) * self.widening
        return self._across_runs(values)[0] * self.widening

    def mixing(self, values: Values) -> Mixing:
        """Return R-hat and the effective sample size. A single run of SMC has neither.

        A chain that has never moved is worth one plan. Runs may agree by luck, so they are never
        worth more plans than they hold.
        """
        table, count = self._stacked(values), len(self.tables)
        if self.weights is None:
            ess, unmoved = bulk_ess(table), self.unmoved_chains
            return Mixing(r_hat(table), ess * (1 - unmoved / count) + unmoved)
        error, variance = self._across_runs(values)
        with np.errstate(invalid="ignore", divide="ignore"):
            ess = np.minimum(variance / np.float64(error) ** 2, self.plans)
        # A rare value may be lost in resampling, and the runs then agree wholly.
        across = r_hat(table) if np.ptp(table) else 1.0
        return Mixing(across if count > 1 else math.nan, float(ess / self.widening**2))


class StoppedChains(Draws):
    """Chains that were stopped at the first check that they passed.

    That favours a check at which their errors came out too small, so those are widened. Without it,
    two errors held about 95% of the time on small problems, with nothing to spare.
    """

    @property
    def widening(self) -> float:
        return 1.15


@frozen(eq=False, slots=False)
class PooledDraws(Draws):
    """Runs of SMC that each count in proportion to a weight, whose log is in `log_weights`.

    The weights make up for the bias of a small run, so no run need agree with the others alone.
    None is worth more than the fewest effective particles of its stages, its `least_stage_sizes`.
    """

    log_weights: Sequence[float] = field(kw_only=True)
    least_stage_sizes: Sequence[float] = field(kw_only=True)

    @cached_property
    def most_worth(self) -> float:
        worths = np.minimum(self.least_stage_sizes, [len(table) for table in self.tables])
        return float(self.run_weights.sum() ** 2 / (self.run_weights**2 / worths).sum())

    @cached_property
    def run_weights(self) -> Floats:
        """How much each run counts. None falls to 0, since each may have to be resampled."""
        return np.exp(np.maximum(np.subtract(self.log_weights, max(self.log_weights)), -500))

    @property
    def groups(self) -> list[range]:
        """The runs that R-hat takes together. They are dealt to the groups in turn."""
        runs = len(self.tables)
        return [range(first, runs, GROUPS_OF_RUNS) for first in range(min(runs, GROUPS_OF_RUNS))]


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
    draws: Draws,
    names: Sequence[str],
    watched: Sequence[str],
    *,
    are_unrelated: bool = False,
    has_one_plan: bool = False,
) -> Diagnosis:
    """Return the worst diagnostics of the `watched` columns. `names` are those of all the columns.

    A share that never varies fails, unless the chains or runs are known to have started
    independently, which is what `are_unrelated` says. Chains that have never moved are worth one
    plan each, unless the law is known to have just that plan, which is what `has_one_plan` says.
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
        is_long_enough = draws.weights is not None or min(map(len, draws.tables)) >= MIN_DRAWS
        are_stuck = draws.unmoved_chains == len(draws.tables) and not has_one_plan
        worth = len(draws.tables) if are_stuck else min(draws.plans, draws.most_worth)
        highest_r_hat, ess = (
            (1.0, worth) if are_unrelated and is_long_enough else (math.nan, math.nan)
        )
        stuck = stuck if varying else tuple(watched)
        return Diagnosis(highest_r_hat, ess, stuck[0], stuck[0], stuck)
    # NumPy takes a NaN for both the greatest and the least.
    r_hats, sizes = np.transpose(list(varying.values()))
    highest, fewest = list(varying)[r_hats.argmax()], list(varying)[sizes.argmin()]
    return Diagnosis(varying[highest].r_hat, varying[fewest].ess, highest, fewest)
