"""Penalties, by which a user reweights the law: a district counts exp(−penalty) times as much.

A penalty of infinity forbids a district.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import exp
from typing import TypeAlias

from .chain import members_of
from .chance import UnevenChance
from .counties import Plan

Penalty: TypeAlias = Callable[[frozenset[int]], float]
"""From the vertices of a district to its penalty."""

MAX_PENALTY_DROP = 700.0  # It outweighs any ratio of counts, and `exp` overflows soon after.


def no_penalty(district: frozenset[int]) -> float:
    return 0.0


def penalty_of(penalty: Penalty, plan: Plan, districts: Iterable[int]) -> float:
    """The total penalty of some districts of a plan."""
    return sum(penalty(frozenset(members_of(plan, district))) for district in districts)


def is_accepted(ratio: Fraction, penalty_drop: float, chance: UnevenChance) -> bool:
    """The Metropolis-Hastings test: true with probability min(1, ratio · exp(penalty_drop)).

    `penalty_drop` is the old penalties less the new.
    """
    probability = min(Fraction(1), ratio * Fraction(exp(min(penalty_drop, MAX_PENALTY_DROP))))
    return chance.among([probability, 1 - probability]) == 0
