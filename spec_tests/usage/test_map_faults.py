"""A map with a fault gives the graph and scores of the clean map, or is refused with the cause."""

import json
import re
import shutil
from pathlib import Path

import geopandas
import gerrychain
import gerrychain.metrics
import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import event, given, settings
from hypothesis import strategies as st

import dualwalk as dw
from dualwalk.graph.model import shapes_of

from ..support import data_file
from .bricks import (
    BOTTOM,
    HALVES,
    IDS,
    LEFT,
    bricks,
    in_two_rows,
    report_on,
    rounded,
    scores,
    turned,
    with_row,
    with_shape,
    with_spike,
    written,
)
from .inputs import saved, stored_report

pytestmark = pytest.mark.usefixtures("folder")

RECTANGLE = 4 * np.pi * 8 / 12**2
CLEAN = dw.from_geodataframe(bricks().set_index("GEOID20"), "POP")
AS_DRAWN = dw.Repairs(map_as_drawn=True)


def assert_clean(graph, clean=CLEAN, tolerance=1e-4):
    assert (graph.nodes, graph.weights.tolist()) == (clean.nodes, clean.weights.tolist())
    assert graph.edges.tolist() == clean.edges.tolist()
    assert scores(graph) == pytest.approx([RECTANGLE] * 2, rel=tolerance)


def notes_on(caplog, frame, **options):
    caplog.clear()
    caplog.set_level("INFO")
    graph = dw.read_graph(written(frame), "POP", **options)
    return graph, " ".join(caplog.messages)


def test_a_clean_map_is_not_said_to_be_repaired(caplog):
    graph, notes = notes_on(caplog, bricks())
    assert (len(graph.edges), notes) == (33, "")
    assert_clean(graph)


@pytest.mark.parametrize(
    "frame",
    [
        rounded(turned(bricks(), 5), 3),
        rounded(turned(bricks(), 31), 0),
        rounded(turned(bricks(), 5).to_crs(4269), 6),
        rounded(turned(bricks(), 5), 2).to_crs(4269),
    ],
    ids=["millimetres", "metres", "degrees", "rounded and then projected"],
)
def test_hairline_gaps_are_closed_and_counted(frame, caplog):
    graph, notes = notes_on(caplog, frame)
    assert_clean(graph, tolerance=1e-3)
    lost = 33 - len(dw.read_graph("m.geojson", "POP", repairs=AS_DRAWN).edges)
    assert lost > 0
    assert re.search(rf"\b{lost} borders gained.* 0 lost", notes)


def test_a_gap_that_is_filled_at_a_corner_makes_no_neighbours_across_it():
    frame = bricks(shift=0)
    shrunk = frame.set_geometry(frame.buffer(-0.1, join_style="mitre"))
    assert len(dw.read_graph(written(shrunk), "POP").edges) == 24


def test_a_narrow_gap_that_rounding_cannot_explain_is_refused_and_a_river_is_kept():
    def with_gap(width):
        frame = bricks()
        frame.loc[12:, "geometry"] = frame.geometry[12:].translate(0, width)
        return dw.read_graph(written(frame), "POP")

    with pytest.raises(dw.InputError, match=f"side by side.*'{IDS[8]}' and '{IDS[12]}'"):
        with_gap(np.pi / 10)
    assert len(with_gap(20).edges) == 33 - 7


@pytest.mark.parametrize("form", ["spike", "collection", "nested collection"])
def test_a_line_on_a_polygon_is_no_perimeter_and_no_border(form, caplog):
    frame = bricks()
    line = shapely.LineString([(LEFT, BOTTOM), (LEFT, BOTTOM + 4000)])
    nested = shapely.GeometryCollection([shapely.MultiPolygon([frame.geometry[0]]), line])
    frame = {
        "spike": with_spike(frame, 0),
        "collection": with_shape(frame, 0, shapely.make_valid(with_spike(frame, 0).geometry[0])),
        "nested collection": with_shape(frame, 0, nested),
    }[form]
    graph, notes = notes_on(caplog, frame)
    assert_clean(graph)
    assert "1 polygon made valid" in notes


RETIRED = {"GEOID20": "99001999999", "POP": 0}


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(LEFT, BOTTOM, LEFT + 2000, BOTTOM + 1000),
        shapely.box(LEFT, BOTTOM, LEFT + 1000, BOTTOM + 1000),
        shapely.Point(LEFT + 500, BOTTOM + 500).buffer(100),
    ],
    ids=["on two", "a copy", "with no hole cut for it"],
)
def test_units_that_lie_on_each_other_are_named_and_one_can_be_dropped(shape):
    path = written(with_row(bricks(), 0, shape, **RETIRED))
    with pytest.raises(dw.InputError, match=f"each other: '{IDS[0]}' and '99001999999'"):
        dw.read_graph(path, "POP")
    assert_clean(dw.read_graph(path, "POP", repairs=dw.Repairs(drop="99001999999")))
    report = stored_report(dw.read_graph(path, "POP", repairs=AS_DRAWN), "CD", [[*HALVES, 1]])
    assert "polsby_popper" not in report["statistics"]
    assert "lie on each other" in str(report["notes"])


def test_a_sliver_of_overlap_goes_to_the_smaller_unit(caplog):
    wider = shapely.box(LEFT, BOTTOM, LEFT + 1030, BOTTOM + 1000)
    graph, notes = notes_on(caplog, with_shape(bricks(), 0, wider))
    assert_clean(graph)
    assert "1 overlap went" in notes


@pytest.mark.parametrize("name", ["GEOID20", "VTDST20", "PRECINCTID"])
@pytest.mark.parametrize("form", ["parts", "a copy", "parts with their own measures"])
def test_rows_that_repeat_an_id_and_its_data_are_one_unit(name, form, caplog):
    frame = bricks()
    frame = with_row(frame, 5, frame.geometry[5]) if form == "a copy" else in_two_rows(frame, 5)
    if form.endswith("measures"):
        frame = frame.assign(
            ID=range(1001, 1018), ALAND20=range(17), Shape_Area=np.arange(17) * 1.5
        )
    graph, notes = notes_on(caplog, frame.rename(columns={"GEOID20": name}))
    assert (graph.columns[name], graph.weights.sum()) == (tuple(IDS), CLEAN.weights.sum())
    assert graph.edges.tolist() == CLEAN.edges.tolist()
    assert re.search(f"2 rows.* 1 unit: '{IDS[5]}'", notes)


@pytest.mark.parametrize("islets", [1, 20])
def test_an_exploded_map_has_its_units_whole(islets):
    frame, bottoms = bricks(), BOTTOM + 10 * np.arange(islets)
    parts = [frame.geometry[0], *shapely.box(LEFT - 9, bottoms, LEFT - 5, bottoms + 4)]
    for is_renumbered in (False, True):
        rows = with_shape(frame, 0, shapely.MultiPolygon(parts)).explode(ignore_index=is_renumbered)
        assert dw.from_geodataframe(rows, "POP").weights.tolist() == CLEAN.weights.tolist()
        assert dw.read_graph(written(rows), "POP").nodes == CLEAN.nodes


def test_a_distinct_id_wins_over_a_coarser_one_and_equal_data_alone_joins_nothing():
    coarser = bricks().assign(GEOID=[IDS[0]] * 4 + IDS[4:])[
        ["GEOID", "GEOID20", "POP", "CD", "geometry"]
    ]
    assert_clean(dw.read_graph(written(coarser), "POP"))
    made_up = bricks().drop(columns="GEOID20").assign(COUNTY_ID=list("AABB" * 4))
    assert len(dw.read_graph(written(made_up), "POP").nodes) == 16


def test_rows_that_repeat_a_key_of_two_columns_are_refused():
    frame = (
        bricks()
        .drop(columns="GEOID20")
        .assign(COUNTY=list("ABCD") * 4, PRECINCT=np.arange(16) // 4)
    )
    with pytest.raises(dw.InputError, match=r"rows 5, 16 repeat.* dissolve"):
        dw.read_graph(written(in_two_rows(frame, 5)), "POP")


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("GEOID20", {"POP": 7}, "differ in POP"),
        ("VTD", {"CD": 2}, "differ in CD"),
        ("NAME", {}, "repeat all"),
    ],
)
def test_rows_that_may_be_one_unit_or_two_are_refused_until_they_are_told_apart(name, data, cause):
    frame = in_two_rows(bricks(), 5).assign(OBJECTID=range(17))
    frame.loc[16, list(data)] = list(data.values())
    path = written(frame.rename(columns={"GEOID20": name}))
    with pytest.raises(dw.InputError, match=f"rows 5, 16 .*{cause}"):
        dw.read_graph(path, "POP")
    assert len(dw.read_graph(path, "POP", id_column="OBJECTID").nodes) == 17


@settings(max_examples=60)
@given(
    side=st.sampled_from([40, 1000, 9000]),
    shift=st.sampled_from([0, 0.25, 0.5]),
    spiked=st.sets(st.integers(0, 7), max_size=2),
    divided=st.sets(st.integers(8, 15), max_size=2),
    copied=st.sets(st.integers(0, 7), max_size=1),
    angle=st.sampled_from([0, 90]) | st.floats(1, 359),
    decimals=st.none() | st.integers(0, 4),
    degree_decimals=st.none() | st.integers(5, 15),
)
def test_a_map_with_any_faults_is_the_clean_map_or_is_refused(
    side, shift, spiked, divided, copied, angle, decimals, degree_decimals
):
    frame = bricks(side, shift)
    clean = dw.from_geodataframe(frame.set_index("GEOID20"), "POP")
    for fault, units in ((with_spike, spiked), (in_two_rows, divided)):
        for unit in units:
            frame = fault(frame, unit)
    for unit in copied:
        frame = with_row(frame, unit, frame.geometry[unit])
    frame, step = turned(frame, angle), 0
    if decimals is not None:
        frame, step = rounded(frame, decimals), 0.1**decimals
    if degree_decimals is not None:
        frame = rounded(frame.to_crs(4269), degree_decimals)
        step += 111_000 * 0.1**degree_decimals
    try:
        graph = dw.read_graph(written(frame), "POP")
    except dw.InputError:
        event("refused")
        assert step > side / 10**5  # Only coarse rounding may be.
    else:
        assert_clean(graph, clean, tolerance=1e-4 + 2 * step / side)


def with_exclave(unit, host, *, shore=False):
    """Give a unit a part inside another, or on the map's shore beside it."""
    frame = bricks()
    left, bottom, right, top = frame.geometry[host].bounds
    part = (
        shapely.box(left, top, right, top + 50)
        if shore
        else shapely.box(left + 9, bottom + 9, left + 99, bottom + 99)
    )
    frame = with_shape(frame, host, frame.geometry[host] - part)
    return frame, part, with_shape(frame, unit, frame.geometry[unit] | part)


@pytest.mark.parametrize("form", ["inside", "beside", "a row of its own"])
def test_a_district_that_only_a_divided_unit_joins_is_in_pieces_on_the_map(form, caplog):
    without, part, frame = with_exclave(1, 13, shore=form == "beside")
    graph, notes = notes_on(caplog, with_row(without, 1, part) if "row" in form else frame)
    assert re.search(f"1 unit in parts.*'{IDS[1]}'", notes)
    jumping = [*HALVES[:13], 1, *HALVES[14:]]
    (plan,) = report_on(graph, jumping)["plans"]
    assert plan["pieces"] == [2, 1]
    assert any(
        re.search(r"in pieces.* map \(1\)", fault) and IDS[1] in fault for fault in plan["faults"]
    )
    (plan,) = report_on(graph)["plans"]
    assert (plan["pieces"], "pieces" in str(plan["faults"])) == ([1, 1], False)


def measured_network(frame=None, adjacency="rook"):
    frame = bricks(shift=0) if frame is None else frame
    network = gerrychain.Graph.from_geodataframe(frame, adjacency=adjacency).get_nx_graph()
    for _, data in network.nodes(data=True):
        del data["geometry"]
    return network


def as_json(network, form=nx.adjacency_data):
    return saved("g.json", json.dumps(form(network), default=float))


@pytest.mark.parametrize("form", ["adjacency", "node-link", "networkx", "rustworkx"])
def test_a_graph_with_gerrychains_measures_has_its_scores(form):
    network = measured_network()
    graph = {
        "adjacency": lambda: dw.read_graph(as_json(network), "POP"),
        "node-link": lambda: dw.read_graph(as_json(network, nx.node_link_data), "POP"),
        "networkx": lambda: dw.from_networkx(network, "POP"),
        "rustworkx": lambda: dw.from_networkx(gerrychain.Partition(network, "CD").graph, "POP"),
    }[form]()
    assert scores(graph) == pytest.approx([RECTANGLE] * 2)


def test_a_map_whose_units_are_all_dropped_is_refused():
    frame = bricks().rename(columns={"GEOID20": "precinct_id"})
    with pytest.raises(dw.InputError, match="no nodes"):
        dw.from_geodataframe(frame, "POP", repairs=dw.Repairs(drop=frame.index))


def test_a_dropped_unit_leaves_its_borders_as_perimeter():
    graph = dw.from_networkx(measured_network(), "POP", repairs=dw.Repairs(drop=0))
    statistics = stored_report(graph, "CD", [HALVES[1:]])["statistics"]
    assert statistics["least_polsby_popper"]["plan"] == pytest.approx(RECTANGLE * 7 / 8)


@pytest.mark.parametrize("factor", [1e-6, 10.76, float("nan")])
def test_areas_in_other_units_than_lengths_give_no_score(factor):
    network = measured_network()
    for _, data in network.nodes(data=True):
        data["area"] *= factor
    report = report_on(dw.from_networkx(network, "POP"))
    assert "polsby_popper" not in report["statistics"]
    assert "no Polsby-Popper score" in str(report["notes"])


@pytest.mark.slow
def test_vermont_has_gerrychains_scores_with_or_without_its_polygons():
    frame = geopandas.read_file(data_file("VT_towns.zip")).to_crs(32145)
    of_areas = dw.from_networkx(measured_network(frame), "TOTPOP")
    of_polygons = dw.from_geodataframe(frame, "TOTPOP")
    mended = frame.set_geometry(list(shapes_of(of_polygons)), crs=frame.crs)  # Its gaps are closed.
    scores = []
    for graph, same_map in ((of_areas, frame), (of_polygons, mended)):
        partition = gerrychain.GeographicPartition(measured_network(same_map), "DISTNAME")
        scores.append(np.mean(list(gerrychain.metrics.polsby_popper(partition).values())))
        statistics = stored_report(graph, "DISTNAME", [frame.DISTNAME.tolist()])["statistics"]
        assert statistics["polsby_popper"]["plan"] == pytest.approx(scores[-1], rel=1e-9)
    assert scores[1] == pytest.approx(scores[0], rel=1e-7)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("OBJECTID,src_GEOID20,nbr_GEOID20,LENGTH,NODE_COUNT", "1,{u},{v},{length:g},0"),
        ("src_FID;nbr_FID;AREA;LENGTH", "{u};{v};{length:g},0;0,000"),
        ("source\ttarget\tshared_perim", "{u}\t{v}\t{length:e}"),
    ],
)
def test_a_border_of_length_0_is_no_edge_unless_corners_count(header, line):
    edges = measured_network(adjacency="queen").edges(data="shared_perim")
    rows = [line.format(u=u, v=v, length=length) for u, v, length in edges]
    path = saved("e.csv", "\n".join([header, *rows]))
    assert [len(dw.read_graph(path, adjacency=a).edges) for a in (None, "rook", "queen")] == [
        24,
        24,
        42,
    ]


def test_a_graph_keeps_its_own_corners_unless_rook_is_asked_for():
    path = as_json(measured_network(adjacency="queen"))
    assert [len(dw.read_graph(path, "POP", adjacency=a).edges) for a in (None, "rook")] == [42, 24]


def esri_json(**more):
    features = [
        {
            "attributes": {"GEOID20": row.GEOID20, "POP": row.POP, "CD": row.CD},
            "geometry": {"rings": [list(row.geometry.exterior.coords)[::-1]]},
        }
        for row in bricks().itertuples()
    ]
    kinds = {"GEOID20": "String", "POP": "Integer", "CD": "SmallInteger"}
    fields = [{"name": name, "type": f"esriFieldType{kind}"} for name, kind in kinds.items()]
    head = {"geometryType": "esriGeometryPolygon", "spatialReference": {"wkid": 26915}}
    return json.dumps({**head, "fields": fields, "features": features, **more})


def test_esri_json_is_a_map_and_a_plan_unless_its_server_cut_it_short():
    shutil.make_archive("m", "zip", base_dir=saved("m.json", esri_json()))
    for path in ("m.json", "m.zip", saved("query", esri_json().encode("utf-16"))):
        assert_clean(dw.read_graph(path, "POP"))
    assert dw.read_plan("m.json", CLEAN).tolist() == HALVES
    with pytest.raises(dw.InputError, match="cut short"):
        dw.read_graph(saved("m.json", esri_json(exceededTransferLimit=True)), "POP")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("w.gal", "0 2 units ID\na 1\nb\nb 1\na"),
        ("w.txt", "4\n1 3\n2 3 4\n2 1\n1\n3 1\n1\n4 1\n1"),
        ("w.GWT", "0 2 units ID\na b 1.0\nb a 1.0"),
    ],
)
def test_geodas_weights_are_refused_by_name(name, text):
    with pytest.raises(dw.InputError, match="GAL or GWT"):
        dw.read_graph(saved(name, text))


@pytest.mark.parametrize("fault", ["gaps", "rows", "stacked"])
def test_what_was_drawn_before_maps_were_checked_still_opens_and_resumes(command, fault):
    """Release 1.0.0 stored 20 steps of a chain, and 40 of the same chain."""
    shutil.unpack_archive(Path(__file__).with_name("stored_unchecked_maps.zip"))
    graph = dw.read_graph(f"{fault}.geojson", "POP", repairs=AS_DRAWN)
    whole = [plan.tolist() for plan in dw.read_ensemble(f"{fault}-40.jsonl", graph)]
    line = f"chain {fault}.geojson --population POP --start CD --epsilon 0.2 --engine reference"
    assert "with no repair" in command(f"{line} --steps 40 --out {fault}-20.jsonl --resume")
    assert [plan.tolist() for plan in dw.read_ensemble(f"{fault}-20.jsonl", graph)] == whole
    line = f"judge {fault}.geojson --population POP --plan CD --ensemble {fault}-40.jsonl"
    assert "--map-as-drawn" in command(line, code=3 if fault == "gaps" else 1)
    command(f"{line} --map-as-drawn --out r.json", code=3)
    assert json.loads(Path("r.json").read_text())["ensemble"]["files"][0]["plans"] == 40
