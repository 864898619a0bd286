"""Loop-erased random walks, the core of Wilson's algorithm.

A site remembers only its last exit, which erases loops as they close. To *deal* a site is to draw
its first arrow, which must be done before a walk leaves it.

Sites come from the tables, so they are in range. A mask on each would slow a walk by a twentieth.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ..arrays import (
    CHUNK,
    ceil_div,
    each,
    each_from,
    get,
    get_at,
    int32,
    int64,
    loop,
    put_at,
    put_chunk,
    when,
)
from ..randomness import HALF, Arrows, scale, scale_by_halves, uint64
from ..records import Sites
from .packed import PackedStacks

# The dual search reaches under a third of the faces, so it deals them this many at a time.
TILE = 16


class Stacks(NamedTuple):
    """The state of an attempt's walks.

    Attributes:
        top: By site, where its top arrow points. That is drawn when the arrow before is used, which
            keeps the hash off the walk's critical path. Once a site has joined the tree this is
            `~tag`, for a number of the caller's choice. Before a site is dealt, it is `_undealt`.
        second: By site, where the arrow under that points; or None if it is not drawn ahead too. A
            walk often comes straight back to a site, and would then wait for the hash.
        parent: By site, where its last exit led: its parent, once it has joined the tree.
        position: By site, the position in the source of arrows of the last that it has drawn.
        waiting: Scratch space, for a list of sites.
        steps: The number of arrows used so far.
    """

    top: Array
    second: Array | None
    parent: Array
    position: Array
    waiting: Array
    steps: Array

    def parent_of(self, site: Array) -> Array:
        return int32(get_at(self.parent, site))

    def tag_of(self, site: Array) -> Array:
        """Return the tag of a site that has joined the tree."""
        return ~int32(get_at(self.top, site))

    def last_position(self, _: Sites, arrows: Arrows, site: Array) -> Array:
        """Return the position of the arrow by which a site was last left."""
        position = get_at(self.position, site) - arrows.up
        return position if self.second is None else position - arrows.up


AnyStacks = Stacks | PackedStacks


def empty_stacks(sites: Sites, has_second: bool = True) -> Stacks:
    blank = jnp.zeros(len(sites.first), sites.target.dtype)
    signed = jnp.int16 if sites.target.dtype == jnp.uint16 else jnp.int32
    second = blank if has_second else None
    return Stacks(blank.astype(signed), second, blank, blank.astype(jnp.uint64), blank, int64(0))


def _undealt(stacks: Stacks) -> int:
    return int(np.iinfo(stacks.top.dtype).min)


def mark_joined(stacks: Stacks, site: Array, tag: ArrayLike) -> Stacks:
    """Mark a site as part of the tree, and store a tag (0 or more) with it."""
    return stacks._replace(top=put_at(stacks.top, site, ~int32(tag)))


def _slot(sites: Sites, arrows: Arrows, site: Array, position: Array) -> Array:
    """Return the exit that the arrow at `position` chooses for a site."""
    return int64(get_at(sites.first, site)) + scale(
        arrows.word(position), get_at(sites.degree, site)
    )


def _with_arrow_at(
    sites: Sites, arrows: Arrows, stacks: Stacks, site: Array, position: Array
) -> Stacks:
    """Drop a site's top arrow, and draw the one at `position` to lie under any that are left."""
    target, second = get(sites.target, _slot(sites, arrows, site, position)), stacks.second
    if second is not None:
        target, second = get_at(second, site), put_at(second, site, target)
    return stacks._replace(
        top=put_at(stacks.top, site, target),
        second=second,
        position=put_at(stacks.position, site, position),
    )


def last_slot(sites: Sites, arrows: Arrows, stacks: AnyStacks, site: Array) -> Array:
    """Return the slot by which a site was last left.

    Drawing it again is cheaper than storing each one.
    """
    return _slot(sites, arrows, site, stacks.last_position(sites, arrows, site))


def last_exit(sites: Sites, arrows: Arrows, stacks: AnyStacks, site: Array) -> Array:
    """Return the dart by which a site was last left."""
    return get(sites.dart, last_slot(sites, arrows, stacks, site))


def _first_position(sites: Sites, arrows: Arrows, origin: Array, site: Array) -> Array:
    return origin + uint64(get_at(sites.name, site).astype(jnp.uint32)) * arrows.across


def _with_root_joined(sites: Sites, stacks: Stacks) -> Stacks:
    return mark_joined(stacks, sites.root, sites.root)._replace(steps=int64(0))


def deal(sites: Sites, arrows: Arrows, origin: Array, old: Stacks) -> Stacks:
    """Begin an attempt: fresh stacks with two arrows drawn, and a tree of the root alone.

    All the hashing comes first, in a loop that LLVM can turn into vector instructions. It leaves
    each site's two slots in the halves of its `position`.
    """

    def choose_slots(site: Array, slots: Array) -> Array:
        position = _first_position(sites, arrows, origin, site)
        first, degree = (uint64(get_at(table, site)) for table in (sites.first, sites.degree))
        top, second = (
            first + scale_by_halves(arrows.word(at), degree)
            for at in (position, position + arrows.up)
        )
        return put_at(slots, site, top | second << HALF)

    def look_up(site: Array, stacks: Stacks) -> Stacks:
        assert stacks.second is not None
        slots = get_at(stacks.position, site)
        position = _first_position(sites, arrows, origin, site) + arrows.up
        return stacks._replace(
            top=put_at(stacks.top, site, get(sites.target, int64(slots))),
            second=put_at(stacks.second, site, get(sites.target, int64(slots >> HALF))),
            position=put_at(stacks.position, site, position),
        )

    in_tiles = ceil_div(sites.size, TILE) * TILE
    slots = each(in_tiles, lambda site, slots: choose_slots(int64(site), slots), old.position)
    return _with_root_joined(sites, each(sites.size, look_up, old._replace(position=slots)))


def _deal_tile(sites: Sites, arrows: Arrows, origin: Array, old: Stacks, site: Array) -> Stacks:
    """Deal the tile of sites that holds `site`, in stacks that have no `second`."""

    def deal_one(site: Array, stacks: Stacks) -> Stacks:
        position = _first_position(sites, arrows, origin, site)
        return _with_arrow_at(sites, arrows, stacks, site, position)

    return each_from(site & -TILE, (site & -TILE) + TILE, deal_one, old)


def deal_lazily(sites: Sites, arrows: Arrows, origin: Array, old: Stacks) -> Stacks:
    """Begin an attempt as `deal` does, but leave the dealing to `walk_dealing`."""
    blank = jnp.full(CHUNK, _undealt(old), old.top.dtype)
    top = each(
        ceil_div(sites.size, CHUNK), lambda chunk, top: put_chunk(top, chunk, blank), old.top
    )
    return _with_root_joined(
        sites, _deal_tile(sites, arrows, origin, old._replace(top=top), sites.root)
    )


class Walk(NamedTuple):
    """A walk that stands at `site`."""

    site: Array
    stacks: Stacks

    @property
    def top(self) -> Array:
        return get_at(self.stacks.top, self.site)


def walk(sites: Sites, arrows: Arrows, start: Walk) -> Walk:
    """Walk until a site that has joined the tree, or has not been dealt."""

    def step(state: Walk) -> Walk:
        site, stacks = state
        stacks = stacks._replace(
            parent=put_at(stacks.parent, site, state.top), steps=stacks.steps + 1
        )
        below = get_at(stacks.position, site) + arrows.up
        return Walk(int32(state.top), _with_arrow_at(sites, arrows, stacks, site, below))

    return loop(lambda state: state.top >= 0, step, start)


def join_if_one_step(
    arrows: Arrows, stacks: Stacks, site: Array, tag: Array
) -> tuple[Stacks, Array]:
    """Join a site to the tree if its top arrow points there, with no branch. Say whether it did.

    The site must have been dealt, and must not have joined yet.
    """
    top = get_at(stacks.top, site)
    joins = get_at(stacks.top, top) < 0
    position = get_at(stacks.position, site) + jnp.where(joins, arrows.up, 0)
    return stacks._replace(
        top=put_at(stacks.top, site, jnp.where(joins, ~tag, top)),
        parent=put_at(stacks.parent, site, top),
        position=put_at(stacks.position, site, position),
        steps=stacks.steps + joins,
    ), joins


def walk_dealing(sites: Sites, arrows: Arrows, origin: Array, start: Walk) -> Walk:
    """Walk until the tree is hit, and deal each tile of sites as the walk reaches it."""

    def resume(state: Walk) -> Walk:
        stacks = when(
            state.top == _undealt(state.stacks),
            lambda stacks: _deal_tile(sites, arrows, origin, stacks, state.site),
            state.stacks,
        )
        return walk(sites, arrows, Walk(state.site, stacks))

    return loop(
        lambda state: (state.top >= 0) | (state.top == _undealt(state.stacks)), resume, start
    )
