"""What a search makes least: a sum over a plan's districts, or over its splits."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import jax.numpy as jnp
from attrs import field, frozen

from ..district_statistics.places import WeightedPlaces
from ..district_statistics.tallies import Tallied
from ..problems.energy import DistrictRule
from ..rules.base import Condition
from ..rules.penalty import Penalty

Sums: TypeAlias = Mapping[str, Any]

# A district that falls short of a share by x is given the credit MOST_CREDIT · exp(−x / REACH).
MOST_CREDIT, REACH = 0.8, 0.08
TEMPERATURES_FOR_A_COUNT = 0.04, 0.003


def _nothing(_: Sums) -> float:
    return 0.0


NO_COST = Penalty(_nothing)


@frozen(eq=False)
class Objective:
    """A cost for each plan. One that is to be made greatest is negated.

    Attributes:
        title: What is sought, as in "the most cut edges".
        sign: 1 if the user's value is the cost, and −1 if it is negated.
        cost: That of each district.
        guide: What annealing descends in its place.
        tallies: The columns that those read.
        places: Any whose splits add to the cost.
        temperatures: The first and the last, or None if they are to be fitted to the guide.
    """

    title: str
    sign: int
    cost: DistrictRule = NO_COST
    guide: DistrictRule = field()
    tallies: Tallied = field(factory=dict)
    places: WeightedPlaces | None = None
    temperatures: tuple[float, float] | None = None

    @guide.default
    def _cost_itself(self) -> DistrictRule:
        return self.cost


class Aim(NamedTuple):
    """Whether a district is one to count, and how far its share is below the threshold."""

    is_met: Callable[[Sums], Any]
    shortfall: Callable[[Sums], Any]


def _count(aim: Aim, sign: int, sums: Sums) -> Any:
    return sign * jnp.where(aim.is_met(sums), 1.0, 0.0)


def _with_partial_credit(aim: Aim, sign: int, sums: Sums) -> Any:
    """Favour the districts that are near to counting, or to not counting if few are sought."""
    is_as_sought = aim.is_met(sums) == (sign < 0)
    return -jnp.where(is_as_sought, 1, MOST_CREDIT * jnp.exp(-abs(aim.shortfall(sums)) / REACH))


def counting(title: str, sign: int, aim: Aim, tallies: Tallied) -> Objective:
    """Return the objective that counts districts."""
    cost, guide = (
        Penalty(partial(one, aim, sign), tuple(tallies)) for one in (_count, _with_partial_credit)
    )
    return Objective(title, sign, cost, guide, tallies, temperatures=TEMPERATURES_FOR_A_COUNT)


def counting_for(rule: Condition, sign: int, tallies: Tallied) -> Objective:
    """Return the objective that counts the districts that meet a condition's aim."""
    title = f"the {'most' if sign < 0 else 'fewest'} districts with {rule.aim}"
    columns = {name: tallies[name] for name in rule.columns}
    return counting(title, sign, Aim(rule.meets_aim, rule.shortfall), columns)
