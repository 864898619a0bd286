"""The results of SMC: weighted plans, estimates from them, and resampling."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike, NDArray

from dualwalk_reference.chance import RESAMPLING, Seeded

from ..arguments import whole_number
from ..errors import InputError
from ..graph.merging import Merging
from ..graph.model import Integers

LEAST_STAGE_SIZE = 5  # The effective particles of each stage of a run that can be trusted.
MOST_SPREAD = 0.5  # The standard deviation of such runs' log totals.


class Stage(NamedTuple):
    """What one stage of a run did.

    Attributes:
        run: Which run, from 0.
        number: Which stage, from 1. Each divides one region in two.
        attempts: The trees that it drew.
        acceptance: The fraction of them that gave a particle.
        effective_size: (Σ w)² / Σ w² of this stage's weights. The run is worth far fewer plans.
        ancestors: How many of this stage's particles the final plans descend from.
        effective_ancestors: The same ratio, of the final weight that descends from each of them.
        moves: How many of its moves changed a particle.
    """

    run: int
    number: int
    attempts: int
    acceptance: float
    effective_size: float
    ancestors: int
    effective_ancestors: float
    moves: int


class Estimate(NamedTuple):
    """A weighted mean, its standard error, and how many independent plans would give that error.

    The last two come from how far the runs' own means differ, so with one run they are NaN. They
    are NaN too if the runs are so small that they may share a bias: if a stage has under 5
    effective particles, or their log totals have a standard deviation of 0.5 or more. Each is a
    number, or an array if each plan had a row of values.

    Attributes:
        mean: The mean of the runs' weighted means. Each counts by its estimate of the law's total,
            so that their bias falls as runs are added.
        error: Its standard error.
        effective_plans: How many independent plans would give that error. A few runs may agree by
            luck, so it is never put above the number of plans.
    """

    mean: Any
    error: Any
    effective_plans: Any


def exact_sum(values: NDArray[np.floating]) -> float:
    """Add up some numbers with one rounding, so that no library's order of adding them counts.

    It gives what `math.fsum` does. For many numbers, it first takes off their leading bits and adds
    those without any rounding, as in Rump, Ogita and Oishi, *Accurate Floating-Point Summation*.
    """
    left, sums = np.asarray(values, np.float64), []
    while len(left) > 256 and 0 < (largest := float(abs(left).max())) < 2.0**900:
        coarse = 2.0 ** math.frexp(2 * len(left) * largest)[1]
        leading = left + coarse - coarse
        sums.append(leading.sum())
        left = left - leading
        left = left if len(sums) < 2 else left[left != 0]
    return math.fsum([*sums, *left.tolist()])


def effective_size(weights: NDArray[np.floating]) -> float:
    """Return the effective sample size of some weights, (Σ w)² / Σ w²."""
    weights = weights[weights != 0]
    return exact_sum(weights) ** 2 / exact_sum(weights * weights)


def log_mean(logs: Sequence[float]) -> float:
    """Return the log of the mean of some numbers, from their logs, without overflow."""
    return max(logs) + math.log(np.mean(np.exp(np.subtract(logs, max(logs)))))


def across_runs(
    means: NDArray[np.float64], variances: NDArray[np.float64], weights: NDArray[np.float64]
) -> tuple[Any, Any, Any]:
    """Pool weighted runs. Return the mean, its error by leaving out each run, and the variance."""
    shares, runs = weights / weights.sum(), effective_size(weights)
    mean, between_runs = moments(means, shares)
    with np.errstate(invalid="ignore", divide="ignore"):
        shifts = (mean - means).T * shares / (1 - shares)
        error = np.sqrt((shifts**2).sum(axis=-1) * (runs - 1) / runs)
    return mean, error, between_runs + (shares * variances.T).sum(axis=-1)


def moments(values: NDArray[Any], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the weighted mean and variance. A value that never varies has exactly no variance."""
    values, weights = values[weights > 0], weights[weights > 0]
    mean = values[0] + np.average(values - values[0], axis=0, weights=weights)
    return np.array([mean, np.average((values - mean) ** 2, axis=0, weights=weights)])


def systematic(weights: NDArray[np.float64], size: int, offset: float) -> Integers:
    """Return the indices of `size` plans, by systematic resampling in proportion to the weights.

    The `offset`, from 0 to below 1, places the evenly spaced points.
    """
    places = np.flatnonzero(weights > 0)
    ends = np.cumsum(weights[places])
    points = (np.arange(size) + offset) / size * ends[-1]
    return np.asarray(places[np.searchsorted(ends[:-1], points, side="right")], np.int64)


def resampled_places(weights: NDArray[np.float64], size: int, seed: int, run: int) -> Integers:
    """Return the places of the `size` plans that a seed resamples from one of its runs."""
    return systematic(weights, size, (Seeded(seed).at(RESAMPLING, run).key >> 11) * 2.0**-53)


@frozen(eq=False, repr=False)
class Particles:
    """Weighted plans, one run after another. Those of a run are related, and not independent.

    Attributes:
        assignments: By plan and then by node, a district from 0.
        weights: By plan. They sum to 1, and each run has an equal share of that.
        log_totals: By run, the estimate that `log_total` describes.
        run: By plan, its run, from 0.
        particle: By plan, its place in its run as drawn. Only resampling repeats one.
        cut_edges: By plan, the edges between different districts.
        tallies: For each tallied column, its sums by plan and then by district.
        stages: A `Stage` for each stage of each run.
        seed: The seed given, or the one that was drawn.
        moves: The merge-split steps, or *moves*, that each particle took in each stage.
    """

    assignments: NDArray[np.int16]
    weights: NDArray[np.float64]
    log_totals: tuple[float, ...]
    run: Integers
    particle: Integers
    cut_edges: Integers
    tallies: Mapping[str, NDArray[np.float64]]
    stages: tuple[Stage, ...]
    seed: int
    moves: int

    def __repr__(self) -> str:
        runs = len(self.log_totals)
        noun = "runs" if runs > 1 else "run"
        return f"<dualwalk.Particles: {len(self.weights):,} plans from {runs} {noun}>"

    @property
    def log_total(self) -> float:
        """An estimate of the log of the law's normalising constant, from all the runs.

        That is Σ over plans of ∏ τ_c · exp(−penalty) over their districts, divided by the graph's
        τ_c, where τ_c counts county trees, or spanning trees if there are no counties. Under the
        seam-weighted law, each plan counts once for each way to join its districts into one tree.
        Each price that is due multiplies its term by exp(−price). With regions, the divisor is the
        product of their τ_c.
        """
        return log_mean(self.log_totals)

    def _by_run(self) -> list[Integers]:
        """Return the rows of each run."""
        return np.split(np.arange(len(self.run)), len(self.log_totals))

    def estimate(self, values: ArrayLike) -> Estimate:
        """Estimate the mean of some quantity under the law.

        Args:
            values: The quantity's value, or a row of values, for each plan.

        Returns:
            The weighted mean and its error, for each column if there are rows.

        Raises:
            InputError: The values are not numbers, or there is not one, or one row, for each plan.
        """
        try:
            given = np.asarray(values, np.float64)
        except (TypeError, ValueError) as cause:
            raise InputError(f"values must be numbers: {cause}") from cause
        if given.shape[:1] != self.weights.shape:
            raise InputError(
                f"values must have a row for each of {len(self.weights):,} plans, not the shape "
                f"{given.shape}"
            )
        by_run = np.array([moments(given[rows], self.weights[rows]) for rows in self._by_run()])
        totals = np.exp(np.subtract(self.log_totals, max(self.log_totals)))
        mean, error, variance = across_runs(by_run[:, 0], by_run[:, 1], totals)
        if len(totals) > 1 and (
            np.std(self.log_totals, ddof=1) >= MOST_SPREAD
            or min(stage.effective_size for stage in self.stages) < LEAST_STAGE_SIZE
        ):
            error = error * np.nan
        with np.errstate(invalid="ignore", divide="ignore"):
            return Estimate(mean, error, np.minimum(variance / error**2, len(given)))

    def resampled(self, size: int | None = None) -> "Particles":
        """Return plans of equal weight, resampled from these.

        Each is repeated in proportion to its weight, to within one copy, as the seed decides. That
        adds noise and no information, so prefer the weights wherever they can be used.

        Args:
            size: How many plans to take from each run. The default is as many as it has.
        """
        runs, chosen = self._by_run(), []
        size = len(runs[0]) if size is None else whole_number("size", size, 1)
        for run_rows in runs:
            weights, run = self.weights[run_rows], self.run[run_rows[0]]
            chosen.append(run_rows[resampled_places(weights, size, self.seed, run)])
        rows = np.concatenate(chosen)
        return evolve(
            self,
            weights=np.full(len(rows), 1 / len(rows)),
            tallies={name: sums[rows] for name, sums in self.tallies.items()},
            **{name: getattr(self, name)[rows] for name in BY_PLAN},
        )


BY_PLAN = ("assignments", "run", "particle", "cut_edges")


def pooled(runs: Sequence[Particles]) -> Particles:
    """Return the plans of several runs as one `Particles`, in which the runs weigh the same."""
    if len(runs) == 1:
        return runs[0]
    by_plan: dict[str, Any] = {
        name: np.concatenate([getattr(run, name) for run in runs]) for name in BY_PLAN
    }
    return evolve(
        runs[0],
        weights=np.concatenate([run.weights for run in runs]) / len(runs),
        log_totals=tuple(total for run in runs for total in run.log_totals),
        tallies={
            name: np.concatenate([run.tallies[name] for run in runs]) for name in runs[0].tallies
        },
        stages=tuple(stage for run in runs for stage in run.stages),
        **by_plan,
    )


def unmerged(run: Particles, merging: Merging) -> Particles:
    """Return plans of merged units as plans of the user's nodes, with their cut edges."""
    parts = np.array_split(run.assignments, 1 + len(run.weights) * len(merging.borders) // 2**22)
    cut_edges = np.concatenate([merging.cut_edges(plans) for plans in parts])
    return evolve(run, assignments=run.assignments.take(merging.of_node, 1), cut_edges=cut_edges)
