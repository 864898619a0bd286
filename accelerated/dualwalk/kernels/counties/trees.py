"""Finds the cuts of one county tree of a region, and the sides of one of them.

The tree on the parts comes first. Each branch of it is then hung on the vertex where it meets a
part, so that a part's own tree can be weighed alone. That tree is drawn only if it could hold a
cut: only if no vertex, with what hangs on it, outweighs a whole side.
"""

from functools import partial, reduce
from operator import or_
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import add, each, each_from, fill_range, get, int32, int64, numbers_below, put, when
from ..cuts import chosen_rank, is_cut
from ..randomness import BETWEEN, WITHIN, DealtArrows, derive
from ..records import CutRule, Edges, GraphTables, Members, PrimalTables, Sites
from ..scalar import primal
from ..scalar.sides import cut_of_rank
from ..scalar.walk import last_exit, last_slot
from ..seats import RegionSeats
from .part_sites import exit_dart, part_sites, with_part_listed
from .regions import (
    Region,
    counties_of,
    ends_of,
    is_within_a_county,
    part_of,
    places_of,
)

ARROWS = DealtArrows()


class Cuts(NamedTuple):
    """A tree's `size` cuts: the `edge` of each, and the `weight` on the side of its first end."""

    size: Array
    edge: Array
    weight: Array


class Bridges(NamedTuple):
    """The edges of the tree on the parts.

    By part: the `edge` to its parent, and the places of that edge's ends, `near` in the part itself
    and `far` in the parent.
    """

    edge: Array
    near: Array
    far: Array


class PartTrees(NamedTuple):
    """The trees of the parts that hold a cut, each stored in that part's range of places.

    `site` lists a tree's sites from the root down, and `parent` their parents.
    """

    site: Array
    parent: Array


class HeaviestChildren(NamedTuple):
    """By part: the weights of its two heaviest branches, other than its parent's."""

    first: Array
    second: Array


class CountyTree(NamedTuple):
    """A county tree of a region, as far as it has been drawn.

    Attributes:
        region: The region.
        between: The tree on the parts.
        bridges: That tree's edges.
        heaviest: By part, the greatest weight of one of its vertices with all that hangs there.
        children: By part, its heaviest children. They are found only for a region with seats.
        candidates: The parts that could hold a cut.
        within: Scratch space, for the tree of one of those.
        part_trees: The trees of the parts that hold a cut.
        cuts: The cuts.
        work: The number of sites in all the trees drawn so far.
    """

    region: Region
    between: primal.PrimalSearch
    bridges: Bridges
    heaviest: Array
    children: HeaviestChildren
    candidates: Array
    within: primal.PrimalSearch
    part_trees: PartTrees
    cuts: Cuts
    work: Array


def _tables(sites: Sites, weight: Array, total: Array) -> PrimalTables:
    """Wrap sites for the primal search. It reads no edges, so those are placeholders."""
    return PrimalTables(sites, Edges(sites.size, sites.dart, sites.dart), total, weight)


def empty_tree(graph: GraphTables, region: Region, for_card: bool = False) -> CountyTree:
    zero, by_part, weights = int32(0), *map(jnp.zeros_like, region.parts[1:3])
    by_member, largest = jnp.zeros_like(region.fringe.vertex), counties_of(graph).largest
    inside = part_sites(graph, region, zero, min(largest, len(by_member)))
    edges = numbers_below(len(graph.dart) // 2, len(by_member))
    sites_by_place = jnp.zeros(len(region.vertex), inside.target.dtype)
    return CountyTree(
        region=region,
        between=primal.empty_search(_tables(region.between, weights, zero), for_card),
        bridges=Bridges(by_part, by_part, by_part),
        heaviest=weights,
        children=HeaviestChildren(weights, weights),
        candidates=by_part,
        within=primal.empty_search(_tables(inside, weights, zero), for_card),
        part_trees=PartTrees(sites_by_place, sites_by_place),
        cuts=Cuts(zero, edges, by_member.astype(weights.dtype)),
        work=int64(0),
    )


def _with_cut(
    cuts: Cuts,
    seats: RegionSeats | None,
    dart: Array,
    behind: Array,
    total: Array,
    is_a_cut: Array | bool = True,
) -> Cuts:
    """Append a dart's edge to the cuts, if `is_a_cut` and any `seats` fit its sides.

    `behind` is the weight at its tail.
    """
    weight = jnp.where(dart & 1 == 0, behind, total - behind)
    if seats is not None:
        is_a_cut = when(is_a_cut, lambda _: seats.fits(weight), jnp.asarray(is_a_cut))
    return Cuts(
        cuts.size + is_a_cut,
        put(cuts.edge, cuts.size, dart >> 1),
        put(cuts.weight, cuts.size, weight),
    )


def _hang_branches(
    graph: GraphTables, rule: CutRule, seats: RegionSeats | None, total: Array, tree: CountyTree
) -> CountyTree:
    """Add to each end of each bridge the weight across it, and list the bridges that are cuts."""
    sites, (stacks, order, below, _, _) = tree.region.between, tree.between
    tail, place = counties_of(graph).tail, tree.region.place

    def hang(i: Array, tree: CountyTree) -> CountyTree:
        part = get(order, i + 1)
        dart, weight = last_exit(sites, ARROWS, stacks, part), get(below, part)
        near, far = get(place, get(tail, dart)), get(place, get(tail, dart ^ 1))
        load = add(add(tree.region.load, near, total - weight), far, weight)
        heaviest = tree.heaviest
        for end_part, end in ((part, near), (stacks.parent_of(part), far)):
            heaviest = put(heaviest, end_part, jnp.maximum(get(heaviest, end_part), get(load, end)))
        bridges = (
            put(column, part, new)
            for column, new in zip(tree.bridges, (dart >> 1, near, far), strict=True)
        )
        is_a_cut = is_cut(rule, total, weight)
        if seats is not None:
            is_a_cut &= seats.might_fit(weight, weight)
        return tree._replace(
            region=tree.region._replace(load=load),
            bridges=Bridges(*bridges),
            heaviest=heaviest,
            cuts=_with_cut(tree.cuts, seats, dart, weight, total, is_a_cut),
        )

    cleared = each(sites.size, lambda part, heaviest: put(heaviest, part, 0), tree.heaviest)
    return each(sites.size - 1, hang, tree._replace(heaviest=cleared))


def _heaviest_children(tree: CountyTree) -> HeaviestChildren:
    (stacks, order, below, _, _), parts = tree.between, tree.region.parts.size

    def compare(i: Array, old: HeaviestChildren) -> HeaviestChildren:
        parent, weight = stacks.parent_of(get(order, i + 1)), get(below, get(order, i + 1))
        first = get(old.first, parent)
        second = jnp.maximum(get(old.second, parent), jnp.minimum(first, weight))
        return HeaviestChildren(
            put(old.first, parent, jnp.maximum(first, weight)), put(old.second, parent, second)
        )

    def clear(part: Array, old: HeaviestChildren) -> HeaviestChildren:
        return HeaviestChildren(put(old.first, part, 0), put(old.second, part, 0))

    return each(parts - 1, compare, each(parts, clear, tree.children))


def _could_fit(seats: RegionSeats, tree: CountyTree, part: Array) -> Array:
    """Say whether any edge inside a part could have a weight below it that fits.

    Below such an edge, each of the part's two heaviest children either hangs or does not.
    """
    first, second = get(tree.children.first, part), get(tree.children.second, part)
    rest = get(tree.between.below, part) - first - second
    by_subset = (jnp.zeros_like(first), first, second, first + second)
    return reduce(or_, (seats.might_fit(hung, hung + rest) for hung in by_subset))


def _unhang_branches(total: Array, tree: CountyTree) -> CountyTree:
    """Undo what `_hang_branches` added to the loads, so that the region can serve again."""

    def unhang(i: Array, load: Array) -> Array:
        part = get(tree.between.order, i + 1)
        weight = get(tree.between.below, part)
        load = add(load, get(tree.bridges.near, part), weight - total)
        return add(load, get(tree.bridges.far, part), -weight)

    load = each(tree.region.parts.size - 1, unhang, tree.region.load)
    return tree._replace(region=tree.region._replace(load=load))


def _search_part(
    graph: GraphTables,
    rule: CutRule,
    seats: RegionSeats | None,
    total: Array,
    key: Array,
    part: Array,
    tree: CountyTree,
) -> CountyTree:
    """Draw the tree of one part, and add its cuts to the list."""
    region = with_part_listed(graph, tree.region, part)
    begin, length = places_of(graph, region, part)
    sites = part_sites(graph, region, part, len(tree.within.order))
    origin = ARROWS.origin(derive(key, WITHIN), part)
    found = primal.search(
        _tables(sites, region.load, total), rule, ARROWS, origin, tree.within, begin
    )

    def consider_cut(cut: Array, cuts: Cuts) -> Cuts:
        site = get(found.lower, cut)
        weight = get(found.below, site)

        def add_cut(cuts: Cuts) -> Cuts:
            rank = last_slot(sites, ARROWS, found.stacks, site) - get(sites.first, site)
            dart = exit_dart(graph, region, begin + site, rank)
            return _with_cut(cuts, seats, dart, weight, total)

        return (
            add_cut(cuts) if seats is None else when(seats.might_fit(weight, weight), add_cut, cuts)
        )

    def save_tree(i: Array, part_trees: PartTrees) -> PartTrees:
        site = get(found.order, i)
        return PartTrees(
            put(part_trees.site, begin + i, site),
            put(part_trees.parent, begin + i, found.stacks.parent_of(site)),
        )

    cuts = each(found.cuts, consider_cut, tree.cuts)
    return tree._replace(
        region=region,
        within=found,
        part_trees=when(
            cuts.size > tree.cuts.size, partial(each, length, save_tree), tree.part_trees
        ),
        cuts=cuts,
        work=tree.work + length,
    )


def search(
    graph: GraphTables,
    rule: CutRule,
    total: Array,
    key: Array,
    old: CountyTree,
    seats: RegionSeats | None = None,
) -> CountyTree:
    """Find the cuts of the tree with this key. `total` is the weight of the region's parts.

    With `seats`, an edge that passes the rule is a cut only if its sides can share them.
    """
    parts = old.region.parts
    tables, origin = (
        _tables(old.region.between, parts.weight, total),
        ARROWS.origin(key, int32(BETWEEN)),
    )
    tree = old._replace(
        between=primal.search(tables, rule, ARROWS, origin, old.between),
        cuts=old.cuts._replace(size=int32(0)),
        work=old.work + parts.size,
    )

    if seats is not None:
        tree = tree._replace(children=_heaviest_children(tree))

    tree = _hang_branches(graph, rule, seats, total, tree)

    def consider(part: Array, listed: tuple[Array, Array]) -> tuple[Array, Array]:
        could_hold_a_cut = get(tree.heaviest, part) <= total - rule.low
        could_hold_a_cut &= places_of(graph, tree.region, part)[1] > 1
        if seats is not None:
            could_hold_a_cut &= _could_fit(seats, tree, part)
        return listed[0] + could_hold_a_cut, put(listed[1], listed[0], part)

    def search_candidate(i: Array, tree: CountyTree) -> CountyTree:
        def larger(other: Array, best: Array) -> Array:
            one, two = (places_of(graph, tree.region, get(left, each))[1] for each in (other, best))
            return jnp.where(one > two, other, best)

        left = tree.candidates
        best = each_from(i + 1, count, larger, i)
        part, tree = get(left, best), tree._replace(candidates=put(left, best, get(left, i)))
        return _search_part(graph, rule, seats, total, key, part, tree)

    # They are listed, and taken largest first, so that a GPU's warp draws like trees at one time.
    count, candidates = each(parts.size, consider, (int32(0), tree.candidates))
    return _unhang_branches(
        total, each(count, search_candidate, tree._replace(candidates=candidates))
    )


def chosen_cut(key: Array, cuts: Cuts) -> Array:
    """Draw one of the cuts uniformly, and return its edge."""
    return cut_of_rank(lambda cut: get(cuts.edge, cut), cuts.size, chosen_rank(key, cuts.size))


class PartSides(NamedTuple):
    """The side of each part, for some cut. If a part is the cut's `holder`, it has both.

    Otherwise `holder` is −1. `by_place` has the sides of the holder's members.
    """

    holder: Array
    by_part: Array
    by_place: Array

    def of(self, part: Array, place: Array) -> Array:
        """Return the side of the member at a place, which lies in that part."""
        return jnp.where(part == self.holder, get(self.by_place, place), get(self.by_part, part))


def empty_sides(region: Region) -> PartSides:
    return PartSides(
        int32(-1),
        *(jnp.zeros(len(each), jnp.uint8) for each in (region.parts.county, region.vertex)),
    )


def part_sides(graph: GraphTables, tree: CountyTree, cut: Array, old: PartSides) -> PartSides:
    """Find the sides of the cut at the edge `cut`.

    The part that holds the cut, if one does, is labelled first, and the other parts follow from it.
    """
    region, bridges, ends = tree.region, tree.bridges, ends_of(graph, cut)
    is_within = is_within_a_county(graph, cut)
    holder = jnp.where(is_within, part_of(graph, region, ends[0]), -1)
    begin, length = places_of(graph, region, holder)
    one, other = (get(region.place, end) - begin for end in ends)

    def descend(i: Array, sides: Array) -> Array:
        site, parent = (int32(get(column, begin + i)) for column in tree.part_trees)
        is_cut = (site + parent == one + other) & ((site == one) | (site == other))
        return put(sides, begin + site, jnp.where(i > 0, get(sides, begin + parent) ^ is_cut, 0))

    def follow(i: Array, sides: PartSides) -> PartSides:
        part = get(tree.between.order, i + 1)
        side = sides.of(tree.between.stacks.parent_of(part), get(bridges.far, part))
        return sides._replace(
            by_part=put(sides.by_part, part, side ^ (get(bridges.edge, part) == cut))
        )

    by_place = each(length * is_within, descend, old.by_place)
    # The root has no parent, and is on the side by which the holder's own bridge leaves.
    root_side = jnp.where(is_within, get(by_place, get(bridges.near, holder)), 0)
    by_part = put(old.by_part, region.between.root, root_side)
    return each(region.parts.size - 1, follow, PartSides(holder, by_part, by_place))


def sides_of(graph: GraphTables, tree: CountyTree, cut: Array, old: PartSides) -> PartSides:
    """Find the same as `part_sides`, and give every member its side in `by_place`."""
    sides = part_sides(graph, tree, cut, old)

    def fill(part: Array, by_place: Array) -> Array:
        begin, length = places_of(graph, tree.region, part)
        side = get(sides.by_part, part)
        return when(
            part != sides.holder, lambda old: fill_range(old, begin, begin + length, side), by_place
        )

    return sides._replace(by_place=each(tree.region.parts.size, fill, sides.by_place))


def side_of(tree: CountyTree, sides: PartSides, members: Members, member: Array) -> Array:
    """Look up the side of member number `member` in what `sides_of` returned."""
    return get(sides.by_place, get(tree.region.place, get(members.vertex, member)))
