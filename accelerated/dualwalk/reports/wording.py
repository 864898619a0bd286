"""How a report writes its numbers and its lists."""

import math

from ..analysis.comparison import Statistic


def number(value: float, form: str) -> str:
    if math.isnan(value):
        return "unknown"
    if value > 1e12:  # An R-hat, of chains that each stay at a value of their own.
        return "infinite"
    text = format(value, form)
    return text.replace("-", "−") if text.strip("+-0.%") else text.lstrip("+-")


def part(fraction: float) -> str:
    """Rounding never turns a few into none, or most into all."""
    if 0 < (fraction := round(fraction, 12)) < 1:
        text = f"{fraction:.1%}"
        return {"0.0%": "<0.1%", "100.0%": ">99.9%"}.get(text, text)
    return "all" if fraction > 0 else "none"


def parts(statistic: Statistic) -> list[str]:
    """Below, equal and above."""
    below, equal = statistic.below, statistic.equal
    return [part(below), part(equal), part(1 - below - equal)]


def margin(statistic: Statistic) -> str:
    """Two standard errors, in percentage points."""
    return number(max(200 * statistic.error, 0.1), ".1f")


def r_hat_text(r_hat: float) -> str:
    """Rounded up, so that one which is over the limit never reads as the limit."""
    return number(math.ceil(r_hat * 1000 - 1e-9) / 1000 if math.isfinite(r_hat) else r_hat, ".3f")


def ess_text(ess: float) -> str:
    """Rounded down, likewise."""
    return number(ess // 1, ",.0f")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
