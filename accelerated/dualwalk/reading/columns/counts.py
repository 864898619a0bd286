"""Telling columns of counts from percentages and fractions, whose sums by district mean nothing.

Small counts can look just like either. They are refused too, until the user states what they are.
"""

import re
from collections.abc import Collection, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...graph.model import Graph, origin_of
from ...options import option
from ..lookup import names_like

Values: TypeAlias = NDArray[np.float64]

SHARE_NAME = re.compile(r"%|pct|percent|share|frac|proportion", re.I)
ROUNDING = 0.011  # Rounded shares may miss their whole by this fraction of it.
LEAST_OF_TWO_PARTIES = 0.7  # Their usual share of all the votes, even where it is low.
# The people in a typical unit, for a count to be implausible if it is never above 1, or above 100.
PEOPLE_FOR_FRACTIONS, PEOPLE_FOR_PERCENTAGES = 10, 200
# Prorating leaves the counts of undivided units whole, or this near it. By chance, a tenth of
# percentages are.
NEARLY_WHOLE, LEAST_NEARLY_WHOLE = 0.02, 0.4


def _has_fractions(values: Values) -> bool:
    return bool((values % 1).any())


def _people(graph: Graph) -> Values:
    return np.asarray(graph.weights * graph.resolution, np.float64)


def _are_prorated(values: Values) -> bool:
    """Return whether many of the values are whole numbers, apart from 0 and 100."""
    telling = values[(values >= 0.5) & (values != 100)]
    nearly_whole = np.count_nonzero(abs(telling - telling.round()) < NEARLY_WHOLE)
    return bool(nearly_whole > LEAST_NEARLY_WHOLE * len(telling))


def _unless_stated(graph: Graph, names: Collection[str], cause: str | None) -> str | None:
    """Return a cause with the way to overrule it, or None if the user has done so."""
    if cause is None or all(names_like(origin_of(graph).as_counts, name) for name in names):
        return None
    return (
        f"{cause} (for true counts, give {option('as_counts', list(names))}, as the graph is read)"
    )


def _sign_of_shares(graph: Graph, name: str, values: Values) -> str | None:
    is_named, people = bool(SHARE_NAME.search(name)), np.median(_people(graph))
    if is_named and 1 < values.max() <= 100:
        return f"{name} is named as percentages are, and is never above 100"
    if not _has_fractions(values):
        return None
    if values.max() <= 1 and (is_named or people >= PEOPLE_FOR_FRACTIONS):
        return f"{name} holds fractions, none above 1"
    is_small = np.quantile(values, 0.99) <= 100 and people >= PEOPLE_FOR_PERCENTAGES
    if is_small and not _are_prorated(values):
        return f"{name} has decimals and stays under 100, in units of about {people:,.0f} people"
    return None


def why_not_counts(graph: Graph, name: str, values: Values) -> str | None:
    """Return the reason to take a column for percentages or fractions, or None if there is none."""
    return _unless_stated(graph, [name], _sign_of_shares(graph, name, values))


def _sign_of_vote_shares(graph: Graph, columns: Mapping[str, Values]) -> str | None:
    """Return what shows two parties' columns to be shares, taken together, or None.

    Counts follow the population, and percentages do not. Only where every unit has 100 people, as
    on a made-up grid, are the two the same. A few odd units decide nothing.
    """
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
    if is_most_of_whole and high - low <= 2 * ROUNDING * whole and not few == many == whole == 100:
        return f"{names} add up to {middle:.3g} in unit after unit"
    ignore_size = many > 2 * few and (high / low) ** 2 * few < many
    if ignore_size and (is_most_of_whole or few >= PEOPLE_FOR_PERCENTAGES):
        return f"{names} add up to about {middle:.3g}, and under {whole}, in units of every size"
    return None


def why_not_votes(graph: Graph, columns: Mapping[str, Values]) -> str | None:
    """Return the reason to take two parties' columns for percentages or fractions, or None."""
    causes = (why_not_counts(graph, name, values) for name, values in columns.items())
    together = _unless_stated(graph, columns, _sign_of_vote_shares(graph, columns))
    return next(filter(None, causes), together)
