"""Loop-erased walks. A site remembers only its last exit, which erases loops as they close."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..arrays import RUN, add, each, get, get_run, int32, int64, loop, put, put_run, runs
from ..randomness import Arrows, scale, scale_many, uint64
from ..records import Sites

UNROLLED = 8
HALF = np.uint64(32)
LOW_HALF = np.uint64(2**32 - 1)


class Stacks(NamedTuple):
    """By site: a link, and the position of its top arrow in the source.

    A link's low half is where the top arrow points. It is drawn when the arrow before is used,
    which keeps the hash off the walk's critical path. The high half is where that earlier arrow
    pointed. Once a site has joined the tree, the low half is `~note`, for a note of the caller's.
    """

    link: Array
    position: Array
    steps: Array


def empty_stacks(sites: Sites) -> Stacks:
    blank = jnp.zeros(len(sites.first), jnp.uint64)
    return Stacks(link=blank, position=blank, steps=int64(0))


def parent_of(link: Array, site: Array) -> Array:
    return int32(get(link, site) >> HALF)


def note_of(link: Array, site: Array) -> Array:
    """Negative while the site has not joined."""
    return ~int32(get(link, site))


def mark_joined(link: Array, site: Array, note: ArrayLike) -> Array:
    return put(link, site, get(link, site) & ~LOW_HALF | uint64((~int32(note)).astype(jnp.uint32)))


def _slot(sites: Sites, arrows: Arrows, site: Array, position: Array) -> Array:
    first = int32(get(sites.first, site))
    return first + int32(scale(arrows.word(position), get(sites.target, first - 1)))


def last_slot(sites: Sites, arrows: Arrows, stacks: Stacks, site: Array) -> Array:
    """The exit by which a site was last left. Drawing it again is cheaper than storing each one."""
    return _slot(sites, arrows, site, get(stacks.position, site) - arrows.up)


def last_exit(sites: Sites, arrows: Arrows, stacks: Stacks, site: Array) -> Array:
    return get(sites.dart, last_slot(sites, arrows, stacks, site))


def deal(sites: Sites, arrows: Arrows, origin: Array, old: Stacks) -> Stacks:
    """Begin an attempt: fresh stacks, and a tree of the root alone."""

    def draw(run: Array, stacks: Stacks) -> Stacks:
        name = uint64(get_run(sites.name, run).astype(jnp.uint32))
        position = put_run(stacks.position, run, origin + name * arrows.across)
        place = scale_many(arrows.word(get_run(position, run)), get_run(sites.degree, run))
        slot = uint64(get_run(sites.first, run)) + place
        return stacks._replace(link=put_run(stacks.link, run, slot), position=position)

    # Looking up the targets is a loop of its own, or it would keep the hash from being vectorized.
    def aim(group: Array, link: Array) -> Array:
        for site in (group * UNROLLED + i for i in range(UNROLLED)):
            link = put(link, site, get(sites.target, get(link, site)))
        return link

    link, position, _ = each(runs(sites.size, RUN), draw, old)
    link = each(runs(sites.size, UNROLLED), aim, link)
    return Stacks(mark_joined(link, sites.root, sites.root), position, int64(0))


class _Walking(NamedTuple):
    site: Array
    stacks: Stacks


def walk(sites: Sites, arrows: Arrows, stacks: Stacks, start: Array) -> tuple[Array, Stacks]:
    """Walk from `start` until the tree is hit, and return the site that was hit."""

    def step(now: _Walking) -> _Walking:
        site, (link, position, steps) = now
        position = add(position, site, arrows.up)
        top = get(sites.target, _slot(sites, arrows, site, get(position, site)))
        link = put(link, site, get(link, site) << HALF | uint64(top))
        return _Walking(parent_of(link, site), Stacks(link, position, steps + 1))

    return loop(lambda now: note_of(now.stacks.link, now.site) < 0, step, _Walking(start, stacks))
