"""Small files for the tests of reading, and a user who does as a message says."""

import json
import re
import shutil
from pathlib import Path

import networkx as nx

import dualwalk as dw

GEOIDS = ["06001", "06003", "06005", "06007"]
QUICK = "--steps 1 --seed 1 --engine reference"


def saved(name, contents):
    Path(name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return name


def path_json(**columns):
    """A path whose ids are its row numbers, as GerryChain saves one."""
    columns = {"GEOID20": GEOIDS, "TOTPOP": [10] * 4, "CD": [1, 1, 2, 2], **columns}
    network = nx.path_graph(len(columns["TOTPOP"]))
    for name, values in columns.items():
        nx.set_node_attributes(network, dict(enumerate(values or ())), name)
    return saved("g.json", json.dumps(nx.adjacency_data(network)))


def square(x):
    return {"type": "Polygon", "coordinates": [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]]}


def strip_geojson(*extras):
    """Four squares in a row, and further pairs of properties and a geometry."""
    units = [
        ({"GEOID20": geoid, "TOTPOP": 10, "CD": 1 + x // 2}, square(x))
        for x, geoid in enumerate(GEOIDS)
    ]
    features = [
        {"type": "Feature", "properties": properties, "geometry": geometry}
        for properties, geometry in (*units, *extras)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def advised(message, flag):
    """The words of a message from a flag to the end of its line or clause."""
    return re.search(rf"{flag}[ =][^\n,;]*?(?= or |[\n,;]|$)", message)[0]


def quadrants(side=4):
    """A plan of a square grid in four square districts, which are numbered from 1."""
    return [1 + node // side * 2 // side * 2 + node % side * 2 // side for node in range(side**2)]


def grid_of(as_counts=(), **columns):
    """The 4×4 grid with these columns. Its population is POP, by default 100 in every unit."""
    network = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
    for name, values in {"POP": [100] * 16, "PLAN": quadrants(), **columns}.items():
        nx.set_node_attributes(network, dict(enumerate(values)), name)
    return dw.from_networkx(network, "POP", as_counts=as_counts)


ROWS, COLUMNS = [1 + node // 4 for node in range(16)], [1 + node % 4 for node in range(16)]
FEW_PLANS = ROWS, COLUMNS, quadrants()


def lines_of(name, plans):
    return saved(name, "".join(json.dumps(plan) + "\n" for plan in plans))


def stored_report(graph, plan="PLAN", plans=FEW_PLANS, **asked):
    """The JSON report against a few stored plans of the 4×4 grid, which needs no kernel."""
    return dw.judge(graph, plan, ensemble=lines_of("plans.jsonl", plans), **asked).to_dict()


def small_graph(name):
    """A grid with the columns POP, DEM, REP, PLAN and perhaps CTY."""
    return dw.read_graph(Path(__file__).with_name("small_graphs") / f"{name}.json", "POP")


def with_small_graph(name):
    """Copy a small graph to the working folder, and return the words that read it."""
    shutil.copy(Path(__file__).with_name("small_graphs") / f"{name}.json", "graph.json")
    return "graph.json --population POP"


def with_version_3():
    """Unpack what release 1.0.0 stored with seed 1, and return the words for its graph."""
    shutil.unpack_archive(Path(__file__).with_name("stored_version_3.zip"))
    return f"{with_small_graph('rounded_bounds')} --epsilon 0.2"
