"""The table of the rules that records and reports can state."""

from collections.abc import Iterable
from typing import TypeVar

from .at_least import AtLeast
from .base import Rule
from .cut_edge_price import CutEdgePrice
from .divided_price import DividedPrice
from .hinge import Hinge
from .penalty import Penalty
from .polsby_popper_price import PolsbyPopperPrice
from .split_price import SplitPrice

RULES: tuple[type[Rule], ...] = (
    Hinge,
    SplitPrice,
    DividedPrice,
    CutEdgePrice,
    PolsbyPopperPrice,
    AtLeast,
    Penalty,
)
FLAGS = {kind: kind.flag for kind in RULES if kind.flag}  # Of those that the command takes.

Kind = TypeVar("Kind", bound=Rule)


def of_kind(kind: type[Kind], rules: Iterable[Rule]) -> list[Kind]:
    return [rule for rule in rules if isinstance(rule, kind)]
