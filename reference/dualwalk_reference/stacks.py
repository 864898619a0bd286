"""The sites that a random walk moves between, and the stacks of arrows that direct it.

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

ROOT_CANDIDATES = 16  # How many vertices `central_vertex` compares.

Stacks: TypeAlias = Callable[[int, int, int], int]
"""From (site, arrows already used there, number of exits) to the place of the next exit."""


@frozen
class Sites:
    """The graph on which walks move, and the ways out of each site.

    Attributes:
        graph: A vertex for each site. It is H* in the dual method, and H in the primal.
        depths: For each site, its depth. A walk never steps to a greater depth, and stops at a
            lesser. With Modification 1, it is the number of faces that surround this one.
        exits: For each site, the darts by which a walk may leave it.
    """

    graph: Graph
    depths: tuple[int, ...] = field(converter=integers)
    exits: tuple[tuple[int, ...], ...] = field(converter=rows)

    @property
    def root(self) -> int:
        """The site at which the tree is rooted: the only one of depth 0."""
        return self.depths.index(0)


def sites_by_depth(graph: Graph, darts: Sequence[Sequence[int]], depths: Sequence[int]) -> Sites:
    """Make sites whose exits are their `darts`, less loops and steps to a greater depth.

    Leaving out those steps is Modification 1.
    """

    def is_exit(dart: int) -> bool:
        site, neighbour = tail(graph, dart), head(graph, dart)
        return site != neighbour and depths[neighbour] <= depths[site]

    exits = [[dart for dart in site_darts if is_exit(dart)] for site_darts in darts]
    return Sites(graph, depths, exits)


def rooted_sites(graph: Graph, darts: Sequence[Sequence[int]], root: int) -> Sites:
    """Sites that all lie at one depth, below the root."""
    return sites_by_depth(graph, darts, [int(site != root) for site in graph.vertices])


def dual_sites(plane: PlaneGraph) -> Sites:
    """The faces as sites, rooted at the outer face, with Modification 1."""
    return sites_by_depth(dual(plane), plane.faces, face_depths(plane))


def flat_dual_sites(plane: PlaneGraph) -> Sites:
    """The faces as sites without Modification 1.

    It is for a graph that is used too briefly to repay finding its blocks.
    """
    return rooted_sites(dual(plane), plane.faces, outer_face(plane))


def primal_sites(graph: Graph, root: int) -> Sites:
    """The vertices as sites."""
    return rooted_sites(graph, darts_leaving(graph, graph.edge_numbers), root)


def degrees(graph: Graph) -> tuple[int, ...]:
    """For each vertex, its number of edges that are not loops."""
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
