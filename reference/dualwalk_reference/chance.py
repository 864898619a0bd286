"""Sources of random choices, in which each choice is decided by the seed and by its address.

An address is a sequence of whole numbers, such as (ATTEMPTS, 7, CUT) for the cut that attempt 7
takes. So no choice depends on how many were made before it, and any attempt can be replayed alone.
"""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from operator import index
from typing import Protocol

from attrs import field, frozen

from .splitmix import MODULUS, output, scale
from .stacks import Sites
from .walk import PartialTree, Walk, loop_erased_walk

# The first number of an address says what is being drawn.
ATTEMPTS = 0  # Independent splits and trees.
CHAINS = 1  # The steps of Markov chains.
SEEDING = 2  # A plan for a chain to start from.
PARTICLES = 3  # The runs of SMC.
RESAMPLING = 4  # Unweighted plans, from the weighted ones of SMC.
TRIAL = 5  # A pilot run of SMC.
STARTS = 6  # A seed for each of several chains' starting plans.
FIRST_TIES = 7  # The ties with which a seam-weighted chain starts.
STARTING_RUNS = 8  # The seed of the runs of SMC from which chains take their starting plans.
CHECKS = 9  # The seed of the plans that are drawn to check an ensemble.
OPTIMIZING = 10  # The steps of an optimizer.

# The choices of one attempt.
ARROWS = 0  # The stacks of arrows, which decide the tree.
CUT = 1  # Which of its cuts is taken.
COUNT_TEST = 2  # Whether that is kept, given the number of cuts.
SEAM_TEST = 3  # Whether it is kept, given the seam's length.
ORACLE = 4  # The oracle's choices.
SEARCH = 5  # A stage's search for its next start.
BETWEEN = 6  # The tree on the counties.
WITHIN = 7  # The tree within each county.
ORDER = 8  # The order in which a region lists its districts' seats.

# One stream is dealt out to all the stacks: arrow k of site s is its output s + k * LAYER.
LAYER = 2**32 - 5


class Chance(Protocol):
    """A source of random choices.

    `Seeded` is the one that samples. `exact_law` passes one that takes every outcome in turn.
    """

    def at(self, *address: int) -> "Chance":
        """An independent source for each address.

        Args:
            *address: Whole numbers. `at(1, 2)` is the same as `at(1).at(2)`.
        """

    def below(self, count: int) -> int:
        """Use this source for one uniform choice from `range(count)`.

        Asked again, it repeats itself. For several choices, use `at(0)`, `at(1)` and so on.

        Args:
            count: The number of options.
        """

    def walk(self, sites: Sites, tree: PartialTree, start: int) -> Walk:
        """Make one loop-erased walk, with this source as the stacks of arrows.

        Args:
            sites: Where the walk can go, such as a setting's `sites`.
            tree: The tree so far, at which the walk stops.
            start: A site that has not joined the tree.
        """


class UnevenChance(Chance, Protocol):
    """A `Chance` that can also choose among options of unequal probability."""

    def at(self, *address: int) -> "UnevenChance": ...

    def among(self, odds: Sequence[Fraction | int]) -> int:
        """Use this source to choose one place in `odds`, in proportion to the value there."""


@frozen
class Seeded:
    """The `Chance` that one 64-bit key decides, by the generator SplitMix64.

    Attributes:
        key: A whole number from 0 to 2⁶⁴ − 1, such as a run's seed.
    """

    key: int = field(converter=index)

    def at(self, *address: int) -> "Seeded":
        """An independent source for each address.

        Args:
            *address: Whole numbers. Each in turn picks the output of the generator that is the
                next key.
        """
        return Seeded(reduce(output, map(index, address), self.key))

    def below(self, count: int) -> int:
        """One uniform choice from `range(count)`. Asked again, it repeats itself.

        The key is scaled and not hashed, so a small key gives 0: take choices from `at`.

        Args:
            count: The number of options.
        """
        return scale(self.key, index(count))

    def among(self, odds: Sequence[Fraction | int]) -> int:
        """One choice of a place in `odds`. Like `below`, it scales the key as it is.

        Args:
            odds: For each option, a number in proportion to its probability.
        """
        return bisect_right(list(accumulate(odds)), Fraction(self.key, MODULUS) * sum(odds))

    def arrow(self, site: int, used: int, exits: int) -> int:
        """The next arrow in a site's stack, as a place in the list of that site's exits.

        Args:
            site: The site that the walk is leaving.
            used: How many of its arrows have been used already.
            exits: How many exits it has.
        """
        return scale(output(self.key, site + used * LAYER), exits)

    def walk(self, sites: Sites, tree: PartialTree, start: int) -> Walk:
        """Make one loop-erased walk, on the stacks that `arrow` gives.

        Args:
            sites: Where the walk can go, such as a setting's `sites`.
            tree: The tree so far, at which the walk stops.
            start: A site that has not joined the tree.
        """
        return loop_erased_walk(sites, tree, start, self.arrow)


def attempt_chance(seed: int, attempt: int) -> Seeded:
    """The source of random choices that dualwalk gives to one attempt of a run.

    Args:
        seed: The run's seed.
        attempt: The attempt's number, from 0.
    """
    return Seeded(seed).at(ATTEMPTS, attempt)
