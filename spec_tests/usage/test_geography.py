"""Degrees are measured on the ellipsoid and planes as they are, and plans may be maps."""

import io
import json
import re

import geopandas
import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely

import dualwalk as dw
from dualwalk.writers.maps import draw_polygons, drawn_shapes, positions
from dualwalk.writers.plots import new_figure

from ..support import data_file
from .inputs import ROWS, quadrants, saved, stored_report

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.filterwarnings("ignore:'crs' was not provided"),
]

UTM = pyproj.CRS(26917)


def units(left=-94, bottom=44, side=1, crs=4269, **columns):
    corners = [(left + node % 4 * side, bottom + node // 4 * side) for node in range(16)]
    squares = [shapely.box(x, y, x + side, y + side) for x, y in corners]
    columns = {"POP": [100] * 16, "PLAN": quadrants(), **columns}
    return geopandas.GeoDataFrame(columns, geometry=squares, crs=crs)


def geojson(frame, crs=None):
    document = json.loads(frame.set_crs(None, allow_override=True).to_json())
    member = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return saved("m.geojson", json.dumps(document | member))


def shapefile(frame, name="m.shp"):
    frame.to_file(name)
    return name


def least_score(path):
    return stored_report(dw.read_graph(path, "POP"))["statistics"]["least_polsby_popper"]["plan"]


def on_the_ellipsoid(frame):
    districts = frame.dissolve("PLAN").geometry
    measured = (pyproj.Geod(ellps="GRS80").geometry_area_perimeter(shape) for shape in districts)
    return min(4 * np.pi * abs(area) / perimeter**2 for area, perimeter in measured)


@pytest.mark.parametrize(
    ("write", "remark"),
    [
        (lambda: geojson(units(500_000, 4e6, 1000)), "names no known system"),
        (lambda: geojson(units(0, 0, 30)), "names no known system"),
        (lambda: geojson(units(0, 0, 15)), "names no known system"),
        (lambda: geojson(units(500_000, 4e6, 1000), "no such system"), "names no known system"),
        (lambda: geojson(units(500_000, 4e6, 1000), UTM.to_wkt("WKT1_GDAL")), None),
        (lambda: geojson(units(500_000, 4e6, 1000), "urn:ogc:def:crs:EPSG::26917"), None),
        (lambda: shapefile(units(500_000, 4e6, 1000)), "cannot.* NAD83"),
        (lambda: shapefile(units(10, 40, 10, UTM)), None),
    ],
)
def test_squares_in_a_plane_score_a_quarter_of_pi(write, remark, caplog):
    caplog.set_level("INFO")
    assert least_score(write()) == pytest.approx(np.pi / 4, rel=1e-12)
    assert re.search(remark, caplog.text) if remark else "coordinates" not in caplog.text


@pytest.mark.parametrize(
    ("write", "remark"),
    [
        (shapefile, None),
        (lambda frame: geojson(frame, "urn:ogc:def:crs:EPSG::4617"), None),
        (geojson, "names no known system"),
    ],
)
def test_degrees_are_measured_on_the_ellipsoid_and_drawn_to_scale(write, remark, caplog):
    caplog.set_level("INFO")
    frame = units(-110.5, 40.5, 4)
    path = write(frame)
    assert least_score(path) == pytest.approx(on_the_ellipsoid(frame), rel=1e-7)
    assert remark in caplog.text if remark else "coordinates" not in caplog.text
    left, bottom, right, top = shapely.total_bounds(drawn_shapes(dw.read_graph(path, "POP")))
    assert (right - left) / (top - bottom) == pytest.approx(np.cos(np.radians(48.5)))


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: shapefile(frame.set_crs(None, allow_override=True)),
        lambda frame: shapefile(frame.set_crs(UTM, allow_override=True)),
        lambda frame: geojson(frame.set_geometry(frame.affine_transform([0, 1, 1, 0, 0, 0]))),
    ],
    ids=["no system", "a plane's system", "latitude first"],
)
def test_what_only_looks_like_degrees_is_drawn_so_but_gets_no_score(write):
    graph = dw.read_graph(write(units(-110.5, 40.5, 4)), "POP")
    report = stored_report(graph)
    assert "polsby_popper" not in report["statistics"]
    assert "set_crs" in str(report["notes"])
    left, bottom, right, top = shapely.total_bounds(drawn_shapes(graph))
    assert (right - left) / (top - bottom) == pytest.approx(np.cos(np.radians(48.5)))


def test_a_hole_takes_away_area_and_adds_perimeter():
    frame = units()
    frame.loc[0, "geometry"] -= shapely.box(-93.8, 44.2, -93.2, 44.8)
    outer, hole = frame.dissolve("PLAN").geometry.iloc[0].boundary.geoms
    (area, length), (lost, inner) = (
        map(abs, pyproj.Geod(ellps="GRS80").polygon_area_perimeter(*ring.xy))
        for ring in (outer, hole)
    )
    expected = 4 * np.pi * (area - lost) / (length + inner) ** 2
    assert least_score(shapefile(frame)) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("names", "corner", "ratio"),
    [
        (("lon", "lat"), (-93.5, 59.5), 0.5),
        (("C_X", "C_Y"), (-93.5, 59.5), 0.5),
        (("lon", "lat"), (500_000, 4e6), 1),
        (("x", "y"), (10, 60), 1),
    ],
)
def test_columns_of_coordinates_are_drawn_by_the_same_rule(names, corner, ratio):
    network = nx.path_graph(2)
    for name, start in zip(names, corner, strict=True):
        nx.set_node_attributes(network, {0: start, 1: start + 1}, name)
    width, height = np.ptp(positions(dw.from_networkx(network)), axis=0)
    assert width / height == pytest.approx(ratio)


def districts(frame=None, **columns):
    shapes = (units() if frame is None else frame).dissolve("PLAN").geometry.segmentize(0.1)
    columns = columns or {"DISTRICT": [1, 2, 3, 4]}
    return geopandas.GeoDataFrame(columns, geometry=shapes.array)


def plan_of(frame, name="d.geojson", graph=None):
    frame.to_file(name)
    return dw.read_plan(name, graph or dw.from_geodataframe(units(), "POP")).tolist()


@pytest.mark.parametrize("name", ["d.geojson", "d.shp", "d.gpkg", "d.shp.zip"])
@pytest.mark.parametrize("crs", [4269, 26915, 3857])
def test_a_map_of_districts_is_a_plan_in_any_format_and_system(name, crs):
    assert plan_of(districts().to_crs(crs), name) == quadrants()


def test_a_districts_column_is_found_as_in_a_table_and_may_repeat():
    census = districts(STATEFP=["27"] * 4, CDSESSN=["118"] * 4, CD118FP=["01", "02", "03", "04"])
    census.loc[4] = "27", "118", "ZZ", shapely.box(-94, 44, -93.1, 45)
    assert plan_of(census) == [f"0{district}" for district in quadrants()]
    named = districts(NAME=list("abcd"), DIST_TYPE=list("xxyy"))
    assert plan_of(named) == [" abcd"[district] for district in quadrants()]
    assert plan_of(districts(PARTY=list("DDRR"))) == quadrants()
    assert plan_of(units(DISTRICT=ROWS)) == ROWS
    with pytest.raises(dw.InputError, match=r"PLAN, CD.* DISTRICT"):
        plan_of(units(CD=ROWS))


def annexed(**columns):
    """The quadrants, of which the last has a second feature."""
    labels = [*quadrants()[:15], 5]
    return districts(units(PLAN=labels), **columns)


@pytest.mark.parametrize("name", ["WARD", "Ward_No", "DISTRICT"])
def test_a_district_of_two_features_is_one_whatever_numbers_the_rows(name):
    assert plan_of(annexed(OBJECTID=range(1, 6), **{name: [1, 2, 3, 4, 4]})) == quadrants()


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"OBJECTID": range(1, 6), "COUNCIL": [1, 2, 3, 4, 4]}, "named in COUNCIL"),
        ({"GlobalID": list("abcde"), "SEAT": list("wxyzz")}, "named in SEAT"),
        ({"OBJECTID": range(1, 6)}, "too unequal"),
        ({"ID": range(11, 16)}, "too unequal"),
    ],
)
def test_features_are_not_taken_for_districts_against_the_evidence(columns, cause):
    with pytest.raises(dw.InputError, match=cause):
        plan_of(annexed(**columns))


def test_a_divided_unit_goes_to_the_district_with_most_of_it_and_is_counted():
    graph = dw.from_geodataframe(units(POP=range(1, 17)), "POP")
    for border, western, remark in [
        (-92.3, 2, r"\b4 of 16 .* 32\b.* divided"),
        (-92.7, 1, r"\b4 of 16 .* 32\b.* divided"),
        (-92.001, 2, r"\b0 of 16 .* 0\b.* divided"),
    ]:
        halves = [shapely.box(-95, 43, border, 49), shapely.box(border, 43, -89, 49)]
        geopandas.GeoDataFrame({"CD": ["W", "E"]}, geometry=halves, crs=4269).to_file("d.geojson")
        expected = ["W" if node % 4 < western else "E" for node in range(16)]
        assert dw.read_plan("d.geojson", graph).tolist() == expected
        report = stored_report(graph, "d.geojson", [expected])
        assert re.search(remark, " ".join(note["text"] for note in report["notes"]))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (lambda: districts(units(left=-80)), "not overlap.* 0 of .*16 units"),
        (lambda: districts(units(left=-90.1)), "do not overlap"),
        (lambda: districts().to_crs(26915).set_crs(None, allow_override=True), "do not overlap"),
        (lambda: districts()[:3], "no district.*: 10, 11, 14, 15"),
        (
            lambda: districts().iloc[[0, 1, 2, 3, 3]].assign(DISTRICT=range(5)),
            "each other.*: 10, 11",
        ),
        (
            lambda: (
                districts()
                .iloc[[0, 1, 2, 3, 3]]
                .assign(DISTRICT=range(5))
                .set_geometry(
                    [*districts().geometry, shapely.box(-93.9, 44.1, -93.8, 44.2)], crs=4269
                )
            ),
            "would be lost: 4",
        ),
    ],
)
def test_a_map_that_does_not_fit_the_units_is_refused(frame, message):
    with pytest.raises(dw.InputError, match=message):
        plan_of(frame(), "d.shp")


def test_a_map_of_districts_needs_a_map_of_units():
    with pytest.raises(dw.InputError, match=r"d\.geojson.* no polygons"):
        plan_of(districts(), graph=dw.grid(4, 4))


@pytest.mark.slow
def test_minnesotas_senate_comes_back_from_its_own_polygons():
    graph = dw.read_graph(data_file("MN_16.zip"), "TOTPOP")
    frame = geopandas.read_file(data_file("MN_16.zip"))[["MNSENDIST", "geometry"]]
    senate = frame.set_geometry(frame.buffer(0)).dissolve("MNSENDIST").reset_index().to_crs(4326)
    assert plan_of(senate, "d.gpkg", graph) == list(map(int, graph.columns["MNSENDIST"]))


def test_a_report_hashes_the_polygons_and_the_counties_that_it_scores():
    def hashes(frame):
        report = stored_report(dw.from_geodataframe(frame, "POP"), counties="C")
        return np.array(
            [report["polygons"], report["counties"]["scored"], report["graph"]["sha256"]]
        )

    first = hashes(units(C=ROWS))
    assert (hashes(units(C=ROWS, bottom=50)) != first).tolist() == [True, False, False]
    assert (hashes(units(C=ROWS, crs=UTM)) != first).tolist() == [True, False, False]
    assert (hashes(units(C=quadrants())) != first).tolist() == [False, True, False]


def test_a_unit_is_drawn_whole_however_its_polygons_nest_and_its_holes_stay_open():
    pieces = shapely.MultiPolygon([shapely.box(3, 0, 4, 1), shapely.box(3, 2, 4, 3)])
    nested = shapely.GeometryCollection([pieces, shapely.LineString([(4, 1), (4, 2)])])
    ring = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    graph = dw.from_geodataframe(geopandas.GeoDataFrame(geometry=[ring, nested]))
    figure = new_figure(0.4, 0.3, layout=None)
    draw_polygons(figure.add_axes((0, 0, 1, 1), xlim=(0, 4), ylim=(0, 3)), graph, "black")
    figure.savefig(file := io.BytesIO(), format="rgba", dpi=100)
    is_filled = np.frombuffer(file.getvalue(), np.uint8).reshape(30, 40, 4)[5::10, 5::10, 0] == 0
    assert is_filled.tolist() == [[1, 1, 1, 1], [1, 0, 1, 0], [1, 1, 1, 1]]
