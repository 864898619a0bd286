"""The primal method: Wilson's algorithm on the graph itself, then every edge is tried."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import RUN, add, each, get, get_run, int32, loop, put, put_run, runs
from ..randomness import Arrows
from ..records import PrimalTables, Rule, Sites
from ..rules import is_cut
from .sides import clear, inherit, ranked
from .walk import Stacks, deal, empty_stacks, last_exit, mark_joined, note_of, parent_of, walk


class Tree(NamedTuple):
    """A joined site's note is another site. From `newest`, the notes visit children first."""

    stacks: Stacks
    newest: Array


class _Joining(NamedTuple):
    site: Array
    link: Array


def whole_tree(sites: Sites, arrows: Arrows, origin: Array, stacks: Stacks) -> Tree:
    def attach(start: Array, tree: Tree) -> Tree:
        hit, stacks = walk(sites, arrows, tree.stacks, start)

        def join(now: _Joining) -> _Joining:
            parent = parent_of(now.link, now.site)
            following = jnp.where(parent == hit, tree.newest, parent)
            link = mark_joined(now.link, now.site, following)
            return _Joining(parent_of(link, now.site), link)

        link = loop(lambda now: now.site != hit, join, _Joining(start, stacks.link)).link
        return Tree(stacks._replace(link=link), jnp.where(start == hit, tree.newest, start))

    return each(sites.size, attach, Tree(deal(sites, arrows, origin, stacks), sites.root))


class Search(NamedTuple):
    """`order` lists the sites from the root down. `lower` holds the lower end of each cut."""

    stacks: Stacks
    order: Array
    below: Array
    lower: Array
    cuts: Array


def empty_search(tables: PrimalTables) -> Search:
    blank = jnp.zeros_like(tables.sites.name)
    return Search(empty_stacks(tables.sites), blank, jnp.zeros_like(tables.weight), blank, int32(0))


class _Weighing(NamedTuple):
    site: Array
    order: Array
    below: Array
    lower: Array
    cuts: Array


def search(tables: PrimalTables, rule: Rule, arrows: Arrows, origin: Array, old: Search) -> Search:
    sites = tables.sites
    stacks, newest = whole_tree(sites, arrows, origin, old.stacks)

    def pass_up(i: Array, now: _Weighing) -> _Weighing:
        below = add(now.below, parent_of(stacks.link, now.site), get(now.below, now.site))
        return _Weighing(
            site=note_of(stacks.link, now.site),
            order=put(now.order, sites.size - 1 - i, now.site),
            below=below,
            lower=put(now.lower, now.cuts, now.site),
            cuts=now.cuts + is_cut(rule, tables.total, get(below, now.site)),
        )

    def weigh(run: Array, below: Array) -> Array:
        return put_run(below, run, get_run(tables.weight, run))

    below = each(runs(sites.size, RUN), weigh, old.below)
    start = _Weighing(newest, put(old.order, 0, sites.root), below, old.lower, int32(0))
    end = each(sites.size - 1, pass_up, start)
    return Search(stacks, end.order, end.below, end.lower, end.cuts)


def sides_of(
    tables: PrimalTables, arrows: Arrows, found: Search, rank: Array, sides: Array
) -> Array:
    """The side of each vertex, for the cut of a given rank."""
    sites = tables.sites

    def edge_of(cut: Array) -> Array:
        return last_exit(sites, arrows, found.stacks, get(found.lower, cut)) >> 1

    def mark(cut: Array, flips: Array) -> Array:
        return put(flips, get(sites.name, get(found.lower, cut)), edge_of(cut) == chosen)

    def family(i: Array) -> tuple[Array, Array]:
        site = get(found.order, i)
        return get(sites.name, site), get(sites.name, parent_of(found.stacks.link, site))

    chosen = ranked(edge_of, found.cuts, rank)
    return inherit(family, sites.size, each(found.cuts, mark, clear(sides, sites.size)))
