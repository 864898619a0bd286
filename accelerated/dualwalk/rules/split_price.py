"""`SplitPrice`: a price on each split of a town or other place."""

from collections.abc import Sequence
from typing import Any, Self

from attrs import field, frozen

from ..options import option
from .base import Flag, PlaceRule, price_summary, read_price

MOST_PRICE = 100  # A split is then as good as forbidden.


def split_price(given: Any) -> float:
    return read_price(given, "a split", MOST_PRICE, f". To forbid splits, use {option('merge')}")


@frozen
class SplitPrice(PlaceRule):
    """A plan counts exp(−price) times as much for each district in a place, after the first.

    Args:
        column: The labels of towns or other places. A place is a connected set of nodes that share
            a label, and a node whose label is blank lies in none.
        price: From 0 to 100.
    """

    price: float = field(converter=split_price)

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
        return price_summary(self.price, f"split of {self.column}")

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
