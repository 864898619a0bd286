"""Checks the numbers and options that callers pass, and raises an `InputError` for a bad one."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from .errors import InputError

Number: TypeAlias = float | str | Fraction | Decimal
Option = TypeVar("Option", bound=str)


def whole_number(name: str, value: Any, least: int, greatest: int = 2**62) -> int:
    """Return the argument called `name` as an int, if it is one from `least` to `greatest`."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}") from None
    if number < least:
        raise InputError(f"{name} must be at least {least:,}, not {number:,}")
    if number > greatest:
        raise InputError(f"{name} must be at most {greatest:,}, not {number:,}")
    return number


def as_typed(name: str, value: Number) -> Fraction:
    """Return the argument called `name` as an exact fraction, and refuse a negative one.

    It is read as the decimal that was typed: 0.1 is one tenth, not the nearest binary fraction.
    """
    try:
        if isinstance(value, Fraction) or "/" in str(value):
            number = Fraction(value)
        elif abs((decimal := Decimal(str(value))).adjusted()) > 400:
            raise ValueError(value)
        else:
            number = Fraction(decimal)
    except (ValueError, ArithmeticError, TypeError):
        raise InputError(f"{name} must be a number such as 0.01, not {value!r}") from None
    if number < 0:
        raise InputError(f"{name} must not be negative, but it is {value}")
    return number


def one_of(name: str, value: Option, options: Sequence[str]) -> Option:
    """Return the argument called `name`, if it is one of the options."""
    if value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}; not {value!r}")
    return value


def listed(name: str, value: Any) -> list[Any]:
    """Return the items of the argument called `name`. None has none."""
    if not isinstance(value, Iterable | None):
        raise InputError(f"{name} must be a list, not {value!r:.60}")
    return [] if value is None else list(value)


def column_names(tally: str | Iterable[str] | None) -> tuple[str, ...]:
    """Return the names in an argument `tally`, which may be just one."""
    return (tally,) if isinstance(tally, str) else tuple(listed("tally", tally))


def reusable(argument: Any) -> Any:
    """Return an argument in a form that neither reading it nor changing the original can alter."""
    if type(argument) is dict:
        return dict(argument)
    if isinstance(argument, Iterator) or type(argument) is list:
        return list(map(reusable, argument))
    return tuple(map(reusable, argument)) if type(argument) is tuple else argument
