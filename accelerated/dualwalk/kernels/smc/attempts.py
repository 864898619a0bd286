"""Many attempts at a stage in one call: each draws a tree of a parent's region, and cuts it."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import each, each_from, get, int32, int64, loop, put, when
from ..counties import trees
from ..counties.divisions import CutOdds, chosen_division, empty_odds, odds_of
from ..counties.regions import counties_of, empty_region, ends_of, is_within_a_county, places_of
from ..counties.trees import CountyTree
from ..listed_seats import ListedSeats, listed_seats
from ..places import NEW_FIRST, NEW_SECOND, PlaceTable, TouchChange, no_touch_change, touch_change
from ..randomness import ORDER, derive
from ..records import Capacity, CountyIndex, GraphTables, Members
from ..seats import Balance, RegionSeats, SingleSeats
from ..tallies import Tallies, side_sums
from .loading import CountyStatus, LoadedRegion, empty_status, load_region
from .ways_back import Seams, phi_of, seams_of


class Parents(NamedTuple):
    """A batch of partial plans, with a row for each.

    Attributes:
        regions: The number of regions, the same in all of them.
        plans: By row and vertex, its region.
        sizes: By row and region, its number of districts.
        holders: By row, as in `listed_seats`; or None if each district has one seat.
        ties: By row, its ties, which are one fewer than the regions.
        is_known: Whether `ties` is valid. They show which counties are split, so without them
            every county is searched.
    """

    regions: Array
    plans: Array
    sizes: Array
    holders: Array | None
    ties: Array
    is_known: Array


class Weighting(NamedTuple):
    """Whether children are weighed `by_ties` or by links, and whether φ `is_uniform`."""

    by_ties: Array
    is_uniform: Array


class AttemptRequest(NamedTuple):
    """The `size` attempts to make: the `number`, `parent` row and `region` of each.

    Those on the same region, or on much the same, should be together, to share its tables.
    """

    size: Array
    key: Array
    number: Array
    parent: Array
    region: Array


class ChildTable(NamedTuple):
    """The partial plans that the successful attempts made. All but `size` are by child.

    The side of the region's least vertex keeps the region's label, and comes first.

    Attributes:
        size: The number of children.
        attempt: The place of its attempt in the call.
        plans: Its plan.
        sizes: Those of its regions.
        holders: As in `Parents`.
        cut: The edge that was cut, which is its newest tie.
        odds: The summed odds of its tree's cuts.
        look_ahead: ψ of the region that was divided.
        ways_back: The sum of φ over its links or ties, times `denominator`.
        denominator: As in `Phi`.
        cut_edges: As in `Seams`.
        sums: By child, then side, then tally. They are taken only if one side is a district.
        split_weight: That of the places that its cut has split.
    """

    size: Array
    attempt: Array
    plans: Array
    sizes: Array
    holders: Array | None
    cut: Array
    odds: Array
    look_ahead: Array
    ways_back: Array
    denominator: Array
    cut_edges: Array
    sums: Array
    split_weight: Array


class AttemptInputs(NamedTuple):
    graph: GraphTables
    balance: Balance
    tallies: Tallies
    places: PlaceTable | None
    county_index: CountyIndex
    weighting: Weighting
    parents: Parents
    attempts: AttemptRequest

    def key_of(self, attempt: Array) -> Array:
        return derive(self.attempts.key, get(self.attempts.number, attempt))

    def region_of(self, attempt: Array) -> tuple[Array, Array]:
        """Return the row of an attempt's parent, and the label of the region that it divides."""
        return get(self.attempts.parent, attempt), int32(get(self.attempts.region, attempt))


class _Parent(NamedTuple):
    """The region that is being divided, loaded for drawing trees on. `total` is its weight."""

    status: CountyStatus
    tree: CountyTree
    total: Array


class _Output(NamedTuple):
    """The children so far. The other fields are scratch space."""

    odds: CutOdds
    sides: Array
    cluster: Array
    members: Members
    touch_change: TouchChange | None
    children: ChildTable


def put_if_any(table: Array | None, row: Array, entries: Array | None) -> Array | None:
    return None if table is None or entries is None else put(table, row, entries)


def _county_split_by(graph: GraphTables, edge: Array) -> Array:
    """Return the county that an edge lies inside, or −1 if it joins two."""
    county = get(counties_of(graph).county, ends_of(graph, edge)[0])
    return jnp.where(is_within_a_county(graph, edge), county, -1)


def _load_parent(inputs: AttemptInputs, attempt: Array, old: _Parent) -> _Parent:
    """Load the region that an attempt divides, in place of the last."""
    (row, label), plans = inputs.region_of(attempt), inputs.parents.plans

    def label_of(vertex: Array) -> Array:
        return int32(get(plans.ravel(), row * plans.shape[1] + vertex))

    def flag(place: Array, flags: Array) -> Array:
        county = _county_split_by(inputs.graph, inputs.parents.ties[row, place])
        return put(flags, county, 1)  # The last place is spare.

    unknown = ~inputs.parents.is_known
    flags = each(
        inputs.county_index.counties, lambda i, flags: put(flags, i, unknown), old.status.is_split
    )
    status = old.status._replace(is_split=each(inputs.parents.regions - 1, flag, flags))
    last = LoadedRegion(old.tree.region, status, jnp.asarray(False))
    region, status, is_new = load_region(inputs.graph, inputs.county_index, label_of, label, last)
    parts, zero = region.parts, jnp.zeros((), region.load.dtype)
    total = each(parts.size, lambda part, so_far: so_far + get(parts.weight, part), zero)
    return _Parent(status, trees.with_region(old.tree, region, is_new), total)


def _seats_of(inputs: AttemptInputs, attempt: Array, total: Array) -> RegionSeats:
    """Return the ways in which an attempt can share out its region's districts."""
    (row, label), parents = inputs.region_of(attempt), inputs.parents
    if parents.holders is None:
        return SingleSeats(inputs.balance, int64(parents.sizes[row, label]), total)
    key = derive(inputs.key_of(attempt), ORDER)
    return listed_seats(inputs.balance, get(parents.holders, row), [(label, key)], total)


def _child_plan(
    inputs: AttemptInputs, attempt: Array, tree: CountyTree, sides: Array, newly_split: Array
) -> Array:
    """Copy the parent's plan, relabelling the side that lacks the region's least vertex."""
    (row, label), region = inputs.region_of(attempt), tree.region
    kept_side = get(sides, places_of(inputs.graph, region, int32(0))[0])

    def relabel(place: Array, plan: Array) -> Array:
        new_label = jnp.where(get(sides, place) == kept_side, label, inputs.parents.regions)
        return put(plan, get(region.vertex, place), new_label)

    def visit(part: Array, plan: Array) -> Array:
        begin, length = places_of(inputs.graph, region, part)
        changes = (get(sides, begin) != kept_side) | (get(region.parts.county, part) == newly_split)
        return when(changes, partial(each_from, begin, begin + length, relabel), plan)

    return each(region.parts.size, visit, jnp.copy(get(inputs.parents.plans, row)))


def _with_child_sums(
    inputs: AttemptInputs, tree: CountyTree, plan: Array, label: Array, old: _Output
) -> _Output:
    """Write the sums of the next child's two sides."""
    tallies, children, size = inputs.tallies, old.children, inputs.graph.size

    def list_member(vertex: Array, members: Members) -> Members:
        is_member = get(tree.region.place, vertex) >= 0
        return Members(members.size + is_member, put(members.vertex, members.size, vertex))

    def tally(column: Array, sums: Array) -> Array:
        start, place = int64(column) * len(plan), 2 * children.size * tallies.size + column
        both = side_sums(tallies, start, members, lambda vertex: get(plan, vertex) == label)
        return put(put(sums, place, both.first), place + tallies.size, both.second)

    members = each(size, list_member, old.members._replace(size=int32(0)))
    return old._replace(
        members=members, children=children._replace(sums=each(tallies.size, tally, children.sums))
    )


def _with_child_touches(
    places: PlaceTable, size: Array, plan: Array, labels: Array, old: _Output
) -> _Output:
    """Write the weight of the places that both sides of the next child's cut touch."""

    def vertex_and_sides(vertex: Array) -> tuple[Array, Array]:
        label = get(plan, vertex)
        return vertex, NEW_FIRST * (label == labels[0]) | NEW_SECOND * (label == labels[1])

    assert old.touch_change is not None
    change, children = touch_change(places, size, vertex_and_sides, old.touch_change), old.children
    weight = put(children.split_weight, children.size, change.rise)
    return old._replace(touch_change=change, children=children._replace(split_weight=weight))


def _add_child(
    inputs: AttemptInputs, attempt: Array, parent: _Parent, seats: RegionSeats, old: _Output
) -> _Output:
    """Draw one of the tree's cuts, and append the child that it makes."""
    (status, tree, _), (row, label) = parent, inputs.region_of(attempt)
    graph, new_label, (by_ties, is_uniform) = inputs.graph, inputs.parents.regions, inputs.weighting
    odds = odds_of(seats, tree.cuts, old.odds)
    edge, size = chosen_division(seats, inputs.key_of(attempt), tree.cuts, odds)
    sides, end = trees.sides_of(graph, tree, edge, old.sides), ends_of(graph, edge)[0]
    newly_split = _county_split_by(graph, edge)
    plan = _child_plan(inputs, attempt, tree, sides, newly_split)
    near = int32(get(plan, end))
    far, parents = label + new_label - near, inputs.parents
    sizes = put(put(jnp.copy(get(parents.sizes, row)), near, size), far, seats.size - size)
    holders = None
    if isinstance(seats, ListedSeats) and parents.holders is not None:
        holders = seats.dealt(size, near, far, jnp.copy(get(parents.holders, row)))

    def is_split(county: Array) -> Array:
        return (get(status.is_split, county) > 0) | (county == newly_split)

    def scan_seams(seams: Seams) -> Seams:
        return seams_of(
            inputs.county_index, plan, phi, new_label + 1, is_split, is_last, seams.cluster
        )

    def add_tie(place: Array, so_far: Array) -> Array:
        tie = jnp.where(place == new_label - 1, edge, inputs.parents.ties[row, place])
        return so_far + phi.numerator(*(get(plan, end) for end in ends_of(graph, tie)))

    phi = phi_of(sizes, new_label + 1, inputs.balance.districts, is_uniform)
    is_last = new_label + 1 == inputs.balance.districts
    seams = when(~by_ties | is_last, scan_seams, Seams(old.cluster, int64(0), int32(0)))
    ways_back = when(by_ties, lambda _: each(new_label, add_tie, int64(0)), seams.ways_back)
    has_a_district = (size == 1) | (size == seats.size - 1)
    output = when(
        has_a_district & (inputs.tallies.size > 0),
        partial(_with_child_sums, inputs, tree, plan, label),
        old._replace(odds=odds, sides=sides, cluster=seams.cluster),
    )
    if inputs.places is not None:
        labels = jnp.stack([label, new_label])
        output = _with_child_touches(inputs.places, graph.size, plan, labels, output)
    earlier = output.children
    children = earlier._replace(
        size=earlier.size + 1,
        attempt=put(earlier.attempt, earlier.size, attempt),
        plans=put(earlier.plans, earlier.size, plan),
        sizes=put(earlier.sizes, earlier.size, sizes),
        holders=put_if_any(earlier.holders, earlier.size, holders),
        cut=put(earlier.cut, earlier.size, edge),
        odds=put(earlier.odds, earlier.size, odds.total),
        look_ahead=put(earlier.look_ahead, earlier.size, seats.look_ahead),
        ways_back=put(earlier.ways_back, earlier.size, ways_back),
        denominator=put(earlier.denominator, earlier.size, phi.denominator),
        cut_edges=put(earlier.cut_edges, earlier.size, seams.cut_edges),
    )
    return output._replace(children=children)


class _AttemptLoop(NamedTuple):
    done: Array
    parent: _Parent
    output: _Output


def _attempt(inputs: AttemptInputs, old: _AttemptLoop) -> _AttemptLoop:
    """Draw one tree, and append a child if it has a cut."""
    attempt = old.done
    (row, label), (last_row, last_label) = inputs.region_of(attempt), inputs.region_of(attempt - 1)
    is_new = (attempt == 0) | (row != last_row) | (label != last_label)
    status, tree, total = when(is_new, partial(_load_parent, inputs, attempt), old.parent)
    seats = _seats_of(inputs, attempt, total)
    tree = trees.search(inputs.graph, seats.rule, total, inputs.key_of(attempt), tree, seats)
    parent = _Parent(status, tree, total)
    add_child = partial(_add_child, inputs, attempt, parent, seats)
    output = when(tree.cuts.size > 0, add_child, old.output)
    return _AttemptLoop(attempt + 1, parent, output)


def _no_children(parents: Parents, tallies: Tallies) -> ChildTable:
    rows, capacity = parents.plans.shape
    blank = jnp.zeros(rows, jnp.int64)
    plans, sizes = jnp.zeros_like(parents.plans), jnp.zeros_like(parents.sizes)
    holders = None if parents.holders is None else sizes
    sums = jnp.zeros(2 * rows * len(tallies.values) // capacity, jnp.float64)
    weights = jnp.zeros(rows, jnp.float64)
    return ChildTable(int32(0), blank, plans, sizes, holders, *(blank,) * 6, sums, weights)


@jax.jit
def children(inputs: AttemptInputs) -> tuple[ChildTable, Array]:
    """Make attempts, and return their children and how many were made.

    That is all of them, unless the children first fill as many rows as there are for parents.
    """
    graph = inputs.graph
    region = empty_region(graph, Capacity(len(graph.first), len(graph.dart)))
    tree = trees.empty_tree(region)
    output = _Output(
        odds=empty_odds(tree.cuts),
        sides=jnp.zeros(len(graph.first), jnp.uint8),
        cluster=jnp.zeros_like(inputs.parents.sizes[0]),
        members=region.fringe,
        touch_change=no_touch_change(inputs.places),
        children=_no_children(inputs.parents, inputs.tallies),
    )

    def proceed(state: _AttemptLoop) -> Array:
        has_room = state.output.children.size < len(inputs.parents.plans)
        return has_room & (state.done < inputs.attempts.size)

    initial = _AttemptLoop(int32(0), _Parent(empty_status(graph), tree, region.load[0]), output)
    final = loop(proceed, partial(_attempt, inputs), initial)
    return final.output.children, final.done
