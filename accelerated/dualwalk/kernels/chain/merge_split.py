"""The merge-split chain: one step, on districts or on the regions of SMC; and many steps.

A chain that has ties follows the seam-weighted law, and one that has none the tree-weighted.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import get, int32, int64, loop, put, when
from ..counties.regions import ends_of, is_within_a_county
from ..listed_seats import ListedSeats
from ..randomness import derive, fraction, scale
from ..records import GraphTables, Ties
from ..seats import Balance
from ..tallies import Tallies
from .districts import Districts, Movers, from_plan, swap, update_member_lists
from .energies import DistrictRules, EnergyChange
from .links import Links, all_links, count_links, drawn_link, link_counts
from .pairs import update_neighbours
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
from .segments import (
    Capacities,
    ChainSettings,
    SegmentRecord,
    SegmentRequest,
    blank_record,
    can_begin_a_step,
    record_change,
    record_step,
)
from .ties import count_replacements, dropped_place, replacement_counts


def is_accepted(word: Array, cuts: Array, new_cuts: Array, links: Array, new_links: Array) -> Array:
    """Accept with probability b′ L / (b L′), the Metropolis-Hastings ratio.

    b and L are the old numbers of cuts and links, and b′ and L′ are the proposal's. With ties, L
    and L′ are 1.
    """
    return scale(word, int64(cuts) * new_links) < int64(new_cuts) * links


def is_accepted_with_energy(energy_drop: Array, word: Array, *counts: Array) -> Array:
    """Accept with the ratio of `is_accepted`, on the same four counts, times exp(energy_drop).

    It works in floating point, where products of odds cannot overflow.
    """
    cuts, new_cuts, links, new_links = (count.astype(jnp.float64) for count in counts)
    return fraction(word) * (cuts * new_links) < new_cuts * links * jnp.exp(energy_drop)


class IndexedPlan(NamedTuple):
    """A plan, with the indexes of its districts and links that a step keeps up to date."""

    districts: Districts
    links: Links


def index_plan(graph: GraphTables, plan: Array, size: Array, capacity: int) -> IndexedPlan:
    """Index a plan of `size` districts, in arrays with room for `capacity` districts."""
    districts = from_plan(graph, plan, size, capacity)
    return IndexedPlan(districts, all_links(districts))


def crosses_counties(graph: GraphTables, pair: Pair, proposal: Proposal) -> Array:
    """Say whether a step's link or its cut joins two counties, so that the clusters may change."""
    return ~is_within_a_county(graph, pair.link >> 1) | ~is_within_a_county(graph, proposal.cut)


def swapped(
    graph: GraphTables,
    pair: Array,
    movers: Movers,
    crosses: Array,
    has_links: Array | bool,
    old: IndexedPlan,
) -> IndexedPlan:
    """Move each mover to the pair's other district, and if it `has_links`, count those."""
    districts = swap(graph, old.districts, pair, movers)
    links = old.links._replace(neighbours=update_neighbours(districts, pair, old.links.neighbours))
    return IndexedPlan(districts, when(has_links, partial(count_links, districts, crosses), links))


def _accept_or_reject(
    graph: GraphTables,
    params: StepParameters,
    pair: Pair,
    key: Array,
    proposal: Proposal,
    has_ties: Array,
    plan: IndexedPlan,
) -> tuple[IndexedPlan, Array]:
    """Return the plan after a proposal's test, and whether it was accepted.

    To count a proposal's links the plan moves to it, and moves back if it is then rejected. With
    ties there are no links to count, so only a proposal that is accepted is moved to.
    """
    crosses = crosses_counties(graph, pair, proposal)
    is_plain = params.energy is None and params.places is None and not params.shares_seats
    test = is_accepted if is_plain else partial(is_accepted_with_energy, proposal.drop)
    accepts = partial(test, derive(key, ACCEPTANCE), proposal.old_cuts, proposal.new_cuts)
    swap_movers = partial(swapped, graph, pair.districts, proposal.movers, crosses, ~has_ties)
    is_tried = proposal.is_new & (~has_ties | accepts(int32(1), int32(1)))
    tried = when(is_tried, swap_movers, plan)
    is_rejected = is_tried & ~has_ties & ~accepts(plan.links.rows.total, tried.links.rows.total)
    return when(is_rejected, swap_movers, tried), is_tried & ~is_rejected


class ChainState(NamedTuple):
    """The state of a chain between steps.

    `seats` are as for a `Pair`, and `holders` are as in `listed_seats`. Each may be None.
    `spare` has, by condition, the districts that meet it beyond those that must. After a step
    that `has_moved`, the proposal has the members of its `pair`, and its movers.
    """

    plan: IndexedPlan
    ties: Ties
    seats: Array | None
    holders: Array | None
    spare: tuple[Array, ...]
    proposal: Proposal
    pair: Array
    has_moved: Array


def chain_at(
    plan: IndexedPlan,
    ties: Ties,
    seats: Array | None,
    holders: Array | None,
    spare: tuple[Array, ...],
    scratch: Proposal,
) -> ChainState:
    """Start a chain at a plan, with any proposal as scratch space."""
    return ChainState(
        plan, ties, seats, holders, spare, scratch, jnp.zeros(2, jnp.int32), jnp.asarray(False)
    )


def _drawn_merge(
    graph: GraphTables, key: Array, chain: ChainState
) -> tuple[Array, Array, Links, Ties]:
    """Draw a uniform link, or with ties a uniform one of those that could replace a uniform tie.

    Return its two districts, its dart, and the links and ties that follow.
    """
    (districts, links), ties = chain.plan, chain.ties
    has_ties, place = ties.size > 0, dropped_place(ties, key)
    was_within = is_within_a_county(graph, get(ties.edge, place))
    links = when(
        has_ties, partial(count_replacements, graph, districts, ties, place, was_within), links
    )

    def counts(*border: Array) -> Array:
        replacements = replacement_counts(links.cluster, was_within)(*border)
        return jnp.where(has_ties, replacements, link_counts(links.cluster)(*border))

    pair, link = drawn_link(graph, districts, links.rows, counts, derive(key, LINK))
    return pair, link, links, Ties(ties.size, put(ties.edge, place, link >> 1))


def step(graph: GraphTables, params: StepParameters, key: Array, old: ChainState) -> ChainState:
    """Take one step: choose two districts, propose a new split of them, and accept or not."""
    districts, seats = old.plan.districts, old.seats
    drawn, link, links, ties = _drawn_merge(graph, key, old)
    pair = Pair(
        drawn,
        link,
        None if seats is None else jnp.stack([get(seats, district) for district in drawn]),
    )
    shared = shared_seats(params, districts, old.holders, pair, key)
    proposal = propose(graph, params, districts, pair, shared, key, old.proposal)
    proposal, spare = within_conditions(params, pair, proposal, old.spare)
    plan, has_moved = _accept_or_reject(
        graph, params, pair, key, proposal, ties.size > 0, IndexedPlan(districts, links)
    )

    def commit(state: ChainState) -> ChainState:
        members = proposal.pair_members
        if state.seats is not None and pair.seats is not None:
            first, second = proposal.first_seats, pair.seats.sum() - proposal.first_seats
            state = state._replace(seats=put(put(state.seats, drawn[0], first), drawn[1], second))
        if isinstance(shared, ListedSeats) and state.holders is not None:
            near, far = (
                get(state.plan.districts.plan, end) for end in ends_of(graph, proposal.cut)
            )
            size = jnp.where(near == drawn[0], first, second)
            state = state._replace(holders=shared.dealt(size, near, far, state.holders))
        return state._replace(
            plan=state.plan._replace(
                districts=update_member_lists(state.plan.districts, drawn, members)
            ),
            ties=Ties(ties.size, put(state.ties.edge, dropped_place(ties, key), proposal.cut)),
            spare=spare,
        )

    new = ChainState(plan, ties, seats, old.holders, old.spare, proposal, drawn, has_moved)
    return when(has_moved, commit, new)


class _ChainLoop(NamedTuple):
    chain: ChainState
    record: SegmentRecord


def _recorded_step(
    graph: GraphTables, params: StepParameters, request: SegmentRequest, state: _ChainLoop
) -> _ChainLoop:
    key = derive(request.key, request.done + state.record.size)
    # The proposal lists its movers straight into the record.
    scratch = state.chain.proposal._replace(movers=state.record.movers)
    chain = step(graph, params, key, state.chain._replace(proposal=scratch))
    proposal, districts = chain.proposal, chain.plan.districts
    record = when(
        chain.has_moved,
        lambda record: record_change(
            record, params.tallies, districts.plan, chain.pair, proposal.pair_members
        ),
        state.record._replace(movers=proposal.movers, work=proposal.tree.work),
    )
    record = record_step(
        record, chain.has_moved, districts.cut_edges, ~proposal.energy_change.is_faulty
    )
    return _ChainLoop(chain, record)


@partial(jax.jit, static_argnames=("room", "energy"))
def steps(
    graph: GraphTables,
    settings: ChainSettings,
    tallies: Tallies,
    request: SegmentRequest,
    plan: Array,
    *,
    room: Capacities,
    energy: DistrictRules | None,
) -> tuple[SegmentRecord, Array, Ties, EnergyChange]:
    """Run a segment of the chain from `plan`.

    Return its record, its last plan and ties, and an energy change that is faulty if the next step
    failed.
    """
    unused, table = int64(0), settings.seats  # A chain does not look ahead.
    balance = Balance(settings.districts, unused, unused, settings.least, settings.greatest, table)
    params = StepParameters(
        balance,
        settings.trees_per_pair,
        tallies,
        energy,
        energy,
        settings.places,
        shares_seats=False,
    )
    assert request.ties is not None
    indexed = index_plan(graph, plan, settings.districts, room.districts)
    record, scratch = blank_record(room, tallies, plan), empty_proposal(graph, params, room.pair)
    seats = None if table is None else int32(table.seats)
    chain = chain_at(
        indexed, request.ties, seats, None, request.spare, scratch._replace(movers=record.movers)
    )

    def proceed(state: _ChainLoop) -> Array:
        is_faulty = state.chain.proposal.energy_change.is_faulty
        return can_begin_a_step(state.record, request, room) & ~is_faulty

    initial = _ChainLoop(chain, record)
    chain, record = loop(proceed, partial(_recorded_step, graph, params, request), initial)
    return record, chain.plan.districts.plan, chain.ties, chain.proposal.energy_change
