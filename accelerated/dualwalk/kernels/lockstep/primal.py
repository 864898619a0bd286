"""Wilson's algorithm in lockstep, and the cuts of the whole trees that it draws."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, int32, loop
from ..cuts import is_cut
from ..records import CutRule, Job, PrimalTables, Sites
from . import lanes as lockstep
from .lanes import Lanes, Progress, slot_in
from .sides import NO_CUT, propagate_sides, subtree_sums
from .vectors import gather

STEPS_PER_PASS = 128


class Trees(NamedTuple):
    """By row: the walk steps and the cells."""

    steps: Array
    cells: Array


class _MainLoop(NamedTuple):
    lanes: Lanes
    progress: Progress


def whole_trees(sites: Sites, job: Job, width: int, length: int) -> Trees:
    """Draw the tree of each attempt of a job, on `width` lanes and in `length` rows."""

    def step(_: Array, lanes: Lanes) -> Lanes:
        has_more = lockstep.has_joined(lanes) & (lanes.start + 1 < sites.size)
        lanes = lockstep.leave(sites, lanes, lockstep.exit_slot(sites, job, lanes))
        return lockstep.arrive(sites, lockstep.begin_walks(lanes, lanes.start + 1, has_more))

    def advance(state: _MainLoop) -> _MainLoop:
        is_over = lockstep.has_joined(state.lanes) & (state.lanes.start + 1 == sites.size)
        lanes, progress, is_new = lockstep.assign_rows(job, *state, is_over)
        lanes = lockstep.arrive(sites, lockstep.begin_walks(lanes, int32(0), is_new))
        return _MainLoop(each(STEPS_PER_PASS, step, lanes), progress)

    idle = lockstep.idle_lanes(sites, width, length)._replace(start=jnp.full(width, sites.size - 1))
    final = loop(
        lambda state: state.progress.is_busy, advance, _MainLoop(idle, lockstep.no_progress(length))
    )
    return Trees(final.progress.steps, final.lanes.cells.reshape(length, -1))


def exits_in(sites: Sites, cells: Array) -> Array:
    """Return, by row and site, the dart by which the site joined the tree."""
    return gather(sites.dart, slot_in(cells))


def _has_parent(sites: Sites, cells: Array) -> Array:
    return (cells < 0) & (jnp.arange(len(sites.first)) != sites.root)


def _parents(sites: Sites, cells: Array) -> Array:
    parents = int32(gather(sites.target, slot_in(cells)))
    return jnp.where(_has_parent(sites, cells), parents, sites.root)


def cut_edges(tables: PrimalTables, rule: CutRule, cells: Array) -> Array:
    """Return, by row and site, the edge to the site's parent if that is a cut, or else NO_CUT."""
    sites = tables.sites
    below = subtree_sums(_parents(sites, cells), sites.root, tables.weight)
    is_lower = is_cut(rule, tables.total, below) & _has_parent(sites, cells)
    return jnp.where(is_lower, exits_in(sites, cells) >> 1, NO_CUT)


def sides_of(tables: PrimalTables, cells: Array, cut: Array) -> Array:
    """Return, by row, the side of each vertex for one cut."""
    sites, site = tables.sites, jnp.arange(tables.capacity, dtype=jnp.int32)
    flips = exits_in(sites, cells) >> 1 == cut[:, None]
    by_site = propagate_sides(_parents(sites, cells), sites.root, flips)
    return by_site[:, site.at[jnp.where(site < sites.size, sites.name, site)].set(site)]
