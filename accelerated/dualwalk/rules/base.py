"""What every rule has, and the two district statistics that a rule may be a function of.

A rule gives each district an *energy*, and a plan counts exp(−energy) times as much for each. It
only names its columns. The `Problem` holds their values.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeAlias

from attrs import asdict, astuple, field, fields_dict, frozen

from ..errors import InputError

ShareReader: TypeAlias = Callable[[str | Sequence[str], str], tuple[str, str]]
"""Checks a share on the graph, and returns its two columns. An error calls it the second text."""


class Flag(NamedTuple):
    """A rule's flag, without its dashes. It takes one word for each argument of the rule."""

    name: str
    words: tuple[str, ...]
    help: str


def as_float(given: Any) -> float:
    """Return the value as a float, or NaN if it is no number."""
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def finite(given: Any) -> float:
    """Read a number, or the text of one, as a rule's argument."""
    if not abs(as_float(given)) <= 1e100:
        raise InputError(f"a rule's strength or limit must be a finite number, not {given!r:.60}")
    return float(given)


@frozen
class Rule:
    """The base of the rules. One that is in the table `RULES` must also set these.

    Attributes:
        key: The name of the list of such rules, in a run record and in a JSON report.
        version: The first version of the run record that has that list. A new rule's is above
            that of every released record.
        flag: How the command takes it.
        remedy: How to ease it, as in "a weaker". A report that has not converged advises those
            words, and then its flag.
    """

    key: ClassVar[str]
    version: ClassVar[int]
    flag: ClassVar[Flag]
    remedy: ClassVar[str]

    @property
    def summary(self) -> tuple[str, str]:
        """Its line in the summary of a problem: a topic, and its text."""
        raise NotImplementedError

    @property
    def sentence(self) -> str:
        """What a report says of it, after the sentence on a plan's chance."""
        raise NotImplementedError

    @property
    def words(self) -> tuple[Any, ...]:
        """What follows its flag."""
        return astuple(self)

    @property
    def entry(self) -> dict[str, Any]:
        """Its entry in a run record."""
        return asdict(self)

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any]) -> Self:
        return cls(*(entry[name] for name in fields_dict(cls)))

    @classmethod
    def reported(cls, rules: Sequence[Self]) -> Any:
        """Return what a JSON report holds for all the rules of this kind."""
        return [rule.entry for rule in rules]

    def checked(self, read_share: ShareReader) -> Self:
        """Return the rule with any shares checked, and named as the graph names them."""
        return self


@frozen
class TallyRule(Rule):
    """A rule whose energy is any function of a district's sums over its nodes."""

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns whose sums it reads."""
        raise NotImplementedError

    def energy(self, sums: Mapping[str, Any]) -> Any:
        """Return one district's energy from its sums. JAX traces this."""
        raise NotImplementedError

    @property
    def aim(self) -> str | None:
        """What it would like a district to have, if `chain` and `smc` are to count those."""
        return None

    def meets_aim(self, sums: Mapping[str, Any]) -> Any:
        """Mark the districts that have that, from arrays of their sums."""
        raise NotImplementedError


def _column(given: str) -> str:
    if not isinstance(given, str):
        raise InputError(f"places are named by their column, as in 'TOWN'; not {given!r:.60}")
    return given


@frozen
class PlaceRule(Rule):
    """A rule whose energy is a `weight` for each place in a `column` that a district touches.

    Every place is touched at least once, so the first touch is not charged.
    """

    column: str = field(converter=_column)

    @property
    def weight(self) -> float:
        """The energy of one touch. If it is 0, no record has the rule."""
        raise NotImplementedError
