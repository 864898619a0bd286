"""Vertex-weighted multigraphs, and the searches and subgraphs that everything else uses.

Vertices and edges are numbered from 0. Edge `e` has two darts: `2e` runs from its first end to its
second, and `2e + 1` runs back. Loops and parallel edges are allowed.
"""

from collections.abc import Collection, Iterable
from itertools import chain

from attrs import field, frozen

from .converters import integers, pairs


def require_below(count: int, numbers: Iterable[int], what: str) -> None:
    """Raise ValueError unless all the numbers are in `range(count)`. `what` names them in it."""
    if (listed := list(numbers)) and not (min(listed) >= 0 and max(listed) < count):
        raise ValueError(f"{what} must be numbered from 0 to {count - 1}")


@frozen
class Graph:
    """An undirected graph with weighted vertices. Loops and parallel edges are allowed.

    Attributes:
        weights: For each vertex, a whole number that is not negative, such as its population.
        edges: For each edge, its two ends. Vertices and edges are numbered from 0.

    Raises:
        TypeError: If a weight or an end is not a whole number.
        ValueError: If a weight is negative, or an end is not a vertex.
    """

    weights: tuple[int, ...] = field(converter=integers)
    edges: tuple[tuple[int, int], ...] = field(converter=pairs)

    def __attrs_post_init__(self) -> None:
        if min(self.weights, default=0) < 0:
            raise ValueError("weights must not be negative")
        require_below(len(self.weights), chain.from_iterable(self.edges), "the ends of edges")

    @property
    def vertices(self) -> range:
        """The numbers of the vertices."""
        return range(len(self.weights))

    @property
    def edge_numbers(self) -> range:
        """The numbers of the edges, which are their places in `edges`."""
        return range(len(self.edges))

    @property
    def darts(self) -> range:
        """The numbers of the darts. Dart 2e leaves the first end of edge e, 2e + 1 the second."""
        return range(2 * len(self.edges))


def twin(dart: int) -> int:
    """The dart along the same edge in the other direction."""
    return dart ^ 1


def edge_of(dart: int) -> int:
    return dart // 2


def darts_of(edge: int) -> tuple[int, int]:
    return 2 * edge, 2 * edge + 1


def tail(graph: Graph, dart: int) -> int:
    """The vertex that a dart leaves."""
    return graph.edges[dart // 2][dart % 2]


def head(graph: Graph, dart: int) -> int:
    """The vertex that a dart enters."""
    return graph.edges[dart // 2][1 - dart % 2]


def weight_of(graph: Graph, vertices: Iterable[int]) -> int:
    return sum(graph.weights[vertex] for vertex in vertices)


def darts_leaving(graph: Graph, edges: Iterable[int]) -> tuple[tuple[int, ...], ...]:
    """For each vertex, its darts along the given edges, in increasing order."""
    leaving: list[list[int]] = [[] for _ in graph.vertices]
    for edge in sorted(edges):
        for dart in darts_of(edge):
            leaving[tail(graph, dart)].append(dart)
    return tuple(map(tuple, leaving))


def search_tree(graph: Graph, edges: Iterable[int], start: int) -> dict[int, int]:
    """Search breadth first; map each other vertex reached, in order, to the dart that found it."""
    leaving = darts_leaving(graph, edges)
    found_by: dict[int, int] = {}
    queue = [start]
    for vertex in queue:
        for dart in leaving[vertex]:
            neighbour = head(graph, dart)
            if neighbour != start and neighbour not in found_by:
                found_by[neighbour] = dart
                queue.append(neighbour)
    return found_by


def distances(graph: Graph, edges: Iterable[int], start: int) -> dict[int, int]:
    """The number of edges from `start` to each vertex that it reaches."""
    distance = {start: 0}
    for vertex, dart in search_tree(graph, edges, start).items():
        distance[vertex] = distance[tail(graph, dart)] + 1
    return distance


def components(
    graph: Graph, vertices: Collection[int], edges: Iterable[int]
) -> tuple[frozenset[int], ...]:
    """The connected pieces of a subgraph, in the order of their least vertices."""
    piece_of = {vertex: [vertex] for vertex in vertices}
    for edge in edges:
        u, v = graph.edges[edge]
        if piece_of[u] is not piece_of[v]:
            smaller, larger = sorted((piece_of[u], piece_of[v]), key=len)
            larger.extend(smaller)
            piece_of.update(dict.fromkeys(smaller, larger))
    pieces = (frozenset(piece) for vertex, piece in piece_of.items() if piece[0] == vertex)
    return tuple(sorted(pieces, key=min))


def edges_within(graph: Graph, vertices: Collection[int]) -> tuple[int, ...]:
    """The edges with both ends among the vertices, in increasing order."""
    return tuple(e for e, (u, v) in enumerate(graph.edges) if u in vertices and v in vertices)


def edges_leaving(graph: Graph, vertices: Collection[int]) -> tuple[int, ...]:
    """The seam of a set of vertices: the edges with just one end in it."""
    return tuple(e for e, (u, v) in enumerate(graph.edges) if (u in vertices) != (v in vertices))


def subgraph(graph: Graph, vertices: Collection[int], edges: Collection[int]) -> Graph:
    """Keep some vertices and edges, renumbering both in their old order."""
    number = {vertex: new for new, vertex in enumerate(sorted(vertices))}
    ends = (graph.edges[edge] for edge in sorted(edges))
    return Graph(
        weights=tuple(graph.weights[vertex] for vertex in number),
        edges=tuple((number[u], number[v]) for u, v in ends),
    )
