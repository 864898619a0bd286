"""Loop-erased random walks, the core of Wilson's algorithm.

A site remembers only its last exit, which erases loops as they close. To *deal* a site is to draw
its first arrow, which must be done before a walk leaves it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ..arrays import (
    CHUNK,
    IS_OLDER_JAX,
    add,
    barrier,
    ceil_div,
    each,
    get,
    int32,
    int64,
    loop,
    put,
    put_chunk,
)
from ..randomness import Arrows, scale, uint64
from ..records import Sites

# The dual search reaches under a third of the faces, so it deals them this many at a time.
TILE = 16
UNROLLED = 8 if IS_OLDER_JAX else 1


class Stacks(NamedTuple):
    """The state of an attempt's walks.

    Attributes:
        link: By site, two numbers in one word. The low half is where the top arrow points. It is
            drawn when the arrow before is used, which keeps the hash off the walk's critical path.
            The high half is where that earlier arrow pointed. Once a site has joined the tree, the
            low half is `~tag`, for a number of the caller's choice. Before a site is dealt, the low
            half is the least negative number.
        position: By site, the position of its top arrow in the source of arrows.
        steps: The number of arrows used so far.
    """

    link: Array
    position: Array
    steps: Array


def empty_stacks(sites: Sites) -> Stacks:
    twice_a_target = jnp.uint32 if sites.target.dtype == jnp.uint16 else jnp.uint64
    blank = jnp.zeros(len(sites.first), jnp.uint64)
    return Stacks(link=blank.astype(twice_a_target), position=blank, steps=int64(0))


def _half_bits(link: Array) -> int:
    return 4 * link.dtype.itemsize


def _low_half(link: Array) -> Array:
    return link.astype(f"int{_half_bits(link)}")


def _undealt_link(link: Array) -> Array:
    """Return the link of a site that has not been dealt."""
    return jnp.asarray(1 << _half_bits(link) - 1, link.dtype)


def parent_of(link: Array, site: Array) -> Array:
    """Return where a site's last exit led: its parent, once it has joined the tree."""
    return int32(get(link, site) >> _half_bits(link))


def tag_of(link: Array, site: Array) -> Array:
    """Return the tag of a site that has joined the tree."""
    return ~int32(_low_half(get(link, site)))


def mark_joined(link: Array, site: Array, tag: ArrayLike) -> Array:
    """Mark a site as part of the tree, and store a tag (0 or more) with it."""
    ones = jnp.asarray(2 ** _half_bits(link) - 1, link.dtype)
    return put(link, site, (get(link, site) | ones) ^ int32(tag).astype(link.dtype))


def _slot(sites: Sites, arrows: Arrows, site: Array, position: Array) -> Array:
    """Return the exit that the arrow at `position` chooses for a site."""
    return int64(get(sites.first, site)) + scale(arrows.word(position), get(sites.degree, site))


def _top_target(sites: Sites, arrows: Arrows, site: Array, position: Array) -> Array:
    return get(sites.target, _slot(sites, arrows, site, get(position, site)))


def last_slot(sites: Sites, arrows: Arrows, stacks: Stacks, site: Array) -> Array:
    """Return the slot by which a site was last left.

    Drawing it again is cheaper than storing each one.
    """
    return _slot(sites, arrows, site, get(stacks.position, site) - arrows.up)


def last_exit(sites: Sites, arrows: Arrows, stacks: Stacks, site: Array) -> Array:
    """Return the dart by which a site was last left."""
    return get(sites.dart, last_slot(sites, arrows, stacks, site))


class _DealLoop(NamedTuple):
    site: Array
    link: Array
    position: Array


def _deal(
    sites: Sites, arrows: Arrows, origin: Array, stacks: Stacks, first: Array, end: Array
) -> Stacks:
    """Deal the sites from `first` to `end - 1`, one at a time.

    Vector products are little faster, and slow some processors' clocks.
    """

    def deal_some(state: _DealLoop) -> _DealLoop:
        _, link, position = state
        group = [(state.site & -UNROLLED) + i for i in range(UNROLLED)]
        for site in group:
            name = uint64(get(sites.name, site).astype(jnp.uint32))
            position = put(position, site, origin + name * arrows.across)
        for site in group:
            link = put(link, site, _top_target(sites, arrows, site, position))
        site, link = barrier((state.site, link))
        return _DealLoop(site + UNROLLED, link, position)

    initial = _DealLoop(first, stacks.link, stacks.position)
    _, link, position = loop(lambda state: state.site < end, deal_some, initial)
    return Stacks(link, position, stacks.steps)


def _with_root_joined(sites: Sites, stacks: Stacks) -> Stacks:
    return Stacks(mark_joined(stacks.link, sites.root, sites.root), stacks.position, int64(0))


def deal(sites: Sites, arrows: Arrows, origin: Array, old: Stacks) -> Stacks:
    """Begin an attempt: fresh stacks, and a tree of the root alone."""
    return _with_root_joined(sites, _deal(sites, arrows, origin, old, int64(0), int64(sites.size)))


def _deal_tile(sites: Sites, arrows: Arrows, origin: Array, stacks: Stacks, site: Array) -> Stacks:
    """Deal the tile of sites that holds `site`, unless that has been done."""
    first, is_due = int64(site) & -TILE, get(stacks.link, site) == _undealt_link(stacks.link)
    return _deal(sites, arrows, origin, stacks, first, first + TILE * is_due)


def deal_lazily(sites: Sites, arrows: Arrows, origin: Array, old: Stacks) -> Stacks:
    """Begin an attempt as `deal` does, but leave the dealing to `walk_dealing`."""
    blank = jnp.full(CHUNK, _undealt_link(old.link))
    link = each(
        ceil_div(sites.size, CHUNK), lambda chunk, link: put_chunk(link, chunk, blank), old.link
    )
    return _with_root_joined(
        sites, _deal_tile(sites, arrows, origin, old._replace(link=link), sites.root)
    )


class _Walk(NamedTuple):
    """A walk that stands at `site`, whose link is `carried` beside it.

    That way each follows from the other, and neither is copied. This rests on `barrier`, so older
    JAX does better to carry None, and to read the link where it is needed.
    """

    site: Array
    carried: Array | None
    stacks: Stacks

    @property
    def link(self) -> Array:
        return get(self.stacks.link, self.site) if self.carried is None else self.carried


def _walk_at(stacks: Stacks, site: Array) -> _Walk:
    if IS_OLDER_JAX:
        return _Walk(int32(site), None, stacks)
    site = barrier(int64(site) & (len(stacks.link) - 1))
    return _Walk(site, get(stacks.link, site), stacks)


def _walk_on(sites: Sites, arrows: Arrows, initial: _Walk) -> _Walk:
    """Walk until a site that has joined the tree, or has not been dealt."""

    def step(state: _Walk) -> _Walk:
        site, _, (links, position, steps) = state
        position = add(position, site, arrows.up)
        top = _top_target(sites, arrows, site, position).astype(links.dtype)
        links, used = barrier(
            (put(links, site, state.link << _half_bits(links) | top), state.carried)
        )
        following = parent_of(links, site) if used is None else used
        return _walk_at(Stacks(links, position, steps + 1), following)

    return loop(lambda state: _low_half(state.link) >= 0, step, initial)


def walk(sites: Sites, arrows: Arrows, stacks: Stacks, start: Array) -> tuple[Array, Stacks]:
    """Walk from `start` until the tree is hit, and return the site that was hit."""
    hit, _, stacks = _walk_on(sites, arrows, _walk_at(stacks, start))
    return int32(hit), stacks


def walk_dealing(
    sites: Sites, arrows: Arrows, origin: Array, stacks: Stacks, start: Array
) -> tuple[Array, Stacks]:
    """Walk as `walk` does, but deal each tile of sites as the walk reaches it."""

    def resume(state: _Walk) -> _Walk:
        stacks = _deal_tile(sites, arrows, origin, state.stacks, state.site)
        return _walk_on(sites, arrows, _walk_at(stacks, state.site))

    def is_free(state: _Walk) -> Array:
        return (_low_half(state.link) >= 0) | (state.link == _undealt_link(state.link))

    hit, _, stacks = loop(is_free, resume, _walk_at(stacks, start))
    return int32(hit), stacks
