"""A state of 36 unit squares, with regions, towns, a group, a plan, and GerryChain's lengths."""

import networkx as nx
import numpy as np

from ..support import county_network

STATED = "squares.json --population TOTPOP --epsilon 0.1"


def squares_network():
    network = county_network()
    for node, data in network.nodes(data=True):
        row, column = int(node[1]), int(node[2])
        data.update(area=1, boundary_perim=4 - network.degree(node), VAP=100, BVAP=90 - 15 * row)
        data.update(SIDE="north" if row < 4 else "south", TOWN=f"{row // 3}{column // 2}")
        data.update(CD=1 + row // 2 * 2 + column // 3, COUNTY=f"{(row + 1) // 3}{column // 3}")
    nx.set_edge_attributes(network, 1, "shared_perim")
    return network


def majority_districts(graph, plan):
    labels = np.unique(plan, return_inverse=True)[1]
    group, total = (np.bincount(labels, graph.columns[name]) for name in ("BVAP", "VAP"))
    return int((2 * group >= total).sum())
