"""A stage's attempts: each draws a tree of a parent's region, and cuts it if it can."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ...lowering.primitives import fetch_and_add
from ..arrays import each, each_from, get, int32, int64, put, when
from ..counties import trees
from ..counties.divisions import CutOdds, chosen_division, empty_odds, odds_of
from ..counties.regions import ends_of, places_of
from ..counties.trees import CountyTree, PartSides
from ..listed_seats import ListedSeats, listed_seats
from ..places import PlaceTable
from ..randomness import ORDER, derive
from ..records import CountyIndex, GraphTables, Ties
from ..seats import Balance, RegionSeats, SingleSeats
from ..sharing_out import share_out
from ..tallies import Tallies
from .loading import Placed, empty_loaded_region, load_region, split_counties
from .rows import PlanRows, plan_at, start_of, with_plan
from .weighing import Child, ChildTable, Scales, Weighting, empty_scales, weigh


class AttemptList(NamedTuple):
    """The `size` attempts to make: the `number`, `parent` row and `region` of each.

    Those on the same region, or on much the same, should be together, to share its tables. A call
    takes `at_a_time` of them. `free` lists the rows for their children, with one for each attempt.
    """

    size: Array
    at_a_time: Array
    key: Array
    number: Array
    parent: Array
    region: Array
    free: Array


class AttemptInputs(NamedTuple):
    """What the attempts read.

    Each parent has so many `regions`, and so many `ties`. Those show which counties are split, if
    `has_all_ties`. Otherwise every county is searched.
    """

    graph: GraphTables
    balance: Balance
    tallies: Tallies
    places: PlaceTable | None
    county_index: CountyIndex
    weighting: Weighting
    parents: PlanRows
    regions: Array
    ties: Array
    has_all_ties: Array
    attempts: AttemptList


class AttemptOutputs(NamedTuple):
    """What the attempts write. `rows` may be the same arrays as the parents.

    `children` counts them, in its first entry, and begins at 0. `attempt` is by child, as `table`
    is, and gives its place in the list.
    """

    children: Array
    attempt: Array
    table: ChildTable
    rows: PlanRows


class _Parent(NamedTuple):
    """The region `label` of the plan in a `row`, loaded for drawing trees on. It weighs `total`."""

    row: Array
    label: Array
    total: Array
    county_state: Array
    placed: Placed
    tree: CountyTree


class _Call(NamedTuple):
    """A call's state between attempts. All but `outputs` is scratch space."""

    parent: _Parent
    odds: CutOdds
    sides: PartSides
    scales: Scales
    outputs: AttemptOutputs


def _load_parent(inputs: AttemptInputs, row: Array, label: Array, old: _Parent) -> _Parent:
    """Load the region that an attempt divides, in place of the last."""
    graph, index, parents = inputs.graph, inputs.county_index, inputs.parents
    plan, ties = plan_at(graph, parents.plans, row), get(parents.ties, row)
    count = jnp.where(inputs.has_all_ties, inputs.ties, -1)
    state = split_counties(graph, index, plan, label, ties, count, old.county_state)
    region, placed = load_region(graph, index, plan, label, state, old.tree.region, old.placed)
    parts, zero = region.parts, jnp.zeros((), region.load.dtype)
    total = each(parts.size, lambda part, so_far: so_far + get(parts.weight, part), zero)
    return _Parent(row, label, total, state, placed, old.tree._replace(region=region))


def _seats_of(inputs: AttemptInputs, parent: _Parent, key: Array) -> RegionSeats:
    """Return the ways in which an attempt can share out its region's districts."""
    sizes, holders = inputs.parents.sizes, inputs.parents.holders
    if holders is None:
        size = int64(get(get(sizes, parent.row), parent.label))
        return SingleSeats(inputs.balance, size, parent.total)
    regions = [(parent.label, derive(key, ORDER))]
    return listed_seats(inputs.balance, get(holders, parent.row), regions, parent.total)


def _with_child_plan(
    inputs: AttemptInputs, parent: _Parent, sides: PartSides, row: Array, plans: Array
) -> Array:
    """Copy the parent's plan to a row, and relabel the side without the region's least vertex."""
    graph, region = inputs.graph, parent.tree.region
    start, kept_side = (
        start_of(graph, row),
        sides.of(int32(0), places_of(graph, region, int32(0))[0]),
    )

    def visit(part: Array, plans: Array) -> Array:
        def relabel(place: Array, plans: Array) -> Array:
            label = jnp.where(sides.of(part, place) == kept_side, parent.label, inputs.regions)
            return put(plans, start + get(region.vertex, place), label)

        begin, length = places_of(graph, region, part)
        changes = (part == sides.holder) | (get(sides.by_part, part) != kept_side)
        return each_from(begin, begin + length * changes, relabel, plans)

    copied = with_plan(graph, plans, row, plan_at(graph, inputs.parents.plans, parent.row))
    return each(region.parts.size, visit, copied)


def _add_child(
    inputs: AttemptInputs, attempt: Array, key: Array, seats: RegionSeats, old: _Call
) -> _Call:
    """Draw one of the tree's cuts, and write the child that it makes in a free row."""
    graph, parents, parent, out = inputs.graph, inputs.parents, old.parent, old.outputs
    children, number = fetch_and_add(out.children, int32(1))
    row, new_label = get(inputs.attempts.free, number), inputs.regions
    odds = odds_of(seats, parent.tree.cuts, old.odds)
    edge, size = chosen_division(seats, key, parent.tree.cuts, odds)
    sides = trees.part_sides(graph, parent.tree, edge, old.sides)
    plans = _with_child_plan(inputs, parent, sides, row, out.rows.plans)
    plan = plan_at(graph, plans, row)
    near = int32(get(plan, ends_of(graph, edge)[0]))
    far = parent.label + new_label - near
    sizes = put(put(jnp.copy(get(parents.sizes, parent.row)), near, size), far, seats.size - size)
    ties = put(jnp.copy(get(parents.ties, parent.row)), inputs.ties, edge)
    holders = out.rows.holders
    if isinstance(seats, ListedSeats) and parents.holders is not None and holders is not None:
        dealt = seats.dealt(size, near, far, jnp.copy(get(parents.holders, parent.row)))
        holders = put(holders, row, dealt)
    labels = parent.label, new_label
    child = Child(
        plan,
        sizes,
        Ties(inputs.ties + 1, ties),
        labels,
        parent.county_state,
        odds.total,
        seats.look_ahead,
    )
    problem = graph, inputs.balance, inputs.tallies, inputs.places, inputs.county_index
    table, cut_edges, scales = weigh(
        *problem, inputs.weighting, child, number, out.table, old.scales
    )
    rows = PlanRows(
        plans=plans,
        sizes=put(out.rows.sizes, row, sizes),
        holders=holders,
        ties=put(out.rows.ties, row, ties),
        cut_edges=put(out.rows.cut_edges, row, cut_edges),
    )
    outputs = AttemptOutputs(children, put(out.attempt, number, attempt), table, rows)
    return _Call(parent, odds, sides, scales, outputs)


def _attempt(inputs: AttemptInputs, attempt: Array, old: _Call) -> _Call:
    """Draw one tree, and add a child if it has a cut."""
    listed = inputs.attempts
    row, label = int32(get(listed.parent, attempt)), int32(get(listed.region, attempt))
    is_new = (row != old.parent.row) | (label != old.parent.label)
    parent = when(is_new, partial(_load_parent, inputs, row, label), old.parent)
    key = derive(listed.key, get(listed.number, attempt))
    seats = _seats_of(inputs, parent, key)
    tree = trees.search(inputs.graph, seats.rule, parent.total, key, parent.tree, seats)
    add_child = partial(_add_child, inputs, attempt, key, seats)
    return when(tree.cuts.size > 0, add_child, old._replace(parent=parent._replace(tree=tree)))


@partial(jax.jit, static_argnames=("for_card",))
def children(
    inputs: AttemptInputs, taken: Array, outputs: AttemptOutputs, *, for_card: bool
) -> tuple[Array, AttemptOutputs]:
    """Make attempts from the list, until they have all been `taken`, as by `share_out`.

    `for_card` chooses the form of the walks that is quicker on a GPU. Both draw the same.
    """
    graph, listed = inputs.graph, inputs.attempts
    region, placed = empty_loaded_region(graph, inputs.county_index)
    tree, nowhere = trees.empty_tree(graph, region, for_card), int32(-1)
    parent = _Parent(nowhere, nowhere, region.load[0], placed.size.astype(jnp.uint8), placed, tree)
    scales = empty_scales(inputs.places, inputs.parents.sizes.shape[1])
    call = _Call(parent, empty_odds(tree.cuts), trees.empty_sides(region), scales, outputs)

    attempt = partial(_attempt, inputs)
    taken, call = share_out(listed.size, listed.at_a_time, attempt, taken, call)
    return taken, call.outputs
