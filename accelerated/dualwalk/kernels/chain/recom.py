"""ReCom and reversible ReCom: many steps in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import get, int32, int64, loop, when
from ..randomness import DealtArrows, derive, scale
from ..records import CutRule, GraphTables, PrimalTables, Tables
from ..scalar import attempt
from ..scalar.attempt import Sample, Search
from ..tallies import Tallies
from . import pair_tables
from .districts import Districts, edges_of, from_plan, swap, update_member_lists
from .merging import Merged, empty_merged, merge
from .pair_tables import DualWorkspace
from .pairs import (
    Neighbours,
    PairOdds,
    RowSums,
    all_neighbours,
    drawn_pair,
    empty_row_sums,
    sum_odds,
    update_neighbours,
)
from .segments import (
    Capacities,
    ChainSettings,
    SegmentRecord,
    SegmentRequest,
    blank_record,
    can_begin_a_step,
    movers_under,
    record_change,
    record_step,
)

# How a pair is drawn.
BY_CUT_EDGE, BY_ADJACENCY, FROM_ALL_PAIRS = 0, 1, 2


class _SplitLoop(NamedTuple):
    """The attempts on one pair: how many `trees` were drawn, and the last one's cuts and split."""

    trees: Array
    found: Search
    sample: Sample


class _Pair(NamedTuple):
    merged: Merged
    workspace: PrimalTables | DualWorkspace
    split: _SplitLoop


class _ChainLoop(NamedTuple):
    """The state between rounds. A round tries one pair, and a step may take several.

    `round` and `trees_drawn` count the pairs and trees of the step under way.
    """

    districts: Districts
    neighbours: Neighbours
    rows: RowSums
    pair: _Pair
    round: Array
    trees_drawn: Array
    record: SegmentRecord


def _tables(workspace: PrimalTables | DualWorkspace, merged: Merged) -> Tables:
    tables = workspace.tables if isinstance(workspace, DualWorkspace) else workspace
    return tables._replace(edges=merged.edges, total=merged.total)


def _is_excess(settings: ChainSettings, found: Search) -> Array:
    """Say whether a tree has more cuts than the reversible chain's bound M."""
    return (settings.most_cuts > 0) & (found.cuts > settings.most_cuts)


def _split(
    tables: Tables, settings: ChainSettings, key: Array, trees: Array, old: _SplitLoop
) -> _SplitLoop:
    """Draw trees on a merged pair until a split is accepted, or `trees` have been drawn."""
    low = jnp.maximum(settings.least, tables.total - settings.greatest)
    rule = CutRule(low, tables.total >> 1, settings.most_cuts, settings.pairs == FROM_ALL_PAIRS)
    arrows = DealtArrows()

    def draw(state: _SplitLoop) -> _SplitLoop:
        tree_key = derive(key, state.trees + 1)
        found = attempt.search(
            tables, rule, arrows, arrows.origin(key, state.trees + 1), state.found
        )
        return _SplitLoop(
            state.trees + 1,
            found,
            attempt.sample(tables, rule, arrows, tree_key, found, state.sample),
        )

    return loop(lambda state: (state.trees < trees) & (state.sample.seam == 0), draw, old)


def _pair_odds(settings: ChainSettings) -> PairOdds:
    """Weigh each adjacent pair by its number of cut edges, or by 1 under BY_ADJACENCY."""
    most = int32(jnp.where(settings.pairs == BY_ADJACENCY, 1, 2**31 - 1))
    return lambda _, __, border: jnp.minimum(edges_of(border), most)


def _row_sums(settings: ChainSettings, neighbours: Neighbours, old: RowSums) -> RowSums:
    return sum_odds(neighbours, settings.districts, _pair_odds(settings), old, both_ways=True)


def _choose_pair(settings: ChainSettings, state: _ChainLoop, word: Array) -> Array:
    """Draw a pair of districts. Under FROM_ALL_PAIRS they need not be distinct, or adjacent."""

    def weighted(_: Array) -> Array:
        return drawn_pair(state.districts, state.rows, _pair_odds(settings), word)[0]

    count = settings.districts
    drawn = int32(scale(word, count * count))
    uniform = jnp.stack([drawn // count, drawn % count])
    return when(settings.pairs != FROM_ALL_PAIRS, weighted, uniform)


def _apply(
    graph: GraphTables, settings: ChainSettings, tallies: Tallies, pair: Array, state: _ChainLoop
) -> _ChainLoop:
    """Apply the record's latest movers to the plan, and record the change."""
    members = state.pair.merged.members
    districts = update_member_lists(
        swap(graph, state.districts, pair, state.record.movers), pair, members
    )
    neighbours = update_neighbours(districts, pair, state.neighbours)
    return state._replace(
        districts=districts,
        neighbours=neighbours,
        rows=_row_sums(settings, neighbours, state.rows),
        record=record_change(state.record, tallies, districts.plan, pair, members),
    )


def _round(
    graph: GraphTables,
    settings: ChainSettings,
    tallies: Tallies,
    request: SegmentRequest,
    state: _ChainLoop,
) -> _ChainLoop:
    """Draw one pair, try to split it anew, and record the outcome."""
    key = derive(derive(request.key, request.done + state.record.size), state.round)
    pair, districts = _choose_pair(settings, state, derive(key, 0)), state.districts

    def try_pair(old: _Pair) -> _Pair:
        merged = merge(graph, districts, pair, old.merged)
        workspace: PrimalTables | DualWorkspace
        if isinstance(old.workspace, DualWorkspace):
            workspace = pair_tables.dual(graph, merged, old.workspace)
        else:
            workspace = pair_tables.primal(graph, merged, old.workspace)
        trees = jnp.minimum(settings.trees_per_pair, settings.most_trees - state.trees_drawn)
        return _Pair(
            merged, workspace, _split(_tables(workspace, merged), settings, key, trees, old.split)
        )

    _, found, sample = state.pair.split
    untried = _SplitLoop(int64(0), found._replace(cuts=int32(0)), sample._replace(seam=int32(0)))
    are_adjacent = districts.border(pair[0], pair[1]) > 0
    tried = when(are_adjacent, try_pair, state.pair._replace(split=untried))
    (trees, found, (seam, sides)), members = tried.split, tried.merged.members

    is_excess = _is_excess(settings, found)
    list_movers = partial(movers_under, districts, members, partial(get, sides))
    movers = when((seam > 0) & ~is_excess, list_movers, state.record.movers)
    moved, state = (
        movers.end > movers.begin,
        state._replace(record=state.record._replace(movers=movers)),
    )
    work = state.record.work + trees * members.size
    state = when(moved, partial(_apply, graph, settings, tallies, pair), state._replace(pair=tried))
    is_over = ((seam > 0) | (settings.pairs == FROM_ALL_PAIRS)) & ~is_excess
    trees_drawn = jnp.where(is_over, 0, state.trees_drawn + trees)
    record = record_step(state.record, moved, state.districts.cut_edges, is_over)._replace(
        work=work,
        is_stuck=trees_drawn >= settings.most_trees,
        excess=jnp.where(is_excess, found.cuts, 0),
    )
    return state._replace(
        round=jnp.where(is_over, 0, state.round + 1), trees_drawn=trees_drawn, record=record
    )


@partial(jax.jit, static_argnames=("room", "dual"))
def steps(
    graph: GraphTables,
    settings: ChainSettings,
    tallies: Tallies,
    request: SegmentRequest,
    plan: Array,
    *,
    room: Capacities,
    dual: bool,
) -> tuple[SegmentRecord, Array]:
    """Run a segment of the chain from `plan`. Return its record and its last plan."""
    merged, start = (
        empty_merged(graph, room.pair),
        from_plan(graph, plan, settings.districts, room.districts),
    )
    empty = (pair_tables.empty_dual if dual else pair_tables.empty_primal)(graph, merged)
    tables, neighbours = _tables(empty, merged), all_neighbours(start)
    split = _SplitLoop(int64(0), attempt.empty_search(tables), attempt.empty_sample(tables))

    def proceed(state: _ChainLoop) -> Array:
        goes_on = can_begin_a_step(state.record, request, room) | (state.round > 0)
        return goes_on & ~state.record.is_stuck & (state.record.excess == 0)

    initial = _ChainLoop(
        districts=start,
        neighbours=neighbours,
        rows=_row_sums(settings, neighbours, empty_row_sums(start)),
        pair=_Pair(merged, empty, split),
        round=int64(0),
        trees_drawn=int64(0),
        record=blank_record(room, tallies, plan),
    )
    final = loop(proceed, partial(_round, graph, settings, tallies, request), initial)
    return final.record, final.districts.plan
