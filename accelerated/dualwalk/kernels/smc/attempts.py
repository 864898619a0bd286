"""Many attempts at a stage in one call: each draws a tree of a parent's region, and cuts it."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ..arrays import as_one_kernel, each, each_from, get, int32, int64, loop, put
from ..counties import trees
from ..counties.divisions import Odds, chosen_division, empty_odds, odds_of
from ..counties.regions import counties_of, empty_region, places_of
from ..counties.trees import Tree
from ..randomness import derive
from ..records import Capacity, CountyIndex, GraphTables, Members
from ..seats import Balance, Sharing, look_ahead
from ..tallies import Tallies, side_sums
from .loading import Survey, Taken, empty_survey, load_region
from .ways_back import seams_of


class Parents(NamedTuple):
    """A row of `plans` and of `seats` for each. All have this many regions.

    By region, `split` has the county that was split to make it, or −1. If these are not `known`,
    every county is searched.
    """

    regions: Array
    plans: Array
    seats: Array
    split: Array
    is_known: Array


class Attempts(NamedTuple):
    """By attempt. Those on one region of one parent should be together, to share its tables."""

    size: Array
    key: Array
    number: Array
    parent: Array
    region: Array


class Children(NamedTuple):
    """By child, with the place of its `attempt`. `sums` is by child, then side, then tally.

    The side of the region's least vertex keeps its label, and comes first. Sums are taken only
    if one side is a district.
    """

    size: Array
    attempt: Array
    plans: Array
    seats: Array
    split: Array
    odds: Array
    look_ahead: Array
    ways_back: Array
    cut_edges: Array
    sums: Array


class _Given(NamedTuple):
    graph: GraphTables
    balance: Balance
    tallies: Tallies
    county_index: CountyIndex
    parents: Parents
    attempts: Attempts

    def key_of(self, attempt: Array) -> Array:
        return derive(self.attempts.key, get(self.attempts.number, attempt))

    def region_of(self, attempt: Array) -> tuple[Array, Array]:
        """Its parent's row, and its label."""
        return get(self.attempts.parent, attempt), int32(get(self.attempts.region, attempt))


class _Parent(NamedTuple):
    """`sharing` is of the region that is being divided."""

    survey: Survey
    tree: Tree
    sharing: Sharing


class _Cutting(NamedTuple):
    """All but the children is room to work in."""

    odds: Odds
    sides: Array
    cluster: Array
    members: Members
    children: Children


def _taken_up(given: _Given, attempt: Array, old: _Parent) -> _Parent:
    (row, label), plans = given.region_of(attempt), given.parents.plans

    def label_of(vertex: Array) -> Array:
        return int32(get(plans.ravel(), row * plans.shape[1] + vertex))

    def flag(region: Array, flags: Array) -> Array:
        return put(flags, given.parents.split[row, region], 1)  # The last place is spare.

    unknown = ~given.parents.is_known
    flags = each(
        given.county_index.counties, lambda i, own: put(own, i, unknown), old.survey.is_split
    )
    survey = old.survey._replace(is_split=each(given.parents.regions, flag, flags))
    region, survey = load_region(
        given.graph, given.county_index, label_of, label, Taken(old.tree.region, survey)
    )
    parts, zero = region.parts, jnp.zeros((), region.load.dtype)
    total = each(parts.size, lambda part, so_far: so_far + get(parts.weight, part), zero)
    sharing = Sharing(given.balance, int64(given.parents.seats[row, label]), total)
    return _Parent(survey, trees.on_region(old.tree, region), sharing)


def _divided(given: _Given, attempt: Array, tree: Tree, sides: Array, newly_split: Array) -> Array:
    (row, label), region = given.region_of(attempt), tree.region
    near = get(sides, places_of(given.graph, region, int32(0))[0])

    def relabel(place: Array, plan: Array) -> Array:
        own = jnp.where(get(sides, place) == near, label, given.parents.regions)
        return put(plan, get(region.vertex, place), own)

    def visit(part: Array, plan: Array) -> Array:
        begin, length = places_of(given.graph, region, part)
        changes = (get(sides, begin) != near) | (get(region.parts.county, part) == newly_split)
        return each_from(begin, begin + length * changes, relabel, plan)

    return each(region.parts.size, visit, get(given.parents.plans, row))


class _Seeking(NamedTuple):
    vertex: Array
    members: Members


def _sums(given: _Given, tree: Tree, plan: Array, label: Array, old: _Cutting) -> _Cutting:
    tallies, born, size = given.tallies, old.children, given.graph.size

    def next_member(vertex: Array) -> Array:
        return loop(
            lambda own: (get(tree.region.place, own) < 0) & (own < size),
            lambda own: own + 1,
            vertex,
        )

    def enrol(now: _Seeking) -> _Seeking:
        members = Members(
            now.members.size + 1, put(now.members.vertex, now.members.size, now.vertex)
        )
        return _Seeking(next_member(now.vertex + 1), members)

    def tally(column: Array, sums: Array) -> Array:
        start, place = int64(column) * len(plan), 2 * born.size * tallies.size + column
        both = side_sums(tallies, start, members, lambda own: get(plan, own) == label)
        return put(put(sums, place, both.first), place + tallies.size, both.second)

    begun = _Seeking(next_member(int32(0)), old.members._replace(size=int32(0)))
    members = loop(lambda now: now.vertex < size, enrol, begun).members
    return old._replace(
        members=members, children=born._replace(sums=each(tallies.size, tally, born.sums))
    )


def _bear(given: _Given, attempt: Array, parent: _Parent, old: _Cutting) -> _Cutting:
    (survey, tree, sharing), (row, label) = parent, given.region_of(attempt)
    graph, new_label, counties = (
        given.graph,
        given.parents.regions,
        counties_of(given.graph),
    )
    odds = odds_of(sharing, tree.cuts, old.odds)
    edge, first_seats = chosen_division(sharing, given.key_of(attempt), tree.cuts, odds)
    sides, end = trees.sides_of(graph, tree, edge, old.sides), get(counties.tail, 2 * edge)
    newly_split = jnp.where(trees.is_within_a_county(graph, edge), get(counties.county, end), -1)
    plan = _divided(given, attempt, tree, sides, newly_split)
    kept = jnp.where(get(plan, end) == label, first_seats, sharing.seats - first_seats)
    seats = put(put(get(given.parents.seats, row), label, kept), new_label, sharing.seats - kept)

    def is_split(county: Array) -> Array:
        return (get(survey.is_split, county) > 0) | (county == newly_split)

    is_last = new_label + 1 == given.balance.districts
    seams = seams_of(given.county_index, plan, seats, new_label + 1, is_split, is_last, old.cluster)
    has_a_district = (kept == 1) | (kept == sharing.seats - 1)
    now = each(
        has_a_district & (given.tallies.size > 0),
        lambda _, now: _sums(given, tree, plan, label, now),
        old._replace(odds=odds, sides=sides, cluster=seams.cluster),
    )
    born, before = now.children, look_ahead(given.balance, sharing.total, sharing.seats)
    children = born._replace(
        size=born.size + 1,
        attempt=put(born.attempt, born.size, attempt),
        plans=put(born.plans, born.size, plan),
        seats=put(born.seats, born.size, seats),
        split=put(born.split, born.size, newly_split),
        odds=put(born.odds, born.size, odds.total),
        look_ahead=put(born.look_ahead, born.size, before),
        ways_back=put(born.ways_back, born.size, seams.ways_back),
        cut_edges=put(born.cut_edges, born.size, seams.cut_edges),
    )
    return now._replace(children=children)


class _Attempting(NamedTuple):
    parent: _Parent
    cutting: _Cutting


def _attempt(given: _Given, attempt: Array, old: _Attempting) -> _Attempting:
    (row, label), (last_row, last_label) = given.region_of(attempt), given.region_of(attempt - 1)
    is_new = (attempt == 0) | (row != last_row) | (label != last_label)
    survey, tree, sharing = each(is_new, lambda _, own: _taken_up(given, attempt, own), old.parent)
    key = given.key_of(attempt)
    tree = trees.search(given.graph, sharing.rule, sharing.total, key, tree, sharing.fits)
    parent = _Parent(survey, tree, sharing)
    cutting = each(
        tree.cuts.size > 0, lambda _, own: _bear(given, attempt, parent, own), old.cutting
    )
    return _Attempting(parent, cutting)


def _no_children(parents: Parents, tallies: Tallies) -> Children:
    rows, capacity = parents.plans.shape
    blank = jnp.zeros(rows, jnp.int64)
    plans, seats = jnp.zeros_like(parents.plans), jnp.zeros_like(parents.seats)
    sums = jnp.zeros(2 * rows * len(tallies.values) // capacity, jnp.float64)
    return Children(int32(0), blank, plans, seats, blank, blank, blank, blank, blank, sums)


def _run(given: _Given) -> Children:
    graph = given.graph
    region = empty_region(graph, Capacity(len(graph.first), len(graph.dart)))
    tree, sharing = trees.empty_tree(region), Sharing(given.balance, int64(0), region.load[0])
    cutting = _Cutting(
        odds=empty_odds(tree.cuts),
        sides=jnp.zeros(len(graph.first), jnp.uint8),
        cluster=jnp.zeros_like(given.parents.seats[0]),
        members=region.fringe,
        children=_no_children(given.parents, given.tallies),
    )
    begun = _Attempting(_Parent(empty_survey(graph), tree, sharing), cutting)
    return each(given.attempts.size, partial(_attempt, given), begun).cutting.children


@jax.jit
def children(
    graph: GraphTables,
    balance: Balance,
    tallies: Tallies,
    county_index: CountyIndex,
    parents: Parents,
    attempts: Attempts,
) -> Children:
    """There are no more attempts than there are rows for parents."""
    return as_one_kernel(_run, _Given(graph, balance, tallies, county_index, parents, attempts))
