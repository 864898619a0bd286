"""Builds the tables of the whole graph, from which kernels cut out their pairs and regions."""

import numpy as np

from ..graph.model import Integers
from ..kernels.records import Capacity, CountyTables, GraphTables, Members, PartTables
from .padding import capacity_for, dart_capacity, padded, scalar, slot_type, weight_type

# Less would save nothing, and only add to the shapes that are compiled.
LEAST_CAPACITY = Capacity(2**14, 2**16)
LEAST_COUNTY_CAPACITY = 2**8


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


def county_capacity(size: int, nodes: int) -> int:
    """Return the array length for `size` counties, or for so many vertices of one."""
    return min(capacity_for(nodes), max(LEAST_COUNTY_CAPACITY, capacity_for(size)))


def _whole_counties(
    edges: Integers, county: Integers, graph: GraphTables
) -> tuple[Integers, PartTables]:
    """Return the first slot of each county, and the tables of sites of them all."""
    order, sizes = np.argsort(county, kind="stable"), np.bincount(county)
    before, place = np.cumsum(sizes) - sizes, np.argsort(order)
    inner_edges = edges[(county[edges[:, 0]] == county[edges[:, 1]]) & (edges[:, 0] != edges[:, 1])]
    tails, heads = place[inner_edges.ravel()], inner_edges[:, ::-1].ravel()
    degree = np.bincount(tails, minlength=len(county))
    by_falling_degree = np.lexsort((-degree, county[order]))
    targets = (place - before[county])[heads[np.argsort(tails, kind="stable")]]
    first, largest = np.cumsum(degree) - degree, county_capacity(int(sizes.max()), len(county))
    places, slots = len(graph.first) + largest, len(graph.dart)
    return first[before], PartTables(
        root=padded(by_falling_degree[before] - before, county_capacity(len(sizes), len(county))),
        first=padded(first, places, slot_type(slots)),
        degree=padded(degree, places, slot_type(slots)),
        target=padded(targets, slots, slot_type(2 * largest)),
    )


def build_county_graph_tables(edges: Integers, weights: Integers, county: Integers) -> GraphTables:
    """Build the tables with `CountyTables`, given each vertex's county."""
    size, tails, heads = len(weights), edges.ravel(), edges[:, ::-1].ravel()
    kind = np.where(county[tails] == county[heads], heads == tails, 2 + (heads > tails))
    graph = build_graph_tables(edges, weights, np.argsort(4 * tails + kind, kind="stable"))
    ends = np.cumsum(np.bincount(4 * tails + kind, minlength=4 * size))
    capacity, (slots, whole) = len(graph.first), _whole_counties(edges, county, graph)
    counties = CountyTables(
        county=padded(county, capacity),
        loops=padded(ends[::4], capacity),
        crossing=padded(ends[1::4], capacity),
        onward=padded(ends[2::4], capacity),
        tail=padded(tails, len(graph.dart)),
        before=padded(np.cumsum(np.bincount(county + 1)), len(whole.root)),
        slots=padded(slots, len(whole.root)),
        whole=whole,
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
