"""Plans as they are published, and as pandas and GerryChain hold them."""

import gc
import json
import re
from pathlib import Path

import gerrychain
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dualwalk as dw
from dualwalk.chains.sampler import run_of

from ..support import data_file
from .inputs import GEOIDS, QUICK, advised, path_json, saved, square, strip_geojson

pytestmark = pytest.mark.usefixtures("folder")

CHAIN = f"--population TOTPOP {QUICK} --start"


def plan_from(contents, **options):
    graph = dw.read_graph(path_json(county=["a", "a", "b", "b"]), "TOTPOP")
    return dw.read_plan(saved("p.txt", contents), graph, **options).tolist()


def districtr(labels):
    assignment = dict(zip(GEOIDS[::-1], labels[::-1], strict=True))
    return json.dumps({"assignment": assignment, "idColumn": {"key": "GEOID20", "name": "unit"}})


@pytest.mark.parametrize(
    "contents",
    [
        districtr([2, 2, 1, 1]),
        districtr([[2], [2], [1], 1]),
        '{"06007": 1, "06005": 1, "06003": 2, "06001": 2}',
        ",GEOID20,X\n0,06007,1\n1,06005,1\n2,06003,2\n3,06001,2",
        "GEOID20,CD,District\n06007,5,1\n06005,5,1\n06003,6,2\n06001,6,2",
        "0,1\n06007,1\n06005,1\n06003,2\n06001,2",
        "DISTRICT,CD\n06007,1\n06005,1\n06003,2\n06001,2",
        "2010 unit,2012 district\n06007,1\n06005,1\n06003,2\n06001,2",
        "GEOID20,CD,CD_NAME\n06007,1,One\n06005,1,One\n06003,2,Two\n06001,2,Two",
        "county,district\nb,1\na,2",
    ],
)
def test_a_plan_is_read_in_the_order_of_the_nodes(contents):
    assert plan_from(contents) == [2, 2, 1, 1]


@pytest.mark.parametrize(
    "contents", [",0\n3,1\n2,1\n1,2\n0,2", ",CD\n3,1\n2,1\n1,2\n0,2", "1 3\n1 2\n2 1\n2 0"]
)
def test_a_plan_with_only_row_numbers_must_be_said_to_be_in_order(contents):
    with pytest.raises(dw.InputError, match="rows_in_order=True"):
        plan_from(contents)
    assert plan_from(contents, rows_in_order=True) == [2, 2, 1, 1]


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (districtr([[2, 1], 2, 1, 1]), "several districts.*: '06001'"),
        (districtr([[], None, 1, 1]), "no district.*: 0, 1"),
        ("06007,NA\n06005,1\n06003,2\n06001,2", "no district.*: 3"),
        ("[1, 1, 2, 2]", "no column.* p.txt.* ids"),
        ('{"nodes": {"a": 1}}', "JSON.*assignment"),
        ("GEOID20,CD,SLDU\n06007,1,1\n06005,1,2\n06003,2,1\n06001,2,2", "any of CD, SLDU"),
        ("GEOID20,A,B\n06007,1,1\n06005,1,2\n06003,2,1\n06001,2,2", "A, B.* DISTRICT"),
        ("GEOID20,OBJECTID\n06007,1\n06005,2\n06003,3\n06001,4", "no column of districts"),
        ("06007,1\n06005,1\n06003,2\n06001,2\n06001,1", "repeats these ids: '06001'"),
        ("06009,1\n06007,1\n06005,1\n06003,2\n06001,2", "p.txt has rows.*: '06009'"),
        ("".join(f"06001400100100{n}|{1 + n // 4}\n" for n in range(8)), "look like census blocks"),
    ],
)
def test_a_plan_that_could_be_misread_is_refused(contents, cause):
    with pytest.raises(dw.InputError, match=cause):
        plan_from(contents)


def test_georgias_published_plan_is_read():
    graph = dw.read_graph(
        data_file("GA_2020_graph.json"),
        "TOTAL_POP",
        data=data_file("GA_2020_data.csv"),
        repairs=dw.Repairs(drop="OUT_OF_STATE"),
    )
    published = data_file("GA_congress_districtr.json")
    plan, assignment = (
        dw.read_plan(published, graph),
        json.loads(published.read_text())["assignment"],
    )
    assert plan.tolist() == [assignment[node] for node in graph.nodes]
    populations = np.bincount(plan, graph.weights)
    assert np.abs(populations / populations.mean() - 1).max() == pytest.approx(0.119, abs=0.0005)


PLAN = "GEOID20,DISTRICT\n06001,1\n06003,1\n06005,2\n06007,2\n"
SLIVER = {"type": "Polygon", "coordinates": [[[0, 1], [0.5, 1], [1, 1], [0, 1]]]}


@pytest.mark.parametrize(
    ("geometry", "row", "cause"),
    [
        (square(4), "06ZZZ,ZZ", "no district.*: '06ZZZ'"),
        (square(4), "06ZZZ,0", "district 0 .*no population.* unassigned: '06ZZZ'"),
        (square(4), "", "no row.*: '06ZZZ'"),
        (None, "06ZZZ,ZZ", "no polygon: '06ZZZ'"),
        (SLIVER, "06ZZZ,1", "'06ZZZ'.* no area"),
        ("absent", "06ZZZ,ZZ", "p.csv has rows.*: '06ZZZ'"),
        ("absent", "Total,6", "'Total'.* totals"),
    ],
)
def test_a_unit_that_is_no_place_is_dropped_as_advised(command, geometry, row, cause):
    extras = [] if geometry == "absent" else [({"GEOID20": "06ZZZ", "TOTPOP": 0}, geometry)]
    line = (
        f"chain {saved('m.geojson', strip_geojson(*extras))} {CHAIN} {saved('p.csv', PLAN + row)}"
    )
    message = command(line, code=1)
    assert re.search(cause, message)
    assert "--epsilon" not in message
    assert "4 nodes" in command(f"{line} {advised(message, '--drop')}")


def test_a_polygon_of_no_area_can_be_joined_and_drawn(command):
    saved("m.geojson", strip_geojson(({"GEOID20": "06SLV", "TOTPOP": 0, "CD": 1}, SLIVER)))
    assert "'06SLV' to '06001'" in command(
        f"chain m.geojson {CHAIN} CD --join-islands --plot p.png"
    )


def test_a_name_to_drop_that_no_file_has_is_refused(command):
    line = f"chain {path_json()} {CHAIN} {saved('p.csv', PLAN)} --drop 06ZZZ"
    assert re.search(r"--drop .*graph: '06ZZZ'", command(line, code=1))


def test_every_fault_of_a_plan_is_listed_at_once():
    with pytest.raises(dw.InputError) as refusal:
        dw.chain(dw.grid(1, 36), [*"ABCDEFGHIJ" * 3, *"KKKKKK"], 1)
    for district in "ABCDEFGHIJ":
        assert re.search(f"district {district} .*not connected", str(refusal.value))
    assert "K has 6" in str(refusal.value)


@pytest.mark.parametrize("sizes", [(5, 7), (1, 11), (4, 4, 5), (1, 1, 8), (1, 1, 4)])
def test_an_epsilon_is_advised_only_if_it_works(sizes):
    graph, plan = dw.grid(1, sum(sizes)), np.repeat(np.arange(1, len(sizes) + 1), sizes)
    with pytest.raises(dw.InputError, match="not balanced") as refusal:
        dw.chain(graph, plan, 1)
    assert ("epsilon=" in str(refusal.value)) == (max(sizes) < 2 * np.mean(sizes))
    if "epsilon=" in str(refusal.value):
        dw.chain(graph, plan, 1, epsilon=re.search(r"epsilon=(\S+)", str(refusal.value))[1])


# The second unit has most of its blocks in district 2, and most of its people in district 1.
BLOCKS = [(0, "1", 10), (0, "ZZ", 0), (0, "ZZ", 0), (1, "1", 8), (1, "2", 1), (1, "2", 1)]
BLOCKS += [(2, "2", 10), (3, "2", 10)]


def block_files(header, line, blocks=BLOCKS):
    named = [(f"06001400100{1000 + n}", *block) for n, block in enumerate(blocks)]
    plan_rows = (f"{block}|{district}\n" for block, _, district, _ in named[::-1])
    saved("b.txt", "BLOCKID|DISTRICT\n" + "".join(plan_rows))
    rows = (
        line.format(n=n, block=block, unit=GEOIDS[unit], node=unit, people=people)
        for n, (block, unit, _, people) in enumerate(named)
    )
    saved("x.csv", header + "\n".join(rows))


@pytest.mark.parametrize(
    ("header", "line", "second"),
    [
        ("block,unit,population\n", "{block},{unit},{people}", 1),
        ("", "{block},{unit},{people}", 1),
        (",P0010001,VTD,GEOID20\n", "{n},{people},{unit},{block}", 1),
        ("block,node,pop\n", "{block},{node},{people}", 1),
        ("block,unit\n", "{block},{unit}", 2),
        ("", "{unit}|{block}", 2),
    ],
)
def test_a_unit_takes_the_district_with_most_of_it(header, line, second, caplog):
    block_files(header, line)
    plan = dw.read_plan("b.txt", dw.read_graph(path_json(), "TOTPOP"), crosswalk="x.csv")
    assert plan.tolist() == [1, second, 2, 2]
    assert re.search(r"1 of 4 .*split", caplog.text)


def test_the_command_advises_a_crosswalk_and_counts_the_split_units(command):
    block_files("block,unit,population\n", "{block},{unit},{people}")
    line = f"chain {path_json()} {CHAIN} b.txt"
    assert "--crosswalk" in command(line, code=1)
    printed = command(f"{line} --crosswalk x.csv")
    assert re.search(r"1 of 4 .*split", printed)
    assert re.search(r"moves.* 2\b", printed)
    assert "3 nodes" in command(f"{line} --crosswalk x.csv --drop 3 --epsilon 0.5")
    saved("x.csv", Path("x.csv").read_text() + "\nTotal,,40")
    assert "--drop Total" in command(f"{line} --crosswalk x.csv", code=1)
    assert "4 nodes" in command(f"{line} --crosswalk x.csv --drop Total")
    assert "needs --start FILE" in command(f"chain g.json {CHAIN} CD --crosswalk x.csv", code=1)


CODES = [("001", "000001"), ("001", "000002"), ("003", "000001"), ("003", "000002")]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("BLOCKID|COUNTYFP|DISTRICT", {"GEOID20": [f"06{county}{code}" for county, code in CODES]}),
        (
            "BLOCKID|COUNTYFP|DISTRICT",
            dict(zip(["COUNTYFP20", "VTDST20"], zip(*CODES, strict=True), strict=True)),
        ),
        (
            "block|county|precinct",
            dict(zip(["COUNTY", "PRECINCT"], zip(*CODES, strict=True), strict=True)),
        ),
    ],
    ids=["the Census's, to GEOID", "the Census's, to its two codes", "a county and a precinct"],
)
def test_a_crosswalk_may_code_a_unit_within_its_county(header, columns):
    blocks = [(f"06{county}{code}100{n}", county, code) for county, code in CODES for n in (0, 1)]
    saved("x.txt", "\n".join([header, *map("|".join, blocks)]))
    labels = (f"{block}|{label}" for (block, *_), label in zip(blocks, "11222233", strict=True))
    saved("b.txt", "\n".join(["BLOCKID|DISTRICT", *labels]))
    graph = dw.read_graph(path_json(**columns), "TOTPOP")
    assert dw.read_plan("b.txt", graph, crosswalk="x.txt").tolist() == [1, 2, 2, 3]
    saved("x.txt", Path("x.txt").read_text() + "\n060050000011000|005|000001")
    with pytest.raises(dw.InputError, match=r"x.txt has rows.*: '(06)?005/?000001'"):
        dw.read_plan("b.txt", graph, crosswalk="x.txt")


def test_the_censuss_crosswalk_serves_a_graph_of_counties():
    blocks = [f"{geoid}0000011000|{geoid[2:]}|000001" for geoid in GEOIDS]
    saved("x.txt", "\n".join(["BLOCKID|COUNTYFP|DISTRICT", *blocks]))
    saved(
        "b.txt",
        "\n".join(f"{block[:15]}|{label}" for block, label in zip(blocks, "1122", strict=True)),
    )
    graph = dw.read_graph(path_json(COUNTYFP20=[geoid[2:] for geoid in GEOIDS]), "TOTPOP")
    assert dw.read_plan("b.txt", graph, crosswalk="x.txt").tolist() == [1, 1, 2, 2]


def test_blocks_that_were_rounded_alike_in_both_files_are_called_so():
    saved("b.txt", "block,district\n" + "6.0014E+13,1\n6.0014E+13,2\n" * 2)
    saved("x.csv", "block,unit\n" + "".join(f"6.0014E+13,{geoid}\n" for geoid in GEOIDS))
    with pytest.raises(dw.InputError, match="spreadsheet has rounded"):
        dw.read_plan("b.txt", dw.read_graph(path_json(), "TOTPOP"), crosswalk="x.csv")


def test_a_tie_within_a_unit_is_counted(caplog):
    block_files("", "{block},{unit}", [(0, 1, 0), (1, 10, 0), (1, 9, 0), (2, 9, 0), (3, 9, 0)])
    plan = dw.read_plan("b.txt", dw.read_graph(path_json(), "TOTPOP"), crosswalk="x.csv")
    assert plan.tolist() == [1, 9, 9, 9]
    assert "1 tied" in caplog.text


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("b.txt", "060014001001003|1\n", "", "b.txt.* no row.* x.csv: '060014001001003'"),
        ("b.txt", "\n0", "\n", "leading zeros"),
        ("b.txt", "1007|2", "1007|ZZ", "no district.*: 3"),
        ("b.txt", "1002|ZZ", "1003|2", "repeats these ids: '060014001001003'"),
        ("x.csv", "060014001001004,06003,1\n", "", "x.csv.* no unit.*: '060014001001004'"),
        ("x.csv", ",06007", ",06005", "x.csv.* no row.*: 3"),
        ("x.csv", "1004,06003", "1004,06009", "x.csv has rows.*: '06009'"),
        ("x.csv", ",8", ",-999", "negative.*: '060014001001003'"),
    ],
)
def test_a_crosswalk_that_would_lose_someone_is_refused(folder, file, old, new, cause):
    block_files("block,unit,population\n", "{block},{unit},{people}")
    saved(file, (folder / file).read_text().replace(old, new))
    with pytest.raises(dw.InputError, match=cause):
        dw.read_plan("b.txt", dw.read_graph(path_json(), "TOTPOP"), crosswalk="x.csv")


def start_of(graph, plan):
    run = run_of(dw.chain(graph, plan, 1, epsilon=0.5))
    return run.labels[run.start].tolist()


def test_a_series_is_matched_by_its_index():
    by_columns = pd.Series({r * 4 + c: r // 2 for c in range(4) for r in range(4)})
    assert start_of(dw.grid(4, 4), by_columns) == [0] * 8 + [1] * 8
    assert start_of(dw.grid(4, 4), by_columns.to_frame()) == [0] * 8 + [1] * 8
    by_geoid = pd.Series([2, 2, 1, 1], GEOIDS[::-1])
    assert start_of(dw.read_graph(path_json(), "TOTPOP"), by_geoid) == [1, 1, 2, 2]
    by_levels = by_geoid.set_axis(pd.MultiIndex.from_arrays([list("aabb"), GEOIDS[::-1]]))
    assert start_of(dw.read_graph("g.json", "TOTPOP"), by_levels) == [1, 1, 2, 2]
    shorter = dw.read_graph("g.json", "TOTPOP", repairs=dw.Repairs(drop=0))
    assert start_of(shorter, by_geoid) == [1, 2, 2]


def test_a_series_whose_index_only_numbers_its_rows_needs_the_graph_to_bear_it_out():
    graph = dw.read_graph(path_json(), "TOTPOP", id_column="GEOID20")
    numbered = pd.Series([2, 2, 1, 1], name="CD")
    for subject in (graph, dw.grid(1, 4)):
        for series in (numbered, numbered.set_axis(range(1, 5))):
            with pytest.raises(dw.InputError, match=r"series\.tolist\(\)"):
                start_of(subject, series)
        assert start_of(subject, numbered.tolist()) == [2, 2, 1, 1]
    assert start_of(dw.grid(1, 4), numbered.rename_axis("id")) == [2, 2, 1, 1]
    assert start_of(graph, pd.Series([1, 1, 2, 2], name="CD")) == [1, 1, 2, 2]
    assert start_of(dw.grid(1, 4), {"3": 1, "2": 1, "1": 2, "0": 2}) == [2, 2, 1, 1]
    for index, cause in (([3, 2, 1, 0], "only row numbers"), (map(int, GEOIDS), "leading zeros")):
        with pytest.raises(dw.InputError, match=cause):
            start_of(graph, pd.Series([1, 1, 2, 2], list(index)))


def network_of(ids):
    return nx.relabel_nodes(nx.grid_2d_graph(4, 4), dict(zip(np.ndindex(4, 4), ids, strict=True)))


@pytest.mark.parametrize(
    "ids",
    [list(np.ndindex(4, 4)), list("pabcdefghijklmno"), [4 * c + r for r, c in np.ndindex(4, 4)]],
)
def test_a_partition_or_its_assignment_is_matched_by_its_original_ids(ids):
    network, labels = network_of(ids), dict(zip(ids, [0] * 8 + [1] * 8, strict=True))
    partition = gerrychain.Partition(gerrychain.Graph.from_networkx(network), labels)
    reordered = nx.Graph(sorted(network.edges))
    for graph in map(dw.from_networkx, (network, reordered, partition.graph)):
        for plan in (partition, partition.assignment):
            assert start_of(graph, plan) == [labels[node] for node in graph.nodes]


def test_an_assignment_without_its_partition_is_read_only_if_ids_and_places_agree():
    def orphan(ids):
        network = network_of(ids)
        labels = dict(zip(ids, [0] * 8 + [1] * 8, strict=True))
        assignment = gerrychain.Partition(network, labels).assignment
        gc.collect()
        return dw.from_networkx(network), assignment

    assert start_of(*orphan(range(16))) == [0] * 8 + [1] * 8
    for ids in ([5 * n % 16 for n in range(16)], [4 * c + r for r, c in np.ndindex(4, 4)]):
        with pytest.raises(dw.InputError, match="give the Partition"):
            start_of(*orphan(ids))
