"""What the rules on a group's share of a district have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..formulas import in_formula, share_of
from .base import as_float


def as_share(given: Any) -> Any:
    """Return a pair of names, unless only the graph's columns can show where to part the text."""
    if isinstance(given, str):
        return tuple(given.split("/")) if given.count("/") == 1 else given
    return tuple(given) if isinstance(given, Sequence) else given


def read_level(given: Any, what: str) -> float:
    """Read the share that a district is to reach. An error calls it `what`."""
    if not 0 < as_float(given) <= 1:
        raise InputError(
            f"{what} is a share above 0 and up to 1, such as 0.5 for 50%; not {given!r}"
        )
    return float(given)


class OfAShare:
    """The part of a rule that reads its `share`: a group's column, over that of its total."""

    __slots__ = ()

    share: str | Sequence[str]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.share.split("/", 1) if isinstance(self.share, str) else self.share)

    @property
    def group(self) -> str:
        return self.columns[0]

    @property
    def total(self) -> str:
        return self.columns[1]

    @property
    def _ratio(self) -> str:
        return "/".join(map(in_formula, self.columns))

    def _share_in(self, sums: Mapping[str, Any]) -> Any:
        return share_of(sums[self.group], sums[self.total])
