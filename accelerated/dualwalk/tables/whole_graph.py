"""Builds the tables of the whole graph, from which kernels cut out their pairs and regions."""

import numpy as np

from ..graph.model import Integers
from ..kernels.arrays import CHUNK
from ..kernels.records import Capacity, CountyTables, GraphTables, Members, WholeCounties
from .padding import capacity_for, dart_capacity, padded, scalar, weight_type

# Less would save nothing, and only add to the shapes that are compiled.
LEAST_CAPACITY = Capacity(2**14, 2**16)


def build_graph_tables(
    edges: Integers, weights: Integers, rotation: Integers | None
) -> GraphTables:
    """Build the tables: with a rotation for the dual method, or with None for the primal."""
    size, tails = len(weights), edges.ravel()
    darts = np.argsort(tails, kind="stable") if rotation is None else rotation
    first = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=size))])
    capacity, dart_room = capacity_for(size), dart_capacity(size, len(edges))
    return GraphTables(
        size=scalar(size),
        weight=padded(weights, capacity, weight_type(weights)),
        first=padded(first, capacity),
        dart=padded(darts, dart_room),
        head=padded(tails[darts ^ 1], dart_room),
    )


def _whole_counties(edges: Integers, county: Integers, graph: GraphTables) -> WholeCounties:
    order, sizes = np.argsort(county, kind="stable"), np.bincount(county)
    before, place = np.cumsum(sizes) - sizes, np.argsort(order)
    inner_edges = edges[(county[edges[:, 0]] == county[edges[:, 1]]) & (edges[:, 0] != edges[:, 1])]
    tails, heads = place[inner_edges.ravel()], inner_edges[:, ::-1].ravel()
    degree = np.bincount(tails, minlength=len(county))
    by_falling_degree = np.lexsort((-degree, county[order]))
    targets = (place - before[county])[heads[np.argsort(tails, kind="stable")]]
    first = np.concatenate([[0], np.cumsum(degree)])
    slots, capacity = first[[*before, len(county)]], len(graph.first)
    return WholeCounties(
        root=padded(by_falling_degree[before] - before, capacity),
        slots=padded(slots, capacity),
        first=padded(1 + first[:-1] - slots[county[order]], capacity + CHUNK),
        degree=padded(degree, capacity + CHUNK),
        target=padded(np.insert(targets, 0, 0), len(graph.dart) + CHUNK),
    )


def build_county_graph_tables(edges: Integers, weights: Integers, county: Integers) -> GraphTables:
    """Build the tables with `CountyTables`, given each vertex's county."""
    size, tails, heads = len(weights), edges.ravel(), edges[:, ::-1].ravel()
    kind = np.where(county[tails] == county[heads], heads == tails, 2 + (heads > tails))
    graph = build_graph_tables(edges, weights, np.argsort(4 * tails + kind, kind="stable"))
    ends = np.cumsum(np.bincount(4 * tails + kind, minlength=4 * size))
    capacity = len(graph.first)
    counties = CountyTables(
        county=padded(county, capacity),
        loops=padded(ends[::4], capacity),
        crossing=padded(ends[1::4], capacity),
        onward=padded(ends[2::4], capacity),
        tail=padded(tails, len(graph.dart)),
        before=padded(np.cumsum(np.bincount(county + 1)), capacity),
        whole=_whole_counties(edges, county, graph),
    )
    return graph._replace(counties=counties)


def member_table(graph: GraphTables, vertices: Integers) -> Members:
    return Members(scalar(len(vertices)), padded(vertices, len(graph.first)))


def capacity_within(edges: Integers, weights: Integers, weight: int) -> Capacity:
    """Return a capacity that holds any set of vertices that weighs no more than `weight`.

    A small one pays: its arrays are cleared at each call, and below 2¹⁶ darts its tables take half
    the memory.
    """
    size = int(np.searchsorted(np.cumsum(np.sort(weights)), weight, side="right"))
    degrees = np.sort(np.bincount(edges.ravel(), minlength=len(weights)))
    needed = capacity_for(size), capacity_for(int(degrees[::-1][:size].sum()) + 1)
    whole = capacity_for(len(weights)), dart_capacity(len(weights), len(edges))
    return Capacity(*map(min, whole, map(max, needed, LEAST_CAPACITY)))
