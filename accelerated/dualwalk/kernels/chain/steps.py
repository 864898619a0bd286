"""The chain's entry point: many steps in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import as_one_kernel, each, get, int32, int64, loop, put
from ..randomness import DealtArrows, derive
from ..records import PrimalTables, Rule, Tables
from ..scalar import attempt
from ..scalar.attempt import Sample, Search
from . import pair_tables
from .districts import FROM_ALL_PAIRS, Districts, Territory, choose_pair, from_plan
from .merging import Merged, changes_plan, divide, empty_merged, merge
from .pair_tables import DualRoom


class Settings(NamedTuple):
    """A district weighs from `least` to `greatest`. `most_cuts` is M, or 0 for plain ReCom."""

    districts: Array
    least: Array
    greatest: Array
    pairs: Array
    trees_per_pair: Array
    most_trees: Array
    most_cuts: Array


class Stretch(NamedTuple):
    """At most `size` steps after the first `done`. No step begins once `budget` trees are drawn."""

    key: Array
    done: Array
    size: Array
    budget: Array


class Record(NamedTuple):
    """By step: whether it moved, and its cut edges. `plans` has a row for each move.

    The step after the last either is stuck or met a tree with `excess` cuts, if those are set.
    """

    size: Array
    moves: Array
    trees: Array
    moved: Array
    cut_edges: Array
    plans: Array
    is_stuck: Array
    excess: Array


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
    pair: _Pair
    round: Array
    spent: Array
    cut_edges: Array
    record: Record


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


def _round(territory: Territory, settings: Settings, stretch: Stretch, now: _Running) -> _Running:
    record, districts = now.record, now.districts
    key = derive(derive(stretch.key, stretch.done + record.size), now.round)
    pair = choose_pair(districts, settings.districts, settings.pairs, derive(key, 0))
    is_lower = get(districts.least, pair[0]) < get(districts.least, pair[1])
    pair = jnp.where(is_lower, pair, pair[::-1])

    def try_pair(_: Array, old: _Pair) -> _Pair:
        merged = merge(territory, districts, pair, old.merged)
        room: PrimalTables | DualRoom
        if isinstance(old.room, DualRoom):
            room = pair_tables.dual(territory, merged, old.room)
        else:
            room = pair_tables.primal(territory, merged, old.room)
        trees = jnp.minimum(settings.trees_per_pair, settings.most_trees - now.spent)
        return _Pair(merged, room, _split(_tables(room, merged), settings, key, trees, old.split))

    _, found, sample = now.pair.split
    untried = _Splitting(int64(0), found._replace(cuts=int32(0)), sample._replace(seam=int32(0)))
    are_adjacent = get(districts.borders, districts.border(pair[0], pair[1])) > 0
    tried = each(are_adjacent, try_pair, now.pair._replace(split=untried))
    trees, found, (seam, sides) = tried.split

    def compare(_: Array, moved: Array) -> Array:
        return changes_plan(districts, tried.merged.members, sides)

    def move(_: Array, now: _Running) -> _Running:
        after = divide(now.districts, pair, now.pair.merged, now.pair.split.sample.sides, seam)
        plans = put(now.record.plans, now.record.moves, after.plan)
        record = now.record._replace(plans=plans, moves=now.record.moves + 1)
        return now._replace(districts=after, cut_edges=_cut_edges(after), record=record)

    is_excess = _is_excess(settings, found)
    moved = each((seam > 0) & ~is_excess, compare, jnp.asarray(False))
    now = each(moved, move, now._replace(pair=tried))
    is_over = ((seam > 0) | (settings.pairs == FROM_ALL_PAIRS)) & ~is_excess
    spent, record = jnp.where(is_over, 0, now.spent + trees), now.record
    record = record._replace(
        size=record.size + is_over,
        trees=record.trees + trees,
        moved=put(record.moved, record.size, moved),
        cut_edges=put(record.cut_edges, record.size, now.cut_edges),
        is_stuck=spent >= settings.most_trees,
        excess=jnp.where(is_excess, found.cuts, 0),
    )
    return now._replace(round=jnp.where(is_over, 0, now.round + 1), spent=spent, record=record)


def _cut_edges(districts: Districts) -> Array:
    return districts.borders.sum(dtype=jnp.int32) >> 1


@partial(jax.jit, static_argnames=("dual", "districts", "length", "rows"))
def steps(
    territory: Territory,
    settings: Settings,
    stretch: Stretch,
    plan: Array,
    *,
    dual: bool,
    districts: int,
    length: int,
    rows: int,
) -> Record:
    """`districts`, `length` and `rows` are the room for districts, steps and moves."""

    def run(territory: Territory, settings: Settings, stretch: Stretch, plan: Array) -> Record:
        merged, start = empty_merged(territory), from_plan(territory, plan, districts)
        room = (pair_tables.empty_dual if dual else pair_tables.empty_primal)(territory, merged)
        tables = _tables(room, merged)
        split = _Splitting(int64(0), attempt.empty_search(tables), attempt.empty_sample(tables))
        blank = Record(
            size=int32(0),
            moves=int32(0),
            trees=int64(0),
            moved=jnp.zeros(length, bool),
            cut_edges=jnp.zeros(length, jnp.int32),
            plans=jnp.zeros((rows, len(plan)), plan.dtype),
            is_stuck=jnp.asarray(False),
            excess=int32(0),
        )

        def proceed(now: _Running) -> Array:
            record = now.record
            has_room = (record.size < stretch.size) & (record.moves < rows)
            has_time = (record.trees < stretch.budget) | (now.round > 0)
            return has_room & has_time & ~record.is_stuck & (record.excess == 0)

        begun = _Running(
            start, _Pair(merged, room, split), int64(0), int64(0), _cut_edges(start), blank
        )
        return loop(proceed, partial(_round, territory, settings, stretch), begun).record

    return as_one_kernel(run, territory, settings, stretch, plan)
