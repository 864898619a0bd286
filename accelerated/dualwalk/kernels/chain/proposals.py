"""Merge-split's proposal: a new cut of a pair, and the cuts of a tree that gives the old one.

Where regions have seats, the cuts' odds stand for their number.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple, cast

import jax.numpy as jnp
from jax import Array

from ..arrays import copy_chunks, each, get, int32, int64, loop, when
from ..counties import trees
from ..counties.divisions import CutOdds, chosen_division, empty_odds, odds_of
from ..counties.regions import OUTSIDE, build_region, counties_of, empty_region
from ..counties.trees import CountyTree
from ..listed_seats import listed_seats
from ..places import (
    NEW_FIRST,
    NEW_SECOND,
    OLD_FIRST,
    OLD_SECOND,
    PlaceTable,
    TouchChange,
    no_touch_change,
    touch_change,
)
from ..randomness import ORDER, derive
from ..records import Capacity, GraphTables, Members
from ..seats import Balance, PairSeats, RegionSeats, SeatTable, SharedSeats, SingleSeats
from ..tallies import Tallies
from .districts import Districts, Movers, members_of
from .energies import (
    DistrictRules,
    EnergyChange,
    EnergyFunction,
    evaluate_energy,
    no_energy_change,
    spare_after,
)
from .segments import movers_under

# Each random choice of a step draws from `derive(the step's key, one of these)`.
LINK, NEW_TREES, OLD_TREES, ACCEPTANCE, DROPPED_TIE = 0, 1, 2, 3, 4


class StepParameters(NamedTuple):
    """What a step needs besides the plan. `trees` is the most that are drawn on one pair.

    A pair of regions `shares_seats` anew. Districts keep those that they have. The `rules` are
    asked only about their conditions.
    """

    balance: Balance
    trees: Array
    tallies: Tallies
    energy: EnergyFunction | None
    rules: DistrictRules | None
    places: PlaceTable | None
    shares_seats: bool


class Pair(NamedTuple):
    """Two districts to merge, and the dart of the `link` that leads from the first to the second.

    `seats` are those of two districts, or the sizes of two regions. Without them, each has one.
    """

    districts: Array
    link: Array
    seats: Array | None


class Proposal(NamedTuple):
    """A proposed split of a pair. The first four fields are only scratch space.

    Attributes:
        pair_members: The members of both districts, if the new tree had a cut.
        movers: The vertices that would change district.
        cut: The edge that is cut.
        first_seats: The seats that the pair's first district would have.
        is_new: Whether there are movers or the seats differ, and the new energy is finite.
        new_cuts: The number of cuts in the new tree, of which `cut` is one.
        old_cuts: The number of cuts in the old tree.
        energy_change: What it would do to the energy of the pair's tallies.
        touch_change: What it would add by the places touched, or None if none has a weight.
    """

    members: Members
    tree: CountyTree
    odds: CutOdds
    sides: trees.PartSides
    pair_members: Members
    movers: Movers
    cut: Array
    first_seats: Array
    is_new: Array
    new_cuts: Array
    old_cuts: Array
    energy_change: EnergyChange
    touch_change: TouchChange | None

    @property
    def drop(self) -> Array:
        """How far it would lower the plan's whole energy."""
        drop = self.energy_change.drop
        return drop if self.touch_change is None else drop - self.touch_change.rise


def empty_proposal(graph: GraphTables, params: StepParameters, capacity: Capacity) -> Proposal:
    region = empty_region(graph, capacity)
    tree, nodes = trees.empty_tree(graph, region), len(graph.first)
    return Proposal(
        members=region.fringe,
        tree=tree,
        odds=empty_odds(tree.cuts),
        sides=trees.empty_sides(region),
        pair_members=region.fringe,
        movers=Movers(int32(0), int32(0), jnp.zeros(capacity.vertices, jnp.int32)),
        cut=int32(0),
        first_seats=int32(0),
        is_new=jnp.asarray(False),
        new_cuts=int64(0),
        old_cuts=int64(0),
        energy_change=no_energy_change(len(params.tallies.values) // nodes),
        touch_change=no_touch_change(params.places),
    )


def _choose_cut(
    graph: GraphTables,
    params: StepParameters,
    districts: Districts,
    pair: Pair,
    shared: SharedSeats,
    key: Array,
    proposal: Proposal,
) -> Proposal:
    """Draw one of the new tree's cuts, and work out its movers, its seats and its energy."""
    tree, members, first = proposal.tree, proposal.members, pair.districts[0]
    if pair.seats is None:
        cut, seats = trees.chosen_cut(key, tree.cuts), int32(1)
    else:
        cut, seats = chosen_division(shared, key, tree.cuts, proposal.odds)
    sides = trees.sides_of(graph, tree, cut, proposal.sides)
    is_near_first = get(districts.plan, get(members.vertex, 0)) == first
    first_side = trees.side_of(tree, sides, members, int32(0)) ^ ~is_near_first
    is_exchanged: Array | bool = False
    if pair.seats is not None:
        end_side = get(
            sides.by_place, get(tree.region.place, get(counties_of(graph).tail, 2 * cut))
        )
        seats = int32(jnp.where(end_side == first_side, seats, pair.seats.sum() - seats))
        if not params.shares_seats:  # The side that has the first district's seats becomes it.
            is_exchanged, seats = seats != pair.seats[0], pair.seats[0]
            first_side ^= is_exchanged
    side_of = partial(trees.side_of, tree, sides, members)
    movers = movers_under(districts, members, side_of, proposal.movers, is_exchanged)

    def is_first(is_proposed: Array | bool, vertex: Array) -> Array:
        would_be = get(sides.by_place, get(tree.region.place, vertex)) == first_side
        return jnp.where(is_proposed, would_be, get(districts.plan, vertex) == first)

    def sides_of(vertex: Array) -> Array:
        new = jnp.where(is_first(True, vertex), NEW_FIRST, NEW_SECOND)
        both = new | jnp.where(is_first(False, vertex), OLD_FIRST, OLD_SECOND)
        return jnp.where(get(tree.region.place, vertex) == OUTSIDE, 0, both)

    proposal = proposal._replace(
        sides=sides, movers=movers, cut=cut, is_new=movers.end > movers.begin
    )
    kept = copy_chunks(members.vertex, int32(0), members.size, proposal.pair_members.vertex)
    proposal = proposal._replace(
        new_cuts=proposal.odds.total, pair_members=Members(members.size, kept)
    )
    if pair.seats is not None:
        proposal = proposal._replace(
            first_seats=seats, is_new=proposal.is_new | (seats != pair.seats[0])
        )
    if params.places is not None:
        proposal = _with_touches(params.places, sides_of, proposal)
    if params.energy is None:
        return proposal
    return _with_energy(params, pair, is_first, sides_of, proposal)


def _with_touches(
    places: PlaceTable, sides_of: Callable[[Array], Array], proposal: Proposal
) -> Proposal:
    """Work out how far a proposal that is new would raise the weight of the places touched."""

    def vertex_and_sides(member: Array) -> tuple[Array, Array]:
        vertex = get(proposal.members.vertex, member)
        return vertex, sides_of(vertex)

    assert proposal.touch_change is not None
    count = jnp.where(proposal.is_new, proposal.members.size, 0)
    change = touch_change(places, count, vertex_and_sides, proposal.touch_change)
    return proposal._replace(touch_change=change)


def _sizes(params: StepParameters, pair: Pair, proposal: Proposal) -> list[Array]:
    """Count the districts of the pair's two, as they are and then as proposed."""
    if pair.seats is None or not params.shares_seats:
        return [int32(1)] * 4
    return [*pair.seats, proposal.first_seats, pair.seats.sum() - proposal.first_seats]


def within_conditions(
    params: StepParameters, pair: Pair, proposal: Proposal, spare: tuple[Array, ...]
) -> tuple[Proposal, tuple[Array, ...]]:
    """Withdraw a proposal that breaks a condition. Also return what it would spare."""
    if params.rules is None or not spare:
        return proposal, spare
    spare = spare_after(params.rules, proposal.energy_change, _sizes(params, pair, proposal), spare)
    return proposal._replace(is_new=proposal.is_new & (reduce(jnp.minimum, spare) >= 0)), spare


def _with_energy(
    params: StepParameters,
    pair: Pair,
    is_first: Callable[[Array, Array], Array],
    sides_of: Callable[[Array], Array],
    proposal: Proposal,
) -> Proposal:
    """Evaluate the energy, and withdraw a proposal for which it is infinite or faulty."""
    assert params.energy is not None
    energy_change = evaluate_energy(
        params.energy,
        params.tallies,
        proposal.members,
        is_first,
        sides_of,
        jnp.stack(_sizes(params, pair, proposal)) == 1,
        proposal.energy_change,
    )
    is_allowed = ~energy_change.is_faulty & (energy_change.drop > -jnp.inf)
    return proposal._replace(energy_change=energy_change, is_new=proposal.is_new & is_allowed)


def shared_seats(
    params: StepParameters, districts: Districts, holders: Array | None, pair: Pair, key: Array
) -> SharedSeats:
    """Return the ways to cut a pair anew. Regions' lists join as a cut at the link parts them."""
    balance = params.balance
    total = get(districts.weight, pair.districts[0]) + get(districts.weight, pair.districts[1])
    if balance.table is None:
        return SingleSeats(balance, int64(2 if pair.seats is None else pair.seats.sum()), total)
    if holders is None:
        entries = (jnp.stack([get(by, one) for one in pair.districts]) for by in balance.table)
        return PairSeats(SeatTable(*entries), total)
    regions = [
        (get(pair.districts, pair.link ^ end), derive(derive(key, ORDER), end)) for end in (0, 1)
    ]
    return listed_seats(balance, holders, regions, total)


class _TreeLoop(NamedTuple):
    number: Array
    tree: CountyTree


def propose(
    graph: GraphTables,
    params: StepParameters,
    districts: Districts,
    pair: Pair,
    shared: SharedSeats,
    key: Array,
    old: Proposal,
    *,
    counts_old_cuts: bool = True,
) -> Proposal:
    """Propose a new split of a pair, and count the cuts that its acceptance depends on.

    That takes three turns of one search: on the pair, and on each district with the other hung on
    the link. One loop makes all three, so that the search is compiled once. An optimizer takes
    just the first.
    """
    rule, total = shared.rule, shared.total
    to_share = cast(RegionSeats, shared) if params.shares_seats else None

    def turn(number: Array, proposal: Proposal) -> Proposal:
        is_new, side = number == 0, jnp.maximum(number - 1, 0)
        end = get(counties_of(graph).tail, pair.link ^ side)
        hung = jnp.where(is_new, 0, get(districts.weight, get(pair.districts, 1 - side)))
        keys = derive(key, jnp.where(is_new, NEW_TREES, OLD_TREES))
        limit = jnp.where(is_new, params.trees, side + 1)

        def draw(state: _TreeLoop) -> _TreeLoop:
            tree = trees.search(
                graph, rule, total, derive(keys, state.number), state.tree, to_share
            )
            return _TreeLoop(state.number + 1, tree)

        def search(proposal: Proposal) -> Proposal:
            to_merge = get(pair.districts, side), get(pair.districts, side + is_new)
            members = members_of(districts, *to_merge, proposal.members)
            region = build_region(graph, members, proposal.tree.region, (end, hung))
            tree = proposal.tree._replace(
                region=region,
                cuts=proposal.tree.cuts._replace(size=int32(0)),
                work=proposal.tree.work + members.size,
            )
            drawn, tree = loop(
                lambda state: (state.number < limit) & (state.tree.cuts.size == 0),
                draw,
                _TreeLoop(int64(side), tree),
            )
            if pair.seats is None:
                odds = proposal.odds._replace(total=int64(tree.cuts.size))
            else:
                odds = odds_of(shared, tree.cuts, proposal.odds)
            old_cuts = proposal.old_cuts + odds.total * ~is_new
            return when(
                is_new & (tree.cuts.size > 0),
                partial(
                    _choose_cut, graph, params, districts, pair, shared, derive(keys, drawn - 1)
                ),
                proposal._replace(members=members, tree=tree, odds=odds, old_cuts=old_cuts),
            )

        # A plan that would stay needs no count of the old cuts, and a district whose end is too
        # heavy holds no cut.
        could_matter = proposal.is_new & (hung + get(graph.weight, end) <= total - rule.low)
        return when(is_new | could_matter, search, proposal)

    at_first_end = get(districts.weight, get(pair.districts, pair.link))
    link_odds = int64(1) if pair.seats is None else shared.odds(at_first_end)
    return each(
        3 if counts_old_cuts else 1,
        turn,
        old._replace(is_new=jnp.asarray(False), old_cuts=link_odds),
    )
