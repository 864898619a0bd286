"""The merge-split chain: one step, on districts or on regions of several seats; and many steps."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import as_one_kernel, each, get, int64, loop, put
from ..counties import trees
from ..randomness import derive, fraction, scale
from ..records import GraphTables
from ..seats import Balance
from ..tallies import Tallies
from .districts import Districts, from_plan, members_of, swap, update_member_lists
from .links import Links, all_links, drawn_link, update_links
from .penalties import Penalty, PenaltyChange
from .proposals import ACCEPTANCE, LINK, Pair, Proposal, StepParameters, empty_proposal, propose
from .segments import (
    Capacities,
    SegmentRecord,
    SegmentRequest,
    Settings,
    blank_record,
    can_begin_a_step,
    record_move,
    record_step,
)


def is_accepted(word: Array, cuts: Array, new_cuts: Array, links: Array, new_links: Array) -> Array:
    """Accept with probability b′ L / (b L′), the Metropolis-Hastings ratio.

    b and L are the old numbers of cuts and links, and b′ and L′ are the proposal's.
    """
    return scale(word, int64(cuts) * new_links) < int64(new_cuts) * links


def is_accepted_with_penalty(penalty_drop: Array, word: Array, *counts: Array) -> Array:
    """Accept with the ratio of `is_accepted`, on the same four counts, times exp(penalty_drop).

    It works in floating point, where products of odds cannot overflow.
    """
    cuts, new_cuts, links, new_links = (count.astype(jnp.float64) for count in counts)
    return fraction(word) * (cuts * new_links) < new_cuts * links * jnp.exp(penalty_drop)


class IndexedPlan(NamedTuple):
    """A plan, with the indexes of its districts and links that a step keeps up to date."""

    districts: Districts
    links: Links


def index_plan(graph: GraphTables, plan: Array, size: Array, capacity: int) -> IndexedPlan:
    """Index a plan of `size` districts, in arrays with room for `capacity` districts."""
    districts = from_plan(graph, plan, size, capacity)
    return IndexedPlan(districts, all_links(districts))


class _Trial(NamedTuple):
    plan: IndexedPlan
    has_moved: Array
    needs_swap: Array


def _accept_or_reject(
    graph: GraphTables,
    params: StepParameters,
    pair: Pair,
    key: Array,
    proposal: Proposal,
    plan: IndexedPlan,
) -> _Trial:
    """Move to the proposal, so as to count its links, and move back if it is then rejected."""
    crosses = ~trees.is_within_a_county(graph, pair.link >> 1)
    crosses |= ~trees.is_within_a_county(graph, proposal.cut)
    is_plain = params.penalty is None and pair.seats is None
    accepts = (
        is_accepted if is_plain else partial(is_accepted_with_penalty, proposal.penalty_change.drop)
    )

    def swap_movers(state: _Trial) -> _Trial:
        districts = swap(graph, state.plan.districts, pair.districts, proposal.movers)
        links = update_links(districts, pair.districts, crosses, state.plan.links)
        counts = proposal.old_cuts, proposal.new_cuts, plan.links.rows.total, links.rows.total
        is_rejected = ~state.has_moved & ~accepts(derive(key, ACCEPTANCE), *counts)
        return _Trial(IndexedPlan(districts, links), ~state.has_moved, is_rejected)

    return loop(
        lambda state: state.needs_swap,
        swap_movers,
        _Trial(plan, jnp.asarray(False), proposal.is_new),
    )


class ChainState(NamedTuple):
    """The state of a chain between steps. `seats` is by region, or None if each has one.

    After a step that `has_moved`, the proposal has the members of its `pair`, and its movers.
    """

    plan: IndexedPlan
    seats: Array | None
    proposal: Proposal
    pair: Array
    has_moved: Array


def chain_at(plan: IndexedPlan, seats: Array | None, scratch: Proposal) -> ChainState:
    """Start a chain at a plan, with any proposal as scratch space."""
    return ChainState(plan, seats, scratch, jnp.zeros(2, jnp.int32), jnp.asarray(False))


def step(graph: GraphTables, params: StepParameters, key: Array, old: ChainState) -> ChainState:
    """Take one step: draw a link, propose a new split of its two districts, and accept or not."""
    (districts, links), seats = old.plan, old.seats
    drawn, link = drawn_link(graph, districts, links, derive(key, LINK))
    pair = Pair(
        drawn,
        link,
        None if seats is None else jnp.stack([get(seats, district) for district in drawn]),
    )
    proposal = propose(graph, params, districts, pair, key, old.proposal)
    plan, has_moved, _ = _accept_or_reject(graph, params, pair, key, proposal, old.plan)

    def commit(_: Array, state: ChainState) -> ChainState:
        members = members_of(state.plan.districts, drawn[0], drawn[1], state.proposal.members)
        if state.seats is not None and pair.seats is not None:
            first, second = proposal.first_seats, pair.seats.sum() - proposal.first_seats
            state = state._replace(seats=put(put(state.seats, drawn[0], first), drawn[1], second))
        return state._replace(
            plan=state.plan._replace(
                districts=update_member_lists(state.plan.districts, drawn, members)
            ),
            proposal=state.proposal._replace(members=members),
        )

    return each(has_moved, commit, ChainState(plan, seats, proposal, drawn, has_moved))


class _ChainLoop(NamedTuple):
    """The state between steps.

    The record alone has the movers then, because XLA copies an array that has two names.
    """

    chain: ChainState
    record: SegmentRecord


def _recorded_step(
    graph: GraphTables, params: StepParameters, request: SegmentRequest, state: _ChainLoop
) -> _ChainLoop:
    key = derive(request.key, request.done + state.record.size)
    scratch = state.chain.proposal._replace(movers=state.record.movers)
    chain = step(graph, params, key, state.chain._replace(proposal=scratch))
    proposal, districts = chain.proposal, chain.plan.districts
    record = each(
        chain.has_moved,
        lambda _, record: record_move(
            record, params.tallies, districts.plan, chain.pair, proposal.members
        ),
        state.record._replace(movers=proposal.movers, work=proposal.tree.work),
    )
    record = record_step(
        record, chain.has_moved, districts.cut_edges, ~proposal.penalty_change.is_faulty
    )
    idle = proposal._replace(movers=state.chain.proposal.movers)
    return _ChainLoop(chain._replace(proposal=idle), record)


@partial(jax.jit, static_argnames=("room", "penalty"))
def steps(
    graph: GraphTables,
    settings: Settings,
    tallies: Tallies,
    request: SegmentRequest,
    plan: Array,
    *,
    room: Capacities,
    penalty: Penalty | None,
) -> tuple[SegmentRecord, Array, PenaltyChange]:
    """Run a segment of the chain from `plan`.

    Return its record, its last plan, and a penalty change that is faulty if the next step failed.
    """

    def run(
        graph: GraphTables,
        settings: Settings,
        tallies: Tallies,
        request: SegmentRequest,
        plan: Array,
    ) -> tuple[SegmentRecord, Array, PenaltyChange]:
        balance = Balance(settings.districts, int64(0), settings.least, settings.greatest)
        params = StepParameters(balance, settings.trees_per_pair, tallies, penalty)
        record, proposal = (
            blank_record(room, tallies, plan),
            empty_proposal(graph, params, room.pair),
        )
        chain = chain_at(
            index_plan(graph, plan, settings.districts, room.districts), None, proposal
        )

        def proceed(state: _ChainLoop) -> Array:
            is_faulty = state.chain.proposal.penalty_change.is_faulty
            return can_begin_a_step(state.record, request, room) & ~is_faulty

        final = loop(
            proceed, partial(_recorded_step, graph, params, request), _ChainLoop(chain, record)
        )
        return final.record, final.chain.plan.districts.plan, final.chain.proposal.penalty_change

    return as_one_kernel(run, graph, settings, tallies, request, plan)
