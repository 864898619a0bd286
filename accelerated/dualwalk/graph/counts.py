"""Telling columns of counts from percentages and fractions, whose sums by district mean nothing."""

import re
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..notes import note
from .model import Graph

Values: TypeAlias = NDArray[np.float64]

SHARE_NAME = re.compile(r"%|pct|percent|share|frac|proportion", re.I)
ROUNDING = 0.011  # Rounded shares may miss their whole by this fraction of it.
LEAST_OF_TWO_PARTIES = 0.7  # Their share of all the votes, in nine units out of ten.
LEAST_PEOPLE = 10  # In a typical unit, for a count that is never above 1 to be implausible.


def _has_fractions(values: Values) -> bool:
    return bool((values % 1).any())


def _people(graph: Graph) -> Values:
    return np.asarray(graph.weights * graph.resolution, np.float64)


def why_not_counts(graph: Graph, name: str, values: Values) -> str | None:
    """Return the reason why a column must hold percentages or fractions, or None if it need not."""
    if SHARE_NAME.search(name) and 1 < values.max() <= 100:
        return f"{name} is named as percentages are, and is never above 100"
    is_implausible = SHARE_NAME.search(name) or np.median(_people(graph)) >= LEAST_PEOPLE
    if values.max() <= 1 and _has_fractions(values) and is_implausible:
        return f"{name} holds fractions, none above 1"
    return None


def why_not_votes(graph: Graph, columns: Mapping[str, Values]) -> str | None:
    """Return the reason why two parties' columns must hold percentages or fractions, or None.

    Counts follow the population, and percentages stay near 100 whatever it is. Where all the units
    are alike, as on a made-up grid, the two can be the same, and there is only a note.
    """
    for name, values in columns.items():
        if cause := why_not_counts(graph, name, values):
            return cause
    first, second = columns.values()
    is_cast = first + second > 0
    totals, people = (first + second)[is_cast], _people(graph)[is_cast]
    has_fractions = _has_fractions(first) or _has_fractions(second)
    whole = 1 if totals.max(initial=0) <= 1 + ROUNDING else 100
    if not totals.size or totals.max() > whole * (1 + ROUNDING) or not (whole > 1 or has_fractions):
        return None
    names, (few, many) = " and ".join(columns), np.quantile(people, (0.1, 0.9))
    if (abs(totals - whole) <= ROUNDING * whole).all():
        cause = f"{names} add up to {whole} in every unit that has any"
        if np.ptp(people) or (has_fractions and people[0] > whole):
            return cause
        text = f"{cause}. They are taken as counts, but if they are shares the scores are wrong"
        note("votes", text, is_doubtful=True)
    elif np.quantile(totals, 0.1) >= LEAST_OF_TWO_PARTIES * whole and many > 2 * few:
        return f"{names} add up to nearly {whole} in units of every size"
    return None
