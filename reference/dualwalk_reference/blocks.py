"""Find the blocks of a graph, which are its 2-connected components, and its bridges.

Two edges share a block when a simple cycle passes through both. A bridge is a block of one edge.
Loops lie in no block.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable

from .graph import Graph


def ends_of(graph: Graph, edges: Iterable[int]) -> frozenset[int]:
    """The vertices that are an end of any of these edges."""
    return frozenset(end for edge in edges for end in graph.edges[edge])


def depth_first(ends: Iterable[tuple[int, int]], start: int) -> dict[int, int]:
    """Search depth first, and map each vertex, in the order found, to its parent.

    `ends` has the two ends of each edge. The start is its own parent.
    """
    neighbours = defaultdict(list)
    for u, v in ends:
        neighbours[u].append((v, u))
        neighbours[v].append((u, v))
    parents: dict[int, int] = {}
    stack = [(start, start)]
    while stack:
        vertex, parent = stack.pop()
        if vertex not in parents:
            parents[vertex] = parent
            stack += neighbours[vertex]
    return parents


def blocks(graph: Graph, edges: Collection[int], start: int) -> tuple[frozenset[int], ...]:
    """The blocks, as sets of edges, of a connected subgraph that holds `start`.

    This is Hopcroft and Tarjan's method. Every edge joins a vertex to one of its ancestors in a
    depth-first tree, and a vertex opens a new block if no edge from below it passes its parent.
    """
    ends = {edge: graph.edges[edge] for edge in sorted(edges)}
    parents = depth_first(ends.values(), start)
    order = {vertex: place for place, vertex in enumerate(parents)}
    if any(end not in order for end, _ in ends.values()):
        raise ValueError("the edges that are left do not connect the graph")
    # Each edge but the loops, as its lower end and then the ancestor that it goes up to.
    upward = {e: (u, v) if order[u] > order[v] else (v, u) for e, (u, v) in ends.items() if u != v}
    lowpoint = dict(order)
    for vertex, ancestor in upward.values():
        lowpoint[vertex] = min(lowpoint[vertex], order[ancestor])
    for vertex, parent in reversed(parents.items()):
        lowpoint[parent] = min(lowpoint[parent], lowpoint[vertex])
    opener: dict[int, int] = {}  # The vertex that opened the block of the edge to each parent.
    for vertex, parent in parents.items():
        opener[vertex] = vertex if lowpoint[vertex] >= order[parent] else opener[parent]
    block_edges = defaultdict(list)
    for edge, (vertex, _) in upward.items():
        block_edges[opener[vertex]].append(edge)
    return tuple(map(frozenset, block_edges.values()))


def bridges(graph: Graph, edges: Collection[int], start: int) -> frozenset[int]:
    """The edges whose removal would disconnect the subgraph."""
    return frozenset(min(block) for block in blocks(graph, edges, start) if len(block) == 1)
