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
LEAST_OF_TWO_PARTIES = 0.7  # Their usual share of all the votes, even where it is low.
# The people in a typical unit, for a count to be implausible if it is never above 1, or above 100.
PEOPLE_FOR_FRACTIONS, PEOPLE_FOR_PERCENTAGES = 10, 200


def _has_fractions(values: Values) -> bool:
    return bool((values % 1).any())


def _people(graph: Graph) -> Values:
    return np.asarray(graph.weights * graph.resolution, np.float64)


def why_not_counts(graph: Graph, name: str, values: Values) -> str | None:
    """Return the reason why a column must hold percentages or fractions, or None if it need not.

    One that only may gets a note.
    """
    is_named, people = bool(SHARE_NAME.search(name)), np.median(_people(graph))
    if is_named and 1 < values.max() <= 100:
        return (
            f"{name} is named as percentages are, and is never above 100 (if it counts, rename it)"
        )
    if not _has_fractions(values):
        return None
    if values.max() <= 1 and (is_named or people >= PEOPLE_FOR_FRACTIONS):
        return f"{name} holds fractions, none above 1"
    if np.quantile(values, 0.99) <= 100 and people >= PEOPLE_FOR_PERCENTAGES:
        text = (
            f"{name} has decimals and stays under 100, in units of about {people:,.0f} people. It "
            "is taken as counts, but if it holds percentages the scores are wrong"
        )
        note("numbers", text, is_doubtful=True)
    return None


def why_not_votes(graph: Graph, columns: Mapping[str, Values]) -> str | None:
    """Return the reason why two parties' columns must hold percentages or fractions, or None.

    Counts follow the population, and percentages do not. Where all the units are alike, as on a
    made-up grid, the two can be the same, and there is only a note. A few odd units decide nothing.
    """
    for name, values in columns.items():
        if cause := why_not_counts(graph, name, values):
            return cause
    first, second = columns.values()
    if not (is_cast := first + second > 0).any():
        return None
    low, middle, high = np.quantile((first + second)[is_cast], (0.1, 0.5, 0.9))
    few, many = np.quantile(_people(graph)[is_cast], (0.1, 0.9))
    has_fractions = _has_fractions(first) or _has_fractions(second)
    whole, names = 1 if high <= 1 + ROUNDING else 100, " and ".join(columns)
    if high > whole * (1 + ROUNDING) or not (whole > 1 or has_fractions):
        return None
    is_most_of_whole = low >= LEAST_OF_TWO_PARTIES * whole
    if is_most_of_whole and high - low <= 2 * ROUNDING * whole:
        cause = f"{names} add up to {middle:.3g} in unit after unit"
        are_alike = few == many or whole / 1.5 <= few <= many <= whole * 1.5
        if not are_alike or (has_fractions and few > whole * 1.5):
            return cause
        text = f"{cause}. They are taken as counts, but if they are shares the scores are wrong"
        note("votes", text, is_doubtful=True)
        return None
    ignore_size = many > 2 * few and (high / low) ** 2 * few < many
    if ignore_size and (is_most_of_whole or few >= PEOPLE_FOR_PERCENTAGES):
        return f"{names} add up to about {middle:.3g}, and under {whole}, in units of every size"
    return None
