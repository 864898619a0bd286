"""Rows find their own nodes, or the file is refused with advice that works."""

import json
import re
from itertools import pairwise
from pathlib import Path
from unicodedata import normalize

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dualwalk as dw

from ..support import data_file
from .inputs import GEOIDS, QUICK, advised, lines_of, path_json, saved

pytestmark = pytest.mark.usefixtures("folder")

VOTES = ("10", "30", "50", "70")
PATH = "06001,06003\n06003,06005\n06005,06007\n"


def votes_from(table, graph=None, **options):
    graph = dw.read_graph(graph or path_json(), "TOTPOP", data=saved("t.csv", table), **options)
    return graph.columns["DEM"]


def shuffled(header, line):
    """Rows in another order than the nodes. `n` counts them, and `i` is each one's node."""
    rows = (
        line.format(n=n, m=n + 1, i=i, id=GEOIDS[i], dem=VOTES[i])
        for n, i in enumerate([3, 0, 2, 1])
    )
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "line"),
    [
        (",GEOID20,DEM", "{n},{id},{dem}"),
        ("Unnamed: 0,geoid20,DEM", "{n},{id},{dem}"),
        ("FID,VTD,DEM", "{n},{id},{dem}"),
        ('"",county,DEM', "{m},{id},{dem}"),
        ("id,GEOID,DEM", "{n},{id},{dem}"),
        ("REP,GEOID20,DEM", "{n},{id},{dem}"),
        (",DEM", "{id},{dem}"),
        (",id,DEM", "{n},{i},{dem}"),
        ("REP,node,DEM", "{n},{i},{dem}"),
    ],
)
def test_ids_win_over_row_numbers_and_counts(header, line):
    assert votes_from(shuffled(header, line)) == VOTES


def test_ids_win_over_an_fid_and_over_counts_that_both_files_have():
    graph = path_json(FID=[0, 1, 2, 3], VAP=[7, 120, 33, 4000])
    table = "FID,VAP,GEOID20,DEM\n0,7,06007,70\n1,120,06001,10\n2,33,06005,50\n3,4000,06003,30"
    assert votes_from(table, graph) == VOTES


@given(st.data())
def test_no_order_of_rows_or_columns_gives_a_node_another_ones_row(tmp_path_factory, data):
    size = data.draw(st.integers(2, 9))
    order, counts, serials = (data.draw(st.permutations(range(size))) for _ in range(3))
    ids = [f"19{2 * node + 1:03}" for node in range(size)]
    network = nx.path_graph(size)
    for node, attributes in network.nodes(data=True):
        attributes.update(GEOID=ids[node], FID=serials[node], TOTPOP=counts[node])
    decoys = {
        name: range(size) for name in ("Unnamed: 0", "FID", "OBJECTID", "id", "TOTPOP", "REP")
    }
    columns = {name: decoys[name] for name in data.draw(st.sets(st.sampled_from(list(decoys))))}
    names = ["GEOID", "fips"]
    if "id" not in columns:  # "id" and "x" would be rivals.
        names.append("x")
    columns |= {data.draw(st.sampled_from(names)): [ids[node] for node in order]}
    columns |= {"DEM": order}
    folder = tmp_path_factory.getbasetemp()
    saved(folder / "g.json", json.dumps(nx.adjacency_data(network)))
    shown = data.draw(st.permutations(sorted(columns)))
    pd.DataFrame(columns)[shown].to_csv(folder / "t.csv", index=False)
    graph = dw.read_graph(folder / "g.json", "TOTPOP", data=folder / "t.csv")
    assert list(map(int, graph.columns["DEM"])) == list(range(size))


def test_iowa_has_its_true_shares_from_a_table_that_pandas_sorted(folder):
    graph = data_file("ia_county_2010.json")
    frame = pd.DataFrame(json.loads(graph.read_text())["nodes"])[["GEOID", "DEM", "REP"]]
    frame.sort_values("GEOID", ignore_index=True).to_csv("t.csv")
    read = dw.read_graph(graph, "TOTPOP", data="t.csv")
    report = dw.judge(
        read, "CD", votes=("DEM", "REP"), ensemble=lines_of("p.jsonl", [read.columns["CD"]])
    )
    shares = [report.statistics[f"share_{rank}"].plan for rank in range(1, 5)]
    assert shares == pytest.approx([0.355, 0.478, 0.481, 0.481], abs=0.0005)


def test_two_columns_that_disagree_are_both_named_and_either_can_be_chosen(command):
    path_json(NAME=["w", "x", "y", "z"], TOTPOP=[1] * 4)
    saved("t.csv", "GEOID20,NAME,TOTPOP\n06001,x,0\n06003,w,1\n06005,y,1\n06007,z,2")
    line = "inspect g.json --data t.csv --population TOTPOP --samples 1"
    message = command(line, code=1)
    assert re.search(r"GEOID20.* GEOID20.* NAME.* NAME.* --id GEOID20.* --id NAME", message)
    assert dw.read_graph("g.json", "TOTPOP", data="t.csv", id_column="geoid20").weights[0] == 0
    assert dw.read_graph("g.json", "TOTPOP", data="t.csv", id_column="NAME").weights[0] == 1


@pytest.mark.parametrize(
    ("columns", "table", "cause"),
    [
        ({}, shuffled(",GEOID20,DEM", "{n},9{id},{dem}"), "no column.* t.csv.*'9060"),
        ({}, shuffled(",GEOID10,DEM", "{n},9{id},{dem}"), "no column.* t.csv.*'9060"),
        ({}, shuffled(",GEOID20,DEM", "{n},{id},{dem}").replace("06005", "?"), "no row for"),
        ({}, shuffled(",GISJOIN,DEM", "{n},G{id}0,{dem}"), "only row numbers"),
        ({}, shuffled('"",DEM', "{m},{dem}"), "only row numbers"),
        ({}, ",CD,DEM\n0,2,70\n1,1,10\n2,2,50\n3,1,30", "two ways.*column 1 .* column CD"),
        ({"GEOID20": None}, shuffled("A,B,DEM", "{n},{i},{dem}"), "column A .* column B"),
    ],
)
def test_row_numbers_never_stand_in_for_ids_that_fail(columns, table, cause):
    with pytest.raises(dw.InputError, match=cause):
        votes_from(table, path_json(**columns))


@pytest.mark.parametrize(
    ("table", "cause", "flag"),
    [
        (shuffled("id,GEOID,DEM", "{i},G{id},{dem}"), "column GEOID has 'G06", "id"),
        (shuffled("id,VAP,DEM", "{i},{m}00,{dem}"), "two ways.*column VAP", "id"),
        (
            "id,nearest,DEM\n0,06003,10\n1,06001,30\n2,06007,50\n3,06005,70",
            "two ways.*column nearest",
            "id",
        ),
    ],
)
def test_numbered_rows_that_another_column_casts_doubt_on_can_be_insisted_on(table, cause, flag):
    graph = path_json(VAP=[100, 200, 300, 400])
    with pytest.raises(dw.InputError, match=f"(?s){cause}.*id_column"):
        votes_from(table, graph)
    assert votes_from(table, graph, id_column=flag) == VOTES


@pytest.mark.parametrize(
    "spell",
    [str.upper, lambda name: normalize("NFD", name), lambda name: name.replace(" ", "\xa0 ")],
)
def test_names_match_across_case_spacing_and_unicode_forms(spell):
    names = ["Río Alto", "Doña Ana", "Elm Park", "Café Row"]
    graph = path_json(ZONE_N=list(map(spell, names)))
    rows = [f"{names[node]},{VOTES[node]}" for node in (2, 0, 3, 1)]
    assert votes_from("\n".join(["Zone,DEM", *rows]), graph) == VOTES
    edges = saved("e.csv", "\n".join(f"{spell(u)},{spell(v)}" for u, v in pairwise(names)))
    read = dw.read_graph(edges, "DEM", data="t.csv", repairs=dw.Repairs(drop=names[0]))
    assert read.weights.tolist() == [50, 70, 30]
    assert dw.read_plan("t.csv", dw.read_graph(graph, "TOTPOP")).tolist() == [10, 30, 50, 70]


def test_names_that_only_case_tells_apart_must_be_exact():
    graph = path_json(ZONE=["Elm", "ELM", "Oak", "Fir"])
    assert votes_from("ZONE,DEM\nELM,30\nElm,10\noak,50\nfir,70", graph) == VOTES
    with pytest.raises(dw.InputError, match="differ only in case"):
        votes_from("ZONE,DEM\nelm,30\nElm,10\nOak,50\nFir,70", graph)


@pytest.mark.parametrize("codes", [["1", "2", "1", "2"], ["North", "South", "North", "East"]])
def test_a_county_and_a_precinct_are_a_key_together(codes):
    counties = ["Ada", "Ada", "Bay", "Bay"]
    rows = [f"{n},{counties[at]},{codes[at]},{VOTES[at]}" for n, at in enumerate((2, 0, 3, 1))]
    graph = path_json(COUNTY=counties, PRECINCT=codes)
    assert votes_from("\n".join([",County,Precinct,DEM", *rows]), graph) == VOTES
    with pytest.raises(dw.InputError, match=f"no row.*: 1 .*Ada/{codes[1]}"):
        votes_from("\n".join([",County,Precinct,DEM", *rows[:3]]), graph)


@pytest.mark.parametrize("first", [0, 1])
def test_rows_in_order_serve_whatever_the_ids_are_and_wherever_the_numbers_start(first):
    table = ",DEM\n" + "".join(f"{first + node},{VOTES[node]}\n" for node in (3, 0, 2, 1))
    for options in ({}, {"id_column": "GEOID20"}):
        with pytest.raises(dw.InputError, match="rows_in_order=True"):
            votes_from(table, **options)
        assert votes_from(table, rows_in_order=True, **options) == VOTES


def test_a_column_that_only_mentions_nodes_is_no_key():
    assert votes_from("id,nearest,DEM\n0,06003,10\n1,06001,30\n2,06003,50\n3,06005,70") == VOTES


@pytest.mark.parametrize("header", ["", "Unnamed: 0", "FID", "rank"])
@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 0, 2, 1)])
def test_row_numbers_alone_serve_only_if_they_are_said_to_be_in_order(header, order):
    table = f"{header},DEM\n" + "".join(f"{node},{VOTES[node]}\n" for node in order)
    with pytest.raises(dw.InputError, match="rows_in_order=True"):
        votes_from(table)
    assert votes_from(table, rows_in_order=True) == VOTES


def test_the_command_takes_a_numbered_table_and_plan_only_in_stated_order(command):
    saved("t.csv", ",DEM\n0,10\n1,30\n2,50\n3,70")
    saved("p.csv", "0,1\n1,1\n2,2\n3,2")
    for files in ("--data t.csv --districts 2", "--start p.csv"):
        line = f"chain grid:2x2 {files} {QUICK}"
        assert "--rows-in-order" in command(line, code=1)
        command(f"{line} --rows-in-order")
    assert dw.read_plan("p.csv", dw.grid(2, 2), rows_in_order=True).tolist() == [1, 1, 2, 2]
    assert dw.read_plan("p.csv", dw.read_graph("grid:2x2", rows_in_order=True)).tolist()[1] == 1


def test_only_a_column_that_tells_nodes_apart_bears_row_numbers_out():
    graph = path_json(VAP=[70, 70, 31, 45], FID=[0, 1, 2, 3])
    assert votes_from(",VAP,DEM\n0,70,10\n1,70,30\n2,31,50\n3,45,70", graph) == VOTES
    for name, cells in (("CD", "1122"), ("FID", "0123"), ("VAP", "7754")):
        rows = (f"{node},{cell},{VOTES[node]}" for node, cell in enumerate(cells))
        with pytest.raises(dw.InputError, match="rows_in_order=True"):
            votes_from("\n".join([f",{name},DEM", *rows]), graph)


def test_small_numbers_are_ids_under_a_name_that_both_sides_have():
    assert votes_from(shuffled("WARD,DEM", "{i},{dem}"), path_json(WARD=[0, 1, 2, 3])) == VOTES


def test_rows_in_order_are_never_matched_to_numbers_in_another_order():
    graph = saved("g.json", '{"1": ["0"], "0": ["1", "2"], "2": ["0"]}')
    with pytest.raises(dw.InputError, match=r"head their column id$"):
        dw.read_graph(graph, data=saved("t.csv", ",DEM\n0,50\n1,60\n2,70"), rows_in_order=True)
    table = saved("t.csv", "id,DEM\n0,50\n1,60\n2,70")
    assert dw.read_graph(graph, data=table).columns["DEM"] == ("60", "50", "70")


def test_numbered_rows_serve_where_damaged_ids_bear_them_out():
    table = shuffled("id,GEOID20,DEM", "{i},{id},{dem}")
    assert votes_from(table.replace(",060", ",60")) == VOTES
    assert list(dw.read_graph("g.json", "TOTPOP", data="t.csv").columns["GEOID20"]) == GEOIDS


@pytest.mark.parametrize("flag", ["--data", "--start"])
@pytest.mark.parametrize("index", ["", "{},"])
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("6007 6001 6005 6003", "leading zeros"),
        ("6007.0 6001.0 6005.0 6003.0", "decimal part"),
        ("6.007E+03 6.001E+03 6.001E+03 6.003E+03", "spreadsheet has rounded ids"),
        (" ".join(f"0500000US{geoid}" for geoid in GEOIDS[::-1]), "Census's prefix"),
        (" ".join(f"06001400100100{n}" for n in range(4)), "look like census blocks"),
    ],
)
def test_damaged_ids_are_called_so(command, flag, index, keys, cause):
    rows = (f"{index.format(n)}{key},{1 + n // 2}" for n, key in enumerate(keys.split()))
    saved("t.csv", "\n".join([f"{index.format('')}GEOID,DISTRICT", *rows]))
    start = "--start CD" if flag == "--data" else ""
    assert cause in command(f"chain {path_json()} --population TOTPOP {flag} t.csv {start}", code=1)


def test_a_tables_column_replaces_the_graphs_in_any_case_and_that_is_said(command):
    saved("t.csv", shuffled("geoid20,totpop", "{id},{dem}"))
    saved("u.csv", shuffled("GEOID20,Vap", "{id},{dem}"))
    line = f"split {path_json()} --data t.csv --data u.csv --population TOTPOP --epsilon 0.2"
    printed = command(f"{line} --engine reference --out o.jsonl")
    notes = json.loads(Path("o.jsonl.run.json").read_text())["notes"]
    names = r"[tu]\.csv|(?i:geoid20|totpop)"
    assert [(note["topic"], *re.findall(names, note["text"])) for note in notes] == [
        ("matched", "t.csv", "geoid20", "GEOID20"),
        ("replaced", "TOTPOP", "t.csv"),
        ("matched", "u.csv", "GEOID20", "GEOID20"),
    ]
    assert all(note["text"] in printed for note in notes)
    assert "160 in TOTPOP" in printed
    assert dw.read_graph("g.json", "VAP", data=["t.csv", "u.csv"]).weights.sum() == 160


def test_an_id_column_is_found_in_any_case():
    table = saved("t.csv", shuffled("geoid,pop", "{id},{dem}"))
    graph = dw.read_graph(saved("e.csv", PATH), "POP", data=table, id_column="GEOID")
    assert dict(zip(graph.nodes, graph.columns["pop"], strict=True)) == dict(
        zip(GEOIDS, VOTES, strict=True)
    )


@pytest.mark.parametrize("graph", [path_json, lambda: saved("e.csv", PATH)])
@pytest.mark.parametrize("row", ["Total,40,", ",40,TOTAL"])
def test_a_row_of_totals_is_refused_until_it_is_dropped(command, graph, row):
    saved("t.csv", shuffled("GEOID20,TOTPOP,NOTE", "{id},10,") + f"\n{row}")
    line = f"split {graph()} --data t.csv --population TOTPOP --engine reference"
    message = command(line, code=1)
    assert re.search(r"totals.* --drop", message)
    assert "40 in TOTPOP" in command(f"{line} {advised(message, '--drop')}")


def test_a_row_of_totals_under_another_name_is_never_sampled():
    edges = saved("e.csv", "a,b\nb,c\nc,d\nd,e\n")
    table = saved("t.csv", "id,POP\na,1\nb,2\nc,3\nd,4\ne,5\nIowa,15")
    with pytest.raises(dw.InputError, match=r"(?s)'Iowa' \(population 15\).*drop=..Iowa"):
        dw.split(dw.read_graph(edges, "POP", data=table))


@pytest.mark.parametrize("name", ["3", "06007"])
def test_a_dropped_unit_leaves_every_table_before_any_check(name):
    first = saved(
        "t.csv", "GEOID20,VTD,POP\n06001,a,1\n06003,b,2\n06005,c,3\n06007,d,-999\n06007,d,"
    )
    second = saved("u.csv", "VTD,DEM\nd,n/a\nc,50\nb,30\na,10")
    graph = dw.read_graph(path_json(), "POP", data=[first, second], repairs=dw.Repairs(drop=name))
    assert (graph.weights.tolist(), graph.columns["DEM"]) == ([1, 2, 3], VOTES[:3])


def test_a_unit_without_a_row_can_be_dropped_as_advised_but_a_typo_cannot(command):
    saved("t.csv", "GEOID20,DEM\n06001,1\n06003,2\n06005,3")
    line = f"tree {path_json()} --data t.csv --engine reference"
    assert "3 nodes" in command(f"{line} {advised(command(line, code=1), '--drop')}")
    assert re.search(r"--drop .*graph: '7'", command(f"{line} --drop 3 7", 1))


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("OBJECTID,src_GEOID,nbr_GEOID,LENGTH", "{n},{u},{v},0.5"),
        ("OID_,src_FID,nbr_FID,src_GEOID20,nbr_GEOID20", "{n},{n},9,{u},{v}"),
        ("id,source,target", "{n},{u},{v}"),
        ("id,from,to,from_pop,to_pop", "{n},{u},{v},1,2"),
        ("from,to,source", "{u},{v},rook"),
        ("GEOID,neighbor,from_county", "{u},{v},A"),
        ("u,v,Source,Target", "8,9,{u},{v}"),
        ("FID,left,right", "{n},{u},{v}"),
    ],
)
def test_an_edge_lists_ends_are_found_among_its_columns(header, line):
    rows = [line.format(n=n, u=GEOIDS[n], v=GEOIDS[n + 1]) for n in range(3)]
    graph = dw.read_graph(saved("e.csv", "\n".join([header, *rows])))
    assert (list(graph.nodes), len(graph.edges)) == (GEOIDS, 3)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("edge,left,right\n1,1,2\n2,2,3\n3,3,4", "edge, left, right.* source and target"),
        ("left,right,length\n1,2,0.5\n2,3,0.5", "left, right, length.* source and target"),
        ("from,to,u,v\n1,2,5,6\n2,3,6,7", "from, to, u, v.* source and target"),
        ("source,target\n1001,1003.0\n1003,1005.0", "a decimal part"),
        ("source,target\n06001,6003\n06003,6005", "leading zeros"),
        ("1.001E+10,1.002E+10", "scientific notation"),
        ("source,target", "no edges"),
    ],
)
def test_an_edge_list_that_could_be_misread_is_refused(contents, cause):
    with pytest.raises(dw.InputError, match=cause):
        dw.read_graph(saved("e.csv", contents))


def test_edges_to_add_may_name_nodes_by_a_column_of_ids():
    def added(*ends):
        repairs = dw.Repairs(add_edges=[ends])
        return dw.read_graph(path_json(), "TOTPOP", repairs=repairs).added_edges

    assert added("06007", "06001") == added("3", "0") == ((0, 3),)
    with pytest.raises(dw.InputError, match="leading zeros"):
        added("6007", "6001")


def test_a_grid_takes_the_files_that_messages_advise(command):
    line = f"chain grid:2x2 --districts 2 --tally DEM {QUICK}"
    assert "--data" in command(line, code=1)
    saved("t.csv", shuffled("id,DEM", "{i},{dem}"))
    command(f"{line} --data t.csv --out with.jsonl")
    command(f"chain grid:2x2 --districts 2 {QUICK} --out without.jsonl")
    assert Path("with.jsonl").read_text() == Path("without.jsonl").read_text()
    assert "3 nodes, 3 edges" in command(
        f"tree grid:2x2 --drop 3 --add-edges {saved('e.csv', '1,2')} --engine reference"
    )


@pytest.mark.parametrize("name", ["t.parquet", "t.xlsx"])
def test_parquet_and_xlsx_are_tables_and_their_numbers_are_never_in_doubt(name):
    frame = pd.DataFrame({"GEOID20": GEOIDS, "POP": [1.125, 900, 7, 0]})[::-1].reset_index(
        drop=True
    )
    (frame.to_parquet if name == "t.parquet" else frame.to_excel)(name)
    graph = dw.read_graph(path_json(), "POP", data=name)
    assert graph.weights.tolist() == [1125, 900_000, 7000, 0]
    assert graph.columns["POP"] == (1.125, 900, 7, 0)
    assert dw.read_graph("g.json", "POP", data=name, decimal="comma").weights[0] == 1125
    saved(name, Path(name).read_bytes()[:200])
    with pytest.raises(dw.InputError, match=r"as Parquet|save it as CSV"):
        dw.read_graph("g.json", "POP", data=name)


def test_a_sheet_is_refused_beside_one_like_it_and_is_otherwise_named(caplog):
    def save(state):
        with pd.ExcelWriter("t.xlsx", engine="openpyxl") as book:
            for year, people in (("2020", 5), ("2010", 3)):
                pd.DataFrame({"GEOID20": GEOIDS, "POP": people}).to_excel(book, sheet_name=year)
            pd.DataFrame({"source": ["Census"]}).to_excel(book, sheet_name="Notes")
            book.sheets["2010"].sheet_state = state

    save("visible")
    with pytest.raises(dw.InputError, match="sheets 2020, 2010 of"):
        dw.read_graph(path_json(), "POP", data="t.xlsx")
    save("hidden")
    caplog.set_level("INFO")
    assert dw.read_graph(path_json(), "POP", data="t.xlsx").weights.sum() == 20
    assert re.search(r"t.xlsx: 2020 .*not 2010", caplog.text)


@pytest.mark.parametrize("byte", [b"\xf1", b"\x81"])
def test_the_advised_encoding_works_beside_a_file_in_utf8(command, byte):
    saved("e.csv", "source,target,note\n06001,06003,Ávila\n")
    saved("t.csv", b"GEOID,NAME\n06001,Do%sa\n06003,x" % byte)
    line = "tree e.csv --data t.csv --engine reference"
    flag = advised(command(line, code=1), "--encoding")
    if byte == b"\x81":  # Windows has no such letter.
        flag = advised(command(f"{line} {flag}", code=1), "--encoding")
    assert "2 nodes" in command(f"{line} {flag}")
