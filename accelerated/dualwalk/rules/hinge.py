"""`Hinge`: a penalty on a district in which a group's share falls short of a target."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from attrs import evolve, field, frozen

from .base import Flag, ShareReader, TallyRule, finite
from .shares import OfAShare, as_share, read_level


def _target(given: Any) -> float:
    return read_level(given, "a hinge's TARGET")


@frozen
class Hinge(OfAShare, TallyRule):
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

    share: str | Sequence[str] = field(converter=as_share)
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

    def energy(self, sums: Mapping[str, Any]) -> Any:
        import jax.numpy as jnp

        return self.strength * jnp.sqrt(jnp.maximum(0, self.target - self._share_in(sums)))

    def meets_aim(self, sums: Mapping[str, Any]) -> Any:
        return self._share_in(sums) >= self.target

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
    def flag_words(self) -> tuple[Any, ...]:
        return "/".join(self.columns), self.target, self.strength

    @property
    def entry(self) -> dict[str, Any]:
        numbers = {"target": self.target, "strength": self.strength}
        return {"group": self.group, "total": self.total, **numbers}

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any]) -> Self:
        return cls((str(entry["group"]), str(entry["total"])), entry["target"], entry["strength"])
