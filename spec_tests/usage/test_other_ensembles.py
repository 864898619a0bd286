"""Other tools' ensembles are read as they write them, and their plans are checked throughout."""

import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from binary_ensemble import BendlEncoder

import dualwalk as dw

from .inputs import COLUMNS, ROWS, grid_of, lines_of, quadrants, saved, stored_report

pytestmark = pytest.mark.usefixtures("folder")

PLANS = [ROWS, COLUMNS, quadrants(), COLUMNS, ROWS]
IDS = [f"06{node:03}" for node in range(16)]
BY_ID = dw.from_networkx(nx.relabel_nodes(nx.Graph(dw.grid(4, 4).edges.tolist()), IDS.__getitem__))
ORDER = [IDS.index(node) for node in BY_ID.nodes]
BROKEN = [1, 1, 2, 2, 1, 1, 2, 2, 3, 3, 4, 4, 3, 4, 3, 4]


def listed(path, graph=None):
    return [plan.tolist() for plan in dw.read_ensemble(path, graph or dw.grid(4, 4))]


def as_r_writes(matrix, *, row_names=True, corner='"",', names=None):
    names = names or [f"V{place + 1}" for place in range(len(matrix[0]))]
    rows = [
        (f'"{number}",' if row_names else "") + ",".join(map(str, row))
        for number, row in enumerate(matrix, start=1)
    ]
    return "\n".join([(corner if row_names else "") + ",".join(map(json.dumps, names)), *rows])


WRITERS = {
    "write.csv": as_r_writes,
    "no row names": lambda matrix: as_r_writes(matrix, row_names=False),
    "write.csv2": lambda matrix: as_r_writes(matrix).replace(",", ";"),
    "write.table": lambda matrix: as_r_writes(matrix, corner="").replace(",", " "),
    "read back by R": lambda matrix: as_r_writes(matrix, corner='"X",'),
    "pandas": lambda matrix: pd.DataFrame(matrix).to_csv(),
    "no index": lambda matrix: pd.DataFrame(matrix).to_csv(index=False),
    "no header": lambda matrix: pd.DataFrame(matrix).to_csv(header=False),
    "floats": lambda matrix: pd.DataFrame(matrix, dtype=float).to_csv(),
    "numpy": lambda matrix: pd.DataFrame(matrix).to_csv(header=False, index=False),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("row", ["node", "plan"])
@pytest.mark.parametrize("count", [1, 3, 40])
def test_a_matrix_is_read_either_way_round(writer, row, count):
    plans = (PLANS * 8)[:count]
    matrix = np.array(plans).T if row == "node" else np.array(plans)
    assert listed(saved("p.csv", WRITERS[writer](matrix.tolist()))) == plans


@pytest.mark.parametrize("writer", WRITERS)
def test_a_square_matrix_is_refused_until_it_names_its_nodes(writer):
    matrix = np.array((PLANS * 4)[:16]).T
    with pytest.raises(dw.InputError, match="either way round"):
        listed(saved("p.csv", WRITERS[writer](matrix.tolist())))
    named = pd.DataFrame(matrix).add_prefix("plan").rename_axis("id").to_csv()
    assert listed(saved("p.csv", named)) == matrix.T.tolist()


def test_the_reading_of_a_matrix_is_in_the_report():
    saved("p.csv", as_r_writes(np.array(PLANS).T.tolist()))
    report = dw.judge(grid_of(), "PLAN", ensemble="p.csv").to_dict()
    assert report["statistics"]["cut_edges"]["mean"] == pytest.approx(56 / 5)
    assert "only numbers its nodes" in report["notes"][0]["text"]


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.rename_axis("GEOID").reset_index().to_csv(),
        lambda frame: frame.to_csv(),
        lambda frame: frame.assign(NAME=frame.index.map("Ward {}".format), COUNTY="A").to_csv(),
        lambda frame: frame.assign(geoid20=frame.index).to_csv(index=False),
        lambda frame: frame.T.to_csv(),
        lambda frame: frame.T.to_csv(index=False),
        lambda frame: frame.T.add_prefix("X").rename_axis("draw").to_csv(),
    ],
)
def test_ids_are_found_wherever_they_are_and_whatever_their_order(write):
    frame = pd.DataFrame(np.array(PLANS).T, IDS).add_prefix("plan_").sample(frac=1, random_state=1)
    assert listed(saved("p.csv", write(frame)), BY_ID) == np.array(PLANS)[:, ORDER].tolist()


def test_a_row_for_each_plan_may_have_its_weight():
    frame = pd.DataFrame(PLANS).assign(Weight=[0.5, 1, 2, 3, 4])
    pairs = dw.read_ensemble(saved("p.csv", frame.to_csv()), dw.grid(4, 4)).with_weights()
    assert [(plan.tolist(), weight) for plan, weight in pairs] == [
        *zip(PLANS, frame.Weight, strict=True)
    ]


@pytest.mark.parametrize(
    ("ids", "message"),
    [
        ([text[1:] for text in IDS], "Leading zeros differ"),
        ([f"x{text}" for text in IDS], "no column.* p.csv.* ids"),
        ([*IDS[:-1], IDS[0]], "no row.*: '06015'"),
    ],
)
def test_row_numbers_never_stand_in_for_ids_that_fail(ids, message):
    saved("p.csv", pd.DataFrame(np.array(PLANS).T).assign(GEOID=ids).to_csv())
    with pytest.raises(dw.InputError, match=message):
        listed("p.csv", BY_ID)


WEIGHTS = [0.5, 1, 2, 3, 4]


def weighed(contents, graph=None):
    pairs = dw.read_ensemble(saved("p.csv", contents), graph or dw.grid(4, 4)).with_weights()
    return [(plan.tolist(), weight) for plan, weight in pairs]


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.T.to_csv(),
        lambda frame: frame.T[::-1].rename_axis("id").to_csv(),
        lambda frame: frame.T.iloc[np.roll(range(frame.shape[1]), 1)].to_csv(header=False),
    ],
    ids=["last row", "first row", "no header"],
)
def test_a_row_of_weights_is_never_passed_over(write):
    for name in ("weight", "wgt", "log_weight"):
        with pytest.raises(dw.InputError, match=repr(name)):
            weighed(write(pd.DataFrame(PLANS, dtype=object).assign(**{name: WEIGHTS})))


def test_a_column_of_weights_is_used_or_refused():
    frame, write = pd.DataFrame(PLANS, dtype=object), pd.DataFrame.to_csv
    for name in ("weight", "Weights", "wgt"):
        assert weighed(write(frame.assign(**{name: WEIGHTS}))) == [
            *zip(PLANS, WEIGHTS, strict=True)
        ]
    for names in (["log_weight"], ["importance_weight"], ["w"], ["weight", "Weight"]):
        with pytest.raises(dw.InputError, match=repr(names[0])):
            weighed(write(frame.assign(**dict.fromkeys(names, WEIGHTS))))


def test_a_node_may_be_named_like_a_weight():
    ids = list("hijklmnopqrstuvw")
    graph = dw.from_networkx(nx.relabel_nodes(nx.path_graph(16), ids.__getitem__))
    frame = pd.DataFrame(PLANS, columns=ids)
    for contents in (frame.to_csv(), frame.T.to_csv()):
        assert weighed(contents, graph) == [(plan, 1) for plan in PLANS]


@pytest.mark.parametrize(
    "contents",
    [
        as_r_writes(np.array(PLANS).T.tolist(), names=["cd_2020", *[""] * 4]),
        as_r_writes(np.array(PLANS).T.tolist(), names=["cd_2020", *[""] * 4], row_names=False),
        as_r_writes(np.array(PLANS).T.tolist(), names=["enacted", "V2", "V3", "V4", "V5"]),
        pd.DataFrame(PLANS).assign(draw=["cd_2010", 1, 2, 3, 4], chain=["NA", *"1111"]).to_csv(),
    ],
    ids=["redist", "redist without row numbers", "columns", "rows"],
)
def test_a_plan_that_is_named_unlike_the_rest_is_no_random_plan(contents):
    assert listed(saved("p.csv", contents)) == PLANS[1:]


def test_rows_that_were_sorted_away_from_their_order_are_refused():
    frame = pd.DataFrame(PLANS).assign(weight=WEIGHTS, step=range(100, 600, 100))
    assert weighed(frame.to_csv()) == [*zip(PLANS, WEIGHTS, strict=True)]
    for table in (
        frame[::-1],
        frame[::-1].drop(columns="step"),
        frame[::-1].reset_index(drop=True),
    ):
        with pytest.raises(dw.InputError, match="out of order"):
            weighed(table.to_csv())


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (pd.DataFrame(PLANS).assign(step=[1, 2, 3, 1, 2]).to_csv(), "out of order"),
        (pd.DataFrame(PLANS).assign(chain=[1, 1, 1, 2, 2]).to_csv(), "several chains"),
        (pd.DataFrame(PLANS, WEIGHTS).to_csv(), "head it weight"),
        (pd.DataFrame(PLANS, ["a1", "a2", "b1", "b2", "b3"]).T.to_csv(), "a1, a2 .*unlike"),
    ],
    ids=["joined runs", "chains", "unnamed weights", "two families"],
)
def test_a_matrix_that_may_not_be_one_ensemble_is_refused(contents, message):
    with pytest.raises(dw.InputError, match=message):
        listed(saved("p.csv", contents))


def test_the_numbers_of_rows_of_plans_are_not_matched_to_votes():
    graph = grid_of(DEM=range(20, 36), REP=range(39, 23, -1))
    assert listed(saved("p.csv", as_r_writes(PLANS * 8)), graph) == PLANS * 8


def test_two_rows_of_labels_are_not_taken_for_ids():
    graph = dw.from_networkx(nx.relabel_nodes(nx.path_graph(16), "{:03}".format))
    plans = [[1] * 8 + [2] * 8, [2] * 9 + [1] * 7]
    assert listed(saved("p.csv", as_r_writes(plans, row_names=False)), graph) == plans


def test_a_matrix_of_another_size_is_refused_with_both_sizes():
    with pytest.raises(dw.InputError, match=r"5 rows.* 16 cells.* 16 nodes"):
        listed(saved("p.csv", as_r_writes([plan[1:] for plan in PLANS])))


def test_a_unit_that_was_dropped_is_passed_over_and_an_unknown_one_gets_no_false_advice():
    saved("e.csv", "a,b\n" + "".join(f"{IDS[u]},{IDS[v]}\n" for u, v in dw.grid(4, 4).edges))
    graph = dw.read_graph("e.csv", repairs=dw.Repairs(drop=[IDS[0]]))
    frame = pd.DataFrame(np.array(PLANS).T, IDS)
    assert listed(saved("p.csv", frame.to_csv()), graph) == frame.T[[*graph.nodes]].values.tolist()
    frame.loc["06999"] = 1
    with pytest.raises(dw.InputError, match=r"'06999'.* Delete") as refusal:
        listed(saved("p.csv", frame.to_csv()), graph)
    assert "drop" not in str(refusal.value)


def test_tagged_lines_are_read_and_only_plans_count():
    tagged = [{"_tag_": "plan", "plan": dict(zip(IDS, plan, strict=True))} for plan in PLANS]
    lines = [{"_tag_": "metadata", "properties": {}}, {"_tag_": "adjacency_graph"}, *tagged]
    assert listed(lines_of("p.jsonl", lines), BY_ID) == np.array(PLANS)[:, ORDER].tolist()


@pytest.mark.parametrize("sort", [None, "rcm", "mlc"])
@pytest.mark.parametrize("has_ids", [True, False])
def test_a_bundle_is_read_however_it_sorted_its_nodes(sort, has_ids):
    network = nx.Graph(dw.grid(4, 4).edges.tolist())
    for node, data in network.nodes(data=True):
        data.update({"was": node} | ({"GEOID": IDS[node]} if has_ids else {}))
    graph, bundle = BY_ID if has_ids else dw.from_networkx(network), BendlEncoder("p.bendl")
    stored = bundle.add_graph(network, sort=sort)
    with bundle.ben_stream() as stream:
        for plan in PLANS:
            stream.write([plan[node] for _, node in stored.nodes(data="was")])
    assert listed("p.bendl", graph) == np.array(PLANS)[:, ORDER].tolist()


@pytest.mark.parametrize(
    ("name", "title"), [("p.jsonl", "An atlas"), ("p.ndjson", {}), ("p.jsonl.gz", "")]
)
def test_an_atlas_is_refused_by_name(name, title):
    maps = [{"weight": 1, "districting": [{f'["{node}"]': 1} for node in IDS]}]
    lines_of(name, [title, {"description": "made up"}, {"districts": 2}, *maps])
    with pytest.raises(dw.InputError, match="is an Atlas"):
        listed(name)


def test_one_plan_in_pieces_is_found_anywhere_in_a_file():
    report = stored_report(grid_of(), plans=[*PLANS * 60, BROKEN, *PLANS])
    assert report["ensemble"]["files"][0]["in_pieces"] == 1
    assert report["ensemble"]["files"][0]["first_in_pieces"] == 301
    assert "plan 301 of" in report["status"]
    sound = stored_report(grid_of(), plans=PLANS)
    assert "pieces" not in sound["status"]
    assert re.search(r"5 stored plans.* pieces.* none", sound["ensemble"]["text"][-1])


def test_a_later_plan_in_another_order_of_nodes_is_refused():
    halves, chequered = [0] * 8 + [1] * 8, [(node + node // 4) % 2 for node in range(16)]
    with pytest.raises(dw.InputError, match=r"plan 3 .*plans\.jsonl.* 16 pieces.* order"):
        stored_report(grid_of(), halves, [halves, halves, chequered])


def test_every_plan_is_checked_for_balance_against_its_record(command):
    command("chain grid:4x4 --districts 4 --steps 20 --seed 1 --engine reference --out p.jsonl")
    assert "off balance" not in str(dw.judge(dw.grid(4, 4), ROWS, ensemble="p.jsonl"))
    lines = Path("p.jsonl").read_text().splitlines()
    lines[1] = json.dumps([0] * 3 + [1] * 5 + [2] * 4 + [3] * 4)  # In the warm-up.
    report = dw.judge(dw.grid(4, 4), ROWS, ensemble=saved("p.jsonl", "\n".join(lines)))
    assert re.search(r"25\.0% off balance.* 1 of .*20 .* 0%", str(report))


def test_advice_is_never_what_has_been_done():
    first, second = lines_of("a.jsonl", PLANS), lines_of("b.jsonl", PLANS[1:])

    def advice(*files, **asked):
        report = dw.judge(grid_of(), "PLAN", ensemble=files, drawn_by="chain", **asked)
        return " ".join(report.to_dict()["advice"])

    assert "--warm-up" in advice(first)
    assert "--warm-up" not in advice(first, warm_up=0.1)
    assert "unrelated starts" in advice(first)
    assert "unrelated starts" not in advice(first, second)
