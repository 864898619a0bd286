"""`AtLeast`: a condition that so many districts reach some share of a group."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from attrs import evolve, field, frozen

from ..errors import InputError, counted
from .base import Condition, Flag, ShareReader, as_float
from .shares import OfAShare, as_share, read_level


def _count(given: Any) -> int:
    if not (as_float(given) >= 1 and as_float(given).is_integer()):
        raise InputError(
            "a condition begins with a whole number of districts, from 1, as in 2 BVAP/VAP 0.5; "
            f"not {given!r:.60}"
        )
    return int(as_float(given))


def _threshold(given: Any) -> float:
    return read_level(given, "a condition's THRESHOLD")


@frozen
class AtLeast(OfAShare, Condition):
    """Only plans in which at least `count` districts reach a share are drawn.

    Among those plans, the chances keep the proportions that they would have without the rule.

    Args:
        count: The fewest districts that must reach it.
        share: As for `Hinge`, such as "BVAP/VAP".
        threshold: A district counts if its share is this or more. It is above 0, and at most 1.
    """

    count: int = field(converter=_count)
    share: str | Sequence[str] = field(converter=as_share)
    threshold: float = field(converter=_threshold)

    key, version, remedy = "at_least", 5, "an easier"
    flag = Flag(
        "at-least",
        ("COUNT", "GROUP/TOTAL", "THRESHOLD"),
        "keep only plans in which COUNT districts or more have a share of THRESHOLD or more",
    )

    def checked(self, read_share: ShareReader) -> Self:
        return evolve(self, share=read_share(self.share, "a condition"))

    def meets_aim(self, sums: Mapping[str, Any]) -> Any:
        return self._share_in(sums) >= self.threshold

    def shortfall(self, sums: Mapping[str, Any]) -> Any:
        return self.threshold - self._share_in(sums)

    def margins(self, values: Mapping[str, Any]) -> Any:
        return values[self.group] - self.threshold * values[self.total]

    @property
    def aim(self) -> str:
        return f"{self._ratio} of {self.threshold:g} or more"

    @property
    def summary(self) -> tuple[str, str]:
        return "condition", f"at least {counted(self.count, 'district')} with {self.aim}"

    @property
    def sentence(self) -> str:
        return f"Each plan has {self.summary[1]}. A plan with fewer has no chance."

    @property
    def flag_words(self) -> tuple[Any, ...]:
        return self.count, "/".join(self.columns), self.threshold

    @property
    def entry(self) -> dict[str, Any]:
        columns = {"group": self.group, "total": self.total}
        return {"count": self.count, **columns, "threshold": self.threshold}

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any]) -> Self:
        return cls(entry["count"], (str(entry["group"]), str(entry["total"])), entry["threshold"])
