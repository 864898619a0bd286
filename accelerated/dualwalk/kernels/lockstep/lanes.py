"""Loop-erased walks for many attempts at once, each in a lane of the same vectors.

Each attempt has a row, with a cell for every site. A lane works in one row until that attempt is
over, and then takes the next row that is free. Rows outlive their lanes, so the sides of a cut can
be worked out afterwards, for the accepted attempts alone.

Every lane takes every step. Walking and retracing are one step, so that neither waits for the
other, and a lane with nothing to do writes back what it read.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..arrays import int32, int64
from ..randomness import scale, uint64
from ..records import Job, Sites
from .vectors import gather, scatter

HALF = np.int64(32)


def joined_cell(start: Array, slot: Array) -> Array:
    """Return the cell of a site that joined the tree by the exit `slot`, on a path from `start`.

    Such a cell is negative. Until its site joins, a cell counts the site's used arrows.
    """
    return ~(int64(start) << HALF | int64(slot))


def start_in(cell: Array) -> Array:
    """Return the start of the path with which a site joined, or 0 if it has not."""
    return int32(jnp.maximum(~cell, 0) >> HALF)


def slot_in(cell: Array) -> Array:
    """Return the exit with which a site joined, or 0 if it has not."""
    return int32(jnp.maximum(~cell, 0))


class Lanes(NamedTuple):
    """The state of every lane. All but `cells` are by lane.

    Attributes:
        row: The attempt that the lane works on.
        origin: Where that attempt's arrows begin.
        start: The site at which the walk began.
        site: The site at which it stands.
        cell: That site's cell.
        is_retracing: Whether the walk has hit the tree, and is now adding its path to it.
        steps: The attempt's walk steps so far.
        cells: The cells of all the rows, laid end to end.
    """

    row: Array
    origin: Array
    start: Array
    site: Array
    cell: Array
    is_retracing: Array
    steps: Array
    cells: Array


def idle_lanes(sites: Sites, width: int, length: int) -> Lanes:
    """Make `length` fresh rows, and `width` lanes that rest at the roots of the first of them."""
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
    """Return each lane's index in `cells` for a site of its row."""
    return lanes.row * len(sites.first) + site


def arrive(sites: Sites, lanes: Lanes) -> Lanes:
    """Read the cells of the sites that the lanes have been sent to."""
    return lanes._replace(cell=gather(lanes.cells, place_of(sites, lanes, lanes.site)))


def has_joined(lanes: Lanes) -> Array:
    """Say whether each lane's start is in the tree, so that it waits for another."""
    return (lanes.cell < 0) & (lanes.is_retracing | (lanes.site == lanes.start))


def exit_slot(sites: Sites, job: Job, lanes: Lanes) -> Array:
    """Return each lane's exit: by a new arrow if walking, or the last one used if retracing."""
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
    """Send the lanes that `where` selects to `start`, to begin new walks."""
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
