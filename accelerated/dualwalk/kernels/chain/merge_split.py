"""Merge-split: one step, on districts or on regions of several seats; and many in one call."""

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
from .districts import Districts, from_plan, members_of, relist, swap
from .links import Links, all_links, drawn_link, relinked
from .penalties import Penalty, Verdict
from .proposals import ACCEPTANCE, LINK, Law, Pair, Proposal, empty_proposal, propose
from .segments import (
    Capacities,
    SegmentRecord,
    SegmentRequest,
    Settings,
    blank_record,
    can_begin_a_step,
    note_move,
    note_step,
)


def is_accepted(word: Array, cuts: Array, new_cuts: Array, links: Array, new_links: Array) -> Array:
    """With the chance b′ L / (b L′)."""
    return scale(word, int64(cuts) * new_links) < int64(new_cuts) * links


def is_accepted_with(gpu_sharing: Array, word: Array, *counts: Array) -> Array:
    """With that chance times exp(relief). In floating point, where odds cannot overflow."""
    cuts, new_cuts, links, new_links = (own.astype(jnp.float64) for own in counts)
    return fraction(word) * (cuts * new_links) < new_cuts * links * jnp.exp(gpu_sharing)


class Plan(NamedTuple):
    districts: Districts
    links: Links


def ledger(graph: GraphTables, plan: Array, size: Array, capacity: int) -> Plan:
    districts = from_plan(graph, plan, size, capacity)
    return Plan(districts, all_links(districts))


class _Trying(NamedTuple):
    plan: Plan
    has_moved: Array
    is_due: Array


def _tried(
    graph: GraphTables, law: Law, pair: Pair, key: Array, proposal: Proposal, plan: Plan
) -> _Trying:
    """Move to the proposal, so as to count its links, and move back if it is then refused."""
    crosses = ~trees.is_within_a_county(graph, pair.link >> 1)
    crosses |= ~trees.is_within_a_county(graph, proposal.cut)
    is_plain = law.penalty is None and pair.seats is None
    accepts = is_accepted if is_plain else partial(is_accepted_with, proposal.verdict.gpu_sharing)

    def turn_over(now: _Trying) -> _Trying:
        districts = swap(graph, now.plan.districts, pair.districts, proposal.movers)
        links = relinked(districts, pair.districts, crosses, now.plan.links)
        counts = proposal.old_cuts, proposal.new_cuts, plan.links.rows.total, links.rows.total
        is_refused = ~now.has_moved & ~accepts(derive(key, ACCEPTANCE), *counts)
        return _Trying(Plan(districts, links), ~now.has_moved, is_refused)

    return loop(
        lambda now: now.is_due, turn_over, _Trying(plan, jnp.asarray(False), proposal.is_new)
    )


class Walker(NamedTuple):
    """After a step that `has_moved`, the proposal has the members of its `pair`, and its movers."""

    plan: Plan
    seats: Array | None
    proposal: Proposal
    pair: Array
    has_moved: Array


def walker_at(plan: Plan, seats: Array | None, room: Proposal) -> Walker:
    return Walker(plan, seats, room, jnp.zeros(2, jnp.int32), jnp.asarray(False))


def step(graph: GraphTables, law: Law, key: Array, old: Walker) -> Walker:
    (districts, links), seats = old.plan, old.seats
    drawn, link = drawn_link(graph, districts, links, derive(key, LINK))
    pair = Pair(
        drawn, link, None if seats is None else jnp.stack([get(seats, own) for own in drawn])
    )
    proposal = propose(graph, law, districts, pair, key, old.proposal)
    plan, has_moved, _ = _tried(graph, law, pair, key, proposal, old.plan)

    def keep(_: Array, now: Walker) -> Walker:
        members = members_of(now.plan.districts, drawn[0], drawn[1], now.proposal.members)
        if now.seats is not None and pair.seats is not None:
            first, second = proposal.first_seats, pair.seats.sum() - proposal.first_seats
            now = now._replace(seats=put(put(now.seats, drawn[0], first), drawn[1], second))
        return now._replace(
            plan=now.plan._replace(districts=relist(now.plan.districts, drawn, members)),
            proposal=now.proposal._replace(members=members),
        )

    return each(has_moved, keep, Walker(plan, seats, proposal, drawn, has_moved))


class _Running(NamedTuple):
    """Between steps the record alone has the movers. XLA copies an array that has two names."""

    walker: Walker
    record: SegmentRecord


def _recorded_step(
    graph: GraphTables, law: Law, request: SegmentRequest, now: _Running
) -> _Running:
    key = derive(request.key, request.done + now.record.size)
    room = now.walker.proposal._replace(movers=now.record.movers)
    walker = step(graph, law, key, now.walker._replace(proposal=room))
    proposal, districts = walker.proposal, walker.plan.districts
    record = each(
        walker.has_moved,
        lambda _, own: note_move(own, law.tallies, districts.plan, walker.pair, proposal.members),
        now.record._replace(movers=proposal.movers, work=proposal.tree.work),
    )
    record = note_step(record, walker.has_moved, districts.cut_edges, ~proposal.verdict.is_faulty)
    idle = proposal._replace(movers=now.walker.proposal.movers)
    return _Running(walker._replace(proposal=idle), record)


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
) -> tuple[SegmentRecord, Array, Verdict]:
    """The record, the last plan, and a verdict that is faulty if the next step failed."""

    def run(
        graph: GraphTables,
        settings: Settings,
        tallies: Tallies,
        request: SegmentRequest,
        plan: Array,
    ) -> tuple[SegmentRecord, Array, Verdict]:
        balance = Balance(settings.districts, int64(0), settings.least, settings.greatest)
        law = Law(balance, settings.trees_per_pair, tallies, penalty)
        record, proposal = (
            blank_record(room, tallies, plan),
            empty_proposal(graph, law, room.pair),
        )
        walker = walker_at(ledger(graph, plan, settings.districts, room.districts), None, proposal)

        def proceed(now: _Running) -> Array:
            is_faulty = now.walker.proposal.verdict.is_faulty
            return can_begin_a_step(now.record, request, room) & ~is_faulty

        end = loop(proceed, partial(_recorded_step, graph, law, request), _Running(walker, record))
        return end.record, end.walker.plan.districts.plan, end.walker.proposal.verdict

    return as_one_kernel(run, graph, settings, tallies, request, plan)
