"""Wilson's algorithm in lockstep, and the cuts of the whole trees that it draws."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, loop
from ..records import Job, PrimalTables, Rule, Sites
from ..rules import is_cut
from .lanes import CHOOSING, Lanes, any_busy, first_lanes, restart, retrace, walk, with_spare, write
from .sides import by_row, subtree_sums

WALKS_PER_ROUND = 4


class Trees(NamedTuple):
    """By row: the walk steps, and each site's exit and parent. The root is its own parent."""

    steps: Array
    exits: Array
    parents: Array


class _Growing(NamedTuple):
    lanes: Lanes
    trees: Trees


def whole_trees(sites: Sites, job: Job, width: int, length: int) -> Trees:
    capacity = len(sites.first)

    def advance(now: _Growing) -> _Growing:
        lanes = each(WALKS_PER_ROUND, lambda _, lanes: walk(sites, job, lanes), now.lanes)
        lanes, joined = retrace(sites, job, lanes)
        finished = (lanes.phase == CHOOSING) & (lanes.start + 1 == sites.size)
        place = lanes.row * capacity + joined.site
        trees = Trees(
            steps=write(now.trees.steps, lanes.row, lanes.steps, finished),
            exits=write(now.trees.exits, place, joined.dart, joined.mask),
            parents=write(now.trees.parents, place, lanes.site, joined.mask),
        )
        start = jnp.where(finished, 0, lanes.start + 1)
        return _Growing(restart(sites, job, lanes, start, finished), trees)

    by_site = with_spare(length * capacity, jnp.int32)
    blank = Trees(with_spare(length, jnp.int64), by_site, by_site + sites.root)
    begun = _Growing(first_lanes(sites, job, width, jnp.zeros((), jnp.int32)), blank)
    steps, exits, parents = loop(lambda now: any_busy(now.lanes), advance, begun).trees
    return Trees(steps[:-1], by_row(exits, length), by_row(parents, length))


def lower_ends(tables: PrimalTables, rule: Rule, trees: Trees) -> Array:
    """By row and site: whether the site's exit is a cut."""
    sites = tables.sites
    below = subtree_sums(trees.parents, sites.root, tables.weight)
    site = jnp.arange(tables.capacity)
    return is_cut(rule, tables.total, below) & (site != sites.root) & (site < sites.size)
