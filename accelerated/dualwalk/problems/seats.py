"""Districts of several seats: reading their list, and matching it to a plan's districts."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from ..arguments import whole_number
from ..errors import InputError
from ..graph.model import Integers

Seats: TypeAlias = tuple[int, ...]
"""By district, its number of seats. Where it says so, it is empty if each has one."""

Bounds: TypeAlias = tuple[tuple[int, int], ...]
"""By district, the least and the greatest that it may weigh."""

MOST_SEATS = 10_000
# A plan looks like one of several seats if some list of them balances it. By the seats of the
# smallest district, these are how closely, and the most seats of any. More could be made to fit any
# plan.
LIKELY_LIMITS = {1: (0.15, 12), 2: (0.05, 4)}


def read_districts(districts: Any) -> tuple[int, Seats]:
    """Read a number of districts, or a list of their seats.

    Return their number, and their seats if any has several.
    """
    if isinstance(districts, str) or not np.iterable(districts):
        return whole_number("districts", districts, 0), ()
    if isinstance(districts, dict | set | frozenset):
        raise InputError(f"the seats must be a list, as in [3, 2, 2, 1]; not {districts!r:.60}")
    seats = tuple(whole_number("a district's seats", count, 1, MOST_SEATS) for count in districts)
    if len(seats) < 2:
        raise InputError(
            "the seats must be listed for each of two districts or more, as in 3 2 2 1; not "
            f"{list(seats)}"
        )
    return len(seats), seats if max(seats) > 1 else ()


def seats_text(seats: Iterable[int]) -> str:
    """Return the seats as they follow `--seats`."""
    return " ".join(map(str, seats))


def summed_bounds(by_district: Bounds) -> tuple[int, int]:
    """Return the least and the greatest that some districts may weigh together."""
    return sum(least for least, _ in by_district), sum(greatest for _, greatest in by_district)


def deviations(weights: Integers, seats: Sequence[int] = ()) -> list[Fraction]:
    """Return how far each district's weight is above its share, as a fraction of that.

    Shares are in proportion to the `seats`, or else equal.
    """
    seats = seats or [1] * len(weights)
    per_seat = Fraction(int(weights.sum()), sum(seats))
    return [
        weight / (count * per_seat) - 1
        for weight, count in zip(weights.tolist(), seats, strict=True)
    ]


def likely_seats(weights: Integers, epsilon: Fraction | float) -> Seats:
    """Return the seats that a plan's districts seem to have, or none if each seems to have one.

    A plan that is within `epsilon` of equal districts has none. Otherwise seats are added, each to
    the district with the most people for a seat, and the list that balances it best is taken.
    """
    if not weights.all() or max(map(abs, deviations(weights))) <= epsilon:
        return ()
    seats, people, found = np.ones(len(weights), np.int64), weights.astype(np.float64), []
    while (limits := LIKELY_LIMITS.get(int(seats.min()))) and seats.max() <= limits[1]:
        imbalance = round(abs(people * seats.sum() / (seats * people.sum()) - 1).max(), 9)
        if imbalance <= limits[0] and 2 * seats.max() >= 3 * seats.min():
            found.append((imbalance, int(seats.sum()), tuple(seats.tolist())))
        seats[(people / seats).argmax()] += 1
    return min(found)[2] if found else ()
