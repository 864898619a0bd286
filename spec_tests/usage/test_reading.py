"""Graphs in every form give the same graph, or a message that names the cause."""

import gzip
import json

import geopandas
import gerrychain
import networkx as nx
import pyarrow.parquet
import pytest
import shapely

import dualwalk as dw
from dualwalk.graph.model import fingerprint
from dualwalk.reading.tables import text

from ..support import county_network
from .inputs import saved

pytestmark = pytest.mark.usefixtures("folder")

NETWORK = county_network(3)
EXPECTED = dw.from_networkx(NETWORK, "TOTPOP")
TABLE = "GEOID,NAME,TOTPOP\n" + "".join(
    f"{node},Doña Ana,{population}\n" for node, population in NETWORK.nodes(data="TOTPOP")
)
EDGES = "".join(f"{u},{v}\n" for u, v in NETWORK.edges)
NEIGHBOURS = json.dumps(nx.to_dict_of_lists(NETWORK))


def assert_same(graph):
    assert (graph.nodes, fingerprint(graph)) == (EXPECTED.nodes, fingerprint(EXPECTED))


@pytest.mark.parametrize(
    "document",
    [
        nx.adjacency_data(NETWORK),
        nx.node_link_data(NETWORK, edges="links"),
        nx.node_link_data(NETWORK, edges="edges"),
        nx.node_link_data(NETWORK.to_directed(), edges="edges"),
    ],
)
@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda source: source.encode("utf-16"),
        lambda source: gzip.compress(source.encode("utf-8-sig")),
    ],
)
def test_networkx_json(document, encode):
    assert_same(dw.read_graph(saved("g.json.gz", encode(json.dumps(document))), "TOTPOP"))


@pytest.mark.parametrize(
    "contents",
    [
        NEIGHBOURS,
        json.dumps(list(NETWORK.edges)),
        EDGES,
        "source,target\n" + EDGES,
        "Borders\n\nleft,right\n" + EDGES,
        "# edges\n" + EDGES.replace(",", " "),
        EDGES.replace(",", "\t").replace("\n", "\r\n"),
        EDGES + "".join(f"{v},{u}\n" for u, v in NETWORK.edges),
        "".join(reversed(EDGES.splitlines(keepends=True))),
        ",source,target,length\n"
        + "".join(f"{i},{u},{v},0.5\n" for i, (u, v) in enumerate(NETWORK.edges)),
    ],
)
def test_neighbours_or_edges_with_a_table(contents):
    assert_same(dw.read_graph(saved("g.txt", contents), "TOTPOP", data=saved("t.csv", TABLE)))


@pytest.mark.parametrize(
    "table",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.lower(),
        pytest.param(TABLE.replace("Doña Ana", "x" * 200_000, 1), id="a very long cell"),
        TABLE.encode("utf-16-le"),
        "sep=;\n" + TABLE.replace(",", ";"),
        TABLE.replace(",", " | "),
        "Census 2020,,\n\n" + TABLE + ",,\n",
        TABLE.replace("\n", ".0\r").replace("TOTPOP.0", "TOTPOP"),
        "GEOID,TOTPOP\n"
        + "".join(f'="{node}","{people:,}"\n' for node, people in NETWORK.nodes(data="TOTPOP")),
    ],
)
def test_tables_as_people_save_them(table):
    assert_same(dw.read_graph(saved("g.json", NEIGHBOURS), "TOTPOP", data=saved("t.csv", table)))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLE.encode("cp1252"), "line 2.* utf-8.*encoding="),
        (TABLE.replace("\n0", "\n"), "no column.* t.csv.* Leading zeros"),
        (TABLE.replace("\n001", "\n1"), "no row.*: '001'.* Leading zeros"),
        (TABLE + "000,x,5\n", "repeats these ids: '000'"),
        (TABLE.replace(",1000", ",1,000"), "line 2, has 4 cells"),
        (TABLE.replace(",1000", ","), r"'000' \(blank\)"),
        (TABLE.replace(",1000", ",NaN"), r"'000' \('NaN'\)"),
        (TABLE.replace(",1000", ",-3"), r"negative.*: '000' \(-3\)"),
        (TABLE.replace(",10", ",1.0"), "'1.000'.* thousands.*decimal="),
        (TABLE.replace("TOTPOP", "POP20"), "Did you mean POP20"),
        (TABLE.replace("NAME", "TOTPOP"), "repeats these names"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(table, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.read_graph(saved("g.json", NEIGHBOURS), "TOTPOP", data=saved("t.csv", table))


def test_a_lone_first_edge_is_not_taken_for_a_header():
    assert dw.read_graph(saved("g.csv", "a1,a2\nb1,b2\n")).nodes == ("a1", "a2", "b1", "b2")
    assert dw.read_graph(saved("g.csv", "left,right\nb1,b2\n")).nodes == ("b1", "b2")


def test_a_named_encoding_is_used():
    graph = dw.read_graph(
        saved("g.json", NEIGHBOURS),
        "TOTPOP",
        data=saved("t.csv", TABLE.encode("cp1252")),
        encoding="cp1252",
    )
    assert graph.columns["NAME"][0] == "Doña Ana"


def test_a_row_without_edges_is_an_island_and_not_lost():
    graph = dw.read_graph(
        saved("g.csv", EDGES), "TOTPOP", data=saved("t.csv", TABLE + "099,Isle,77\n")
    )
    with pytest.raises(dw.InputError, match=r"'099' \(population 77\)"):
        dw.split(graph)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("", "is empty"),
        ('{"nodes": [', "not valid JSON"),
        ("[" * 100_000, "not valid JSON"),
        ("[[1, " + "[" * 900 + "]" * 902, r"\[\[\[.* id\b"),
        ("17", "not a graph"),
        ('{"nodes": [], "links": []}', "no nodes"),
        ('{"nodes": [{"name": 1}], "links": []}', "no 'id'"),
        ('{"nodes": [{"id": 1}, {"id": 1}], "links": []}', "repeats these ids: 1"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2}]}', "edge.* graph: 2"),
        ('{"nodes": [{"id": 1}], "adjacency": []}', "1 nodes but 0 adjacency"),
        ('{"a": ["b"], "b": ["a"], "a": []}', "repeats these ids: 'a'"),
        (gzip.compress(b"{}", mtime=0)[:-5], "cannot read"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_broken_file_is_refused(contents, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.read_graph(saved("g.json", contents))


def test_sizes_past_the_limits_are_refused(monkeypatch):
    with pytest.raises(dw.InputError, match="10,000,000 nodes"):
        dw.grid(10**6, 10**6)
    monkeypatch.setattr(text, "MOST_BYTES", 10**4)
    with pytest.raises(dw.InputError, match="more than the limit"):
        dw.read_graph(saved("g.json.gz", gzip.compress(b" " * 10**6)))


@pytest.mark.parametrize(
    ("contents", "advice", "repairs", "edges"),
    [
        ('{"a": ["b"], "b": []}', "'a' lists 'b'.*symmetrize=True", {"symmetrize": True}, 1),
        (
            '{"a": ["b", "OUT_OF_STATE"], "b": ["a"]}',
            "drop=..OUT_OF_STATE",
            {"drop": "OUT_OF_STATE"},
            1,
        ),
        ("a,b\nb,c\nb,a\n", "'a' to 'b'.*merge", {"repeated_edges": "merge"}, 2),
        ("a,b\nb,c\na,b\n", "'a' to 'b'.*keep", {"repeated_edges": "keep"}, 3),
    ],
)
def test_each_refusal_gives_advice_that_works(contents, advice, repairs, edges):
    with pytest.raises(dw.InputError, match=advice):
        dw.read_graph(saved("g.txt", contents))
    assert len(dw.read_graph("g.txt", repairs=dw.Repairs(**repairs)).edges) == edges


@pytest.mark.parametrize("name", ["TOTPOP", "P0010001", "persons"])
@pytest.mark.parametrize("source", ["file", "networkx", "gerrychain", "geopandas"])
def test_a_population_column_never_silently_gives_way_to_unit_weights(source, name):
    network = nx.path_graph(2)
    nx.set_node_attributes(network, {0: 30, 1: 700}, name)
    boxes = [shapely.box(x, 0, x + 1, 1) for x in range(2)]
    read, given = {
        "file": (dw.read_graph, saved("g.json", json.dumps(nx.adjacency_data(network)))),
        "networkx": (dw.from_networkx, network),
        "gerrychain": (dw.from_networkx, gerrychain.Graph.from_networkx(network)),
        "geopandas": (
            dw.from_geodataframe,
            geopandas.GeoDataFrame({name: [30, 700]}, geometry=boxes),
        ),
    }[source]
    with pytest.raises(dw.InputError, match=f"population='{name}'.* unit_weights=True"):
        read(given)
    assert read(given, name).weights.tolist() == [30, 700]
    assert read(given, unit_weights=True).weights.tolist() == [1, 1]


def test_fractional_populations_work_at_a_stated_resolution():
    graph = dw.read_graph("county.json", "REP")
    assert (graph.resolution, graph.weights[0]) == (0.001, 250_500)
    coarse = dw.read_graph("county.json", "REP", resolution=0.5)
    assert (coarse.resolution, coarse.weights[0]) == (0.5, 501)
    assert (
        dw.attempts(graph, 50, q=200, seed=1).cut_counts
        == dw.attempts(coarse, 50, q=200, seed=1).cut_counts
    ).all()


def test_ids_of_any_type_are_kept_in_order():
    ids = [(1, 2), "007", 7, "7", 2.5]
    network = nx.MultiGraph(nx.path_graph(ids))
    network.add_edges_from([(7, "7"), (7, 7)])
    for graph in (
        dw.from_networkx(network),
        dw.read_graph(saved("g.json", json.dumps(nx.adjacency_data(network)))),
    ):
        assert list(graph.nodes) == ids
        assert graph.edges.tolist() == [[0, 1], [1, 2], [2, 2], [2, 3], [2, 3], [3, 4]]


def test_islands_are_joined_to_their_nearest_units_and_reported():
    network = county_network(3)
    network.add_node("near", lon=0.5, lat=40.2)
    network.add_node("far", lon=0.6, lat=40.2)
    graph = dw.from_networkx(network, unit_weights=True, repairs=dw.Repairs(join_islands=True))
    assert graph.added_edges == (("near", "far"), ("near", "022"))
    by_hand = dw.from_networkx(
        network,
        unit_weights=True,
        repairs=dw.Repairs(add_edges=[*graph.added_edges, ("000", "001")]),
    )
    assert (fingerprint(by_hand), len(by_hand.added_edges)) == (fingerprint(graph), 2)
    with pytest.raises(dw.InputError, match=r"join_islands.* coordinates"):
        dw.from_networkx(nx.empty_graph(2), repairs=dw.Repairs(join_islands=True))


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Nowhere/Known"])
def test_a_date_that_python_cannot_hold_stops_only_a_run_that_uses_it(folder, zone):
    far = pyarrow.array([0, 2**38, 253402300799, 0], pyarrow.timestamp("s", zone))
    table = pyarrow.table({"id": range(4), "POP": [1, 2, 3, 4], "VALID_TO": far})
    pyarrow.parquet.write_table(table, "t.parquet")
    graph = dw.read_graph("grid:2x2", "POP", data="t.parquet")
    assert graph.weights.tolist() == [1, 2, 3, 4]
    with pytest.raises(dw.InputError, match="no column 'VALID_TO'"):
        dw.chain(graph, "VALID_TO", 1)


def test_a_name_that_a_header_repeats_stops_only_a_run_that_uses_it(folder):
    rows = "".join(f"{node},{node + 1},a,{node},b\n" for node in range(4))
    saved("t.csv", "id,POP,NAME,id,NAME\n" + rows)
    assert dw.read_graph("grid:2x2", "POP", data="t.csv").weights.tolist() == [1, 2, 3, 4]
    with pytest.raises(dw.InputError, match=r"repeats these names: name\b.*'NAME \(column 3\)'"):
        dw.read_graph("grid:2x2", "name", data="t.csv")
