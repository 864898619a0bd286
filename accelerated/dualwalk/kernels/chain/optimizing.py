"""Annealing and short bursts: many steps of a search for a plan of low cost, in one call.

A plan's cost is a function of each district's tallies, summed, plus the weight of its splits.
Annealing descends a *guide* in place of that function.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import copy_chunks, each, get, int32, int64, loop, put, when
from ..randomness import derive, fraction
from ..records import GraphTables
from ..seats import Balance
from ..tallies import Tallies
from .districts import Movers, members_of, update_member_lists
from .energies import DistrictRules, EnergyChange, EnergyFunction
from .links import drawn_link, link_counts
from .merge_split import IndexedPlan, crosses_counties, index_plan, swapped
from .proposals import (
    ACCEPTANCE,
    LINK,
    Pair,
    Proposal,
    StepParameters,
    empty_proposal,
    propose,
    shared_seats,
    within_conditions,
)
from .segments import Capacities, ChainSettings


class Standing(NamedTuple):
    """How a plan stands: each district's cost, the weight of its splits, and a chain's `spare`."""

    costs: Array
    split_weight: Array
    spare: tuple[Array, ...]


class SearchRequest(NamedTuple):
    """A request for `size` steps, after the first `done`, of the search with this key.

    Attributes:
        burst: The steps of a burst, of which `done` is a multiple; or 0, to anneal.
        hot: The first step's temperature.
        cooling: The log of the factor by which that falls in each step.
        best: The least cost so far.
        goal: A cost that is low enough to stop at.
    """

    key: Array
    done: Array
    size: Array
    burst: Array
    hot: Array
    cooling: Array
    best: Array
    goal: Array


class SearchRecord(NamedTuple):
    """What happened in a call.

    Attributes:
        size: The steps taken.
        best: The least cost so far.
        has_best_plan: Whether this call met a better plan, which is then the `best_plan`.
        gains: How many steps lowered the least cost. `gain_step` and `gain_cost` list them.
        proposals: How many steps proposed a plan that is allowed.
        unevenness: The sum, over those, of how far the guide would rise or fall.
    """

    size: Array
    best: Array
    has_best_plan: Array
    best_plan: Array
    gains: Array
    gain_step: Array
    gain_cost: Array
    proposals: Array
    unevenness: Array


class _Trail(NamedTuple):
    """The `size` changes since a burst's best plan, which stood as `split_weight` and `spare` say.

    By change, it has its `pairs`, their old `costs`, and where its movers `begin`.
    """

    size: Array
    pairs: Array
    costs: Array
    begin: Array
    split_weight: Array
    spare: tuple[Array, ...]


class _SearchLoop(NamedTuple):
    """The proposal's `movers` hold those of the whole trail, and end where the next ones go."""

    plan: IndexedPlan
    standing: Standing
    proposal: Proposal
    trail: _Trail
    record: SearchRecord


def _with_no_trail(state: _SearchLoop) -> _SearchLoop:
    _, split_weight, spare = state.standing
    movers = Movers(int32(0), int32(0), state.proposal.movers.vertex)
    return state._replace(
        proposal=state.proposal._replace(movers=movers),
        trail=state.trail._replace(size=int32(0), split_weight=split_weight, spare=spare),
    )


def _gone_back(graph: GraphTables, old: _SearchLoop) -> _SearchLoop:
    """Undo the changes of the trail, from the last to the first."""
    trail = old.trail

    def undo(i: Array, state: _SearchLoop) -> _SearchLoop:
        change, proposal = trail.size - 1 - i, state.proposal
        pair, costs = get(trail.pairs, change), get(trail.costs, change)
        movers = proposal.movers._replace(begin=get(trail.begin, change))
        districts, links = swapped(graph, pair, movers, jnp.asarray(True), True, state.plan)
        members = members_of(districts, pair[0], pair[1], proposal.members)
        by_district = put(put(state.standing.costs, pair[0], costs[0]), pair[1], costs[1])
        return state._replace(
            plan=IndexedPlan(update_member_lists(districts, pair, members), links),
            standing=Standing(by_district, trail.split_weight, trail.spare),
            proposal=proposal._replace(members=members, movers=movers._replace(end=movers.begin)),
        )

    return _with_no_trail(each(trail.size, undo, old))


def _as_best(graph: GraphTables, cost: Array, state: _SearchLoop) -> _SearchLoop:
    record = state.record
    record = record._replace(
        best=cost,
        has_best_plan=jnp.asarray(True),
        best_plan=copy_chunks(state.plan.districts.plan, int32(0), graph.size, record.best_plan),
        gains=record.gains + (cost < record.best),
        gain_step=put(record.gain_step, record.gains, record.size),
        gain_cost=put(record.gain_cost, record.gains, cost),
    )
    return _with_no_trail(state._replace(record=record))


def _accepted(
    graph: GraphTables,
    cost_of: EnergyFunction,
    request: SearchRequest,
    pair: Pair,
    spare: tuple[Array, ...],
    old: _SearchLoop,
) -> _SearchLoop:
    """Move to the proposal, and keep it if it is the best so far."""
    proposal, trail, (costs, split_weight, _) = old.proposal, old.trail, old.standing
    crosses, both = crosses_counties(graph, pair, proposal), pair.districts
    districts, links = swapped(graph, both, proposal.movers, crosses, True, old.plan)
    trail = trail._replace(
        size=trail.size + 1,
        pairs=put(trail.pairs, trail.size, both),
        costs=put(trail.costs, trail.size, jnp.stack([get(costs, one) for one in both])),
        begin=put(trail.begin, trail.size, proposal.movers.begin),
    )
    for side in (0, 1):
        costs = put(costs, both[side], cost_of(proposal.energy_change.row(2 + side)))
    if proposal.touch_change is not None:
        split_weight += proposal.touch_change.rise
    cost = each(districts.size, lambda one, so_far: so_far + get(costs, one), split_weight)
    new = old._replace(
        plan=IndexedPlan(update_member_lists(districts, both, proposal.pair_members), links),
        standing=Standing(costs, split_weight, spare),
        proposal=proposal._replace(movers=proposal.movers._replace(begin=proposal.movers.end)),
        trail=trail,
    )
    is_best = (cost < old.record.best) | ((cost == old.record.best) & (request.burst > 0))
    return when(is_best, partial(_as_best, graph, cost), new)


def _step(
    graph: GraphTables,
    params: StepParameters,
    cost_of: EnergyFunction,
    seats: Array | None,
    request: SearchRequest,
    old: _SearchLoop,
) -> _SearchLoop:
    number, (districts, links) = request.done + old.record.size, old.plan
    key = derive(request.key, number)
    drawn, link = drawn_link(
        graph, districts, links.rows, link_counts(links.cluster), derive(key, LINK)
    )
    pair = Pair(
        drawn, link, None if seats is None else jnp.stack([get(seats, one) for one in drawn])
    )
    shared = shared_seats(params, districts, None, pair, key)
    proposal = propose(
        graph, params, districts, pair, shared, key, old.proposal, counts_old_cuts=False
    )
    proposal, spare = within_conditions(params, pair, proposal, old.standing.spare)
    temperature = request.hot * jnp.exp(request.cooling * number)
    is_downhill = fraction(derive(key, ACCEPTANCE)) < jnp.exp(proposal.drop / temperature)
    record = old.record._replace(
        size=old.record.size + 1,
        proposals=old.record.proposals + proposal.is_new,
        unevenness=old.record.unevenness + jnp.where(proposal.is_new, abs(proposal.drop), 0),
    )
    new = when(
        proposal.is_new & ((request.burst > 0) | is_downhill),
        partial(_accepted, graph, cost_of, request, pair, spare),
        old._replace(proposal=proposal, record=record),
    )
    movers = new.proposal.movers._replace(end=new.proposal.movers.begin)
    new = new._replace(proposal=new.proposal._replace(movers=movers))
    new = when(request.burst == 0, _with_no_trail, new)
    return when(record.size % jnp.maximum(request.burst, 1) == 0, partial(_gone_back, graph), new)


@partial(jax.jit, static_argnames=("room", "longest_burst", "cost", "guide"))
def search_steps(
    graph: GraphTables,
    settings: ChainSettings,
    tallies: Tallies,
    request: SearchRequest,
    plan: Array,
    standing: Standing,
    *,
    room: Capacities,
    longest_burst: int,
    cost: EnergyFunction,
    guide: DistrictRules,
) -> tuple[SearchRecord, Array, EnergyChange]:
    """Take some steps from `plan`. Return their record and the last plan.

    The steps stop if the energy change, which is returned too, is faulty.
    """
    unused, table, zero = int64(0), settings.seats, int32(0)
    balance = Balance(settings.districts, unused, unused, settings.least, settings.greatest, table)
    params = StepParameters(
        balance, settings.trees_per_pair, tallies, guide, guide, settings.places, shares_seats=False
    )
    movers = Movers(zero, zero, jnp.zeros(longest_burst * room.pair.vertices, jnp.int32))
    pairs, by_step = jnp.zeros((longest_burst, 2), jnp.int32), jnp.zeros(room.steps, jnp.int32)
    initial = _SearchLoop(
        plan=index_plan(graph, plan, settings.districts, room.districts),
        standing=standing._replace(costs=jnp.copy(standing.costs)),
        proposal=empty_proposal(graph, params, room.pair)._replace(movers=movers),
        trail=_Trail(zero, pairs, pairs.astype(jnp.float64), pairs[:, 0], *standing[1:]),
        record=SearchRecord(
            size=zero,
            best=request.best,
            has_best_plan=jnp.asarray(False),
            best_plan=jnp.zeros_like(plan),
            gains=zero,
            gain_step=by_step,
            gain_cost=by_step.astype(jnp.float64),
            proposals=zero,
            unevenness=jnp.zeros_like(request.best),
        ),
    )

    def proceed(state: _SearchLoop) -> Array:
        is_wanted = (state.record.size < request.size) & (state.record.best > request.goal)
        return is_wanted & ~state.proposal.energy_change.is_faulty

    seats = None if table is None else int32(table.seats)
    final = loop(proceed, partial(_step, graph, params, cost, seats, request), initial)
    return final.record, final.plan.districts.plan, final.proposal.energy_change
