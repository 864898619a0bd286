"""The table of the rules that the command takes, and that records and reports can state."""

from collections.abc import Iterable
from typing import TypeVar

from .base import Rule
from .hinge import Hinge
from .split_price import SplitPrice

RULES: tuple[type[Rule], ...] = (
    Hinge,
    SplitPrice,
)

Kind = TypeVar("Kind", bound=Rule)


def of_kind(kind: type[Kind], rules: Iterable[Rule]) -> list[Kind]:
    return [rule for rule in rules if isinstance(rule, kind)]
