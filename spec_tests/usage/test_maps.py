"""Files and tables of polygons."""

import gzip
import json
import sys
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pyogrio.raw
import pytest
from shapely import Point, box

import dualwalk as dw

pytestmark = pytest.mark.usefixtures("folder")

IDS = [f"0{number}" for number in range(9)]
FRAME = geopandas.GeoDataFrame(
    {"GEOID20": IDS, "POP": [float(n) for n in range(9)]},
    geometry=[box(column, row, column + 1, row + 1) for row in range(3) for column in range(3)],
    crs=4326,
)


def saved(name):
    if name.endswith(".zip"):
        FRAME.to_file("part.shp")
        with zipfile.ZipFile(name, "w") as archive:
            for part in Path().glob("part.*"):
                archive.write(part, f"folder/{part}")
    elif name.endswith(".gz"):
        Path(name).write_bytes(gzip.compress(Path(saved(name[:-3])).read_bytes()))
    else:
        FRAME.to_file(name)
    return name


@pytest.mark.parametrize(
    "name", ["m.shp", "m.zip", "m.geojson", "m.json", "m.geojson.gz", "m.gpkg", "m.gpkg.gz"]
)
def test_every_format_gives_the_same_graph(name):
    graph = dw.read_graph(saved(name), "POP")
    assert (list(graph.nodes), graph.weights.tolist()) == (IDS, list(range(9)))
    assert graph.edges.tolist() == dw.grid(3, 3).edges.tolist()


def test_queen_adjacency_adds_the_corners():
    assert len(dw.from_geodataframe(FRAME, "POP", adjacency="queen").edges) == 12 + 8
    assert list(dw.from_geodataframe(FRAME.set_index("GEOID20"), "POP").nodes) == IDS


def test_an_island_is_joined_by_the_distance_between_shores_not_centres():
    shapes = [box(0, 0, 100, 10), box(100, 0, 104, 9), box(97, 11, 98, 12)]
    graph = dw.from_geodataframe(
        geopandas.GeoDataFrame(geometry=shapes), repairs=dw.Repairs(join_islands=True)
    )
    assert graph.added_edges == ((2, 0),)


def test_one_of_several_layers_must_be_named():
    FRAME.to_file("m.gpkg", layer="blocks")
    FRAME[:4].to_file("m.gpkg", layer="precincts")
    with pytest.raises(dw.InputError, match=r"blocks, precincts.*`layer`"):
        dw.read_graph("m.gpkg", "POP")
    assert len(dw.read_graph("m.gpkg", "POP", layer="precincts").nodes) == 4


def test_broken_maps_are_refused():
    with pytest.raises(dw.InputError, match="no polygon: 0, 1"):
        dw.from_geodataframe(geopandas.GeoDataFrame(geometry=[Point(0, 0), None]))
    with pytest.raises(dw.InputError, match="not finite: 0"):
        dw.from_geodataframe(geopandas.GeoDataFrame(geometry=[box(0, 0, 1, float("inf"))]))
    for name in ("bad.shp", "bad.zip", "bad.gpkg"):
        Path(name).write_text("not a map")
        with pytest.raises(dw.InputError, match="cannot read"):
            dw.read_graph(name)
    Path(saved("m.shp")).with_suffix(".dbf").unlink()
    with pytest.raises(dw.InputError, match=r"m\.dbf, which is missing"):
        dw.read_graph("m.shp")


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("geopandas", "inspect m.shp", "geo"),
        ("matplotlib.figure", "split grid:4x4 --plot p.png", "plot"),
        ("pyarrow", "inspect grid:2x2 --data t.parquet", "tables"),
        ("distributed", "split grid:4x4 --scheduler cluster.json", "dask"),
    ],
)
def test_a_missing_extra_names_its_install_command(command, monkeypatch, module, line, extra):
    Path("t.parquet").write_bytes(b"PAR1\0")
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in command(line, code=1)


@pytest.mark.parametrize("name", ["m.geojson", "m.json", "m.gpkg"])
def test_a_zip_may_hold_any_map_beside_its_notes(name):
    with zipfile.ZipFile("m.zip", "w") as archive:
        archive.write(saved(name), f"folder/{name}")
        archive.writestr("README" if name == "m.json" else "graph.json", "{}")
    assert list(dw.read_graph("m.zip", "POP").nodes) == IDS


def test_nested_properties_have_dotted_names(command):
    document = FRAME.__geo_interface__
    for feature in document["features"]:
        datasets = {"E_20_PRES": {"Total": 3, "Dem": 1}, "T_20_CENS": {"Total": 10}}
        feature["properties"] = {"id": feature["properties"]["GEOID20"], "datasets": datasets}
    Path("m.geojson").write_text(json.dumps(document))
    assert "--population datasets.T_20_CENS.Total" in command("split m.geojson", code=1)
    graph = dw.read_graph("m.geojson", "datasets.t_20_cens.total", repairs=dw.Repairs(drop="08"))
    assert (graph.weights.sum(), graph.columns["datasets.E_20_PRES.Dem"]) == (80, (1,) * 8)


def test_an_impossible_date_in_a_map_does_not_stop_the_run():
    shapes, dates = FRAME.geometry.to_wkb().to_numpy(), np.full(9, "2020-01-01", "datetime64[D]")
    columns = [FRAME.POP.to_numpy(), dates]
    pyogrio.raw.write("m.shp", shapes, columns, ["POP", "D"], geometry_type="Polygon", crs="WGS84")
    Path("m.dbf").write_bytes(Path("m.dbf").read_bytes().replace(b"20200101", b"20200231"))
    assert dw.read_graph("m.shp", "POP").columns == {"POP": tuple(range(9))}
