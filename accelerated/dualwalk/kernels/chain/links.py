"""A plan's links: the edges across which two districts can merge, and leave the plan valid.

Districts that a chain of shared counties connects are one *cluster*. Within a cluster the links are
the edges that lie inside a county, and between clusters they are all the edges.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from ..arrays import each, get, int32, loop
from ..clusters import alone, flattened, joined
from ..counties.regions import counties_of
from ..records import GraphTables
from .districts import Districts, edges_in_a_county, edges_of
from .pairs import Neighbours, Odds, Rows, all_neighbours, drawn_pair, empty_rows, renewed, summed


class Links(NamedTuple):
    """By district, the least of its cluster; and its links to greater districts."""

    neighbours: Neighbours
    cluster: Array
    rows: Rows


def _clusters(count: Array, neighbours: Neighbours, old: Array) -> Array:
    def meet(i: Array, cluster: Array) -> Array:
        one, other, border = neighbours.at(i)
        return each(edges_in_a_county(border) > 0, lambda _, own: joined(own, one, other), cluster)

    return flattened(count, each(neighbours.size, meet, alone(count, old)))


def _odds(cluster: Array) -> Odds:
    def links(one: Array, other: Array, border: Array) -> Array:
        are_apart = get(cluster, one) != get(cluster, other)
        return (one < other) * jnp.where(are_apart, edges_of(border), edges_in_a_county(border))

    return links


def _counted(districts: Districts, crosses: Array, old: Links) -> Links:
    neighbours = old.neighbours
    cluster = each(crosses, lambda _, own: _clusters(districts.size, neighbours, own), old.cluster)
    rows = summed(neighbours, districts.size, _odds(cluster), old.rows, both_ways=False)
    return Links(neighbours, cluster, rows)


def all_links(districts: Districts) -> Links:
    rows = empty_rows(districts)
    return _counted(districts, jnp.asarray(True), Links(all_neighbours(districts), rows.odds, rows))


def relinked(districts: Districts, pair: Array, crosses: Array, old: Links) -> Links:
    """After a pair is split anew. The clusters stand unless its link or cut `crosses` counties."""
    neighbours = renewed(districts, pair, old.neighbours)
    return _counted(districts, crosses, old._replace(neighbours=neighbours))


class _Seeking(NamedTuple):
    vertex: Array
    left: Array
    dart: Array


def drawn_link(
    graph: GraphTables, districts: Districts, links: Links, word: Array
) -> tuple[Array, Array]:
    """A pair, the lesser district first, and the dart of a link from that one to the other."""
    pair, rank = drawn_pair(districts, links.rows, _odds(links.cluster), word)
    is_within = edges_in_a_county(districts.border(pair[0], pair[1])) > 0

    def visit(now: _Seeking) -> _Seeking:
        crossing = get(counties_of(graph).crossing, now.vertex)
        first = jnp.where(is_within, get(graph.first, now.vertex), crossing)
        end = jnp.where(is_within, crossing, get(graph.first, now.vertex + 1))

        def look(j: Array, now: _Seeking) -> _Seeking:
            is_link = get(districts.plan, get(graph.head, first + j)) == pair[1]
            dart = jnp.where(now.left >= 0, get(graph.dart, first + j), now.dart)
            return _Seeking(now.vertex, now.left - is_link, dart)

        return each(end - first, look, now)._replace(vertex=get(districts.following, now.vertex))

    begun = _Seeking(get(districts.least, pair[0]), rank, int32(0))
    return pair, loop(lambda now: now.left >= 0, visit, begun).dart
