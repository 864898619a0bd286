"""What every rule has, and the district statistics that a rule may be a function of.

A rule gives each district an *energy*, and a plan counts exp(−energy) times as much for each; or it
is a condition on the whole plan. It only names its columns. The `Problem` holds their values.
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


def read_price(given: Any, of_what: str, most: float, advice: str = "") -> float:
    """Read a price, from 0 to `most`. Any `advice` follows the error for a higher one."""
    if not 0 <= (price := as_float(given)) <= most:
        raise InputError(
            f"the price of {of_what} must be a number from 0 to {most:,}, such as 0.5; not "
            f"{given!r}{advice if price > most else ''}"
        )
    return price + 0.0  # The sum turns −0 into 0.


def price_summary(price: float, of_what: str) -> tuple[str, str]:
    return "price", f"{price:g} for each {of_what}, which multiplies that by exp(−{price:g})"


@frozen
class Rule:
    """The base of the rules. One that is in the table `RULES` must also set these.

    Attributes:
        key: The name of the list of such rules, in a run record and in a JSON report.
        version: The first version of the run record that has that list. A new rule's is above
            that of every released record.
        flag: How the command takes it, or None if it cannot.
        remedy: How to ease it, as in "a weaker". A report that has not converged advises those
            words, and then its `name`.
    """

    key: ClassVar[str]
    version: ClassVar[int]
    flag: ClassVar[Flag | None]
    remedy: ClassVar[str]

    @classmethod
    def name(cls) -> str:
        """Return what a report calls such a rule: its flag, or else its class."""
        return f"--{cls.flag.name}" if cls.flag else cls.__name__

    @property
    def summary(self) -> tuple[str, str]:
        """Its line in the summary of a problem: a topic, and its text."""
        raise NotImplementedError

    @property
    def sentence(self) -> str:
        """What a report says of it, after the sentence on a plan's chance."""
        raise NotImplementedError

    @property
    def flag_words(self) -> tuple[Any, ...]:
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


@frozen
class Condition(TallyRule):
    """A rule that at least `count` districts meet its aim. It gives them no energy."""

    count: int

    def energy(self, sums: Mapping[str, Any]) -> Any:
        return 0.0

    def shortfall(self, sums: Mapping[str, Any]) -> Any:
        """Return how far a district is from the aim, as a share. A search is guided by that."""
        raise NotImplementedError

    def margins(self, values: Mapping[str, Any]) -> Any:
        """Return a number for each node, whose sum over a district that meets the aim is ≥ 0."""
        raise NotImplementedError


@frozen
class OutlineRule(Rule):
    """A rule whose energy is any function of a district's area and its perimeter."""

    def energy(self, area: Any, perimeter: Any) -> Any:
        """Return one district's energy. JAX traces this."""
        raise NotImplementedError


@frozen
class EdgeRule(Rule):
    """A rule whose energy is a `weight` for each edge between two districts."""

    @property
    def weight(self) -> float:
        """The energy of one such edge. If it is 0, no record has the rule."""
        raise NotImplementedError


def _column(given: str) -> str:
    if not isinstance(given, str):
        raise InputError(f"places are named by their column, as in 'TOWN'; not {given!r:.60}")
    return given


@frozen
class PlaceRule(Rule):
    """A rule whose energy is a `weight` for each place in a `column` that a district touches.

    Every place is touched at least once, so the first touch is not charged. If the rule
    `is_charged_once`, nor is any after the second.
    """

    column: str = field(converter=_column)

    is_charged_once: ClassVar[bool] = False

    @property
    def weight(self) -> float:
        """The energy of one touch. If it is 0, no record has the rule."""
        raise NotImplementedError
