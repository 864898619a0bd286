"""One attempt to split a graph, by either method: find a tree's cuts, and perhaps accept one."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import int32, when
from ..cuts import chosen_rank, passes_count_test, passes_seam_test
from ..randomness import Arrows
from ..records import CutRule, DualTables, Tables
from . import dual, primal
from .sides import seam_length

Search = dual.DualSearch | primal.PrimalSearch


class Sample(NamedTuple):
    """An attempt's split: the length of its `seam`, or 0 if rejected, and each vertex's side.

    The sides are valid only while the seam is not 0. Either side may have the label 0.
    """

    seam: Array
    sides: Array


def empty_search(tables: Tables, for_card: bool = False) -> Search:
    return (
        dual.empty_search(tables)
        if isinstance(tables, DualTables)
        else primal.empty_search(tables, for_card)
    )


def empty_sample(tables: Tables) -> Sample:
    return Sample(int32(0), jnp.zeros(tables.capacity, jnp.uint8))


def search(tables: Tables, rule: CutRule, arrows: Arrows, origin: Array, old: Search) -> Search:
    """Find the cuts of one random tree, by the method that the tables are for.

    `old` is only scratch space.
    """
    if isinstance(tables, DualTables):
        assert isinstance(old, dual.DualSearch)
        return dual.search(tables, rule, arrows, origin, old)
    assert isinstance(old, primal.PrimalSearch)
    return primal.search(tables, rule, arrows, origin, old)


def _sides_of(tables: Tables, arrows: Arrows, found: Search, rank: Array, old: Array) -> Array:
    if isinstance(tables, DualTables):
        assert isinstance(found, dual.DualSearch)
        return dual.sides_of(tables, arrows, found, rank, old)
    assert isinstance(found, primal.PrimalSearch)
    return primal.sides_of(tables, arrows, found, rank, old)


def sample(
    tables: Tables, rule: CutRule, arrows: Arrows, key: Array, found: Search, old: Sample
) -> Sample:
    """Choose one of the cuts that were found, and accept or reject it under the rule."""

    def cut(old: Sample) -> Sample:
        sides = _sides_of(tables, arrows, found, chosen_rank(key, found.cuts), old.sides)
        seam = seam_length(tables.edges, sides)
        return Sample(jnp.where(passes_seam_test(rule, key, seam), seam, 0), sides)

    return when(passes_count_test(rule, key, found.cuts), cut, old._replace(seam=int32(0)))
