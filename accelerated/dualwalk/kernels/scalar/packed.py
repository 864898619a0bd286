"""Wilson's algorithm as it suits a thread of a GPU, which waits long for each read of memory.

All that a walk knows of a site is packed in one word. A step reads the next site's word before it
draws this one's new arrow, so that it waits for both at once.
That needs no exit to be a loop, and none is.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..arrays import ceil_div, each, get, get_at, int32, int64, loop, put_at
from ..randomness import HALF, Arrows, scale, uint64
from ..records import Sites

TOP_BITS = np.uint64(2**16 - 1)
DEALT_AT_ONCE = 4  # Sites, whose reads are all begun before any is waited for.


def _top(word: Array) -> Array:
    return int32(word.astype(jnp.int16))


def _parent(word: Array) -> Array:
    return int32(word.astype(jnp.uint32) >> 16)


class PackedStacks(NamedTuple):
    """The state of the walks on fewer than 2¹⁵ sites, whose arrows begin at `origin`.

    From the high bits down, a site's `word` has the number of arrows that it has used, in 32 bits;
    and then its parent and its top, as in `Stacks`, in 16 each. `steps` counts them all.
    """

    word: Array
    origin: Array
    steps: Array

    def parent_of(self, site: Array) -> Array:
        return _parent(get_at(self.word, site))

    def tag_of(self, site: Array) -> Array:
        return ~_top(get_at(self.word, site))

    def position(self, sites: Sites, arrows: Arrows, site: Array, used: Array) -> Array:
        """Return the position of the arrow that is a site's top once it has used so many."""
        name = uint64(get_at(sites.name, site).astype(jnp.uint32))
        return self.origin + name * arrows.across + uint64(used) * arrows.up

    def last_position(self, sites: Sites, arrows: Arrows, site: Array) -> Array:
        return self.position(sites, arrows, site, (get_at(self.word, site) >> HALF) - np.uint64(1))


def empty_packed_stacks(sites: Sites) -> PackedStacks:
    return PackedStacks(jnp.zeros(len(sites.first), jnp.uint64), uint64(0), int64(0))


class _Seen(NamedTuple):
    """All that a step reads of a site."""

    site: Array
    word: Array
    first: Array
    degree: Array


def packed_tree(
    sites: Sites, arrows: Arrows, origin: Array, old: PackedStacks
) -> tuple[PackedStacks, Array]:
    """Return the fields of the `Tree` that `primal.whole_tree` would."""
    stacks = old._replace(origin=origin, steps=int64(0))

    def look(words: Array, site: Array) -> _Seen:
        first, degree = int32(get_at(sites.first, site)), get_at(sites.degree, site)
        return _Seen(site, get_at(words, site), first, degree)

    def new_top(seen: _Seen, used: Array) -> Array:
        rank = scale(arrows.word(stacks.position(sites, arrows, seen.site, used)), seen.degree)
        return int32(get(sites.target, seen.first + int32(rank)))

    def joined(words: Array, site: Array, word: Array, tag: Array) -> Array:
        return put_at(words, site, word & ~TOP_BITS | uint64((~tag).astype(jnp.uint16)))

    def deal(block: Array, words: Array) -> Array:
        some = [block * DEALT_AT_ONCE + offset for offset in range(DEALT_AT_ONCE)]
        tops = [new_top(look(words, site), uint64(0)) for site in some]
        for site, top in zip(some, tops, strict=True):
            words = put_at(words, site, top)
        return words

    def step(state: tuple[_Seen, PackedStacks]) -> tuple[_Seen, PackedStacks]:
        here, (words, _, steps) = state
        there, used = look(words, _top(here.word)), (here.word >> HALF).astype(jnp.uint32) + 1
        low_half = (there.site << 16 | new_top(here, used)).astype(jnp.uint32)
        words = put_at(words, here.site, uint64(used) << HALF | uint64(low_half))
        return there, PackedStacks(words, origin, steps + 1)

    def attach(start: Array, tree: tuple[PackedStacks, Array]) -> tuple[PackedStacks, Array]:
        old, newest = tree
        hit, new = loop(lambda now: _top(now[0].word) >= 0, step, (look(old.word, start), old))

        def join(state: tuple[Array, Array]) -> tuple[Array, Array]:
            site, words = state
            parent = _parent(word := get_at(words, site))
            return parent, joined(words, site, word, jnp.where(parent == hit.site, newest, parent))

        words = loop(lambda now: now[0] != hit.site, join, (start, new.word))[1]
        return new._replace(word=words), jnp.where(start == hit.site, newest, start)

    root, dealt = int32(sites.root), each(ceil_div(sites.size, DEALT_AT_ONCE), deal, old.word)
    return each(
        sites.size, attach, (stacks._replace(word=joined(dealt, root, uint64(0), root)), root)
    )
