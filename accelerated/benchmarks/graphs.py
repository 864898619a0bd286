"""The graphs that are timed: grids by name, and states from a folder of real graphs."""

import json
import os
from pathlib import Path

import networkx as nx
import numpy as np
from attrs import evolve
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

import dualwalk as dw
from dualwalk.graph.model import adjacency

SHARED = Path(__file__).parents[3] / "shared"
DATA = Path(os.environ.get("DUALWALK_DATA", SHARED / "data"))
YARDSTICK = Path(os.environ.get("DUALWALK_YARDSTICK", SHARED / "tools" / "yardstick.py"))
CUDA_YARDSTICK = Path(os.environ.get("DUALWALK_CUDA_YARDSTICK", SHARED / "tools" / "flat.cu"))
STATES = {"NC": DATA / "nc_vtd_2020.json", "PA": DATA / "pa_vtd_2020.json"}


def is_available(name: str) -> bool:
    return name not in STATES or STATES[name].exists()


def file_of(state: str) -> Path:
    return DATA / "states" / f"{state}.json"


def state_problem(state: str, law: str = "tree-weighted") -> dw.Problem:
    """A state's plans for Congress, with counties kept whole."""
    graph = dw.read_graph(file_of(state), "TOTPOP")
    districts = len(set(graph.columns["SEED"]))
    return dw.Problem(graph, districts, epsilon=0.005, counties="county", law=law)


def epsilon_for(name: str) -> float:
    return 0.01 if name in STATES else 0.0


def method_for(name: str) -> str:
    return "primal" if name == "PA" else "dual"


def shape_of(name: str) -> tuple[int, int]:
    rows, columns = map(int, name.split("x"))
    return rows, columns


def dualwalk_graph(name: str) -> dw.Graph:
    return dw.read_graph(STATES[name], "TOTPOP") if name in STATES else dw.grid(*shape_of(name))


def squares(name: str, side: int) -> np.ndarray:
    """A label for each square of a grid."""
    rows, columns = np.indices(shape_of(name)) // side
    return (rows * (columns.max() + 1) + columns).ravel()


def with_towns(graph: dw.Graph) -> dw.Graph:
    """Add a column of towns that cover the graph: each is what lies nearest one node in eight."""
    nodes = len(graph.nodes)
    centres = np.random.default_rng(0).choice(nodes, nodes // 8, replace=False)
    town = dijkstra(
        adjacency(nodes, graph.edges), indices=centres, min_only=True, return_predecessors=True
    )[2]
    return evolve(graph, columns={**graph.columns, "town": town.tolist()})


def network(name: str) -> nx.Graph:
    if name in STATES:
        return nx.adjacency_graph(json.loads(STATES[name].read_text()))
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(*shape_of(name)))
    nx.set_node_attributes(grid, 1, "TOTPOP")
    return grid


def write_triangulation(path: Path, size: int) -> None:
    """Delaunay's, on random points, as a bare list of edges in no helpful order."""
    triangles = Delaunay(np.random.default_rng(0).random((size, 2))).simplices
    sides = np.concatenate([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])
    np.savetxt(path, np.unique(np.sort(sides, axis=1), axis=0), "%d")
