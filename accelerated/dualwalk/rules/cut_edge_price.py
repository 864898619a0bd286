"""`CutEdgePrice`: a price on each edge between two districts."""

from typing import Any

from attrs import field, frozen

from .base import EdgeRule, Flag, price_summary, read_price
from .split_price import MOST_PRICE


def _price(given: Any) -> float:
    return read_price(given, "a cut edge", MOST_PRICE)


@frozen
class CutEdgePrice(EdgeRule):
    """A plan counts exp(−price) times as much for each cut edge, and so is more compact.

    Args:
        price: From 0 to 100. A state's plans differ by dozens of cut edges, so 0.05 is strong.
    """

    price: float = field(converter=_price)

    key, version, remedy = "cut_edge_prices", 5, "a lower"
    flag = Flag(
        "cut-edge-price", ("PRICE",), "multiply a plan's chance by exp(-PRICE) for each cut edge"
    )

    @property
    def weight(self) -> float:
        return self.price

    @property
    def summary(self) -> tuple[str, str]:
        return price_summary(self.price, "cut edge")

    @property
    def sentence(self) -> str:
        return (
            f"That chance is multiplied by exp(−{self.price:g}) for each cut edge, which is a pair "
            "of neighbouring units in different districts."
        )
