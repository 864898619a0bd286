"""Penalties, by which a user shapes the law: each district counts exp(−penalty) times as much.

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

SURE_RELIEF = 700.0  # It outweighs any ratio of counts, and `exp` overflows soon after.


def no_penalty(district: frozenset[int]) -> float:
    return 0.0


def penalty_of(penalty: Penalty, plan: Plan, districts: Iterable[int]) -> float:
    return sum(penalty(frozenset(members_of(plan, own))) for own in districts)


def is_accepted(ratio: Fraction, relief: float, chance: UnevenChance) -> bool:
    """With the chance min(1, ratio · exp(relief)), where the penalties fall by `relief`."""
    odds = min(Fraction(1), ratio * Fraction(exp(min(relief, SURE_RELIEF))))
    return chance.among([odds, 1 - odds]) == 0
