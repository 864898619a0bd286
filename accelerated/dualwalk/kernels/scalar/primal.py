"""The primal method: draw a whole spanning tree by Wilson's algorithm, then try every edge."""

from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..arrays import ZERO, ceil_div, each, get, get_at, int32, loop, put, put_at
from ..cuts import is_cut
from ..randomness import Arrows
from ..records import CutRule, PrimalTables, Sites
from .packed import PackedStacks, empty_packed_stacks, packed_tree
from .sides import clear, cut_of_rank, propagate_sides
from .walk import (
    AnyStacks,
    Stacks,
    Walk,
    deal,
    empty_stacks,
    join_if_one_step,
    last_exit,
    mark_joined,
    walk,
)

SPACING = 8  # A round walks from one in so many of the waiting sites.

StacksKind = TypeVar("StacksKind", bound=AnyStacks, covariant=True)


class Tree(NamedTuple, Generic[StacksKind]):
    """A whole spanning tree, with its sites in a linked list that has children before parents.

    The list begins at `newest`, and each site's tag is the next site in it.
    """

    stacks: StacksKind
    newest: Array


class _Round(NamedTuple):
    """A tree that is being drawn. It may lack the first `size` of its stacks' `waiting` sites."""

    tree: Tree[Stacks]
    size: Array


def _by_rounds(sites: Sites, arrows: Arrows, origin: Array, stacks: Stacks) -> Tree[Stacks]:
    """Draw a whole tree, as suits a processor's core.

    The tree is the same whatever the order of the walks. Most take one step, and a processor cannot
    guess which. So a round walks from just a few of the sites that are waiting, and then joins, in
    a pass with no branch, those that point at the tree.
    """

    def attach(start: Array, tree: Tree[Stacks]) -> Tree[Stacks]:
        hit, stacks = walk(sites, arrows, Walk(start, tree.stacks))

        def join(state: Walk) -> Walk:
            parent = state.stacks.parent_of(state.site)
            following = jnp.where(parent == hit, tree.newest, parent)
            return Walk(parent, mark_joined(state.stacks, state.site, following))

        stacks = loop(lambda state: state.site != hit, join, Walk(start, stacks)).stacks
        return Tree(stacks, jnp.where(start == hit, tree.newest, start))

    def walk_from(i: Array, tree: Tree[Stacks]) -> Tree[Stacks]:
        return attach(int32(get_at(tree.stacks.waiting, i * SPACING)), tree)

    def waiting_if(stays: Array, site: Array, tree: Tree[Stacks], size: Array) -> _Round:
        stacks = tree.stacks._replace(waiting=put_at(tree.stacks.waiting, size, site))
        return _Round(tree._replace(stacks=stacks), size + stays)

    def drop_if_joined(i: Array, new: _Round) -> _Round:
        site = get_at(new.tree.stacks.waiting, i)
        return waiting_if(get_at(new.tree.stacks.top, site) >= 0, site, *new)

    def join_if_near(i: Array, new: _Round) -> _Round:
        site, newest = int32(get_at(new.tree.stacks.waiting, i)), new.tree.newest
        stacks, joins = join_if_one_step(arrows, new.tree.stacks, site, newest)
        return waiting_if(~joins, site, Tree(stacks, jnp.where(joins, site, newest)), new.size)

    def take_a_round(old: _Round) -> _Round:
        tree, size = each(ceil_div(old.size, SPACING), walk_from, old.tree), old.size
        for sweep in (drop_if_joined, join_if_near):
            tree, size = each(size, sweep, _Round(tree, int32(0)))
        return _Round(tree, size)

    everyone = each(sites.size, lambda site, waiting: put_at(waiting, site, site), stacks.waiting)
    tree = Tree(deal(sites, arrows, origin, stacks._replace(waiting=everyone)), sites.root)
    return loop(lambda now: now.size > 0, take_a_round, _Round(tree, sites.size)).tree


def stacks_for(sites: Sites, for_card: bool) -> AnyStacks:
    """Allocate the stacks that suit a core, or `for_card` a GPU. Both draw the same."""
    is_packed = for_card and sites.target.dtype == jnp.uint16
    return empty_packed_stacks(sites) if is_packed else empty_stacks(sites)


def whole_tree(sites: Sites, arrows: Arrows, origin: Array, old: AnyStacks) -> Tree[AnyStacks]:
    """Draw a uniform spanning tree of the sites, by Wilson's algorithm. `old` is scratch space."""
    if isinstance(old, PackedStacks):
        return Tree(*packed_tree(sites, arrows, origin, old))
    return _by_rounds(sites, arrows, origin, old)


class PrimalSearch(NamedTuple):
    """A whole tree and its cuts.

    Attributes:
        stacks: The tree, as each site's last exit.
        order: The sites, from the root down.
        below: By site, the weight of its subtree.
        lower: By cut, the site at its lower end.
        cuts: The number of cuts.
    """

    stacks: AnyStacks
    order: Array
    below: Array
    lower: Array
    cuts: Array


def empty_search(tables: PrimalTables, for_card: bool = False) -> PrimalSearch:
    blank = jnp.zeros_like(tables.sites.name)
    below = blank.astype(tables.weight.dtype)
    return PrimalSearch(stacks_for(tables.sites, for_card), blank, below, blank, int32(0))


class _SubtreeSums(NamedTuple):
    site: Array
    order: Array
    below: Array
    lower: Array
    cuts: Array


def search(
    tables: PrimalTables,
    rule: CutRule,
    arrows: Arrows,
    origin: Array,
    old: PrimalSearch,
    begin: ArrayLike = ZERO,
) -> PrimalSearch:
    """Find the cuts of the tree whose arrows begin at `origin`. `old` is only scratch space.

    The sites' weights are those of `tables.weight` from `begin` on.
    """
    sites = tables.sites
    stacks, newest = whole_tree(sites, arrows, origin, old.stacks)

    def weigh(site: Array, below: Array) -> Array:
        return put_at(below, site, get_at(tables.weight, begin + site))

    def pass_up(i: Array, state: _SubtreeSums) -> _SubtreeSums:
        weight, parent = get_at(state.below, state.site), stacks.parent_of(state.site)
        return _SubtreeSums(
            site=stacks.tag_of(state.site),
            order=put_at(state.order, sites.size - 1 - i, state.site),
            below=put_at(state.below, parent, get_at(state.below, parent) + weight),
            lower=put_at(state.lower, state.cuts, state.site),
            cuts=state.cuts + is_cut(rule, tables.total, weight),
        )

    below = each(sites.size, weigh, old.below)
    initial = _SubtreeSums(newest, put(old.order, 0, sites.root), below, old.lower, int32(0))
    final = each(sites.size - 1, pass_up, initial)
    return PrimalSearch(stacks, final.order, final.below, final.lower, final.cuts)


def sides_of(
    tables: PrimalTables, arrows: Arrows, found: PrimalSearch, rank: Array, sides: Array
) -> Array:
    """Return the side of each vertex, for the cut of a given rank."""
    sites = tables.sites

    def edge_of(cut: Array) -> Array:
        return last_exit(sites, arrows, found.stacks, get(found.lower, cut)) >> 1

    def mark(cut: Array, flips: Array) -> Array:
        return put(flips, get_at(sites.name, get(found.lower, cut)), edge_of(cut) == chosen)

    def vertex_and_parent(i: Array) -> tuple[Array, Array]:
        site = get(found.order, i)
        return get_at(sites.name, site), get_at(sites.name, found.stacks.parent_of(site))

    chosen = cut_of_rank(edge_of, found.cuts, rank)
    return propagate_sides(
        vertex_and_parent, sites.size, each(found.cuts, mark, clear(sides, sites.size))
    )
