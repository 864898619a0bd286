"""A claim, and what came of checking it."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias


class Finding(NamedTuple):
    """`evidence` says what was found, and on what."""

    holds: bool
    evidence: str


Claim: TypeAlias = tuple[str, Callable[[], Finding]]
