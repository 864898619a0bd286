"""Blocks: the 2-connected components of a graph.

Two edges share a block when a simple cycle passes through both. A bridge is a block of one edge.
Loops lie in no block.
"""

from collections.abc import Collection, Iterable

from .graph import Graph, components, edge_of, search_tree, tail


def ends_of(graph: Graph, edges: Iterable[int]) -> frozenset[int]:
    return frozenset(end for edge in edges for end in graph.edges[edge])


def blocks(graph: Graph, edges: Collection[int], start: int) -> tuple[frozenset[int], ...]:
    """The blocks, as sets of edges, of a connected subgraph that holds `start`.

    Each edge outside a spanning tree closes one cycle with it. Such cycles that share an edge lie
    in one block, and that relation alone is enough to join up every block.
    """
    found_by = search_tree(graph, edges, start)
    order = {vertex: place for place, vertex in enumerate((start, *found_by))}
    on_one_cycle = []
    for edge in edges:
        near, far = sorted(graph.edges[edge], key=order.__getitem__)
        while near != far:
            on_one_cycle.append((edge, edge_of(found_by[far])))
            near, far = sorted((near, tail(graph, found_by[far])), key=order.__getitem__)
    relation = Graph(weights=(), edges=tuple(on_one_cycle))
    return components(relation, ends_of(relation, relation.edge_numbers), relation.edge_numbers)


def bridges(graph: Graph, edges: Collection[int], start: int) -> frozenset[int]:
    """The edges whose removal would disconnect the subgraph."""
    return frozenset(min(block) for block in blocks(graph, edges, start) if len(block) == 1)
