"""Lanes that walk in lockstep.

A lane has a cell for every site. A cell is stamped with the row of the attempt that wrote it, and
rows only grow, so a lane takes its next attempt without clearing anything.

Every lane runs every step. A lane that is not in a step's phase writes to a spare place.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from ..arrays import int32, int64
from ..randomness import scale, uint64
from ..records import Job, Sites

# Above the stamp, a cell holds the number of arrows used, or JOINED plus the start of its path.
STAMP_SHIFT = 41
JOINED = np.int64(1 << 40)

WALKING, RETRACING, CHOOSING, IDLE = (np.int32(phase) for phase in range(4))


def pick(array: Array, index: Array) -> Array:
    return array.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def write(array: Array, index: Array, value: Array, where: Array) -> Array:
    """The array's last place is the spare one."""
    place = jnp.where(where, index, len(array) - 1)
    return array.at[place].set(
        value.astype(array.dtype), mode="promise_in_bounds", wrap_negative_indices=False
    )


def with_spare(size: int, dtype: DTypeLike) -> Array:
    return jnp.zeros(size + 1, dtype)


def offsets(width: int, capacity: int) -> Array:
    """Where each lane's share of a flat array begins."""
    return lax.iota(jnp.int32, width) * capacity


class Lanes(NamedTuple):
    """By lane: the attempt, and its walk from `start`, now at `site`, whose cell is `cell`."""

    row: Array
    origin: Array
    phase: Array
    start: Array
    site: Array
    cell: Array
    steps: Array
    cells: Array


def first_lanes(sites: Sites, job: Job, width: int, start: Array) -> Lanes:
    row, blank = lax.iota(jnp.int32, width), jnp.zeros(width, jnp.int32)
    lanes = Lanes(
        row=row,
        origin=job.origin_of(row),
        phase=jnp.where(row < job.size, WALKING, IDLE),
        start=blank + start,
        site=blank,
        cell=int64(blank),
        steps=int64(blank),
        cells=with_spare(width * len(sites.first), jnp.int64),
    )
    return go_to(sites, lanes, lanes.start)


def place_of(sites: Sites, site: Array) -> Array:
    return offsets(len(site), len(sites.first)) + site


def _stamp(lanes: Lanes) -> Array:
    return int64(lanes.row) << STAMP_SHIFT


def read(sites: Sites, lanes: Lanes, site: Array) -> Array:
    cell = jnp.maximum(pick(lanes.cells, place_of(sites, site)) - _stamp(lanes), 0)
    return jnp.where(site == sites.root, JOINED + sites.root, cell)


def go_to(sites: Sites, lanes: Lanes, site: Array) -> Lanes:
    return lanes._replace(site=site, cell=read(sites, lanes, site))


def _slot(sites: Sites, job: Job, lanes: Lanes, height: Array) -> Array:
    arrows = job.arrows
    bottom = lanes.origin + uint64(pick(sites.name, lanes.site)) * arrows.across
    word = arrows.word(bottom + uint64(height) * arrows.up)
    return int32(pick(sites.first, lanes.site)) + int32(scale(word, pick(sites.degree, lanes.site)))


def _leave(sites: Sites, lanes: Lanes, slot: Array, cell: Array, moving: Array) -> Lanes:
    cells = write(lanes.cells, place_of(sites, lanes.site), _stamp(lanes) + cell, moving)
    site = jnp.where(moving, int32(pick(sites.target, slot)), lanes.site)
    return go_to(sites, lanes._replace(cells=cells), site)


def walk(sites: Sites, job: Job, lanes: Lanes) -> Lanes:
    """One step for each walking lane that has not hit the tree."""
    moving = (lanes.phase == WALKING) & (lanes.cell < JOINED)
    lanes = _leave(sites, lanes, _slot(sites, job, lanes, lanes.cell), lanes.cell + 1, moving)
    return lanes._replace(steps=lanes.steps + moving)


class Joined(NamedTuple):
    """The lanes in which a site has just joined the tree, the site, and its exit."""

    mask: Array
    site: Array
    dart: Array


def retrace(sites: Sites, job: Job, lanes: Lanes) -> tuple[Lanes, Joined]:
    """Send back to their starts the lanes that hit the tree, and join one site of each path."""
    has_hit = (lanes.phase == WALKING) & (lanes.cell >= JOINED)
    retracing = has_hit | (lanes.phase == RETRACING)
    lanes = go_to(sites, lanes, jnp.where(has_hit, lanes.start, lanes.site))
    moving = retracing & (lanes.cell < JOINED)
    slot = _slot(sites, job, lanes, lanes.cell - 1)
    joined = Joined(moving, lanes.site, pick(sites.dart, slot))
    lanes = _leave(sites, lanes, slot, JOINED + lanes.start, moving)
    phase = jnp.where(lanes.cell >= JOINED, CHOOSING, RETRACING)
    return lanes._replace(phase=jnp.where(retracing, phase, lanes.phase)), joined


def restart(sites: Sites, job: Job, lanes: Lanes, start: Array, finished: Array) -> Lanes:
    """Begin the next walk of each choosing lane, in a new attempt if the last is finished."""
    taken = lanes.row.max() + jnp.cumsum(finished, dtype=jnp.int32)
    row, choosing = jnp.where(finished, taken, lanes.row), lanes.phase == CHOOSING
    lanes = lanes._replace(
        row=row,
        origin=job.origin_of(row),
        phase=jnp.where(choosing, jnp.where(row < job.size, WALKING, IDLE), lanes.phase),
        start=jnp.where(choosing, start, lanes.start),
        steps=jnp.where(finished, 0, lanes.steps),
    )
    return go_to(sites, lanes, jnp.where(choosing, start, lanes.site))


def any_busy(lanes: Lanes) -> Array:
    return (lanes.phase != IDLE).any()
