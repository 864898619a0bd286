"""Conditions on a whole plan: that at least so many of its districts pass some test.

A plan that breaks one has no weight. So a chain rejects a step to it, and SMC drops a partial plan
once it could no longer meet the condition. To merge two regions never lowers what a partial plan
could reach, so every way back from one that is kept leads to one that was kept too.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from .chain import members_of
from .counties import Plan


class Condition(NamedTuple):
    """At least `least` districts must pass a test, which is given a district's vertices."""

    least: int
    passes: Callable[[frozenset[int]], bool]


Conditions: TypeAlias = tuple[Condition, ...]


def as_conditions(conditions: Iterable[Condition]) -> Conditions:
    return tuple(conditions)


def could_meet(conditions: Conditions, plan: Plan, sizes: Sequence[int]) -> bool:
    """Whether a partial plan could still meet them. `sizes` counts each region's districts.

    A region that is still to be divided is taken to make only districts that pass.
    """
    regions = [(frozenset(members_of(plan, label)), size) for label, size in enumerate(sizes)]
    return all(
        sum(size if size > 1 else passes(vertices) for vertices, size in regions) >= least
        for least, passes in conditions
    )


def meets(conditions: Conditions, plan: Plan) -> bool:
    """Whether a whole plan meets them."""
    return could_meet(conditions, plan, [1] * (max(plan) + 1))
