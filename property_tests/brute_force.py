"""The standard that every engine is held to: draw the whole tree, and try every edge."""

import networkx as nx

from dualwalk_reference.chance import COUNT_TEST, CUT, SEAM_TEST
from dualwalk_reference.wilson import primal_edges, wilson


def as_networkx(graph, edges=None):
    network = nx.empty_graph(len(graph.weights), nx.MultiGraph)
    chosen = graph.edge_numbers if edges is None else edges
    network.add_edges_from((*graph.edges[edge], edge) for edge in chosen)
    return network


def whole_tree(sites, method, chance):
    return sorted(primal_edges(sites, method, wilson(sites, chance)))


def every_cut(graph, tree, window):
    """From each balanced edge, in order, to the part that it cuts off from vertex 0."""
    network, cuts = as_networkx(graph, tree), {}
    assert nx.is_tree(network)
    for edge in tree:
        network.remove_edge(*graph.edges[edge])
        near = nx.node_connected_component(network, 0)
        network.add_edge(*graph.edges[edge])
        weight = sum(graph.weights[vertex] for vertex in near)
        if window.low <= min(weight, sum(graph.weights) - weight) <= window.high:
            cuts[edge] = frozenset(graph.vertices) - near
    return cuts


def kept_part(graph, cuts, law, most_cuts, chance):
    """The part and its seam's length, or (None, 0)."""
    if not cuts or (law != "recom" and chance.at(COUNT_TEST).below(most_cuts) >= len(cuts)):
        return None, 0
    part = list(cuts.values())[chance.at(CUT).below(len(cuts))]
    seam = sum((u in part) != (v in part) for u, v in graph.edges)
    if law == "tree-weighted" and chance.at(SEAM_TEST).below(seam) != 0:
        return None, 0
    return part, seam
