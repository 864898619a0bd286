"""Find the weight inside a cycle of the dual from its perimeter alone (section 5.1.2).

The paper does it through a cycle basis. Send each vertex its weight from one source, along any
spanning tree. What flows into a set of vertices is then its weight, and only the darts that cross
its perimeter need to be read.
"""

from collections.abc import Iterable

from .centres import branch_weights
from .graph import Graph, edge_of, head, search_tree, subgraph, twin
from .plane_graph import darts_along


def flows(graph: Graph, source: int = 0) -> tuple[int, ...]:
    """For each dart, the weight that passes along it; negative against the flow.

    The flow goes out from `source`, along a breadth-first tree.
    """
    found_by = search_tree(graph, graph.edge_numbers, source)
    edges = [edge_of(dart) for dart in found_by.values()]
    beyond = branch_weights(subgraph(graph, graph.vertices, edges))
    flow = [0] * len(graph.darts)
    for tree_dart, dart in enumerate(darts_along(edges)):
        if found_by.get(head(graph, dart)) == dart:
            flow[dart], flow[twin(dart)] = beyond[tree_dart], -beyond[tree_dart]
    return tuple(flow)


def enclosed_weight(flow: tuple[int, ...], cycle: Iterable[int]) -> int:
    """The weight on the side of a simple dual cycle that does not hold the source."""
    return abs(sum(flow[dart] for dart in cycle))
