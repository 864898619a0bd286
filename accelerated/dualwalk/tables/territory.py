"""The table of the whole graph, from which kernels cut out their pairs and regions."""

import numpy as np

from ..graph.model import Integers
from ..kernels.records import Counties, Members, Territory
from .padding import capacity_for, dart_capacity, padded, scalar, weight_type


def territory_table(edges: Integers, weights: Integers, rotation: Integers | None) -> Territory:
    """With a rotation, for the dual method; without, for the primal."""
    size, tails = len(weights), edges.ravel()
    darts = np.argsort(tails, kind="stable") if rotation is None else rotation
    first = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=size))])
    capacity, room = capacity_for(size), dart_capacity(size, len(edges))
    return Territory(
        size=scalar(size),
        weight=padded(weights, capacity, weight_type(weights)),
        first=padded(first, capacity),
        dart=padded(darts, room),
        head=padded(tails[darts ^ 1], room),
    )


def county_table(edges: Integers, weights: Integers, county: Integers) -> Territory:
    size, tails, heads = len(weights), edges.ravel(), edges[:, ::-1].ravel()
    # Within the county, then across its line to a lesser vertex, then to a greater.
    kind = np.where(county[tails] == county[heads], 0, np.where(heads < tails, 1, 2))
    territory = territory_table(edges, weights, np.argsort(3 * tails + kind, kind="stable"))
    ends = np.cumsum(np.bincount(3 * tails + kind, minlength=3 * size))
    capacity = len(territory.first)
    counties = Counties(
        county=padded(county, capacity),
        crossing=padded(ends[::3], capacity),
        onward=padded(ends[1::3], capacity),
        tail=padded(tails, len(territory.dart)),
    )
    return territory._replace(counties=counties)


def member_table(territory: Territory, vertices: Integers) -> Members:
    return Members(scalar(len(vertices)), padded(vertices, len(territory.first)))
