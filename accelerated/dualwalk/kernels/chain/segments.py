"""What every chain's kernel takes and returns for a segment: the steps of one call."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, int64, put
from ..places import PlaceTable
from ..records import Capacity, Members, Ties
from ..seats import SeatTable
from ..tallies import Tallies, side_sums
from .districts import Districts, Movers


class ChainSettings(NamedTuple):
    """The settings of a chain. `pairs`, `most_trees` and `most_cuts` are ReCom's alone.

    Attributes:
        districts: The number of districts.
        least: The least that a district may weigh.
        greatest: The most that it may weigh.
        trees_per_pair: The most trees to draw on one merged pair.
        pairs: How a pair is drawn: one of the constants in `recom`.
        most_trees: The number of trees after which a step is stuck.
        most_cuts: M, the bound on a tree's cuts, or 0 unless the chain is the reversible one.
        places: Those that have a weight, if any has. Only merge-split takes them.
        seats: Those of each district, if any has several. Only merge-split takes them.
    """

    districts: Array
    least: Array
    greatest: Array
    trees_per_pair: Array
    pairs: Array
    most_trees: Array
    most_cuts: Array
    places: PlaceTable | None
    seats: SeatTable | None


class SegmentRequest(NamedTuple):
    """A request for at most `size` steps, after the first `done`, of the chain with this key.

    No step begins once the record's `work` has reached `budget`. `ties` are those of the first
    plan, or None for a chain that never has any. `spare` is that plan's too, as in `ChainState`.
    """

    key: Array
    done: Array
    size: Array
    budget: Array
    ties: Ties | None
    spare: tuple[Array, ...]


class Capacities(NamedTuple):
    """The array lengths for a pair, the districts, the steps, and the movers of all the steps."""

    pair: Capacity
    districts: int
    steps: int
    movers: int


class SegmentRecord(NamedTuple):
    """What happened in a segment. A *change* is a step that gave another plan.

    Attributes:
        size: The number of steps finished.
        changes: The number of changes.
        work: The number of vertices in all the trees drawn.
        moved: By step, whether it was a change.
        cut_edges: By step, the plan's number of cut edges after it.
        pairs: By change, its two districts.
        ends: By change, where its vertices end in `movers`.
        movers: The vertices that moved, change after change.
        sums: By change and then by tally, the new sums of the pair's two districts.
        is_stuck: Whether the step after the last ran out of trees.
        excess: If that step met a tree with more than M cuts, their number; otherwise 0.
    """

    size: Array
    changes: Array
    work: Array
    moved: Array
    cut_edges: Array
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
        changes=int32(0),
        work=int64(0),
        moved=jnp.zeros(capacities.steps, bool),
        cut_edges=by_step,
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
    """Say whether another step is wanted, is within the budget, and has room for its movers."""
    has_room = record.movers.end <= capacities.movers - capacities.pair.vertices
    return has_room & (record.size < request.size) & (record.work < request.budget)


def movers_under(
    districts: Districts,
    members: Members,
    side_of: Callable[[Array], Array],
    old: Movers,
    is_exchanged: Array | bool = False,
) -> Movers:
    """List the members that must change district to match `side_of(member)`.

    Member 0 stays in its district, unless the two districts' numbers are to be exchanged. The
    movers are appended to `old`, and so follow `old.begin`.
    """
    first_district = get(districts.plan, get(members.vertex, 0))

    def compare(member: Array, movers: Movers) -> Movers:
        vertex = get(members.vertex, member)
        is_mover = (get(districts.plan, vertex) == first_district) != (
            side_of(member) == side_of(int32(0)) ^ is_exchanged
        )
        return Movers(movers.begin, movers.end + is_mover, put(movers.vertex, movers.end, vertex))

    return each(members.size, compare, old)


def record_change(
    record: SegmentRecord, tallies: Tallies, plan: Array, pair: Array, members: Members
) -> SegmentRecord:
    """Record a change: its pair, the movers listed since the last, and the pair's new sums."""

    def is_first(vertex: Array) -> Array:
        return get(plan, vertex) == pair[0]

    def tally(column: Array, sums: Array) -> Array:
        both = side_sums(tallies, int64(column) * len(plan), members, is_first)
        place = 2 * (record.changes * tallies.size + column)
        return put(put(sums, place, both.first), place + 1, both.second)

    return record._replace(
        changes=record.changes + 1,
        pairs=put(record.pairs, record.changes, pair),
        ends=put(record.ends, record.changes, record.movers.end),
        movers=record.movers._replace(begin=record.movers.end),
        sums=each(tallies.size, tally, record.sums),
    )


def record_step(
    record: SegmentRecord, moved: Array, cut_edges: Array, is_over: Array
) -> SegmentRecord:
    """Record a step, which counts only if it `is_over`.

    Movers that `record_change` has not recorded are forgotten.
    """
    return record._replace(
        size=record.size + is_over,
        moved=put(record.moved, record.size, moved),
        cut_edges=put(record.cut_edges, record.size, cut_edges),
        movers=record.movers._replace(end=record.movers.begin),
    )
