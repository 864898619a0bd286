"""Regions whose districts have several seats: their list in a random order, and where to part it.

A partial plan's `holders` give, for each district of the `SeatTable`, the region that is to make
it. The table is in increasing order of seats, as the reference's lists are.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .arrays import each, each_from, get, int32, int64, put, when
from .randomness import derive, scale
from .records import CutRule
from .seats import Balance, look_ahead, size_at


class _Sums(NamedTuple):
    """By place in a list, sums over the districts up to and with that one."""

    seats: Array
    squares: Array
    least: Array
    greatest: Array


class ListedSeats(NamedTuple):
    """The `RegionSeats` of a list of districts. A cut's first end takes the list's beginning."""

    balance: Balance
    size: Array
    total: Array
    order: Array
    sums: _Sums

    def _sides(self, size: Array) -> tuple[_Sums, _Sums]:
        """Return the sums of the first `size` districts, and of the rest."""
        first, whole = (_Sums(*(get(by, n - 1) for by in self.sums)) for n in (size, self.size))
        return first, _Sums(*map(jnp.subtract, whole, first))

    def _bounds(self, size: Array) -> tuple[Array, Array]:
        """Return the least and the most that the side with the first `size` districts may weigh."""
        first, rest = self._sides(size)
        return (
            jnp.maximum(first.least, self.total - rest.greatest),
            jnp.minimum(first.greatest, self.total - rest.least),
        )

    def _meets(self, lightest: Array, heaviest: Array) -> Array:
        def meets(size: Array, so_far: Array) -> Array:
            low, high = self._bounds(size)
            return so_far | ((low <= heaviest) & (lightest <= high))

        return each_from(1, self.size, meets, jnp.asarray(False))

    def _odds_with(self, weight: Array, size: Array) -> Array:
        def product(_: Array) -> Array:
            first, rest = self._sides(size)
            ahead = look_ahead(self.balance, self.total - weight, rest.seats, rest.squares)
            return look_ahead(self.balance, weight, first.seats, first.squares) * ahead

        low, high = self._bounds(size)
        return when((low <= weight) & (weight <= high), product, int64(0))

    @property
    def rule(self) -> CutRule:
        low = jnp.minimum(self._bounds(int32(1))[0], self.total - self._bounds(self.size - 1)[1])
        return CutRule(low, self.total >> 1, int64(0), jnp.asarray(False))

    @property
    def look_ahead(self) -> Array:
        whole, _ = self._sides(self.size)
        return look_ahead(self.balance, self.total, whole.seats, whole.squares)

    def fits(self, weight: Array) -> Array:
        return self._meets(weight, weight)

    def might_fit(self, lightest: Array, heaviest: Array) -> Array:
        at_second_end = self._meets(self.total - heaviest, self.total - lightest)
        return self._meets(lightest, heaviest) | at_second_end

    def odds(self, weight: Array) -> Array:
        return each_from(1, self.size, lambda n, odds: odds + self._odds_with(weight, n), int64(0))

    def share_at(self, weight: Array, rank: Array) -> Array:
        return size_at(partial(self._odds_with, weight), int32(1), rank)

    def dealt(self, size: Array, first: Array, second: Array, holders: Array) -> Array:
        """Give the first `size` districts to one region, and the rest to another."""

        def deal(place: Array, holders: Array) -> Array:
            return put(holders, get(self.order, place), jnp.where(place < size, first, second))

        return each(self.size, deal, holders)


class _Listing(NamedTuple):
    size: Array
    order: Array


def listed_seats(
    balance: Balance, holders: Array, regions: Sequence[tuple[Array, Array]], total: Array
) -> ListedSeats:
    """List the districts of some regions in turn. Each comes with the key that shuffles its own."""
    table = balance.table
    assert table is not None

    def shuffle_in(
        begin: Array, region: Array, key: Array, district: Array, old: _Listing
    ) -> _Listing:
        def insert(old: _Listing) -> _Listing:
            place = old.size - begin
            other = begin + int32(scale(derive(key, place), place + 1))
            order = put(put(old.order, old.size, get(old.order, other)), other, district)
            return _Listing(old.size + 1, order)

        return when(get(holders, district) == region, insert, old)

    listing = _Listing(int32(0), jnp.zeros(len(table.seats), jnp.int32))
    for region, key in regions:
        listing = each(balance.districts, partial(shuffle_in, listing.size, region, key), listing)

    def accumulate(place: Array, sums: _Sums) -> _Sums:
        seats, least, greatest = (get(column, get(listing.order, place)) for column in table)
        terms = zip(sums, (seats, seats * seats, least, greatest), strict=True)
        return _Sums(
            *(put(by, place, term + (place > 0) * get(by, place - 1)) for by, term in terms)
        )

    sums = each(
        listing.size, accumulate, _Sums(*(jnp.zeros_like(table.least) for _ in _Sums._fields))
    )
    return ListedSeats(balance, listing.size, total, listing.order, sums)
