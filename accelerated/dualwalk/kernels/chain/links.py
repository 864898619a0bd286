"""A plan's links: the edges across which two districts can merge, and leave the plan valid.

Districts that a chain of shared counties connects are one *cluster*. Within a cluster the links are
the edges that lie inside a county, and between clusters they are all the edges.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, loop, when
from ..clusters import flattened, singletons, union
from ..counties.regions import counties_of
from ..records import GraphTables
from .districts import Districts, edges_in_a_county, edges_of
from .pairs import (
    Neighbours,
    PairOdds,
    RowSums,
    all_neighbours,
    drawn_pair,
    empty_row_sums,
    sum_odds,
)


class Links(NamedTuple):
    """What it takes to count a plan's links and to draw one.

    Attributes:
        neighbours: The adjacent pairs of districts.
        cluster: By district, the least district of its cluster.
        rows: By district, its number of links to greater districts; and the total.
    """

    neighbours: Neighbours
    cluster: Array
    rows: RowSums


def _clusters(count: Array, neighbours: Neighbours, old: Array) -> Array:
    def join_pair(i: Array, cluster: Array) -> Array:
        one, other, border = neighbours.at(i)
        return when(edges_in_a_county(border) > 0, lambda old: union(old, one, other), cluster)

    return flattened(count, each(neighbours.size, join_pair, singletons(count, old)))


def link_counts(cluster: Array) -> PairOdds:
    """Weigh each pair, with the lesser district first, by its number of links."""

    def links(one: Array, other: Array, border: Array) -> Array:
        are_apart = get(cluster, one) != get(cluster, other)
        return (one < other) * jnp.where(are_apart, edges_of(border), edges_in_a_county(border))

    return links


def count_links(districts: Districts, crosses: Array, old: Links) -> Links:
    """Count the links afresh, from neighbours that are up to date.

    The clusters stand unless the last change's link or its cut `crosses` between counties.
    """
    neighbours = old.neighbours
    cluster = when(crosses, partial(_clusters, districts.size, neighbours), old.cluster)
    rows = sum_odds(neighbours, districts.size, link_counts(cluster), old.rows, both_ways=False)
    return Links(neighbours, cluster, rows)


def all_links(districts: Districts) -> Links:
    rows = empty_row_sums(districts)
    return count_links(
        districts, jnp.asarray(True), Links(all_neighbours(districts), rows.odds, rows)
    )


class _LinkScan(NamedTuple):
    vertex: Array
    left: Array
    dart: Array


def drawn_link(
    graph: GraphTables, districts: Districts, rows: RowSums, counts: PairOdds, word: Array
) -> tuple[Array, Array]:
    """Draw a link uniformly, from the pairs for which `counts` gives their number and not 0.

    `rows` sums those counts. Return the link's two districts, the lesser first, and its dart from
    that one to the other.
    """
    pair, rank = drawn_pair(districts, rows, counts, word)
    is_within = edges_in_a_county(districts.border(pair[0], pair[1])) > 0

    def visit(state: _LinkScan) -> _LinkScan:
        crossing = get(counties_of(graph).crossing, state.vertex)
        first = jnp.where(is_within, get(graph.first, state.vertex), crossing)
        end = jnp.where(is_within, crossing, get(graph.first, state.vertex + 1))

        def look(j: Array, state: _LinkScan) -> _LinkScan:
            is_link = get(districts.plan, get(graph.head, first + j)) == pair[1]
            dart = jnp.where(state.left >= 0, get(graph.dart, first + j), state.dart)
            return _LinkScan(state.vertex, state.left - is_link, dart)

        return each(end - first, look, state)._replace(
            vertex=get(districts.following, state.vertex)
        )

    initial = _LinkScan(get(districts.least, pair[0]), rank, int32(0))
    return pair, loop(lambda state: state.left >= 0, visit, initial).dart
