"""Merge-split: many steps in one call."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import as_one_kernel, each, get, int32, int64, loop
from ..counties import trees
from ..counties.regions import counties_of, empty_region, gather
from ..counties.trees import Tree
from ..randomness import derive, scale
from ..records import Members, Rule, Territory
from .districts import Districts, Movers, from_plan, members_of, relist, swap
from .links import Links, all_links, drawn_link, relinked
from .stretches import (
    Record,
    Room,
    Settings,
    Stretch,
    Tallies,
    blank_record,
    can_begin_a_step,
    movers_under,
    note_move,
    note_step,
)

# The addresses of a step's choices, below its key.
LINK, NEW_TREES, OLD_TREES, ACCEPTANCE = 0, 1, 2, 3


class _Proposal(NamedTuple):
    """The `cut` is one of the new tree's `new_cuts`. The old tree has `old_cuts`."""

    members: Members
    tree: Tree
    sides: Array
    movers: Movers
    cut: Array
    new_cuts: Array
    old_cuts: Array


class _Drawing(NamedTuple):
    number: Array
    tree: Tree


def _propose(
    territory: Territory,
    settings: Settings,
    districts: Districts,
    pair: Array,
    link: Array,
    key: Array,
    old: _Proposal,
) -> _Proposal:
    """Three turns of one search: on the pair, and on each district with the other hung on the link.

    One loop makes all three, so that the search is compiled once.
    """
    total = get(districts.weight, pair[0]) + get(districts.weight, pair[1])
    low = jnp.maximum(settings.least, total - settings.greatest)
    rule = Rule(low, total >> 1, int64(0), jnp.asarray(False))

    def turn(number: Array, now: _Proposal) -> _Proposal:
        is_new, side = number == 0, jnp.maximum(number - 1, 0)
        end = get(counties_of(territory).tail, link ^ side)
        hung = jnp.where(is_new, 0, get(districts.weight, get(pair, 1 - side)))
        keys = derive(key, jnp.where(is_new, NEW_TREES, OLD_TREES))
        limit = jnp.where(is_new, settings.trees_per_pair, side + 1)

        def draw(now: _Drawing) -> _Drawing:
            tree = trees.search(territory, rule, total, derive(keys, now.number), now.tree)
            return _Drawing(now.number + 1, tree)

        def search(_: Array, now: _Proposal) -> _Proposal:
            members = members_of(districts, get(pair, side), get(pair, side + is_new), now.members)
            region = gather(territory, members, now.tree.region, (end, hung))
            tree = trees.on_region(now.tree, region)._replace(work=now.tree.work + members.size)
            drawn, tree = loop(
                lambda now: (now.number < limit) & (now.tree.cuts.size == 0),
                draw,
                _Drawing(int64(side), tree),
            )
            now = now._replace(
                members=members, tree=tree, old_cuts=now.old_cuts + tree.cuts.size * ~is_new
            )
            tree_key = derive(keys, drawn - 1)
            return each(
                is_new & (tree.cuts.size > 0),
                lambda _, now: _cut(territory, districts, tree_key, now),
                now,
            )

        # A plan that would stay needs no b, and a district whose end is too heavy holds no cut.
        could_matter = (now.movers.end > now.movers.begin) & (
            hung + get(territory.weight, end) <= total - low
        )
        return each(is_new | could_matter, search, now)

    return each(3, turn, old._replace(old_cuts=int32(1)))


def _cut(territory: Territory, districts: Districts, key: Array, now: _Proposal) -> _Proposal:
    cut = trees.chosen_cut(key, now.tree.cuts)
    sides = trees.sides_of(territory, now.tree, cut, now.sides)
    movers = movers_under(
        districts, now.members, partial(trees.side_of, now.tree, sides, now.members), now.movers
    )
    return now._replace(sides=sides, movers=movers, cut=cut, new_cuts=now.tree.cuts.size)


def is_accepted(word: Array, cuts: Array, new_cuts: Array, links: Array, new_links: Array) -> Array:
    """With the chance b′ L / (b L′)."""
    return scale(word, int64(cuts) * new_links) < int64(new_cuts) * links


class _Plan(NamedTuple):
    districts: Districts
    links: Links


class _Trying(NamedTuple):
    plan: _Plan
    has_moved: Array
    is_due: Array


def _tried(
    territory: Territory,
    pair: Array,
    link: Array,
    key: Array,
    proposal: _Proposal,
    plan: _Plan,
) -> _Trying:
    """Move to the proposal, so as to count its links, and move back if it is then refused."""
    crosses = ~trees.is_within_a_county(territory, link >> 1)
    crosses |= ~trees.is_within_a_county(territory, proposal.cut)

    def turn_over(now: _Trying) -> _Trying:
        districts = swap(territory, now.plan.districts, pair, proposal.movers)
        links = relinked(districts, pair, crosses, now.plan.links)
        counts = proposal.old_cuts, proposal.new_cuts, plan.links.rows.total, links.rows.total
        is_refused = ~now.has_moved & ~is_accepted(derive(key, ACCEPTANCE), *counts)
        return _Trying(_Plan(districts, links), ~now.has_moved, is_refused)

    is_new = proposal.movers.end > proposal.movers.begin
    return loop(lambda now: now.is_due, turn_over, _Trying(plan, jnp.asarray(False), is_new))


class _Running(NamedTuple):
    """`members`, `tree` and `sides` are only room to work in."""

    plan: _Plan
    members: Members
    tree: Tree
    sides: Array
    record: Record


def _step(
    territory: Territory, settings: Settings, tallies: Tallies, stretch: Stretch, now: _Running
) -> _Running:
    key, (districts, links) = derive(stretch.key, stretch.done + now.record.size), now.plan
    pair, link = drawn_link(territory, districts, links, derive(key, LINK))
    room = _Proposal(now.members, now.tree, now.sides, now.record.movers, *[int32(0)] * 3)
    proposal = _propose(territory, settings, districts, pair, link, key, room)
    plan, moved, _ = _tried(territory, pair, link, key, proposal, now.plan)

    def keep(_: Array, now: _Running) -> _Running:
        members = members_of(now.plan.districts, pair[0], pair[1], now.members)
        districts = relist(now.plan.districts, pair, members)
        return now._replace(
            plan=now.plan._replace(districts=districts),
            members=members,
            record=note_move(now.record, tallies, districts.plan, pair, members),
        )

    record = now.record._replace(movers=proposal.movers, work=proposal.tree.work)
    now = each(moved, keep, _Running(plan, proposal.members, proposal.tree, proposal.sides, record))
    record = note_step(now.record, moved, now.plan.districts.cut_edges, jnp.asarray(True))
    return now._replace(record=record)


@partial(jax.jit, static_argnames=("room",))
def steps(
    territory: Territory,
    settings: Settings,
    tallies: Tallies,
    stretch: Stretch,
    plan: Array,
    *,
    room: Room,
) -> tuple[Record, Array]:
    """The record, and the last plan."""

    def run(
        territory: Territory, settings: Settings, tallies: Tallies, stretch: Stretch, plan: Array
    ) -> tuple[Record, Array]:
        districts = from_plan(territory, plan, settings.districts, room.districts)
        region = empty_region(territory, room.pair)
        begun = _Running(
            plan=_Plan(districts, all_links(districts)),
            members=region.fringe,
            tree=trees.empty_tree(region),
            sides=jnp.zeros(len(plan), jnp.uint8),
            record=blank_record(room, tallies, plan),
        )
        step = partial(_step, territory, settings, tallies, stretch)
        end = loop(lambda now: can_begin_a_step(now.record, stretch, room), step, begun)
        return end.record, end.plan.districts.plan

    return as_one_kernel(run, territory, settings, tallies, stretch, plan)
