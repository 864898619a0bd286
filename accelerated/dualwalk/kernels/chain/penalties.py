"""A user's penalty, on the two districts of a pair before a move and after it."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ..arrays import each, get, int32, int64, loop, put
from ..records import Members
from ..tallies import Tallies, side_sums

Penalty = Callable[[Array], Array]
"""From a district's sums, padded as the tallies are. It is hashed by what it computes."""

DISTRICTS = 4  # The pair's first and second as they are, and then as proposed.


class Verdict(NamedTuple):
    """`gpu_sharing` is the fall in the penalties. `sums` has a row for each of the four districts.

    The first `judged` of them were looked at. If the last of those gave NaN or −∞, it is faulty.
    """

    gpu_sharing: Array
    is_faulty: Array
    judged: Array
    sums: Array

    @property
    def last_sums(self) -> Array:
        return self.sums.reshape(DISTRICTS, -1)[self.judged - 1]


def no_verdict(columns: int) -> Verdict:
    sums = jnp.zeros(DISTRICTS * columns, jnp.float64)
    return Verdict(sums[0], jnp.asarray(False), int32(0), sums)


def judge(
    penalty: Penalty,
    tallies: Tallies,
    members: Members,
    is_first: Callable[[Array, Array], Array],
    counts: Array,
    old: Verdict,
) -> Verdict:
    """`is_first(is_proposed, vertex)` places each member. Regions that do not `count` are free."""
    columns = len(old.sums) // DISTRICTS

    def tally(turn: Array, sums: Array) -> Array:
        column, is_proposed = turn >> 1, turn & 1
        start = int64(column) * (len(tallies.values) // columns)
        both = side_sums(tallies, start, members, lambda own: is_first(is_proposed == 1, own))
        place = 2 * is_proposed * columns + column
        return put(put(sums, place, both.first), place + columns, both.second)

    sums = each(2 * tallies.size, tally, old.sums)

    def judge_one(now: Verdict) -> Verdict:
        own = lax.dynamic_slice_in_dim(sums, now.judged * columns, columns)
        value = jnp.where(get(counts, now.judged), penalty(own), 0)
        gpu_sharing = jnp.where(now.judged < 2, now.gpu_sharing + value, now.gpu_sharing - value)
        return now._replace(
            gpu_sharing=gpu_sharing, is_faulty=~(value > -jnp.inf), judged=now.judged + 1
        )

    begun = Verdict(jnp.zeros_like(old.gpu_sharing), jnp.asarray(False), int32(0), sums[0])
    end = loop(lambda now: (now.judged < DISTRICTS) & ~now.is_faulty, judge_one, begun)
    return end._replace(sums=sums)
