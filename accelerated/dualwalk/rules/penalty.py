"""`Penalty`: a function of the user's own, from a district's tallies to its penalty."""

from collections.abc import Callable, Mapping
from typing import Any, Self, TypeAlias

from attrs import field, frozen

from ..arguments import column_names
from ..errors import InputError
from .base import TallyRule

PenaltyFunction: TypeAlias = Callable[[Mapping[str, Any]], Any]


def _function(given: PenaltyFunction) -> PenaltyFunction:
    if not callable(given):
        raise InputError(f"penalty must be a function of one district's tallies, not {given!r}")
    return given


def _words(given: str | None) -> str | None:
    if not (given is None or (isinstance(given, str) and given.strip())):
        raise InputError(f"a penalty's words must be text that describes it, not {given!r:.60}")
    return given and " ".join(given.split())


def _not_recorded(_: Mapping[str, Any]) -> Any:
    raise InputError("a record has only the words and the hash of a Penalty, and not its function")


@frozen
class Penalty(TallyRule):
    """Each district counts exp(−penalty) times as much in the law, so infinity forbids it.

    Args:
        function: Written with `jax.numpy`. It gets a dict of one district's tallies by name, and
            returns its penalty.
        tally: The columns in that dict. With none, it has all that the `Problem` tallies.
        words: What the function does, for a reader of a report. `judge` needs them.

    Attributes:
        sha256: In a `Problem`'s penalty that has words, the hash of the program that JAX makes of
            the function, with all that it reads. It may change with the release of JAX.
    """

    function: PenaltyFunction = field(converter=_function)
    tally: tuple[str, ...] = field(default=(), converter=column_names)
    words: str | None = field(default=None, converter=_words)
    sha256: str | None = field(default=None, kw_only=True, repr=False)

    key, version, remedy, flag = "penalties", 5, "a weaker", None

    @property
    def columns(self) -> tuple[str, ...]:
        return self.tally

    def energy(self, sums: Mapping[str, Any]) -> Any:
        return self.function(sums)

    @property
    def summary(self) -> tuple[str, str]:
        name = getattr(self.function, "__name__", "that was given")
        return "penalty", self.words or f"the function {name}"

    @property
    def sentence(self) -> str:
        return (
            "That chance is multiplied, for each district, by exp(−penalty), where the penalty is "
            f"the user's own function of {', '.join(self.tally) or 'no column'}. Its SHA-256 is "
            f"{self.sha256}. The user describes it in these words, which dualwalk cannot check: "
            f"“{self.words}”"
        )

    @property
    def entry(self) -> dict[str, Any]:
        return {"words": self.words, "tally": list(self.tally), "sha256": self.sha256}

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any]) -> Self:
        return cls(_not_recorded, entry["tally"], entry["words"], sha256=entry["sha256"])
