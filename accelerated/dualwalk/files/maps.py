"""Files of polygons: shapefiles, zipped or not, GeoPackages and GeoJSON."""

import re
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..errors import InputError, some
from ..extras import require
from ..graph.draft import Draft
from ..graph.numbers import is_blank
from .text import check_bytes, read_bytes

MAP_SUFFIXES = (".shp", ".zip", ".gpkg")


def _one_layer(path: Path, names: list[str], layer: str | None) -> str:
    if layer in names or (layer is None and len(names) == 1):
        return layer or names[0]
    if not names:
        raise InputError(f"{path} holds no shapefile or layer of polygons")
    raise InputError(f"{path} holds the layers {some(names, 30)}; choose one with --layer")


def _zipped_shapefile(path: Path, layer: str | None) -> str:
    with zipfile.ZipFile(path) as archive:
        check_bytes(path, sum(member.file_size for member in archive.infolist()))
        members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
    shapefiles = {name[:-4]: name for name in members if name.lower().endswith(".shp")}
    member = shapefiles[_one_layer(path, list(shapefiles), layer)]
    return f"/vsizip/{path.resolve().as_posix()}/{member}"


def read_map(path: Path, layer: str | None, encoding: str | None) -> Any:
    geopandas, pyogrio = require("geopandas", "geo"), require("pyogrio", "geo")
    if path.suffix.lower() == ".gz":
        with TemporaryDirectory() as folder:
            (unpacked := Path(folder, path.stem)).write_bytes(read_bytes(path))
            return read_map(unpacked, layer, encoding)
    try:
        check_bytes(path, path.stat().st_size)
        if path.suffix.lower() == ".zip":
            return geopandas.read_file(_zipped_shapefile(path, layer), encoding=encoding)
        names = [name for name, kind in pyogrio.list_layers(path) if kind]
        if path.suffix.lower() == ".shp" and not any(
            path.with_suffix(s).exists() for s in (".dbf", ".DBF")
        ):
            raise InputError(
                f"the columns of {path} are in {path.with_suffix('.dbf')}, which is missing"
            )
        return geopandas.read_file(path, layer=_one_layer(path, names, layer), encoding=encoding)
    except (OSError, RuntimeError, LookupError, UnicodeError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot read {path} as a map: {error}") from error


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") == "FeatureCollection"


def geojson_frame(path: Path, document: dict[str, Any]) -> Any:
    geopandas, shapely = require("geopandas", "geo"), require("shapely", "geo")
    try:
        features = document["features"]
        frame = geopandas.GeoDataFrame.from_features(features)
        if all("id" in feature for feature in features):
            frame.index = [feature["id"] for feature in features]
        # GeoJSON is in degrees, unless it is of the older kind that names another system.
        is_projected = "crs" in document and not re.search("CRS84|4326|4269", str(document["crs"]))
        return frame if is_projected else frame.set_crs(4326)
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{path} is not valid GeoJSON: {error!r}") from error


def census_id_column(draft: Draft) -> str | None:
    """A column such as GEOID20, if it tells all the rows apart."""
    for name, values in draft.columns.items():
        is_named = re.fullmatch(r"geo_?id\d*", name, re.I) and not any(map(is_blank, values))
        if is_named and len(set(map(str, values))) == len(values):
            return name
    return None
