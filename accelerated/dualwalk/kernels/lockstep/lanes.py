"""Lanes that walk in lockstep.

Each attempt has a row, with a cell for every site. A lane works in one row until that attempt is
over, and then takes the next row that is free. Rows outlive their lanes, so the sides of a cut can
be worked out afterwards, for the accepted attempts alone.

Every lane makes every move. Walking and retracing are one move, so that neither waits for the
other, and a lane with nothing to do writes back what it read.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..arrays import int32, int64
from ..randomness import scale, uint64
from ..records import Job, Sites
from .vectors import gather, gather_once, scatter

HALF = np.int64(32)


def joined_cell(start: Array, slot: Array) -> Array:
    """A cell counts its site's used arrows. Once the site has joined, it is negative instead."""
    return ~(int64(start) << HALF | int64(slot))


def start_in(cell: Array) -> Array:
    """The start of the path with which a site joined, or 0 if it has not."""
    return int32(jnp.maximum(~cell, 0) >> HALF)


def slot_in(cell: Array) -> Array:
    """The exit with which a site joined, or 0 if it has not."""
    return int32(jnp.maximum(~cell, 0))


class Lanes(NamedTuple):
    """By lane: the attempt, and its walk from `start`, now at `site`, whose cell is `cell`."""

    row: Array
    origin: Array
    start: Array
    site: Array
    cell: Array
    is_retracing: Array
    steps: Array
    cells: Array


def idle_lanes(sites: Sites, width: int, length: int) -> Lanes:
    """Lanes that rest at the roots of the first rows."""
    root, at_root = jnp.full(width, sites.root), joined_cell(sites.root, int32(0))
    fresh = jnp.where(jnp.arange(len(sites.first)) == sites.root, at_root, 0)
    return Lanes(
        row=lax.iota(jnp.int32, width),
        origin=jnp.zeros(width, jnp.uint64),
        start=root,
        site=root,
        cell=jnp.full(width, at_root),
        is_retracing=jnp.ones(width, bool),
        steps=jnp.zeros(width, jnp.int64),
        cells=jnp.tile(fresh, length),
    )


def place_of(sites: Sites, lanes: Lanes, site: Array) -> Array:
    return lanes.row * len(sites.first) + site


def arrive(sites: Sites, lanes: Lanes) -> Lanes:
    """Read the cells of the sites that the lanes have been sent to."""
    return lanes._replace(cell=gather_once(lanes.cells, place_of(sites, lanes, lanes.site)))


def has_joined(lanes: Lanes) -> Array:
    """Whether a lane's start is in the tree, so that it waits for another."""
    return (lanes.cell < 0) & (lanes.is_retracing | (lanes.site == lanes.start))


def exit_slot(sites: Sites, job: Job, lanes: Lanes) -> Array:
    """A walking lane leaves by a new arrow, and a retracing one by the last that was used."""
    arrows, height = job.arrows, lanes.cell - lanes.is_retracing
    bottom = lanes.origin + uint64(gather(sites.name, lanes.site)) * arrows.across
    word = arrows.word(bottom + uint64(height) * arrows.up)
    return int32(gather(sites.first, lanes.site)) + int32(
        scale(word, gather(sites.degree, lanes.site))
    )


def leave(sites: Sites, lanes: Lanes, slot: Array) -> Lanes:
    """Take the exit. A walk that has hit the tree goes back to its start, to retrace its path."""
    is_free, is_retracing = lanes.cell >= 0, lanes.is_retracing
    left = jnp.where(is_retracing, joined_cell(lanes.start, slot), lanes.cell + 1)
    at_tree = jnp.where(is_retracing, lanes.site, lanes.start)
    place = place_of(sites, lanes, lanes.site)
    return lanes._replace(
        site=jnp.where(is_free, int32(gather(sites.target, slot)), at_tree),
        is_retracing=is_retracing | ~is_free,
        steps=lanes.steps + (is_free & ~is_retracing),
        cells=scatter(lanes.cells, place, jnp.where(is_free, left, lanes.cell)),
    )


def begin_walks(lanes: Lanes, start: Array, where: Array) -> Lanes:
    return lanes._replace(
        start=jnp.where(where, start, lanes.start),
        site=jnp.where(where, start, lanes.site),
        is_retracing=lanes.is_retracing & ~where,
    )


class Progress(NamedTuple):
    """How many rows have been taken, whether any lane is busy, and each row's walk steps."""

    taken: Array
    is_busy: Array
    steps: Array


def no_progress(length: int) -> Progress:
    return Progress(int32(0), jnp.asarray(True), jnp.zeros(length, jnp.int64))


def assign_rows(
    job: Job, lanes: Lanes, progress: Progress, is_over: Array
) -> tuple[Lanes, Progress, Array]:
    """Give the next rows to the lanes whose attempts are over, and say which of them got one."""
    row = progress.taken + jnp.cumsum(is_over, dtype=jnp.int32) - 1
    is_new = is_over & (row < job.size)
    progress = Progress(
        taken=jnp.minimum(row[-1] + 1, job.size),
        is_busy=(is_new | ~is_over).any(),
        steps=scatter(progress.steps, lanes.row, lanes.steps),
    )
    row = jnp.where(is_new, row, lanes.row)
    steps = jnp.where(is_new, 0, lanes.steps)
    return lanes._replace(row=row, origin=job.origin_of(row), steps=steps), progress, is_new
