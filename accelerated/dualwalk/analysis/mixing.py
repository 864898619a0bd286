"""R-hat, the effective sample size and the standard error of a table with a row for each chain.

They are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-Normalization, Folding, and
Localization: An Improved R-hat for Assessing Convergence of MCMC". They decide what `judge` draws
next, so they may not change with a library's version. Tests hold them to those of arviz-stats.
"""

import math

import numpy as np
from scipy.special import ndtri

from .batches import Floats

MIN_DRAWS = 8  # In a row. With fewer, each figure is NaN.


def _halves(table: Floats) -> Floats:
    """Cut each row in two, so that a drift shows as a difference between rows.

    An only row is cut in four. Where a length is odd, one draw is left out.
    """
    if len(table) == 1:
        table = table[0, table.size % 2 :].reshape(2, -1)
    half = table.shape[1] // 2
    return np.concatenate([table[:, :half], table[:, -half:]])


def _normal_scores(table: Floats) -> Floats:
    """Replace each value by the normal quantile of its rank in the table. Equals share a rank."""
    _, places, counts = np.unique(table, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (table.size + 1 / 4))[places])


def _variances(rows: Floats) -> tuple[np.float64, np.float64]:
    """Return the variance within a row, and an estimate of the law's that counts the rows' gaps."""
    within = rows.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / rows.shape[1]) + rows.mean(axis=1).var(ddof=1)


def r_hat(table: Floats) -> float:
    """Return the greater R-hat, of the values' ranks and of their distances from the median."""
    if table.shape[1] < MIN_DRAWS:
        return math.nan
    rows = _halves(table)
    forms = (_normal_scores(form) for form in (rows, abs(rows - np.median(rows))))
    with np.errstate(all="ignore"):
        ratios = [overall / within for within, overall in map(_variances, forms)]
    return float(np.sqrt(np.fmax.reduce(ratios)))


def _effective_size(rows: Floats) -> float:
    """Return the draws over their autocorrelation time, by Geyer's initial monotone sequence.

    Correlations are summed two lags at a time, until a pair's sum is not positive. No pair counts
    for more than the one before it.
    """
    if np.ptp(rows) < 1e-15:
        return rows.size
    length, (within, overall) = rows.shape[1], _variances(rows)
    spectrum = np.fft.rfft(rows - rows.mean(axis=1, keepdims=True), 2 << length.bit_length())
    covariances = np.fft.irfft((abs(spectrum) ** 2).mean(axis=0))[:length] / length
    correlations = np.r_[1, 1 - (within - covariances[1:]) / overall]
    pairs = correlations[: 2 * max(1, (length - 1) // 2)].reshape(-1, 2)
    sums = pairs.sum(axis=1)
    end = int(np.argmax(np.r_[sums[:-1] <= 0, True]))
    last_lag = pairs[end, 0] if sums[end] >= 0 else max(0, pairs[end, 0])
    time = 2 * np.minimum.accumulate(sums[:end]).sum() - 1 + last_lag
    return float(rows.size / max(time, 1 / math.log10(rows.size)))


def bulk_ess(table: Floats) -> float:
    """Return the effective sample size of the values' ranks."""
    if table.shape[1] < MIN_DRAWS:
        return math.nan
    return _effective_size(_normal_scores(_halves(table)))


def standard_error(table: Floats) -> float:
    """Return the Monte Carlo standard error of the mean."""
    if table.shape[1] < MIN_DRAWS:
        return math.nan
    return float(table.std(ddof=1)) / math.sqrt(_effective_size(_halves(table)))
