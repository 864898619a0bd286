"""Sites and their stacks of arrows.

A site is what a walk stands on: a face in the dual method, a vertex in the primal. It has an
endless stack of arrows, each pointing along one of its exits, and a walk that leaves uses up the
top one. By Wilson's cycle-popping theorem the stacks alone decide the tree, in whatever order the
walks start.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from attrs import field, frozen

from .converters import integers, rows
from .graph import Graph, darts_leaving, distances, head, tail
from .plane_graph import PlaneGraph, dual, face_depths, outer_face
from .splitmix import output

ROOT_CANDIDATES = 16

Stacks: TypeAlias = Callable[[int, int, int], int]
"""From (site, arrows already used there, number of exits) to the place of the next exit."""


@frozen
class Sites:
    """`graph` has a vertex for each site. The root is the one site of depth 0."""

    graph: Graph
    depths: tuple[int, ...] = field(converter=integers)
    exits: tuple[tuple[int, ...], ...] = field(converter=rows)

    @property
    def root(self) -> int:
        return self.depths.index(0)


def sites_by_depth(graph: Graph, darts: Sequence[Sequence[int]], depths: Sequence[int]) -> Sites:
    """Modification 1: a site's exits are its darts, less loops and steps to a greater depth."""

    def is_exit(dart: int) -> bool:
        site, neighbour = tail(graph, dart), head(graph, dart)
        return site != neighbour and depths[neighbour] <= depths[site]

    exits = [[dart for dart in site_darts if is_exit(dart)] for site_darts in darts]
    return Sites(graph, depths, exits)


def rooted_sites(graph: Graph, darts: Sequence[Sequence[int]], root: int) -> Sites:
    """Sites that all lie at one depth, below the root."""
    return sites_by_depth(graph, darts, [int(site != root) for site in graph.vertices])


def dual_sites(plane: PlaneGraph) -> Sites:
    return sites_by_depth(dual(plane), plane.faces, face_depths(plane))


def flat_dual_sites(plane: PlaneGraph) -> Sites:
    """The dual without Modification 1, for a graph used too briefly to repay finding blocks."""
    return rooted_sites(dual(plane), plane.faces, outer_face(plane))


def primal_sites(graph: Graph, root: int) -> Sites:
    return rooted_sites(graph, darts_leaving(graph, graph.edge_numbers), root)


def degrees(graph: Graph) -> tuple[int, ...]:
    """Loops do not count."""
    non_loops = (edge for edge, (u, v) in enumerate(graph.edges) if u != v)
    return tuple(map(len, darts_leaving(graph, non_loops)))


def highest_degree_vertex(graph: Graph) -> int:
    """The first vertex of the greatest degree: a fair root that costs nothing to find."""
    return max(graph.vertices, key=degrees(graph).__getitem__)


def central_vertex(graph: Graph) -> int:
    """A root that walks find soon: the most central among the vertices of the greatest degrees.

    Equal degrees are ranked by a hash, which spreads the candidates over a regular graph.
    """
    degree = degrees(graph)
    ranked = sorted(graph.vertices, key=lambda vertex: (-degree[vertex], output(0, vertex)))
    return min(
        ranked[:ROOT_CANDIDATES],
        key=lambda vertex: sum(distances(graph, graph.edge_numbers, vertex).values()),
    )
