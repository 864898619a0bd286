"""`DividedPrice`: a price on each town or other place that lies in several districts."""

from attrs import field, frozen

from .base import Flag, PlaceRule, price_summary
from .split_price import split_price


@frozen
class DividedPrice(PlaceRule):
    """A plan counts exp(−price) times as much for each place that it divides, however often.

    Args:
        column: As for `SplitPrice`. It may be the column of counties.
        price: From 0 to 100.
    """

    price: float = field(converter=split_price)

    is_charged_once = True
    key, version, remedy = "divided_prices", 5, "a lower"
    flag = Flag(
        "divided-price",
        ("COLUMN", "PRICE"),
        "multiply a plan's chance by exp(-PRICE) for each of these places that it divides",
    )

    @property
    def weight(self) -> float:
        return self.price

    @property
    def summary(self) -> tuple[str, str]:
        return price_summary(self.price, f"divided place of {self.column}")

    @property
    def sentence(self) -> str:
        return (
            f"That chance is multiplied by exp(−{self.price:g}) for each divided place of "
            f"{self.column}. A place is a connected set of units with the same {self.column}, and "
            "is divided if more than one district touches it."
        )
