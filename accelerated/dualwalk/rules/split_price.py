"""`SplitPrice`: a price on each split of a town or other place."""

from collections.abc import Sequence
from typing import Any, Self

from attrs import field, frozen

from ..errors import InputError
from ..options import option
from .base import Flag, PlaceRule, as_float

MOST_PRICE = 100  # A split is then as good as forbidden.


def _price(given: Any) -> float:
    if not 0 <= (price := as_float(given)) <= MOST_PRICE:
        advice = f". To forbid splits, use {option('merge')}" if price > MOST_PRICE else ""
        raise InputError(
            f"the price of a split must be a number from 0 to {MOST_PRICE}, such as 0.5; not "
            f"{given!r}{advice}"
        )
    return price + 0.0  # The sum turns −0 into 0.


@frozen
class SplitPrice(PlaceRule):
    """A plan counts exp(−price) times as much for each district in a place, after the first.

    Args:
        column: The labels of towns or other places. A place is a connected set of nodes that share
            a label, and a node whose label is blank lies in none.
        price: From 0 to 100.
    """

    price: float = field(converter=_price)

    key, version, remedy = "split_prices", 3, "a lower"
    flag = Flag(
        "split-price",
        ("COLUMN", "PRICE"),
        "multiply a plan's chance by exp(-PRICE) for each split of these towns or other places",
    )

    @property
    def weight(self) -> float:
        return self.price

    @property
    def summary(self) -> tuple[str, str]:
        factor = f"which multiplies that by exp(−{self.price:g})"
        return "price", f"{self.price:g} for each split of {self.column}, {factor}"

    @property
    def sentence(self) -> str:
        return (
            f"That chance is multiplied by exp(−{self.price:g}) for each split of {self.column}. A "
            f"place is a connected set of units with the same {self.column}, and has one split for "
            "each district that touches it, after the first."
        )

    @classmethod
    def reported(cls, rules: Sequence[Self]) -> dict[str, float]:
        return {rule.column: rule.price for rule in rules}
