"""Formats the numbers and lists in a report's sentences."""

import math
from collections.abc import Sequence

from ..analysis.comparison import Statistic
from ..analysis.scores import TIE
from ..errors import counted

SAMPLER_NAMES = {"chain": "chains", "smc": "SMC"}
MAX_SCORES_NAMED = 6


def number(value: float, form: str) -> str:
    """Format a value with a true minus sign, and with no sign if it rounds to zero."""
    if math.isnan(value):
        return "unknown"
    if value > 1e12:  # An R-hat, of chains that each stay at a value of their own.
        return "infinite"
    text = format(value, form)
    return text.replace("-", "−") if text.strip("+-0.%") else text.lstrip("+-")


def fraction_text(fraction: float) -> str:
    """Write a fraction as a percentage, "none" or "all". Rounding never gives 0% or 100%."""
    if 0 < (fraction := round(fraction, 12)) < 1:
        text = f"{fraction:.1%}"
        return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text)
    return "all" if fraction > 0 else "none"


def imbalance_text(fraction: float, decimals: int = 1, limit: float = 0) -> str:
    """Write an imbalance as a percentage, with more decimals if it would not read as over `limit`.

    So only perfect balance reads as 0%.
    """
    while decimals < 12 and fraction > limit >= round(fraction, decimals + 2) - TIE:
        decimals += 1
    return f"{fraction:.{decimals}%}"


def balance_text(seats: Sequence[int]) -> str:
    """Say what a district that is in balance has. `seats` are empty if each has one."""
    return "an equal population for each seat" if seats else "an equal population"


def position_percentages(statistic: Statistic) -> list[str]:
    """Write the fractions of the ensemble that are below, equal to and above the plan."""
    below, equal = statistic.below, statistic.equal
    return [fraction_text(below), fraction_text(equal), fraction_text(1 - below - equal)]


def margin_text(statistic: Statistic) -> str:
    """Write two standard errors, in percentage points, and as at least 0.1."""
    return number(max(200 * statistic.error, 0.1), ".1f")


def r_hat_text(r_hat: float) -> str:
    """Write R-hat rounded up, so that one which is over the limit never reads as the limit."""
    return number(math.ceil(r_hat * 1000 - 1e-9) / 1000 if math.isfinite(r_hat) else r_hat, ".3f")


def ess_text(ess: float) -> str:
    """Write an effective sample size rounded down, so that too few never read as enough."""
    return number(ess // 1, ",.0f")


def extent_text(sampler: str, count: int, size: int) -> str:
    """Say how large an ensemble is, as in "4 chains of 1,000 steps"."""
    if sampler == "chain":
        return f"{counted(count, 'chain')} of {counted(size, 'step')}"
    return f"{counted(count, 'run')} of up to {counted(size, 'particle')}"


def listed(items: list[str]) -> str:
    """Join items as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def some_scores(titles: list[str]) -> str:
    """List the titles of scores, or the first few and a count of the rest."""
    named, more = titles[:MAX_SCORES_NAMED], len(titles) - MAX_SCORES_NAMED
    return listed([*named, counted(more, "other score")] if more > 0 else named)
