"""`PolsbyPopperPrice`: a penalty on each district that is less compact than a circle."""

from typing import Any

from attrs import field, frozen

from ..formulas import polsby_popper_of
from .base import Flag, OutlineRule, read_price

MOST_PRICE = 10_000


def _price(given: Any) -> float:
    return read_price(given, "a low Polsby-Popper score", MOST_PRICE)


@frozen
class PolsbyPopperPrice(OutlineRule):
    """A penalty on each district of price · (1 − its Polsby-Popper score).

    The graph needs polygons, or GerryChain's `area`, `boundary_perim` and `shared_perim`.

    Args:
        price: From 0 to 10,000.
    """

    price: float = field(converter=_price)

    key, version, remedy = "polsby_popper_prices", 5, "a lower"
    flag = Flag(
        "polsby-popper-price",
        ("PRICE",),
        "penalize each district by PRICE * (1 - its Polsby-Popper score)",
    )

    def energy(self, area: Any, perimeter: Any) -> Any:
        return self.price * (1 - polsby_popper_of(area, perimeter))

    @property
    def summary(self) -> tuple[str, str]:
        return "penalty", f"{self.price:g} × (1 − the Polsby-Popper score)"

    @property
    def sentence(self) -> str:
        return (
            "That chance is multiplied, for each district, by exp(−penalty), where the penalty is "
            f"{self.summary[1]}. That score is 4π × area / perimeter²."
        )
