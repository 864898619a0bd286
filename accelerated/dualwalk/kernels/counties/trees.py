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

from ..arrays import add, each, fill_range, get, int32, int64, put, when
from ..cuts import chosen_rank, is_cut
from ..randomness import BETWEEN, WITHIN, DealtArrows, derive
from ..records import CutRule, Edges, GraphTables, Members, PrimalTables, Sites
from ..scalar import primal
from ..scalar.sides import cut_of_rank
from ..scalar.walk import last_exit, last_slot, parent_of
from ..seats import RegionSeats
from .regions import (
    Region,
    counties_of,
    exit_dart,
    is_within_a_county,
    part_of,
    part_sites,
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


class PartSearch(NamedTuple):
    """Scratch space for drawing one part's tree. The sites are those of the part `listed`."""

    listed: Array
    sites: Sites
    found: primal.PrimalSearch


class PartTrees(NamedTuple):
    """The trees of the parts that hold a cut, each stored in that part's range of places.

    `place` lists a tree's places from the root down, and `parent` their parents.
    """

    place: Array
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
        within: Scratch space.
        part_trees: The trees of the parts that hold a cut.
        cuts: The cuts.
        work: The number of sites in all the trees drawn so far.
    """

    region: Region
    between: primal.PrimalSearch
    bridges: Bridges
    heaviest: Array
    children: HeaviestChildren
    within: PartSearch
    part_trees: PartTrees
    cuts: Cuts
    work: Array


def _tables(sites: Sites, weight: Array, total: Array) -> PrimalTables:
    """Wrap sites for the primal search. It reads no edges, so those are placeholders."""
    return PrimalTables(sites, Edges(sites.size, sites.dart, sites.dart), total, weight)


def empty_tree(region: Region) -> CountyTree:
    zero, by_place = int32(0), jnp.zeros_like(region.vertex)
    by_vertex, weights = jnp.zeros_like(region.parts.county), jnp.zeros_like(region.parts.weight)
    found = primal.empty_search(_tables(region.between, weights, zero))
    return CountyTree(
        region=region,
        between=found,
        bridges=Bridges(by_vertex, by_vertex, by_vertex),
        heaviest=weights,
        children=HeaviestChildren(weights, weights),
        within=PartSearch(int32(-1), region.between, found),
        part_trees=PartTrees(by_place, by_place),
        cuts=Cuts(zero, by_vertex, weights),
        work=int64(0),
    )


def with_region(old: CountyTree, region: Region, is_new: Array | bool = True) -> CountyTree:
    """Reuse a tree's arrays for a region. Forget its cuts, and its listed part if that `is_new`."""
    return old._replace(
        region=region,
        within=old.within._replace(listed=jnp.where(is_new, -1, old.within.listed)),
        cuts=old.cuts._replace(size=int32(0)),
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
        for end_part, end in ((part, near), (parent_of(stacks, part), far)):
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
        parent, weight = parent_of(stacks, get(order, i + 1)), get(below, get(order, i + 1))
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
    region, old = tree.region, tree.within
    begin, length = places_of(graph, region, part)
    sites = when(old.listed != part, partial(part_sites, graph, region, part), old.sites)
    origin = ARROWS.origin(derive(key, WITHIN), part)
    found = primal.search(
        _tables(sites, region.load, total), rule, ARROWS, origin, old.found, begin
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
            put(part_trees.place, begin + i, begin + site),
            put(part_trees.parent, begin + i, begin + parent_of(found.stacks, site)),
        )

    cuts = each(found.cuts, consider_cut, tree.cuts)
    return tree._replace(
        within=PartSearch(part, sites, found),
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

    def consider(part: Array, tree: CountyTree) -> CountyTree:
        could_hold_a_cut = get(tree.heaviest, part) <= total - rule.low
        if seats is not None:
            could_hold_a_cut &= _could_fit(seats, tree, part)
        return when(
            could_hold_a_cut & (places_of(graph, old.region, part)[1] > 1),
            partial(_search_part, graph, rule, seats, total, key, part),
            tree,
        )

    return _unhang_branches(
        total, each(parts.size, consider, _hang_branches(graph, rule, seats, total, tree))
    )


def chosen_cut(key: Array, cuts: Cuts) -> Array:
    """Draw one of the cuts uniformly, and return its edge."""
    return cut_of_rank(lambda cut: get(cuts.edge, cut), cuts.size, chosen_rank(key, cuts.size))


def sides_of(graph: GraphTables, tree: CountyTree, cut: Array, old: Array) -> Array:
    """Return, by place, the side of each member for the cut at the edge `cut`.

    The part that holds the cut, if one does, is labelled first, and the other parts follow from it.
    """
    region, bridges, tail = tree.region, tree.bridges, counties_of(graph).tail
    one, other = get(region.place, get(tail, 2 * cut)), get(region.place, get(tail, 2 * cut + 1))
    is_within, holder = (
        is_within_a_county(graph, cut),
        part_of(graph, region, get(tail, 2 * cut)),
    )
    begin, holder_length = places_of(graph, region, holder)

    def descend(i: Array, sides: Array) -> Array:
        place, parent = (
            get(tree.part_trees.place, begin + i),
            get(tree.part_trees.parent, begin + i),
        )
        is_cut = (place + parent == one + other) & ((place == one) | (place == other))
        return put(sides, place, jnp.where(i > 0, get(sides, parent) ^ is_cut, 0))

    def follow(i: Array, sides: Array) -> Array:
        part = get(tree.between.order, i)
        # The root has no parent, and is on the side by which the holder's own bridge leaves.
        leader = jnp.where(i > 0, get(bridges.far, part), get(bridges.near, holder))
        is_cut = (i > 0) & (get(bridges.edge, part) == cut)
        first, length = places_of(graph, region, part)
        side = jnp.where(is_within | (i > 0), get(sides, leader) ^ is_cut, 0)
        is_labelled = is_within & (part == holder)
        return when(
            ~is_labelled, lambda sides: fill_range(sides, first, first + length, side), sides
        )

    sides = when(is_within, partial(each, holder_length, descend), old)
    return each(region.parts.size, follow, sides)


def side_of(tree: CountyTree, sides: Array, members: Members, member: Array) -> Array:
    """Look up the side of member number `member` in what `sides_of` returned."""
    return get(sides, get(tree.region.place, get(members.vertex, member)))
