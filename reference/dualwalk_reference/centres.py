"""Find the centres of a vertex-weighted tree (Lemmas 4.3 and 4.17).

A q-centre is an edge or vertex whose removal leaves subtrees of weight at most W/2 + q, where W is
the total. That bound is the `limit` here. A centre is a 0-centre, with limit W // 2.
"""

from .graph import Graph, darts_leaving, darts_of, search_tree, tail, twin


def branch_weights(tree: Graph) -> dict[int, int]:
    """For each dart, the weight of the subtree that it leads into."""
    total, below = sum(tree.weights), list(tree.weights)
    beyond, found_by = {}, search_tree(tree, tree.edge_numbers, 0)
    if not len(found_by) == len(tree.edges) == len(tree.vertices) - 1:
        raise ValueError("this graph is not a tree; a region tree's is its `shape`")
    for vertex, dart in reversed(found_by.items()):
        below[tail(tree, dart)] += below[vertex]
        beyond[dart], beyond[twin(dart)] = below[vertex], total - below[vertex]
    return beyond


def edge_centres(tree: Graph, limit: int) -> tuple[int, ...]:
    """The edge q-centres of a tree: the edges with at most `limit` on each side.

    Args:
        tree: A graph that is a tree, such as a region tree's `shape`.
        limit: The most that a side may weigh: W/2 + q, rounded down.

    Returns:
        Their numbers in `tree`, in increasing order.

    Raises:
        ValueError: If the graph is not a tree.
    """
    beyond = branch_weights(tree)
    return tuple(
        edge for edge in tree.edge_numbers if all(beyond[dart] <= limit for dart in darts_of(edge))
    )


def vertex_centres(tree: Graph, limit: int) -> tuple[int, ...]:
    """The vertex q-centres of a tree: the vertices with at most `limit` in each branch.

    Args:
        tree: A graph that is a tree, such as a region tree's `shape`.
        limit: The most that a branch may weigh: W/2 + q, rounded down.

    Returns:
        Their numbers in `tree`, in increasing order.

    Raises:
        ValueError: If the graph is not a tree.
    """
    beyond = branch_weights(tree)
    return tuple(
        vertex
        for vertex, darts in enumerate(darts_leaving(tree, tree.edge_numbers))
        if all(beyond[dart] <= limit for dart in darts)
    )
