"""Fitting the tilt: a linear function that lets SMC look ahead to the energies still to come.

A stage charges only the districts that it has finished. Left so, the particles that put off their
costly districts would crowd out the rest, and then fail together. But a column's sums over the
districts have the same total in every plan, and so does their number. So any linear function of the
sums can be taken off the energy without changing π. We take the one that makes an average of the
favoured districts an average district, which charges each region for what it still has to make.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..problems.energy import Energy
from .results import effective_size
from .task import Tilt

RIDGE = 0.02  # Keeps a slope finite when no favoured districts average out.
LEAST_DISTRICTS = 4  # The least effective number of the trial's districts that a slope may leave.
STEEP_RANGE = 10  # An energy is steep if its values in the trial range over more than this.
LEAST_SPREAD = 1e-6  # A column's sums must vary by this fraction of their size to get a slope.
STEPS_PER_UNIT = 16  # A fit is rounded to these, so that a library's last digits do not count.


def _columns_read(energy: Energy, sums: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the columns that change the energy, so that a tally it ignores changes no draw."""
    values, columns = energy.of(sums), np.arange(sums.shape[1])
    shuffled = (np.where(columns == column, np.roll(sums, 1, axis=0), sums) for column in columns)
    return np.array([not np.array_equal(energy.of(altered), values) for altered in shuffled], bool)


def _softmax(exponents: NDArray[np.float64]) -> NDArray[np.float64]:
    odds = np.exp(exponents - exponents.max())
    return np.asarray(odds / odds.sum())


def _slopes(gaps: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the slopes at which the `gaps` from the average all but cancel.

    Each district, whose energy is in `values`, is weighted by exp(slopes · gaps − values).
    """
    # The ridge would hold back a steep slope, so a steep and linear energy is fitted as such.
    linear_fit = np.linalg.lstsq(np.column_stack([gaps, np.ones(len(gaps))]), values)[0][:-1]
    is_steep = np.ptp(values) > STEEP_RANGE
    if is_steep and effective_size(_softmax(gaps @ linear_fit - values)) > 0.99 * len(values):
        return np.asarray(np.round(linear_fit * STEPS_PER_UNIT) / STEPS_PER_UNIT)
    from scipy.optimize import minimize  # Slow to import.
    from scipy.special import logsumexp

    def cost(slopes: NDArray[np.float64]) -> float:
        return float(logsumexp(gaps @ slopes - values) + RIDGE / 2 * slopes @ slopes)

    def gradient(slopes: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(_softmax(gaps @ slopes - values) @ gaps + RIDGE * slopes)

    found = minimize(cost, np.zeros(gaps.shape[1]), jac=gradient, method="BFGS", tol=1e-10)
    return np.asarray(np.round(found.x * STEPS_PER_UNIT) / STEPS_PER_UNIT)


def _shrunk(
    slopes: NDArray[np.float64], gaps: NDArray[np.float64], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Halve the slopes until the weights that they give do not rest on a few of the districts."""
    distinct = np.unique(gaps, axis=0, return_index=True)[1]
    gaps, values = gaps[distinct], values[distinct]
    least = max(LEAST_DISTRICTS, effective_size(_softmax(-values)) / 2)
    while slopes.any() and effective_size(_softmax(gaps @ slopes - values)) < least:
        slopes = np.trunc(slopes * STEPS_PER_UNIT / 2) / STEPS_PER_UNIT
    return slopes


def fitted_tilt(energy: Energy, sums: NDArray[np.float64], average: NDArray[np.float64]) -> Tilt:
    """Fit a tilt to a trial: a row of sums for each district of plans drawn without the energy.

    `average` holds the tallies of an average district. The outlines that may follow those get no
    slope, since the perimeters' total differs between plans.
    """
    values, slopes = energy.checked(sums), np.zeros(len(average))
    if not (is_allowed := np.isfinite(values)).any():
        return Tilt(slopes, 0.0)
    least, is_read = float(values.min()), _columns_read(energy, sums)[: len(average)]
    sums = sums[:, : len(average)]
    # A slope fitted to the rounding of equal sums would be so steep that its own rounding counted.
    is_read &= sums.std(axis=0) > LEAST_SPREAD * abs(sums).max(axis=0)
    units = 2.0 ** np.frexp(sums.std(axis=0))[1]
    gaps, values = ((sums - average) / units)[is_allowed], values[is_allowed] - least
    if is_read.any():
        slopes[is_read] = _shrunk(_slopes(gaps[:, is_read], values), gaps[:, is_read], values)
    exponents = gaps @ slopes - values
    level = -exponents.max() - math.log(np.exp(exponents - exponents.max()).sum() / len(sums))
    slopes /= units
    return Tilt(
        slopes, least + round(level * STEPS_PER_UNIT) / STEPS_PER_UNIT - math.fsum(slopes * average)
    )
