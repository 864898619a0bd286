"""The primal method: draw a whole spanning tree by Wilson's algorithm, then try every edge."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..arrays import ZERO, add, copy_chunks, each, get, int32, loop, put
from ..cuts import is_cut
from ..randomness import Arrows
from ..records import CutRule, PrimalTables, Sites
from .sides import clear, cut_of_rank, propagate_sides
from .walk import Stacks, Walk, deal, empty_stacks, last_exit, mark_joined, parent_of, tag_of, walk


class Tree(NamedTuple):
    """A whole spanning tree, with its sites in a linked list that has children before parents.

    The list begins at `newest`, and each site's tag is the next site in it.
    """

    stacks: Stacks
    newest: Array


def whole_tree(sites: Sites, arrows: Arrows, origin: Array, stacks: Stacks) -> Tree:
    """Draw a uniform spanning tree of the sites, by Wilson's algorithm."""

    def attach(start: Array, tree: Tree) -> Tree:
        hit, stacks = walk(sites, arrows, Walk(start, tree.stacks))

        def join(state: Walk) -> Walk:
            parent = parent_of(state.stacks, state.site)
            following = jnp.where(parent == hit, tree.newest, parent)
            return Walk(parent, mark_joined(state.stacks, state.site, following))

        stacks = loop(lambda state: state.site != hit, join, Walk(start, stacks)).stacks
        return Tree(stacks, jnp.where(start == hit, tree.newest, start))

    return each(sites.size, attach, Tree(deal(sites, arrows, origin, stacks), sites.root))


class PrimalSearch(NamedTuple):
    """A whole tree and its cuts.

    Attributes:
        stacks: The tree, as each site's last exit.
        order: The sites, from the root down.
        below: By site, the weight of its subtree.
        lower: By cut, the site at its lower end.
        cuts: The number of cuts.
    """

    stacks: Stacks
    order: Array
    below: Array
    lower: Array
    cuts: Array


def empty_search(tables: PrimalTables) -> PrimalSearch:
    blank = jnp.zeros_like(tables.sites.name)
    return PrimalSearch(
        empty_stacks(tables.sites), blank, jnp.zeros_like(tables.weight), blank, int32(0)
    )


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

    def pass_up(i: Array, state: _SubtreeSums) -> _SubtreeSums:
        weight = get(state.below, state.site)
        return _SubtreeSums(
            site=tag_of(stacks, state.site),
            order=put(state.order, sites.size - 1 - i, state.site),
            below=add(state.below, parent_of(stacks, state.site), weight),
            lower=put(state.lower, state.cuts, state.site),
            cuts=state.cuts + is_cut(rule, tables.total, weight),
        )

    below = copy_chunks(tables.weight, int32(begin), sites.size, old.below)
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
        return put(flips, get(sites.name, get(found.lower, cut)), edge_of(cut) == chosen)

    def vertex_and_parent(i: Array) -> tuple[Array, Array]:
        site = get(found.order, i)
        return get(sites.name, site), get(sites.name, parent_of(found.stacks, site))

    chosen = cut_of_rank(edge_of, found.cuts, rank)
    return propagate_sides(
        vertex_and_parent, sites.size, each(found.cuts, mark, clear(sides, sites.size))
    )
