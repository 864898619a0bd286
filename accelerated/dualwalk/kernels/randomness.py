"""Random numbers: the SplitMix64 generator, and the stacks of arrows that walks follow.

An arrow is a random choice of one of a site's exits. Each site has a stack of them, and a walk uses
up the top one whenever it leaves the site.
"""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

GAMMA = np.uint64(0x9E3779B97F4A7C15)
LAYER = np.uint64(int(GAMMA) * (2**32 - 5) % 2**64)
HALF = np.uint64(32)  # The bits in half a word.

# Each random choice of an attempt draws from `derive(the attempt's key, one of these)`.
ARROWS, CUT, COUNT_TEST, SEAM_TEST = 0, 1, 2, 3
BETWEEN, WITHIN = 6, 7  # The tree on the counties, and the trees of each.
ORDER = 8  # That of a region's districts, if they have several seats.


def uint64(value: ArrayLike) -> Array:
    return jnp.asarray(value, jnp.uint64)


def mix(word: Array) -> Array:
    """Scramble a 64-bit word, by SplitMix64's output function."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def derive(key: Array, index: ArrayLike) -> Array:
    """Return output number `index` of the generator that starts at `key`."""
    return mix(key + (uint64(index) + np.uint64(1)) * GAMMA)


def scale(word: Array, count: ArrayLike) -> Array:
    """Map a random word to one of `range(count)`: the top half of their 128-bit product."""
    return lax.mulhi(*jnp.broadcast_arrays(word, uint64(count))).astype(jnp.int64)


def scale_by_halves(word: Array, count: Array) -> Array:
    """Return what `scale` does, for a `count` below 2³², by products that vector units have."""
    low = (word & np.uint64(2**32 - 1)) * count
    return ((word >> HALF) * count + (low >> HALF)) >> HALF


def fraction(word: Array) -> Array:
    """Map a random word to a float in [0, 1), by its top 53 bits."""
    return (word >> np.uint64(11)).astype(jnp.float64) * 2.0**-53


class Arrows(Protocol):
    """A source of stacks of arrows.

    Arrow k of a site is `word(origin + site * across + k * up)`, scaled to the site's exits.
    """

    @property
    def across(self) -> np.uint64: ...

    @property
    def up(self) -> np.uint64: ...

    def origin(self, key: Array, attempt: Array) -> Array:
        """Return the position of the first arrow of an attempt, keyed `derive(key, attempt)`."""

    def word(self, position: Array) -> Array: ...


class DealtArrows(NamedTuple):
    """The stacks of real runs: one generator for each attempt, dealt to the sites like cards.

    Every site gets its first arrow, then every site its second, and so on.
    """

    @property
    def across(self) -> np.uint64:
        return GAMMA

    @property
    def up(self) -> np.uint64:
        return LAYER

    def origin(self, key: Array, attempt: Array) -> Array:
        return derive(derive(key, attempt), ARROWS) + GAMMA

    def word(self, position: Array) -> Array:
        return mix(position)


class ListedArrows(NamedTuple):
    """Stacks given in full, as words by (attempt, site, height): a way to force any tree."""

    words: Array

    @property
    def across(self) -> np.uint64:
        return np.uint64(self.words.shape[2])

    @property
    def up(self) -> np.uint64:
        return np.uint64(1)

    def origin(self, key: Array, attempt: Array) -> Array:
        return uint64(attempt) * np.uint64(self.words.shape[1]) * self.across

    def word(self, position: Array) -> Array:
        return self.words.reshape(-1)[position]
