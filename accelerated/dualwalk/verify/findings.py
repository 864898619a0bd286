"""The types of a claim, which is a sentence with a function that checks it, and of its result."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias


class Finding(NamedTuple):
    """Whether a claim holds, and `evidence`: a phrase that says what was found, and on what."""

    holds: bool
    evidence: str


Claim: TypeAlias = tuple[str, Callable[[], Finding]]
