"""Counts the ways to undo a stage, by which a child's weight is divided.

They are the links of its partial plan, or its ties. Each counts for φ: the probability that the
region which it would merge is the one to be divided.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import ceil_div, each, each_from, get, get_at, int32, int64, put_at, when
from ..clusters import flattened, singletons, union
from ..records import CountyIndex

BLOCK = 512  # Edges.


class Phi(NamedTuple):
    """φ for each merge of two regions of one partial plan, as fractions with one denominator.

    Attributes:
        sizes: By region, its number of districts.
        is_uniform: Whether a region is chosen uniformly, and not by its size less one.
        unfinished: The number of regions that are not yet districts.
        spare: The districts beyond each region's first, once two have been merged.
    """

    sizes: Array
    is_uniform: Array
    unfinished: Array
    spare: Array

    @property
    def _choices(self) -> list[Array]:
        """The unfinished regions that a merge leaves, if it takes in none of them, one or two."""
        return [jnp.maximum(int64(self.unfinished) + 1 - merged, 1) for merged in range(3)]

    @property
    def denominator(self) -> Array:
        none, one, two = self._choices
        return jnp.where(self.is_uniform, none * one * two, self.spare)

    def numerator(self, region: Array, other: Array) -> Array:
        (none, one, two), first, second = (
            self._choices,
            *(get(self.sizes, label) for label in (region, other)),
        )
        either = jnp.where((first > 1) & (second > 1), none * one, none * two)
        uniform = jnp.where(first + second > 2, either, one * two)
        return jnp.where(self.is_uniform, uniform, first + second - 1)


def phi_of(sizes: Array, regions: Array, districts: Array, is_uniform: Array) -> Phi:
    unfinished = each(regions, lambda region, so_far: so_far + (get(sizes, region) > 1), int32(0))
    return Phi(sizes, is_uniform, unfinished, districts - regions + 1)


class Seams(NamedTuple):
    """What a pass over a partial plan's cut edges finds.

    Attributes:
        cluster: By region, the least region of its cluster.
        listed: Scratch space, for the cut edges among a block of edges.
        ways_back: The sum, over the links, of the numerator of φ.
        cut_edges: The number of edges between regions. It is valid only at the last stage.
    """

    cluster: Array
    listed: Array
    ways_back: Array
    cut_edges: Array


def no_seams(regions: int) -> Seams:
    return Seams(jnp.zeros(regions, jnp.int32), jnp.zeros(BLOCK, jnp.int32), int64(0), int32(0))


def seams_of(
    county_index: CountyIndex,
    plan: Array,
    phi: Phi,
    regions: Array,
    is_split: Callable[[Array], Array],
    is_last: Array,
    old: Seams,
) -> Seams:
    """Find the clusters, ways back and cut edges of a plan with so many `regions`.

    Only counties for which `is_split` holds are searched inside. `old` is only scratch space.
    """

    def ends(edge: Array) -> tuple[Array, Array]:
        one, other = get_at(county_index.edges.tail, edge), get_at(county_index.edges.head, edge)
        return int32(get_at(plan, one)), int32(get_at(plan, other))

    def search_block(begin: Array, end: Array, block: Array, old: Seams) -> Seams:
        """List a block's cut edges first, since no processor can guess which they are."""

        def list_edge(edge: Array, listed: tuple[Array, Array]) -> tuple[Array, Array]:
            one, other = ends(edge)
            return listed[0] + (one != other), put_at(listed[1], listed[0], edge)

        def count(i: Array, seams: Seams) -> Seams:
            one, other = ends(get(seams.listed, i))
            are_apart = get(seams.cluster, one) != get(seams.cluster, other)
            return seams._replace(
                cluster=when(are_apart, lambda old: union(old, one, other), seams.cluster),
                ways_back=seams.ways_back + phi.numerator(one, other),
            )

        span = begin + block * BLOCK, jnp.minimum(begin + (block + 1) * BLOCK, end)
        size, listed = each_from(*span, list_edge, (int32(0), old.listed))
        return each(size, count, old._replace(listed=listed, cut_edges=old.cut_edges + size))

    def search_county(county: Array, old: Seams) -> Seams:
        begin, end = get(county_index.inner, county), get(county_index.inner, county + 1)
        blocks = ceil_div(end - begin, BLOCK) * is_split(county)
        return each(blocks, partial(search_block, begin, end), old)

    def count_between(edge: Array, seams: Seams) -> Seams:
        (one, other), cluster = ends(edge), seams.cluster
        ways = jnp.where(get(cluster, one) != get(cluster, other), phi.numerator(one, other), 0)
        return seams._replace(
            ways_back=seams.ways_back + ways, cut_edges=seams.cut_edges + (one != other)
        )

    initial = Seams(singletons(regions, old.cluster), old.listed, int64(0), int32(0))
    inner = each(county_index.counties, search_county, initial)
    cluster = flattened(regions, inner.cluster)
    has_clusters = each(regions, lambda region, so_far: so_far | get(cluster, region), int32(0)) > 0
    between = get(county_index.inner, county_index.counties), county_index.edges.size
    return when(
        has_clusters | is_last,
        partial(each_from, *between, count_between),
        inner._replace(cluster=cluster),
    )
