"""Counts the ways to undo a stage, by which a child's weight is divided.

They are the links of its partial plan, each counted by the seats that it would merge.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, each_from, get, int32, int64, loop
from ..clusters import flattened, singletons, union
from ..records import CountyIndex


class Seams(NamedTuple):
    """What a pass over a partial plan's cut edges finds.

    Attributes:
        cluster: By region, the least region of its cluster.
        ways_back: The sum, over the links, of one less than the seats of their two regions.
        cut_edges: The number of edges between regions. It is valid only at the last stage.
    """

    cluster: Array
    ways_back: Array
    cut_edges: Array


class _EdgeScan(NamedTuple):
    edge: Array
    seams: Seams


def seams_of(
    county_index: CountyIndex,
    plan: Array,
    seats: Array,
    regions: Array,
    is_split: Callable[[Array], Array],
    is_last: Array,
    scratch: Array,
) -> Seams:
    """Find the clusters, ways back and cut edges of a plan with so many `regions`.

    Only counties for which `is_split` holds are searched inside. The loops over many edges write
    nothing, which makes them several times faster.
    """

    def ends(edge: Array) -> tuple[Array, Array]:
        one, other = get(county_index.edges.tail, edge), get(county_index.edges.head, edge)
        return int32(get(plan, one)), int32(get(plan, other))

    def spare_seats(one: Array, other: Array) -> Array:
        return int64(get(seats, one) + get(seats, other) - 1)

    def count_within(county: Array, old: Seams) -> Seams:
        end = get(county_index.inner, county + 1)

        def next_cut(edge: Array) -> Array:
            return loop(
                lambda candidate: jnp.equal(*ends(candidate)) & (candidate < end),
                lambda candidate: candidate + 1,
                edge,
            )

        def count(state: _EdgeScan) -> _EdgeScan:
            regions_at_ends, (cluster, ways, cut_edges) = ends(state.edge), state.seams
            seams = Seams(
                union(cluster, *regions_at_ends),
                ways + spare_seats(*regions_at_ends),
                cut_edges + 1,
            )
            return _EdgeScan(next_cut(state.edge + 1), seams)

        first = next_cut(jnp.where(is_split(county), get(county_index.inner, county), end))
        return loop(lambda state: state.edge < end, count, _EdgeScan(first, old)).seams

    inner = each(
        county_index.counties, count_within, Seams(singletons(regions, scratch), int64(0), int32(0))
    )
    cluster = flattened(regions, inner.cluster)

    def count_between(edge: Array, state: Seams) -> Seams:
        one, other = ends(edge)
        ways = jnp.where(get(cluster, one) != get(cluster, other), spare_seats(one, other), 0)
        return Seams(state.cluster, state.ways_back + ways, state.cut_edges + (one != other))

    has_clusters = each(regions, lambda region, so_far: so_far | get(cluster, region), int32(0)) > 0
    first = jnp.where(
        has_clusters | is_last,
        get(county_index.inner, county_index.counties),
        county_index.edges.size,
    )
    counted = each_from(
        first, county_index.edges.size, count_between, inner._replace(cluster=int32(0))
    )
    return counted._replace(cluster=cluster)
