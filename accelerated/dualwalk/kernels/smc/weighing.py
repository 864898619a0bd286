"""Weighs a child of a stage, and takes the district statistics that the rules will charge for."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, get, int32, int64, put, when
from ..counties.regions import ends_of
from ..places import NEW_FIRST, NEW_SECOND, PlaceTable, TouchChange, no_touch_change, touch_change
from ..records import CountyIndex, GraphTables, Ties
from ..seats import ONE, Balance
from ..tallies import Sums, Tallies, inner_lengths
from .loading import UNSPLIT, county_split_by
from .ways_back import Seams, no_seams, phi_of, seams_of


class Weighting(NamedTuple):
    """Whether children are weighed `by_ties` or by links, and whether φ `is_uniform`."""

    by_ties: Array
    is_uniform: Array


class Child(NamedTuple):
    """A partial plan that a cut has just made.

    Attributes:
        plan: By vertex, its region.
        sizes: By region, its number of districts.
        ties: Its ties, of which the last is the cut.
        labels: The cut's two sides: that of the region that was divided, and the last region.
        county_state: That of its parent, as `split_counties` returns it.
        odds: The summed odds of its tree's cuts.
        look_ahead: ψ of the region that was divided.
    """

    plan: Array
    sizes: Array
    ties: Ties
    labels: tuple[Array, Array]
    county_state: Array
    odds: Array
    look_ahead: Array

    def sides_of(self, vertex: Array) -> Array:
        """Return the side of the cut that a vertex is on, as in `places`; or 0 for neither."""
        first, second = (get(self.plan, vertex) == side for side in self.labels)
        return int32(NEW_FIRST * first | NEW_SECOND * second)


class ChildTable(NamedTuple):
    """What the host needs to know of each child.

    Attributes:
        weight: Its importance weight, before any rule.
        sizes: By child and then side, the number of districts.
        sums: By child, then side, then column. They are taken only if one side is a district.
        split_weight: That of the places that its cut has split.
    """

    weight: Array
    sizes: Array
    sums: Array
    split_weight: Array


class Scales(NamedTuple):
    """Scratch space for weighing."""

    seams: Seams
    touch_change: TouchChange | None


def empty_scales(places: PlaceTable | None, regions: int) -> Scales:
    return Scales(no_seams(regions), no_touch_change(places))


def _with_sums(
    graph: GraphTables, tallies: Tallies, child: Child, number: Array, old: Array
) -> Array:
    """Write the sums of a child's two sides, each taken in the order of the vertices."""

    def tally(column: Array, sums: Array) -> Array:
        def add_vertex(vertex: Array, so_far: Sums) -> Sums:
            value = get(tallies.values, int64(column) * len(graph.first) + vertex)
            terms = (jnp.where(get(child.plan, vertex) == side, value, 0) for side in child.labels)
            return Sums(*map(jnp.add, so_far, terms))

        zero, place = jnp.zeros((), sums.dtype), 2 * int64(number) * tallies.width + column
        first, second = each(graph.size, add_vertex, Sums(zero, zero))
        return put(put(sums, place, first), place + tallies.width, second)

    sums = each(tallies.width, tally, old)
    if tallies.borders is not None:
        lengths = inner_lengths(tallies.borders, graph.size, int32, child.sides_of, 2)
        for side, length in enumerate(lengths):
            sums = add(sums, (2 * int64(number) + side + 1) * tallies.width - 1, -2 * length)
    return sums


def weigh(
    graph: GraphTables,
    balance: Balance,
    tallies: Tallies,
    places: PlaceTable | None,
    county_index: CountyIndex,
    weighting: Weighting,
    child: Child,
    number: Array,
    table: ChildTable,
    old: Scales,
) -> tuple[ChildTable, Array, Scales]:
    """Write a child into entry `number` of the table. Also return its cut edges, as in `Seams`."""
    plan, regions = child.plan, child.labels[1] + 1
    phi = phi_of(child.sizes, regions, balance.districts, weighting.is_uniform)
    is_last = regions == balance.districts
    newly_split = county_split_by(graph, get(child.ties.edge, child.ties.size - 1))

    def is_split(county: Array) -> Array:
        return (get(child.county_state, county) != UNSPLIT) | (county == newly_split)

    def scan_seams(seams: Seams) -> Seams:
        return seams_of(county_index, plan, phi, regions, is_split, is_last, seams)

    def add_tie(place: Array, so_far: Array) -> Array:
        ends = ends_of(graph, get(child.ties.edge, place))
        return so_far + phi.numerator(*(get(plan, end) for end in ends))

    seams = when(~weighting.by_ties | is_last, scan_seams, old.seams._replace(cut_edges=int32(0)))
    ways_back = when(
        weighting.by_ties, lambda _: each(child.ties.size, add_tie, int64(0)), seams.ways_back
    )
    odds, denominator, look_ahead, ways = (
        factor.astype(jnp.float64)
        for factor in (child.odds, phi.denominator, child.look_ahead, ways_back)
    )
    sizes = jnp.stack([get(child.sizes, side) for side in child.labels])
    table = table._replace(
        weight=put(table.weight, number, odds * denominator / (ONE * look_ahead * ways)),
        sizes=put(table.sizes, number, sizes),
        sums=when(
            (sizes == 1).any(),
            lambda old: _with_sums(graph, tallies, child, number, old),
            table.sums,
        ),
    )
    change, rise = old.touch_change, jnp.zeros((), jnp.float64)
    if places is not None and change is not None:
        change = touch_change(places, graph.size, lambda at: (at, child.sides_of(at)), change)
        rise = change.rise
    table = table._replace(split_weight=put(table.split_weight, number, rise))
    return table, seams.cut_edges, Scales(seams, change)
