"""Stored ensembles are read back: ours, the first release's, and other tools'."""

import gzip
import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from binary_ensemble import BenEncoder
from binary_ensemble.codec import encode_ben_to_xben

import dualwalk as dw

from ..support import county_network, json_lines
from .inputs import saved

STORED = Path(__file__).parent / "stored_version_1"
FORMATS = ("jsonl", "ben", "npz", "csv")
PLANS = [[1, 1, 2, 2], [1, 2, 1, 2], [1, 2, 1, 2]]
LINES = "".join(json.dumps({"assignment": plan}) + "\n" for plan in PLANS)


def listed(path, graph):
    return [plan.tolist() for plan in dw.read_ensemble(path, graph)]


@pytest.mark.parametrize("ending", FORMATS)
@pytest.mark.parametrize("labels", [(1, 2, 3), ("north", "=mid", "01")])
def test_a_chain_comes_back_with_its_labels_in_any_order_of_the_nodes(command, ending, labels):
    network = county_network()
    for _, data in network.nodes(data=True):
        data["CD"] = labels[data["CD"] - 1]
    saved("g.json", json.dumps(nx.adjacency_data(network)))
    command(
        "chain g.json --population TOTPOP --start CD --epsilon 0.1 --steps 12 --seed 1 "
        f"--engine reference --out p.{ending}"
    )
    graph = dw.from_networkx(network, "TOTPOP")
    steps = dw.chain(graph, "CD", 12, epsilon=0.1, seed=1, engine="reference")
    plans = [step.assignment.tolist() for step in steps]
    assert listed(f"p.{ending}", graph) == plans
    backwards = nx.Graph()
    backwards.add_nodes_from(reversed(list(network.nodes(data=True))))
    backwards.add_edges_from(network.edges)
    assert listed(f"p.{ending}", dw.from_networkx(backwards, "TOTPOP")) == [
        plan[::-1] for plan in plans
    ]


@pytest.mark.parametrize("ending", FORMATS)
def test_weights_come_back_from_every_format(command, ending):
    settings = "--districts 3 --particles 9 --epsilon 0.3 --seed 1 --engine reference"
    command(f"smc grid:3x4 {settings} --out p.{ending}")
    drawn = dw.smc(graph := dw.grid(3, 4), 3, 9, epsilon=0.3, seed=1, engine="reference")
    ensemble = dw.read_ensemble(f"p.{ending}", graph)
    plans, weights = zip(*ensemble.with_weights(), strict=True)
    assert ensemble.is_weighted
    assert ensemble.record["command"] == "smc"
    assert np.array_equal(plans, drawn.assignments)
    assert list(weights) == drawn.weights.tolist()
    if ending in ("ben", "csv"):
        Path(f"p.{ending}.stats.csv").unlink()
        with pytest.raises(dw.InputError, match=rf"weights.* p\.{ending}\.stats\.csv.* missing"):
            dw.read_ensemble(f"p.{ending}", graph)


def test_the_first_releases_files_are_read(command):
    shutil.copytree(STORED, "old")
    record = json.loads(Path("old/stored.ben.run.json").read_text())
    saved("g.json", json.dumps({node: [] for node in map(str, record["graph"]["nodes"])}))
    plans = listed("old/stored.ben", dw.read_graph("g.json", unit_weights=True))
    saved_plan = json.loads(Path("old/stored.ben.checkpoint.json").read_text())
    assert len(plans) == saved_plan["steps"]
    assert plans[-1] == [
        record["settings"]["districts"][district] for district in saved_plan["plan"]
    ]


@pytest.mark.parametrize(
    ("name", "contents"),
    [
        ("p.jsonl", LINES),
        ("p.jsonl", "\ufeff" + LINES.replace("\n", "\r\n\r\n")),
        ("p.jsonl", LINES.encode("utf-16")),
        ("p.jsonl.gz", gzip.compress(LINES.encode())),
        ("p.ndjson", "\n".join(map(json.dumps, PLANS))),
        ("p.jsonl", "\n".join(json.dumps(list(map(float, plan))) for plan in PLANS)),
        (
            "p.jsonl",
            "\n".join(
                json.dumps(
                    {"assignment": {node: plan[node] for node in np.roll(range(4), turn).tolist()}}
                )
                for turn, plan in enumerate(PLANS)
            ),
        ),
        ("p.jsonl", '{"assignment":{"3":2,"2":2,"1":1,"0":1}}\n' + LINES.partition("\n")[2]),
    ],
    ids=["plain", "windows", "utf-16", "gzip", "bare", "floats", "by id", "mixed"],
)
def test_other_tools_json_lines_are_read(folder, name, contents):
    assert listed(saved(name, contents), dw.grid(2, 2)) == PLANS


@pytest.mark.filterwarnings("ignore:XBEN may take")
@pytest.mark.parametrize("variant", ["standard", "mkv_chain", "twodelta"])
def test_every_variant_of_ben_is_read(folder, variant):
    with BenEncoder("p.ben", variant=variant) as encoder:
        for plan in PLANS:
            encoder.write(plan)
    encode_ben_to_xben("p.ben", "p.xben")
    assert listed("p.ben", dw.grid(2, 2)) == listed("p.xben", dw.grid(2, 2)) == PLANS


def test_plans_come_before_the_rest_of_the_file_is_read(folder):
    ensemble = dw.read_ensemble(saved("p.jsonl", LINES + '{"assignment":[1,'), dw.grid(2, 2))
    assert [next(ensemble).tolist() for _ in PLANS] == PLANS
    with pytest.raises(dw.InputError, match=r"line 4.* JSON.* killed"):
        next(ensemble)


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("p.jsonl", "", "holds no plans"),
        ("p.jsonl", "[1,2,2]", "line 1.* 3 labels.* 4 nodes"),
        ("p.jsonl", '{"assignment":{}}', "line 1.* no plan"),
        ("p.jsonl", '{"assignment":{"0":1,"1":1,"2":2,"3":2}}\n[1,2]', "line 2.* 2 labels"),
        ("p.jsonl", '{"meta":{}}', "line 1.* no plan"),
        ("p.jsonl", "[1,2,null,2]", "line 1.* no district.*: 2"),
        ("p.jsonl", "[1,2,[1],2]", "line 1.* list.* one label"),
        ("p.jsonl", '{"assignment":{"0":1,"1":1,"2":2}}', "3"),
        ("p.jsonl", '{"assignment":[1,1,2,2],"weight":-1}', "line 1.* weight.* -1"),
        ("p.jsonl", '{"assignment":[1,1,2,2],"weight":1}\n' + LINES, "line 2.* weight.* None"),
        ("p.jsonl", LINES + '{"assignment":[1,1,2,2],"weight":1}', "line 4.* weight.* first plan"),
        ("p.jsonl", b"\xe9\xe9", "not text in UTF-8"),
        ("p.ben", "not this", "as BEN"),
        ("p.npz", "not this", "as NPZ"),
        ("p.ben.stats.csv", "step", "stats.csv.* no plans.* notes"),
        ("p.bendl", "a bundle", "as a BEN bundle"),
        ("p.txt", LINES, "cannot tell the format"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(folder, name, contents, message):
    with pytest.raises(dw.InputError, match=message):
        listed(saved(name, contents), dw.grid(2, 2))


def test_an_npz_that_was_saved_again_is_never_misread(command):
    command("smc grid:3x4 --districts 3 --particles 9 --engine reference --seed 1 --out p.npz")
    arrays = dict(np.load("p.npz"))
    np.savez_compressed("packed.npz", **arrays)
    assert listed("packed.npz", dw.grid(3, 4)) == arrays["assignments"].tolist()
    for change, message in [
        ({"assignments": np.asfortranarray(arrays["assignments"])}, "stored node by node"),
        ({"assignments": arrays["assignments"][:5]}, "9 weights for 5 plans"),
        ({"version": 2}, "needs a newer dualwalk"),
    ]:
        np.savez("changed.npz", **{**arrays, **change})
        with pytest.raises(dw.InputError, match=message):
            listed("changed.npz", dw.grid(3, 4))


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"settings": []}, "settings"),
        ({"graph": None}, "graph"),
        ({"drawn": {"spacing": None}}, "spacing"),
        ({"graph": {"nodes": 8}}, "nodes"),
        ({"settings": {"districts": 2}}, "districts"),
    ],
)
def test_a_damaged_record_is_named(command, change, key):
    command("split grid:2x4 --engine reference --seed 1 --out p.ben")
    record = Path("p.ben.run.json")
    record.write_text(json.dumps({**json.loads(record.read_text()), **change}))
    with pytest.raises(dw.InputError, match=rf"p\.ben\.run\.json is damaged.*{key}"):
        dw.read_ensemble("p.ben", dw.grid(2, 4))


def test_splits_are_plans_and_trees_are_not(command):
    command("split grid:2x4 --samples 3 --engine reference --out s.jsonl")
    assert listed("s.jsonl", dw.grid(2, 4)) == [
        line["assignment"] for line in json_lines("s.jsonl")
    ]
    command("tree grid:2x4 --engine reference --out t.jsonl")
    with pytest.raises(dw.InputError, match="holds trees"):
        dw.read_ensemble("t.jsonl", dw.grid(2, 4))
