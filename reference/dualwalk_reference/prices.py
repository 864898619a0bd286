"""Prices on splits, by which a user makes the law avoid dividing towns and other places.

A place has one *split* for each district that touches it, after the first. Each split multiplies a
plan's weight by exp(−price). So this is a penalty on the places that a district touches, and a new
split of two districts changes only what those two pay. Unlike other penalties, it has a meaning for
a region that is still to be divided, and SMC charges each split as soon as a cut makes it.

A place may instead be charged once, if it is *divided*: if it has any split at all. And a price on
cut edges is one on places, since an edge is cut just when its two ends are split.

redist has constraints of these forms, on total splits, on splits and on removed edges.
"""

from collections.abc import Collection, Iterable
from fractions import Fraction
from math import exp, prod
from typing import TypeAlias

from attrs import field, frozen

from .converters import integer_set
from .counties import Plan
from .graph import Graph


@frozen
class Place:
    """Some vertices that should stay together, and the price of each split, or of the first."""

    vertices: frozenset[int] = field(converter=integer_set)
    price: float
    is_charged_once: bool = False


Places: TypeAlias = tuple[Place, ...]
"""A vertex may lie in any number of them."""


def as_places(places: Iterable[Place]) -> Places:
    return tuple(places)


def edges_as_places(graph: Graph, price: float) -> Places:
    """The places that put a price on each cut edge."""
    return tuple(Place(ends, price) for ends in graph.edges)


def splits(place: Place, plan: Plan, districts: Collection[int]) -> int:
    """The splits of a place among some districts: those of them that touch it, less one."""
    touching = {plan[vertex] for vertex in place.vertices}.intersection(districts)
    return max(0, len(touching) - 1)


def charges(place: Place, plan: Plan, districts: Collection[int]) -> int:
    """How many times a place's price is due for its splits among some districts.

    One that is charged once, and reaches beyond them, is divided whatever they do.
    """
    if not place.is_charged_once:
        return splits(place, plan, districts)
    lies_within = all(plan[vertex] in districts for vertex in place.vertices)
    return int(lies_within and splits(place, plan, districts) > 0)


def discount(places: Places, plan: Plan, districts: Collection[int]) -> Fraction:
    """The factor on a plan's weight for the splits among some of its districts.

    Each exp(−price) is rounded once, and the rest is exact.
    """
    factors = (Fraction(exp(-place.price)) ** charges(place, plan, districts) for place in places)
    return prod(factors, start=Fraction(1))
