"""How a cut can share out a region's seats between its two sides, and the odds of each way.

A region of s seats is one that will become s districts. See `docs/reference/spec-smc.md`. A chain's
districts may have several seats too, and then they keep them.
"""

from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .arrays import each_from, int32, int64, loop
from .records import Rule

ONE = 2**16  # The look-ahead of a single seat.
ROUNDING = 1e-6  # More than doubles can be out by, in a number of seats.


class Balance(NamedTuple):
    """The bounds on a plan: each of its `districts` weighs from `least` to `greatest`.

    `total` is the weight of the whole graph.
    """

    districts: Array
    total: Array
    least: Array
    greatest: Array


def _floor_div(numerator: Array, denominator: Array) -> Array:
    """Divide, rounding down. Neither may be negative, which spares the correction `//` makes."""
    return lax.div(int64(numerator), int64(denominator))


def _larger(one: Array, other: ArrayLike) -> Array:
    """Return the maximum, without the care for NaN that makes `jnp.maximum` slow on floats."""
    return jnp.where(one > other, one, other)


def _smaller(one: Array, other: ArrayLike) -> Array:
    return jnp.where(one < other, one, other)


def look_ahead(balance: Balance, weight: Array, seats: Array) -> Array:
    """Return ψ, which favours a region whose weight is near the ideal for its seats.

    It is a normal curve, computed in whole numbers.
    """
    districts, total, least, greatest = balance
    seats, unit = int64(seats), 1 + (greatest - least + 1 >> 8)
    share, width = _floor_div(total, districts), _floor_div(greatest - least + 1, unit)
    middle = seats * share + _floor_div(seats * (total - share * districts), districts)
    gap = _floor_div(abs(weight - middle), unit)
    fall = _floor_div(139 * gap * gap, seats * width * width)
    peak = int64(jnp.sqrt(_floor_div(int64(21 * ONE**2), 11 * seats).astype(jnp.float64)))
    return jnp.where(seats == 1, ONE, 1 + (peak * (32 - (fall & 15)) >> 5 + (fall >> 4)))


class _SeatScan(NamedTuple):
    seats: Array
    left: Array


class RegionSeats(NamedTuple):
    """A region that is to be cut in two, with its `seats` and its `total` weight.

    Each method takes weights that one side of a cut might have.
    """

    balance: Balance
    seats: Array
    total: Array

    @property
    def rule(self) -> Rule:
        """A rule that every cut passes. With three seats or more, other edges may pass too."""
        low = jnp.maximum(self.balance.least, self.total - (self.seats - 1) * self.balance.greatest)
        return Rule(low, self.total >> 1, int64(0), jnp.asarray(False))

    def _fewest_seats(self, weight: Array) -> Array:
        least, greatest = self.balance.least, self.balance.greatest
        others_can_fill = _floor_div(self.total - weight, least)
        needed = jnp.maximum(_floor_div(weight + (greatest - 1), greatest), 1)
        return jnp.maximum(needed, self.seats - others_can_fill)

    def _most_seats(self, weight: Array) -> Array:
        return self.seats - self._fewest_seats(self.total - weight)

    def fits(self, weight: Array) -> Array:
        """Say whether a side of this weight could be given seats."""
        return self._fewest_seats(weight) <= self._most_seats(weight)

    def might_fit(self, lightest: Array, heaviest: Array) -> Array:
        """Say whether any weight from `lightest` to `heaviest` fits, or very nearly does.

        It divides no whole numbers, and so is a far cheaper first test than `fits`.
        """
        seats, total, low, high, least, greatest = (
            value.astype(jnp.float64)
            for value in (self.seats, self.total, lightest, heaviest, *self.balance[2:])
        )
        per_least, per_greatest = 1 / least, 1 / greatest
        fewest = _larger(_larger(low * per_greatest, seats - (total - low) * per_least), 1.0)
        most = _smaller(
            _smaller(high * per_least, seats - (total - high) * per_greatest), seats - 1
        )
        return jnp.ceil(fewest - ROUNDING) <= most + ROUNDING

    def _odds_with(self, weight: Array, seats: Array) -> Array:
        """Return the odds of giving `seats` to this side: the product of the two sides' ψ."""
        other = look_ahead(self.balance, self.total - weight, self.seats - seats)
        return look_ahead(self.balance, weight, seats) * other

    def odds(self, weight: Array) -> Array:
        """Return a cut's odds, summed over the numbers of seats that the side could have."""
        return each_from(
            self._fewest_seats(weight),
            self._most_seats(weight) + 1,
            lambda seats, odds: odds + self._odds_with(weight, seats),
            int64(0),
        )

    def seats_at(self, weight: Array, rank: Array) -> Array:
        """Return the number of seats at which the running sum in `odds` passes `rank`."""

        def add_one(state: _SeatScan) -> _SeatScan:
            return _SeatScan(state.seats + 1, state.left - self._odds_with(weight, state.seats + 1))

        initial = _SeatScan(self._fewest_seats(weight) - 1, rank)
        return int32(loop(lambda state: state.left >= 0, add_one, initial).seats)


class PairSeats(NamedTuple):
    """Two districts that are to be cut anew and keep their seats: the `first`'s and the `second`'s.

    It offers what `RegionSeats` does for choosing a cut. A cut's odds are the number of ways to
    give those seats to its sides.
    """

    balance: Balance
    first: Array
    second: Array
    total: Array

    @property
    def seats(self) -> Array:
        return self.first + self.second

    def _bounds(self, seats: Array) -> tuple[Array, Array]:
        """Return the least and the most that the side which gets these seats may weigh."""
        least, greatest, others = self.balance.least, self.balance.greatest, self.seats - seats
        return (
            jnp.maximum(seats * least, self.total - others * greatest),
            jnp.minimum(seats * greatest, self.total - others * least),
        )

    @property
    def rule(self) -> Rule:
        """The rule that just the cuts pass."""
        low, high = self._bounds(self.first)
        lightest, heaviest = (
            jnp.minimum(low, self.total - high),
            jnp.minimum(high, self.total - low),
        )
        return Rule(lightest, heaviest, int64(0), jnp.asarray(False))

    def _takes(self, weight: Array, seats: Array) -> Array:
        low, high = self._bounds(seats)
        return (low <= weight) & (weight <= high)

    def odds(self, weight: Array) -> Array:
        takes_second = (self.first != self.second) & self._takes(weight, self.second)
        return int64(self._takes(weight, self.first)) + takes_second

    def seats_at(self, weight: Array, rank: Array) -> Array:
        """Return the seats of a side under its way of this rank. The fewer seats come first."""
        fewer = jnp.minimum(self.first, self.second)
        return int32(jnp.where((rank == 0) & self._takes(weight, fewer), fewer, self.seats - fewer))


SharedSeats: TypeAlias = RegionSeats | PairSeats
