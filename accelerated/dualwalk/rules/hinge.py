"""`Hinge`: a penalty on a district in which a group's share falls short of a target."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from attrs import evolve, field, frozen

from ..errors import InputError
from ..formulas import in_formula, share_of
from .base import Flag, ShareReader, TallyRule, as_float, finite


def _share(given: Any) -> Any:
    """Return a pair of names, unless only the graph's columns can show where to part the text."""
    if isinstance(given, str):
        return tuple(given.split("/")) if given.count("/") == 1 else given
    return tuple(given) if isinstance(given, Sequence) else given


def _target(given: Any) -> float:
    if not 0 < as_float(given) <= 1:
        raise InputError(
            f"a hinge's TARGET is a share above 0 and up to 1, such as 0.5 for 50%; not {given!r}"
        )
    return float(given)


@frozen
class Hinge(TallyRule):
    """A penalty on each district of strength · √max(0, target − share).

    Args:
        share: A group's column over that of its total, as in "BVAP/VAP" or ("BVAP", "VAP"). Either
            may be a sum of columns. A district's share is 0 if its total is.
        target: The share at which the penalty falls to 0. It is above 0, and at most 1.
        strength: The factor on the penalty. A negative one favours shares below the target.

    Attributes:
        group: The first column of the share, in a hinge that a `Problem` holds.
        total: The second.
    """

    share: str | Sequence[str] = field(converter=_share)
    target: float = field(converter=_target)
    strength: float = field(converter=finite)

    key, version, remedy = "hinges", 1, "a weaker"
    flag = Flag(
        "hinge",
        ("GROUP/TOTAL", "TARGET", "STRENGTH"),
        "penalize each district by STRENGTH * sqrt(max(0, TARGET - share))",
    )

    def checked(self, read_share: ShareReader) -> Self:
        return evolve(self, share=read_share(self.share, "a hinge"))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.share.split("/", 1) if isinstance(self.share, str) else self.share)

    @property
    def group(self) -> str:
        return self.columns[0]

    @property
    def total(self) -> str:
        return self.columns[1]

    def energy(self, sums: Mapping[str, Any]) -> Any:
        import jax.numpy as jnp

        share = share_of(sums[self.group], sums[self.total])
        return self.strength * jnp.sqrt(jnp.maximum(0, self.target - share))

    def meets_aim(self, sums: Mapping[str, Any]) -> Any:
        return share_of(sums[self.group], sums[self.total]) >= self.target

    @property
    def _ratio(self) -> str:
        return "/".join(map(in_formula, self.columns))

    @property
    def aim(self) -> str:
        return f"{self._ratio} of {self.target:g} or more"

    @property
    def summary(self) -> tuple[str, str]:
        return "penalty", f"{self.strength:g} × √max(0, {self.target:g} − {self._ratio})"

    @property
    def sentence(self) -> str:
        return (
            "That chance is multiplied, for each district, by exp(−penalty), where the penalty is "
            f"{self.summary[1]}."
        )

    @property
    def words(self) -> tuple[Any, ...]:
        return "/".join(self.columns), self.target, self.strength

    @property
    def entry(self) -> dict[str, Any]:
        numbers = {"target": self.target, "strength": self.strength}
        return {"group": self.group, "total": self.total, **numbers}

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any]) -> Self:
        return cls((str(entry["group"]), str(entry["total"])), entry["target"], entry["strength"])
