"""Regions, which no district may cross. A frozen district is a region that makes one district."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from .counties import Counties
from .model import Graph, Integers, district_weights, pieces_of, read_only


@frozen(eq=False, slots=False)
class Regions:
    """Connected sets of nodes that make so many districts each, numbered by their first nodes.

    Attributes:
        of_node: Each node's region.
        names: What a message calls each.
        sizes: Each one's number of districts.
        is_frozen: Whether each is a frozen district, which is exempt from balance.
        source: The column of regions, or words for labels that were given directly; or None.
        freeze: Likewise the plan whose districts are frozen, and then their labels; or nothing.
    """

    of_node: Integers
    names: tuple[str, ...]
    sizes: tuple[int, ...]
    is_frozen: tuple[bool, ...]
    source: str | None
    freeze: tuple[str, ...]

    @cached_property
    def first_nodes(self) -> Integers:
        return np.unique(self.of_node, return_index=True)[1]


class FrozenDistrict(NamedTuple):
    """A frozen district's first node, and its weight."""

    node: int
    weight: int


def frozen_districts(graph: Graph, regions: Regions | None) -> tuple[FrozenDistrict, ...]:
    if regions is None:
        return ()
    columns = np.column_stack([regions.first_nodes, district_weights(graph, regions.of_node)])
    return tuple(map(FrozenDistrict._make, columns[np.array(regions.is_frozen)].tolist()))


def exempt_districts(
    frozen: Iterable[FrozenDistrict], plan: NDArray[np.integer], weights: NDArray[Any]
) -> list[int]:
    """Return a plan's districts that need not be balanced, given the `weights` of them all.

    Each stands in the place of a frozen district, and weighs the same.
    """
    return [int(plan[node]) for node, weight in frozen if weights[plan[node]] == weight]


def free_nodes(regions: Regions | None) -> NDArray[np.bool_] | bool:
    """Mark the nodes that are in no frozen district."""
    return ~np.array(regions.is_frozen)[regions.of_node] if regions else True


def within_regions(graph: Graph, regions: Regions) -> Graph:
    """Return a bare copy of the graph, without its edges between regions."""
    one, other = regions.of_node[graph.edges.T]
    edges = graph.edges[one == other]
    return Graph(range(len(graph.nodes)), edges, graph.weights, resolution=graph.resolution)


def counties_in_regions(graph: Graph, counties: Counties, regions: Regions) -> Counties:
    """Return the counties with each piece that a region has of one as a county of its own."""
    piece = pieces_of(graph, counties.of_node * len(regions.sizes) + regions.of_node)
    county = counties.of_node[np.unique(piece, return_index=True)[1]].tolist()
    return evolve(
        counties, of_node=read_only(piece), names=tuple(counties.names[at] for at in county)
    )
