"""`Penalty`: a function of the user's own, from a district's tallies to its penalty."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from attrs import field, frozen

from ..arguments import column_names
from ..errors import InputError
from .base import TallyRule

PenaltyFunction: TypeAlias = Callable[[Mapping[str, Any]], Any]


def _function(given: PenaltyFunction) -> PenaltyFunction:
    if not callable(given):
        raise InputError(f"penalty must be a function of one district's tallies, not {given!r}")
    return given


@frozen
class Penalty(TallyRule):
    """Each district counts exp(−penalty) times as much in the law, so infinity forbids it.

    Args:
        function: Written with `jax.numpy`. It gets a dict of one district's tallies by name, and
            returns its penalty.
        tally: The columns in that dict. With none, it has all that the `Problem` tallies.
    """

    function: PenaltyFunction = field(converter=_function)
    tally: tuple[str, ...] = field(default=(), converter=column_names)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.tally

    def energy(self, sums: Mapping[str, Any]) -> Any:
        return self.function(sums)

    @property
    def summary(self) -> tuple[str, str]:
        return "penalty", f"the function {getattr(self.function, '__name__', 'that was given')}"
