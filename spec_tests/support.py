"""What many tests need: real graphs, the command, and a check of plans by networkx."""

import importlib
import json
import os
import sys
import time
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import dualwalk as dw

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("DUALWALK_DATA", ROOT.parent / "shared" / "data"))
COMMAND = [sys.executable, "-m", "dualwalk"]
# Only a test that is failing waits this long. It is far more than a busy machine needs.
TIMEOUT_SECONDS = 300
MARYLAND_ELECTIONS = [
    ("pre_16_dem_cli", "pre_16_rep_tru"),
    ("uss_16_dem_van", "uss_16_rep_sze"),
    ("uss_18_dem_car", "uss_18_rep_cam"),
    ("gov_18_dem_jea", "gov_18_rep_hog"),
    ("atg_18_dem_fro", "atg_18_rep_wol"),
    ("pre_20_dem_bid", "pre_20_rep_tru"),
]


def data_file(name):
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not in the folder of real graphs, which DUALWALK_DATA names")
    return DATA / name


@cache
def state(name):
    return dw.read_graph(data_file(f"{name}_vtd_2020.json"), "TOTPOP")


def assert_sound(graph, plans, districts, epsilon):
    """Every district of every plan is connected, and within epsilon of an equal share."""
    total = int(graph.weights.sum())
    assert len(plans) > 0
    for plan in map(np.asarray, plans):
        uncut = nx.empty_graph(len(graph.nodes))
        uncut.add_edges_from(
            graph.edges[plan[graph.edges[:, 0]] == plan[graph.edges[:, 1]]].tolist()
        )
        assert nx.number_connected_components(uncut) == len(set(plan.tolist())) == districts
        for label in set(plan.tolist()):
            assert (
                abs(int(graph.weights[plan == label].sum()) * districts - total) <= epsilon * total
            )


def as_newly_imported(monkeypatch, module):
    """Until the test ends, have a module remember nothing. Its public names keep their values."""
    before = dict(vars(module))
    for name, value in before.items():
        monkeypatch.setitem(vars(module), name, value)
    importlib.reload(module)
    vars(module).update({name: value for name, value in before.items() if name[0] != "_"})


def json_lines(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def wait_until(condition, process=None):
    """Wait for a condition that stays true once it is true. Fail if `process` ends first."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


def wait_for(name, process):
    """Wait until a process has made the file of that name."""
    wait_until(Path(name).exists, process)


def county_network(side=6):
    """A grid with ids as a census gives them, populations, votes, coordinates and a plan."""
    network = nx.grid_2d_graph(side, side)
    for (row, column), data in network.nodes(data=True):
        data.update(
            TOTPOP=1000 + (row * 7 + column * 13) % 50, DEM=100 + 30 * row, REP=250.5 - 9 * column
        )
        data.update(lon=column / 10, lat=40 + row / 10, CD=1 + 3 * row // side)
    return nx.relabel_nodes(network, lambda node: f"0{node[0]}{node[1]}")
