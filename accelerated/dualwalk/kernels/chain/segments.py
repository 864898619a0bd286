"""A stretch of any chain: what it is asked, and its record of what moved."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, int64, put
from ..records import Capacity, Members
from ..tallies import Tallies, side_sums
from .districts import Districts, Movers


class Settings(NamedTuple):
    """A district weighs from `least` to `greatest`. The last three are ReCom's alone.

    `most_cuts` is M, or 0 unless the chain is the reversible one.
    """

    districts: Array
    least: Array
    greatest: Array
    trees_per_pair: Array
    pairs: Array
    most_trees: Array
    most_cuts: Array


class SegmentRequest(NamedTuple):
    """At most `size` steps after the first `done`.

    No step begins once the record's `work`, which counts the vertices of trees, is at `budget`.
    """

    key: Array
    done: Array
    size: Array
    budget: Array


class Capacities(NamedTuple):
    """For a pair, districts, steps, and the vertices that move in all of the steps."""

    pair: Capacity
    districts: int
    steps: int
    movers: int


class SegmentRecord(NamedTuple):
    """By step: `moved`, `cut_edges` and ReCom's `trees`. By move: `pairs`, and its movers' `ends`.

    `sums` holds, by move and then by tally, the new sums of the pair's two districts. The step
    after the last either is stuck or met a tree with `excess` cuts, if those are set.
    """

    size: Array
    moves: Array
    work: Array
    moved: Array
    cut_edges: Array
    trees: Array
    pairs: Array
    ends: Array
    movers: Movers
    sums: Array
    is_stuck: Array
    excess: Array


def blank_record(capacities: Capacities, tallies: Tallies, plan: Array) -> SegmentRecord:
    by_step = jnp.zeros(capacities.steps, jnp.int32)
    return SegmentRecord(
        size=int32(0),
        moves=int32(0),
        work=int64(0),
        moved=jnp.zeros(capacities.steps, bool),
        cut_edges=by_step,
        trees=int64(by_step),
        pairs=jnp.zeros((capacities.steps, 2), jnp.int32),
        ends=by_step,
        movers=Movers(int32(0), int32(0), jnp.zeros(capacities.movers, jnp.int32)),
        sums=jnp.zeros(2 * capacities.steps * len(tallies.values) // len(plan), jnp.float64),
        is_stuck=jnp.asarray(False),
        excess=int32(0),
    )


def can_begin_a_step(
    record: SegmentRecord, request: SegmentRequest, capacities: Capacities
) -> Array:
    has_room = record.movers.end <= capacities.movers - capacities.pair.vertices
    return has_room & (record.size < request.size) & (record.work < request.budget)


def movers_under(
    districts: Districts, members: Members, side_of: Callable[[Array], Array], old: Movers
) -> Movers:
    """Who must move to give each member its side, where member 0 stays. They follow `old.begin`."""
    first_district = get(districts.plan, get(members.vertex, 0))

    def compare(member: Array, movers: Movers) -> Movers:
        vertex = get(members.vertex, member)
        moves = (get(districts.plan, vertex) == first_district) != (
            side_of(member) == side_of(int32(0))
        )
        return Movers(movers.begin, movers.end + moves, put(movers.vertex, movers.end, vertex))

    return each(members.size, compare, old)


def record_move(
    record: SegmentRecord, tallies: Tallies, plan: Array, pair: Array, members: Members
) -> SegmentRecord:
    def is_first(vertex: Array) -> Array:
        return get(plan, vertex) == pair[0]

    def tally(column: Array, sums: Array) -> Array:
        both = side_sums(tallies, int64(column) * len(plan), members, is_first)
        place = 2 * (record.moves * tallies.size + column)
        return put(put(sums, place, both.first), place + 1, both.second)

    return record._replace(
        moves=record.moves + 1,
        pairs=put(record.pairs, record.moves, pair),
        ends=put(record.ends, record.moves, record.movers.end),
        movers=record.movers._replace(begin=record.movers.end),
        sums=each(tallies.size, tally, record.sums),
    )


def record_step(
    record: SegmentRecord, moved: Array, cut_edges: Array, is_over: Array
) -> SegmentRecord:
    """Movers that were not noted as a move are forgotten."""
    return record._replace(
        size=record.size + is_over,
        moved=put(record.moved, record.size, moved),
        cut_edges=put(record.cut_edges, record.size, cut_edges),
        movers=record.movers._replace(end=record.movers.begin),
    )
