"""ReCom and reversible ReCom: many steps in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import add, as_one_kernel, each, get, int32, int64, loop
from ..randomness import DealtArrows, derive, scale
from ..records import GraphTables, PrimalTables, Rule, Tables
from ..scalar import attempt
from ..scalar.attempt import Sample, Search
from ..tallies import Tallies
from . import pair_tables
from .districts import Districts, Movers, edges_of, from_plan, relist, swap
from .merging import Merged, empty_merged, merge
from .pair_tables import DualRoom
from .pairs import Neighbours, Odds, Rows, all_neighbours, drawn_pair, empty_rows, renewed, summed
from .segments import (
    Capacities,
    SegmentRecord,
    SegmentRequest,
    Settings,
    blank_record,
    can_begin_a_step,
    movers_under,
    note_move,
    note_step,
)

# How a pair is drawn.
BY_CUT_EDGE, BY_ADJACENCY, FROM_ALL_PAIRS = 0, 1, 2


class _Splitting(NamedTuple):
    trees: Array
    found: Search
    sample: Sample


class _Pair(NamedTuple):
    merged: Merged
    room: PrimalTables | DualRoom
    split: _Splitting


class _Running(NamedTuple):
    """`round` and `spent` count the pairs and trees of the step under way."""

    districts: Districts
    neighbours: Neighbours
    rows: Rows
    pair: _Pair
    round: Array
    spent: Array
    record: SegmentRecord


def _tables(room: PrimalTables | DualRoom, merged: Merged) -> Tables:
    # The room does not keep the edges. Two names for one array would make XLA copy it.
    tables = room.tables if isinstance(room, DualRoom) else room
    return tables._replace(edges=merged.edges, total=merged.total)


def _is_excess(settings: Settings, found: Search) -> Array:
    return (settings.most_cuts > 0) & (found.cuts > settings.most_cuts)


def _split(
    tables: Tables, settings: Settings, key: Array, trees: Array, old: _Splitting
) -> _Splitting:
    low = jnp.maximum(settings.least, tables.total - settings.greatest)
    rule = Rule(low, tables.total >> 1, settings.most_cuts, settings.pairs == FROM_ALL_PAIRS)
    arrows = DealtArrows()

    def draw(now: _Splitting) -> _Splitting:
        tree_key = derive(key, now.trees + 1)
        found = attempt.search(tables, rule, arrows, arrows.origin(key, now.trees + 1), now.found)
        return _Splitting(
            now.trees + 1, found, attempt.sample(tables, rule, arrows, tree_key, found, now.sample)
        )

    return loop(lambda now: (now.trees < trees) & (now.sample.seam == 0), draw, old)


def _odds(settings: Settings) -> Odds:
    most = int32(jnp.where(settings.pairs == BY_ADJACENCY, 1, 2**31 - 1))
    return lambda _, __, border: jnp.minimum(edges_of(border), most)


def _rows(settings: Settings, neighbours: Neighbours, old: Rows) -> Rows:
    return summed(neighbours, settings.districts, _odds(settings), old, both_ways=True)


def _choose_pair(settings: Settings, now: _Running, word: Array) -> Array:
    """Under FROM_ALL_PAIRS the two need not be distinct, or adjacent."""

    def weighted(_: Array, pair: Array) -> Array:
        return drawn_pair(now.districts, now.rows, _odds(settings), word)[0]

    count = settings.districts
    drawn = int32(scale(word, count * count))
    uniform = jnp.stack([drawn // count, drawn % count])
    return each(settings.pairs != FROM_ALL_PAIRS, weighted, uniform)


def _move(
    graph: GraphTables, settings: Settings, tallies: Tallies, pair: Array, now: _Running
) -> _Running:
    members = now.pair.merged.members
    districts = relist(swap(graph, now.districts, pair, now.record.movers), pair, members)
    neighbours = renewed(districts, pair, now.neighbours)
    return now._replace(
        districts=districts,
        neighbours=neighbours,
        rows=_rows(settings, neighbours, now.rows),
        record=note_move(now.record, tallies, districts.plan, pair, members),
    )


def _round(
    graph: GraphTables,
    settings: Settings,
    tallies: Tallies,
    request: SegmentRequest,
    now: _Running,
) -> _Running:
    key = derive(derive(request.key, request.done + now.record.size), now.round)
    pair, districts = _choose_pair(settings, now, derive(key, 0)), now.districts

    def try_pair(_: Array, old: _Pair) -> _Pair:
        merged = merge(graph, districts, pair, old.merged)
        room: PrimalTables | DualRoom
        if isinstance(old.room, DualRoom):
            room = pair_tables.dual(graph, merged, old.room)
        else:
            room = pair_tables.primal(graph, merged, old.room)
        trees = jnp.minimum(settings.trees_per_pair, settings.most_trees - now.spent)
        return _Pair(merged, room, _split(_tables(room, merged), settings, key, trees, old.split))

    _, found, sample = now.pair.split
    untried = _Splitting(int64(0), found._replace(cuts=int32(0)), sample._replace(seam=int32(0)))
    are_adjacent = districts.border(pair[0], pair[1]) > 0
    tried = each(are_adjacent, try_pair, now.pair._replace(split=untried))
    (trees, found, (seam, sides)), members = tried.split, tried.merged.members

    def compare(_: Array, movers: Movers) -> Movers:
        return movers_under(districts, members, partial(get, sides), movers)

    is_excess = _is_excess(settings, found)
    movers = each((seam > 0) & ~is_excess, compare, now.record.movers)
    moved, now = movers.end > movers.begin, now._replace(record=now.record._replace(movers=movers))
    work = now.record.work + trees * members.size
    now = each(
        moved,
        lambda _, now: _move(graph, settings, tallies, pair, now),
        now._replace(pair=tried),
    )
    is_over = ((seam > 0) | (settings.pairs == FROM_ALL_PAIRS)) & ~is_excess
    spent = jnp.where(is_over, 0, now.spent + trees)
    record = now.record._replace(trees=add(now.record.trees, now.record.size, trees))
    record = note_step(record, moved, now.districts.cut_edges, is_over)._replace(
        work=work, is_stuck=spent >= settings.most_trees, excess=jnp.where(is_excess, found.cuts, 0)
    )
    return now._replace(round=jnp.where(is_over, 0, now.round + 1), spent=spent, record=record)


@partial(jax.jit, static_argnames=("room", "dual"))
def steps(
    graph: GraphTables,
    settings: Settings,
    tallies: Tallies,
    request: SegmentRequest,
    plan: Array,
    *,
    room: Capacities,
    dual: bool,
) -> tuple[SegmentRecord, Array]:
    """The record, and the last plan."""

    def run(
        graph: GraphTables,
        settings: Settings,
        tallies: Tallies,
        request: SegmentRequest,
        plan: Array,
    ) -> tuple[SegmentRecord, Array]:
        merged, start = (
            empty_merged(graph, room.pair),
            from_plan(graph, plan, settings.districts, room.districts),
        )
        empty = (pair_tables.empty_dual if dual else pair_tables.empty_primal)(graph, merged)
        tables, neighbours = _tables(empty, merged), all_neighbours(start)
        split = _Splitting(int64(0), attempt.empty_search(tables), attempt.empty_sample(tables))

        def proceed(now: _Running) -> Array:
            goes_on = can_begin_a_step(now.record, request, room) | (now.round > 0)
            return goes_on & ~now.record.is_stuck & (now.record.excess == 0)

        begun = _Running(
            districts=start,
            neighbours=neighbours,
            rows=_rows(settings, neighbours, empty_rows(start)),
            pair=_Pair(merged, empty, split),
            round=int64(0),
            spent=int64(0),
            record=blank_record(room, tallies, plan),
        )
        end = loop(proceed, partial(_round, graph, settings, tallies, request), begun)
        return end.record, end.districts.plan

    return as_one_kernel(run, graph, settings, tallies, request, plan)
