"""Evaluates functions of tallies on the two districts of a pair, as they are and as proposed."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array, lax

from ..arrays import add, each, get, int32, int64, loop, put, when
from ..records import Members
from ..tallies import Tallies, inner_lengths, side_sums

EnergyFunction = Callable[[Array], Array]
"""Maps a district's sums, padded as the tallies are, to its energy. Hashed by what it computes."""


class DistrictRules(Protocol):
    """An `EnergyFunction` that also says whether a district has `met` each of some conditions."""

    def __call__(self, sums: Array, /) -> Array: ...

    def met(self, sums: Array, /) -> tuple[Array, ...]: ...


DISTRICTS = 4  # The pair's first and second as they are, and then as proposed.


class EnergyChange(NamedTuple):
    """What a proposal would do to the energies of a pair.

    Attributes:
        drop: The pair's energies as it is, less those as it is proposed.
        is_faulty: Whether the last district to be evaluated gave NaN or −∞.
        evaluated: How many of the four districts were evaluated.
        sums: A row of sums for each of the four, laid end to end.
    """

    drop: Array
    is_faulty: Array
    evaluated: Array
    sums: Array

    def row(self, district: int) -> Array:
        """Return the sums of one of the four."""
        return self.sums.reshape(DISTRICTS, -1)[district]

    @property
    def last_sums(self) -> Array:
        """The sums of the last district to be evaluated: the faulty one, if any is."""
        return self.sums.reshape(DISTRICTS, -1)[self.evaluated - 1]


def no_energy_change(columns: int) -> EnergyChange:
    sums = jnp.zeros(DISTRICTS * columns, jnp.float64)
    return EnergyChange(sums[0], jnp.asarray(False), int32(0), sums)


def evaluate_energy(
    energy: EnergyFunction,
    tallies: Tallies,
    members: Members,
    is_first: Callable[[Array, Array], Array],
    sides_of: Callable[[Array], Array],
    is_district: Array,
    old: EnergyChange,
) -> EnergyChange:
    """Sum the tallies of the four districts, and evaluate their energies until one is faulty.

    `is_first(is_proposed, vertex)` says whether a member is in the pair's first district. Those of
    the four that `is_district` does not mark are regions of several seats, which have no energy.
    `sides_of(vertex)` has a bit for each of the four that any vertex is in, as in `places`.
    """
    columns = len(old.sums) // DISTRICTS

    def tally(turn: Array, sums: Array) -> Array:
        column, is_proposed = turn >> 1, turn & 1
        start = int64(column) * (len(tallies.values) // columns)
        both = side_sums(tallies, start, members, lambda vertex: is_first(is_proposed == 1, vertex))
        place = 2 * is_proposed * columns + column
        return put(put(sums, place, both.first), place + columns, both.second)

    sums, zero = each(2 * tallies.width, tally, old.sums), jnp.zeros_like(old.drop)
    if tallies.borders is not None:
        vertex_at = partial(get, members.vertex)
        lengths = inner_lengths(tallies.borders, members.size, vertex_at, sides_of, DISTRICTS)
        for district, length in enumerate([*lengths[2:], *lengths[:2]]):
            sums = add(sums, district * columns + tallies.width - 1, -2 * length)

    def evaluate_one(state: EnergyChange) -> EnergyChange:
        district_sums = lax.dynamic_slice_in_dim(sums, state.evaluated * columns, columns)
        value = when(get(is_district, state.evaluated), lambda _: energy(district_sums), zero)
        drop = jnp.where(state.evaluated < 2, state.drop + value, state.drop - value)
        return state._replace(
            drop=drop, is_faulty=~(value > -jnp.inf), evaluated=state.evaluated + 1
        )

    initial = EnergyChange(zero, jnp.asarray(False), int32(0), sums)
    return loop(
        lambda state: (state.evaluated < DISTRICTS) & ~state.is_faulty, evaluate_one, initial
    )


def spare_after(
    rules: DistrictRules,
    change: EnergyChange,
    sizes: Sequence[Array | int],
    spare: tuple[Array, ...],
) -> tuple[Array, ...]:
    """Return, by condition, the districts that a proposal would leave to `spare`.

    `sizes` are those of the four. All the districts that a region is still to make count.
    """
    for district, size in enumerate(sizes):
        counts = (jnp.where(size > 1, size, met) for met in rules.met(change.row(district)))
        sign = -1 if district < 2 else 1
        spare = tuple(int32(old + sign * new) for old, new in zip(spare, counts, strict=True))
    return spare
