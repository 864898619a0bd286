"""Hinges: built-in penalties on a district in which a group's share falls short of a target."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from ..errors import InputError
from ..graph.model import Graph
from ..options import option
from ..reading.columns.shares import share_columns
from ..reading.columns.sums import in_formula


def share_of(group: Any, total: Any) -> Any:
    """Return `group` / `total`, or 0 where the total is 0. It takes arrays of NumPy or of JAX."""
    return group * (total != 0) / (total + (total == 0))


class Hinge(NamedTuple):
    """A penalty on each district of strength · √max(0, target − share).

    The share is the district's sum of `group` over its sum of `total`, or 0 if that is 0.

    Attributes:
        group: The column, or the sum of columns, that counts the group.
        total: The one that counts everyone.
        target: The share at which the penalty falls to 0. It is above 0, and at most 1.
        strength: The factor on the penalty. A negative one favours shares below the target.
    """

    group: str
    total: str
    target: float
    strength: float

    def share(self, sums: Mapping[str, Any]) -> Any:
        """Return the group's share.

        Args:
            sums: By the name of a column, its sum in one district, or an array of such sums.
        """
        return share_of(sums[self.group], sums[self.total])

    @property
    def ratio(self) -> str:
        """The share as text, as in BVAP/VAP."""
        return f"{in_formula(self.group)}/{in_formula(self.total)}"

    @property
    def formula(self) -> str:
        """The penalty as text, for a summary or a report."""
        return f"{self.strength:g} × √max(0, {self.target:g} − {self.ratio})"


class Hinges(tuple[Hinge, ...]):
    """A tuple of hinges. Called with a district's tallies, it returns their total penalty."""

    @property
    def columns(self) -> list[str]:
        """The names of the columns that the hinges read, with any repeats."""
        return [name for hinge in self for name in (hinge.group, hinge.total)]

    def __call__(self, sums: Mapping[str, Array]) -> Any:
        return sum(
            hinge.strength * jnp.sqrt(jnp.maximum(0, hinge.target - hinge.share(sums)))
            for hinge in self
        )


def as_float(given: Any) -> float:
    """Return the value as a float, or NaN if it is no number."""
    try:
        return float(given)
    except (TypeError, ValueError):
        return math.nan


def _hinge(graph: Graph, given: Sequence[Any]) -> Hinge:
    if isinstance(given, Hinge):  # One of another Problem's.
        given = (given.group, given.total), given.target, given.strength
    if isinstance(given, str) or len(given) != 3:
        raise InputError(f"a hinge has three parts, as in ('BVAP/VAP', 0.5, 10); not {given!r}")
    ratio, target, strength = given
    hinge = Hinge(
        *share_columns(graph, ratio, option("hinges")), as_float(target), as_float(strength)
    )
    if not 0 < hinge.target <= 1:
        raise InputError(
            f"a hinge's TARGET is a share above 0 and up to 1, such as 0.5 for 50%; not {target!r}"
        )
    if not abs(hinge.strength) <= 1e100:
        raise InputError(f"a hinge's STRENGTH must be a finite number such as 5, not {strength!r}")
    return hinge


def read_hinges(graph: Graph, given: Iterable[Sequence[Any]]) -> Hinges:
    """Check and return a user's hinges, each given as GROUP/TOTAL, a target and a strength."""
    return Hinges(_hinge(graph, triple) for triple in given)
