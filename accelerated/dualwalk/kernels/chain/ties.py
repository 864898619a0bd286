"""The first half of a seam-weighted step: drop one of a plan's ties, and draw another in its place.

Without a tie the districts fall into two *halves*. The new tie is a link between them, which lies
inside a county if and only if the dropped one did. The reference's `ties` module says why.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, get, int32, loop, put, when
from ..counties.regions import ends_of
from ..randomness import derive, scale
from ..records import GraphTables, Ties
from .districts import Districts, edges_in_a_county, edges_of
from .links import Links
from .pairs import PairOdds, sum_odds
from .proposals import DROPPED_TIE

TIE_BIT = 20
ONE_TIE = 2**TIE_BIT  # More than the sum of the numbers of 1,024 districts, which is the limit.


def dropped_place(ties: Ties, key: Array) -> Array:
    """Return the place of the tie that the step with this key redraws."""
    return int32(scale(derive(key, DROPPED_TIE), ties.size))


class _Peeling(NamedTuple):
    """A forest of districts, from which leaves are being removed.

    Attributes:
        word: By district, ONE_TIE for each tie that it has left, plus the districts at their other
            ends. So a leaf's word names its parent.
        leaves: The districts in the order in which they became leaves.
        size: How many have.
    """

    word: Array
    leaves: Array
    size: Array

    def with_leaf(self, district: Array, word: Array) -> "_Peeling":
        """List a district if, by these words, it is a leaf."""
        leaves, is_leaf = put(self.leaves, self.size, district), get(word, district) >> TIE_BIT == 1
        return self._replace(word=word, leaves=leaves, size=self.size + is_leaf)


def _halves(
    graph: GraphTables, districts: Districts, ties: Ties, dropped: Array, old: Links
) -> tuple[Array, Array]:
    """Return, by district, the end of the dropped tie that is in its half; and some scratch space.

    Leaves are removed until just those two ends are left, and then each takes its parent's half.
    Unlike a union-find, that has no branch for the processor to guess. The ties of any other region
    make a tree of their own, whose last district stands for it all.
    """

    def districts_of(place: Array) -> list[Array]:
        return [int32(get(districts.plan, end)) for end in ends_of(graph, get(ties.edge, place))]

    def add_tie(place: Array, word: Array) -> Array:
        one, other = districts_of(place)
        # The dropped tie counts twice, so that neither of its ends becomes a leaf.
        count = jnp.where(place == dropped, 2 * ONE_TIE, ONE_TIE)
        return add(add(word, one, count + other), other, count + one)

    def peel(turn: tuple[Array, _Peeling]) -> tuple[Array, _Peeling]:
        i, state = turn
        leaf = get(state.leaves, i)
        parent = get(state.word, leaf) - ONE_TIE
        return i + 1, when(
            parent >= 0,
            lambda state: state.with_leaf(parent, add(state.word, parent, -ONE_TIE - leaf)),
            state,
        )

    def descend(i: Array, half: Array) -> Array:
        leaf = get(leaves, size - 1 - i)
        parent = get(half, leaf) - ONE_TIE
        return put(half, leaf, jnp.where(parent >= 0, get(half, parent), leaf))

    cleared = each(districts.size, lambda district, word: put(word, district, 0), old.cluster)
    forest = _Peeling(each(ties.size, add_tie, cleared), old.rows.odds, int32(0))
    forest = each(districts.size, lambda i, state: state.with_leaf(i, state.word), forest)
    word, leaves, size = loop(lambda turn: turn[0] < turn[1].size, peel, (int32(0), forest))[1]
    for end in districts_of(dropped):
        word = put(word, end, end)
    return each(size, descend, word), leaves


def replacement_counts(half: Array, was_within: Array) -> PairOdds:
    """Weigh each pair, with the lesser district first, by its edges that could replace a tie."""

    def replacements(one: Array, other: Array, border: Array) -> Array:
        count = jnp.where(was_within, edges_in_a_county(border), edges_of(border))
        return jnp.where((one < other) & (get(half, one) != get(half, other)), count, 0)

    return replacements


def count_replacements(
    graph: GraphTables,
    districts: Districts,
    ties: Ties,
    place: Array,
    was_within: Array,
    old: Links,
) -> Links:
    """Count the links that could replace the tie at `place`. The halves stand for the clusters."""
    half, scratch = _halves(graph, districts, ties, place, old)
    counts = replacement_counts(half, was_within)
    rows = sum_odds(
        old.neighbours, districts.size, counts, old.rows._replace(odds=scratch), both_ways=False
    )
    return Links(old.neighbours, half, rows)
