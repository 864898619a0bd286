"""How a cut can share out a region's districts between its two sides, and the odds of each way.

A region's *size* is the number of districts that it is to become. See `docs/reference/spec-smc.md`.
A chain's districts may have several seats too, and then they keep them.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .arrays import each_from, int32, int64, loop
from .records import CutRule

ONE = 2**16  # The look-ahead of a single seat.
ROUNDING = 1e-6  # More than doubles can be out by, in a number of seats.


class SeatTable(NamedTuple):
    """By district, its `seats`, and the `least` and the `greatest` that it may weigh."""

    seats: Array
    least: Array
    greatest: Array


class Balance(NamedTuple):
    """The bounds on a plan of so many `districts`, which have so many `seats` in all.

    `total` is the weight of the whole graph, and one seat's is from `least` to `greatest`. There is
    a `table` only if some district has several seats.
    """

    districts: Array
    seats: Array
    total: Array
    least: Array
    greatest: Array
    table: SeatTable | None


def _floor_div(numerator: Array, denominator: Array) -> Array:
    """Divide, rounding down. Neither may be negative, which spares the correction `//` makes."""
    return lax.div(int64(numerator), int64(denominator))


def _larger(one: Array, other: ArrayLike) -> Array:
    """Return the maximum, without the care for NaN that makes `jnp.maximum` slow on floats."""
    return jnp.where(one > other, one, other)


def _smaller(one: Array, other: ArrayLike) -> Array:
    return jnp.where(one < other, one, other)


def look_ahead(balance: Balance, weight: Array, seats: Array, squares: Array) -> Array:
    """Return ψ, which favours a region whose weight is near the ideal for its seats.

    It is a normal curve, computed in whole numbers. `squares` sums the square of each district's
    seats.
    """
    total, span = balance.total, jnp.maximum(balance.greatest - balance.least + 1, 1)
    seats, squares, unit = int64(seats), int64(squares), 1 + (span >> 8)
    share, width = _floor_div(total, balance.seats), _floor_div(span, unit)
    middle = seats * share + _floor_div(seats * (total - share * balance.seats), balance.seats)
    gap = _floor_div(abs(weight - middle), unit)
    fall = _floor_div(139 * gap * gap, squares * width * width)
    peak = int64(jnp.sqrt(_floor_div(int64(21 * ONE**2), 11 * squares).astype(jnp.float64)))
    on_the_curve = 1 + (peak * (32 - (fall & 15)) >> 5 + (fall >> 4))
    return jnp.where(seats * seats == squares, _floor_div(int64(ONE), seats), on_the_curve)


class _SizeScan(NamedTuple):
    size: Array
    left: Array


def size_at(odds_of: Callable[[Array], Array], least: Array, rank: Array) -> Array:
    """Return the size, from `least` on, at which the running sum of the odds passes `rank`."""

    def add_one(state: _SizeScan) -> _SizeScan:
        return _SizeScan(state.size + 1, state.left - odds_of(state.size + 1))

    return int32(loop(lambda state: state.left >= 0, add_one, _SizeScan(least - 1, rank)).size)


class SharedSeats(Protocol):
    """The ways to cut some `total` weight in two. A `weight` is that at a cut's first end."""

    @property
    def total(self) -> Array: ...

    @property
    def rule(self) -> CutRule:
        """A rule that every cut passes."""

    def odds(self, weight: Array) -> Array:
        """Return a cut's odds, summed over its ways to share the seats."""

    def share_at(self, weight: Array, rank: Array) -> Array:
        """Return what the first end's side gets, in the way at which `odds` passes `rank`."""


class RegionSeats(SharedSeats, Protocol):
    """A region of some `size` that is to be cut in two. A side's share is its size."""

    @property
    def size(self) -> Array: ...

    @property
    def look_ahead(self) -> Array:
        """ψ of the whole region."""

    def fits(self, weight: Array) -> Array:
        """Say whether there is any way to share the seats."""

    def might_fit(self, lightest: Array, heaviest: Array) -> Array:
        """Say whether any weight from `lightest` to `heaviest` may fit, at either end of a cut."""


class SingleSeats(NamedTuple):
    """The `RegionSeats` of districts that each have one seat. A cut's two ends are alike."""

    balance: Balance
    size: Array
    total: Array

    @property
    def rule(self) -> CutRule:
        low = jnp.maximum(self.balance.least, self.total - (self.size - 1) * self.balance.greatest)
        return CutRule(low, self.total >> 1, int64(0), jnp.asarray(False))

    @property
    def look_ahead(self) -> Array:
        return look_ahead(self.balance, self.total, self.size, self.size)

    def _fewest_seats(self, weight: Array) -> Array:
        least, greatest = self.balance.least, self.balance.greatest
        others_can_fill = _floor_div(self.total - weight, least)
        needed = jnp.maximum(_floor_div(weight + (greatest - 1), greatest), 1)
        return jnp.maximum(needed, self.size - others_can_fill)

    def _most_seats(self, weight: Array) -> Array:
        return self.size - self._fewest_seats(self.total - weight)

    def fits(self, weight: Array) -> Array:
        return self._fewest_seats(weight) <= self._most_seats(weight)

    def might_fit(self, lightest: Array, heaviest: Array) -> Array:
        """It divides no whole numbers, and so is a far cheaper first test than `fits`."""
        bounds = self.balance.least, self.balance.greatest
        seats, total, low, high, least, greatest = (
            value.astype(jnp.float64)
            for value in (self.size, self.total, lightest, heaviest, *bounds)
        )
        per_least, per_greatest = 1 / least, 1 / greatest
        fewest = _larger(_larger(low * per_greatest, seats - (total - low) * per_least), 1.0)
        most = _smaller(
            _smaller(high * per_least, seats - (total - high) * per_greatest), seats - 1
        )
        return jnp.ceil(fewest - ROUNDING) <= most + ROUNDING

    def _odds_with(self, weight: Array, seats: Array) -> Array:
        """Return the odds of giving `seats` to this side: the product of the two sides' ψ."""
        others = self.size - seats
        ahead = look_ahead(self.balance, self.total - weight, others, others)
        return look_ahead(self.balance, weight, seats, seats) * ahead

    def odds(self, weight: Array) -> Array:
        return each_from(
            self._fewest_seats(weight),
            self._most_seats(weight) + 1,
            lambda seats, odds: odds + self._odds_with(weight, seats),
            int64(0),
        )

    def share_at(self, weight: Array, rank: Array) -> Array:
        return size_at(partial(self._odds_with, weight), self._fewest_seats(weight), rank)


class PairSeats(NamedTuple):
    """The `SharedSeats` of two districts that are to be cut anew and keep their seats.

    `pair` has their two entries of the table. A side's share is its seats, and a cut's odds are the
    number of ways to give those out.
    """

    pair: SeatTable
    total: Array

    def _bounds(self, district: int) -> tuple[Array, Array]:
        """Return the least and the most that the side which becomes one of the two may weigh."""
        _, least, greatest = self.pair
        return (
            jnp.maximum(least[district], self.total - greatest[1 - district]),
            jnp.minimum(greatest[district], self.total - least[1 - district]),
        )

    @property
    def rule(self) -> CutRule:
        low, high = self._bounds(0)
        lightest, heaviest = (
            jnp.minimum(low, self.total - high),
            jnp.minimum(high, self.total - low),
        )
        return CutRule(lightest, heaviest, int64(0), jnp.asarray(False))

    def _takes(self, weight: Array, district: int) -> Array:
        low, high = self._bounds(district)
        return (low <= weight) & (weight <= high)

    def odds(self, weight: Array) -> Array:
        takes_second = (self.pair.seats[0] != self.pair.seats[1]) & self._takes(weight, 1)
        return int64(self._takes(weight, 0)) + takes_second

    def share_at(self, weight: Array, rank: Array) -> Array:
        """The way with the fewer seats comes first."""
        first, second = self.pair.seats
        takes_fewer = jnp.where(first <= second, self._takes(weight, 0), self._takes(weight, 1))
        fewer = jnp.minimum(first, second)
        return int32(jnp.where((rank == 0) & takes_fewer, fewer, first + second - fewer))
