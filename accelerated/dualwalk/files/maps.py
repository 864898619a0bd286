"""Reading polygons as GeoDataFrames, from shapefiles, GeoPackages and GeoJSON, zipped or not."""

import re
import zipfile
import zlib
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..errors import InputError, some
from ..extras import require
from ..graph.draft import Draft
from ..graph.numbers import is_blank
from ..notes import note
from .text import check_bytes, parse_json, read_bytes, text_of

MAP_SUFFIXES = (".shp", ".zip", ".gpkg")
ZIPPED_SUFFIXES = (".shp", ".geojson", ".gpkg", ".json")


class LayerError(InputError):
    """The error that a file holds several maps, whose `names` these are, and none was chosen."""

    names: list[str]


def _one_layer(path: Path, names: list[str], layer: str | None) -> str:
    """Return the layer that the user chose, or else the only one that there is."""
    if layer in names or (layer is None and len(names) == 1):
        return layer or names[0]
    if not names:
        raise InputError(f"{path} holds no layer of polygons")
    advice = "choose one with --layer" if layer is None else f"none is called {layer!r}"
    error = LayerError(f"{path} holds the layers {some(names, 30)}; {advice}")
    error.names = names
    raise error


def _read_layer(source: str | Path, layer: str | None, encoding: str | None) -> Any:
    """Read a map through GDAL. If a date is impossible, leave out the columns of dates."""
    options = {"layer": layer, "encoding": encoding}
    read = partial(require("geopandas", "geo").read_file, source, **options)
    try:
        return read()
    except ValueError as error:
        info = require("pyogrio", "geo").read_info(source, **options)
        kinds = dict(zip(info["fields"], info["dtypes"], strict=True))
        dates = [name for name, kind in kinds.items() if kind.startswith("datetime")]
        frame = read(columns=[name for name in kinds if name not in dates])
        note("dates", f"the map's {some(dates)} cannot be read ({error}), and are left out")
        return frame


def _zipped_map(path: Path, layer: str | None, encoding: str | None) -> Any:
    """Read the map in a zip. `layer` names one of its files, or a layer of its GeoPackage."""
    with zipfile.ZipFile(path) as archive:
        check_bytes(path, sum(member.file_size for member in archive.infolist()))
        members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        kinds = [
            {name[: -len(suffix)]: name for name in members if name.lower().endswith(suffix)}
            for suffix in ZIPPED_SUFFIXES
        ]
        # Downloads have notes and neighbour lists in JSON beside the map.
        maps = next((kind for kind in kinds if layer in kind), None) or next(
            filter(None, kinds), {}
        )
        if not maps:
            raise InputError(
                f"{path} holds no shapefile, GeoJSON or GeoPackage, but "
                f"{some(members) or 'nothing'}; if one of those is the file to read, unzip it"
            )
        is_inner_layer = layer not in maps and maps is kinds[ZIPPED_SUFFIXES.index(".gpkg")]
        member = maps[_one_layer(path, list(maps), None if is_inner_layer else layer)]
        if member.lower().endswith(".shp"):
            source = f"/vsizip/{path.resolve().as_posix()}/{member}"
            return _read_layer(source, None, encoding)
        data, member_path = archive.read(member), path / member
    if member.lower().endswith(".gpkg"):
        return _unpacked_map(member_path.name, data, layer if is_inner_layer else None, encoding)
    if not is_geojson(document := parse_json(member_path, text_of(member_path, data, encoding))):
        raise InputError(f"{member_path} is not GeoJSON; if it is a graph, unzip it")
    return geojson_frame(member_path, document)


def _unpacked_map(name: str, data: bytes, layer: str | None, encoding: str | None) -> Any:
    """Read a map from its bytes, by way of a temporary file called `name`."""
    with TemporaryDirectory() as folder:
        (unpacked := Path(folder, name)).write_bytes(data)
        return read_map(unpacked, layer, encoding)


def read_map(path: Path, layer: str | None, encoding: str | None) -> Any:
    """Return the GeoDataFrame of a shapefile, a GeoPackage, or a zip that holds a map."""
    require("geopandas", "geo")  # The library that users know, if the extra is missing.
    pyogrio = require("pyogrio", "geo")
    if path.suffix.lower() == ".gz":
        return _unpacked_map(path.stem, read_bytes(path), layer, encoding)
    try:
        check_bytes(path, path.stat().st_size)
        if path.suffix.lower() == ".zip":
            return _zipped_map(path, layer, encoding)
        names = [name for name, kind in pyogrio.list_layers(path) if kind]
        if path.suffix.lower() == ".shp" and not any(
            path.with_suffix(suffix).exists() for suffix in (".dbf", ".DBF")
        ):
            raise InputError(
                f"the columns of {path} are in {path.with_suffix('.dbf')}, which is missing"
            )
        return _read_layer(path, _one_layer(path, names, layer), encoding)
    except (
        OSError,
        RuntimeError,
        LookupError,
        UnicodeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"cannot read {path} as a map: {error}") from error


def is_geojson(document: Any) -> bool:
    return isinstance(document, dict) and document.get("type") == "FeatureCollection"


def _named_crs(member: Any) -> Any:
    """Return the system that the `crs` of older GeoJSON names, or None if pyproj knows of none.

    Newer GeoJSON names none and should be in degrees, but is often saved in others.
    """
    pyproj = require("pyproj", "geo")
    if isinstance(member, dict) and isinstance(properties := member.get("properties"), dict):
        member = properties.get("name") or properties.get("code") or properties.get("href")
    try:
        return pyproj.CRS.from_user_input(member)
    except pyproj.exceptions.CRSError:
        return None


def geojson_frame(path: Path, document: dict[str, Any]) -> Any:
    """Return a FeatureCollection as a GeoDataFrame, indexed by id if every feature has one."""
    geopandas, shapely = require("geopandas", "geo"), require("shapely", "geo")
    try:
        features = document["features"]
        frame = geopandas.GeoDataFrame.from_features(features)
        if all("id" in feature for feature in features):
            frame.index = [feature["id"] for feature in features]
        crs = _named_crs(document.get("crs"))
        return frame if crs is None else frame.set_crs(crs)
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(f"{path} is not valid GeoJSON: {error!r}") from error


def is_map_name(path: Path) -> bool:
    """Return whether a file's name is that of a map. GeoJSON is known by its contents instead."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".dbf", ".shx", ".prj"):
        raise InputError(f"{path} is one part of a shapefile; give the file that ends in .shp")
    return suffix in MAP_SUFFIXES


def census_id_column(draft: Draft) -> str | None:
    """Return the name of a column such as GEOID20 that tells all the rows apart, or None."""
    for name, values in draft.columns.items():
        is_named = re.fullmatch(r"geo_?id\d*", name, re.I) and not any(map(is_blank, values))
        if is_named and len(set(map(str, values))) == len(values):
            return name
    return None
