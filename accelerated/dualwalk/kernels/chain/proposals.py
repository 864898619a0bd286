"""Merge-split's proposal: a new cut of a pair, and the cuts of a tree that gives the old one.

Where regions have seats, the cuts' odds stand for their number.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, int64, loop
from ..counties import trees
from ..counties.divisions import Odds, chosen_division, empty_odds, odds_of
from ..counties.regions import counties_of, empty_region, gather
from ..counties.trees import Tree
from ..randomness import derive
from ..records import Capacity, GraphTables, Members
from ..seats import Balance, Sharing
from ..tallies import Tallies
from .districts import Districts, Movers, members_of
from .penalties import Penalty, Verdict, judge, no_verdict
from .segments import movers_under

# The addresses of a step's choices, below its key.
LINK, NEW_TREES, OLD_TREES, ACCEPTANCE = 0, 1, 2, 3


class Law(NamedTuple):
    """A pair gets so many `trees`."""

    balance: Balance
    trees: Array
    tallies: Tallies
    penalty: Penalty | None


class Pair(NamedTuple):
    """The dart of the `link` leaves the first district. Without `seats`, each has one."""

    districts: Array
    link: Array
    seats: Array | None


class Proposal(NamedTuple):
    """The `cut` is one of the new tree's `new_cuts`. The old tree has `old_cuts`.

    The pair's first district would have `first_seats`. It `is_new` if that differs, or if there
    are `movers`. The first four fields are only room to work in.
    """

    members: Members
    tree: Tree
    odds: Odds
    sides: Array
    movers: Movers
    cut: Array
    first_seats: Array
    is_new: Array
    new_cuts: Array
    old_cuts: Array
    verdict: Verdict


def empty_proposal(graph: GraphTables, law: Law, capacity: Capacity) -> Proposal:
    region = empty_region(graph, capacity)
    tree, nodes = trees.empty_tree(region), len(graph.first)
    return Proposal(
        members=region.fringe,
        tree=tree,
        odds=empty_odds(tree.cuts),
        sides=jnp.zeros(nodes, jnp.uint8),
        movers=Movers(int32(0), int32(0), jnp.zeros(capacity.vertices, jnp.int32)),
        cut=int32(0),
        first_seats=int32(0),
        is_new=jnp.asarray(False),
        new_cuts=int64(0),
        old_cuts=int64(0),
        verdict=no_verdict(len(law.tallies.values) // nodes),
    )


def _cut(
    graph: GraphTables,
    law: Law,
    districts: Districts,
    pair: Pair,
    sharing: Sharing,
    key: Array,
    now: Proposal,
) -> Proposal:
    tree, members, first = now.tree, now.members, pair.districts[0]
    if pair.seats is None:
        cut, seats = trees.chosen_cut(key, tree.cuts), int32(1)
    else:
        cut, seats = chosen_division(sharing, key, tree.cuts, now.odds)
    sides = trees.sides_of(graph, tree, cut, now.sides)
    movers = movers_under(
        districts, members, partial(trees.side_of, tree, sides, members), now.movers
    )
    is_near_first = get(districts.plan, get(members.vertex, 0)) == first
    first_side = trees.side_of(tree, sides, members, int32(0)) ^ ~is_near_first

    def is_first(is_proposed: Array | bool, vertex: Array) -> Array:
        would_be = get(sides, get(tree.region.place, vertex)) == first_side
        return jnp.where(is_proposed, would_be, get(districts.plan, vertex) == first)

    now = now._replace(sides=sides, movers=movers, cut=cut, is_new=movers.end > movers.begin)
    now = now._replace(new_cuts=now.odds.total)
    if pair.seats is not None:
        end = get(counties_of(graph).tail, 2 * cut)
        seats = int32(jnp.where(is_first(True, end), seats, sharing.seats - seats))
        now = now._replace(first_seats=seats, is_new=now.is_new | (seats != pair.seats[0]))
    return now if law.penalty is None else _judged(law, pair, is_first, now)


def _judged(
    law: Law, pair: Pair, is_first: Callable[[Array, Array], Array], now: Proposal
) -> Proposal:
    counts = jnp.ones(4, bool)
    if pair.seats is not None:
        counts = jnp.stack([*pair.seats, now.first_seats, pair.seats.sum() - now.first_seats]) == 1
    assert law.penalty is not None
    verdict = judge(law.penalty, law.tallies, now.members, is_first, counts, now.verdict)
    is_allowed = ~verdict.is_faulty & (verdict.gpu_sharing > -jnp.inf)
    return now._replace(verdict=verdict, is_new=now.is_new & is_allowed)


class _Drawing(NamedTuple):
    number: Array
    tree: Tree


def propose(
    graph: GraphTables, law: Law, districts: Districts, pair: Pair, key: Array, old: Proposal
) -> Proposal:
    """Three turns of one search: on the pair, and on each district with the other hung on the link.

    One loop makes all three, so that the search is compiled once.
    """
    first_weight, second_weight = (get(districts.weight, own) for own in pair.districts)
    seats, total = 2 if pair.seats is None else pair.seats.sum(), first_weight + second_weight
    sharing = Sharing(law.balance, int64(seats), total)
    rule, fits = sharing.rule, None if pair.seats is None else sharing.fits

    def turn(number: Array, now: Proposal) -> Proposal:
        is_new, side = number == 0, jnp.maximum(number - 1, 0)
        end = get(counties_of(graph).tail, pair.link ^ side)
        hung = jnp.where(is_new, 0, get(districts.weight, get(pair.districts, 1 - side)))
        keys = derive(key, jnp.where(is_new, NEW_TREES, OLD_TREES))
        limit = jnp.where(is_new, law.trees, side + 1)

        def draw(now: _Drawing) -> _Drawing:
            tree = trees.search(graph, rule, total, derive(keys, now.number), now.tree, fits)
            return _Drawing(now.number + 1, tree)

        def search(_: Array, now: Proposal) -> Proposal:
            own = get(pair.districts, side), get(pair.districts, side + is_new)
            members = members_of(districts, *own, now.members)
            region = gather(graph, members, now.tree.region, (end, hung))
            tree = trees.on_region(now.tree, region)._replace(work=now.tree.work + members.size)
            drawn, tree = loop(
                lambda now: (now.number < limit) & (now.tree.cuts.size == 0),
                draw,
                _Drawing(int64(side), tree),
            )
            if pair.seats is None:
                odds = now.odds._replace(total=int64(tree.cuts.size))
            else:
                odds = odds_of(sharing, tree.cuts, now.odds)
            old_cuts = now.old_cuts + odds.total * ~is_new
            return each(
                is_new & (tree.cuts.size > 0),
                lambda _, now: _cut(
                    graph, law, districts, pair, sharing, derive(keys, drawn - 1), now
                ),
                now._replace(members=members, tree=tree, odds=odds, old_cuts=old_cuts),
            )

        # A plan that would stay needs no b, and a district whose end is too heavy holds no cut.
        could_matter = now.is_new & (hung + get(graph.weight, end) <= total - rule.low)
        return each(is_new | could_matter, search, now)

    of_the_link = int64(1) if pair.seats is None else sharing.odds(first_weight)
    return each(3, turn, old._replace(is_new=jnp.asarray(False), old_cuts=of_the_link))
