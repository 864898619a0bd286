"""A small state with counties, towns, a lower chamber and a plan of several seats."""

import json
from pathlib import Path

import networkx as nx

import dualwalk as dw

from ..support import county_network

READ = "state.json --population TOTPOP --quiet"


def network():
    """A 6x6 grid. Each of HOUSE's districts is two nodes of a row, and COUNTY's lines cross some.

    MULTI has districts of 6, 18 and 12 nodes.
    """
    state = county_network()
    for node, data in state.nodes(data=True):
        row, column = int(node[1]), int(node[2])
        data.update(COUNTY=f"c{column // 3}", TOWN=f"t{(row + 1) // 2}{column // 2}")
        data.update(HOUSE=f"h{row}{column // 2}", CORE="core" if row < 2 and column < 3 else "")
        data.update(MULTI="ABBBCC"[row], SIDES=column // 3, HOMES=int(row == column))
    return state


def save():
    Path("state.json").write_text(json.dumps(nx.adjacency_data(network())))


def read_json(path):
    return json.loads(Path(path).read_text())


GRAPH = dw.from_networkx(network(), "TOTPOP")
