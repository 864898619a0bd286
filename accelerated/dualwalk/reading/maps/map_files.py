"""Reading polygons as GeoDataFrames, from shapefiles, GeoPackages and JSON, zipped or not."""

import json
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...errors import InputError, some
from ...extras import require
from ...options import option
from ..tables.sheets import Document, read_file
from ..tables.text import check_bytes, read_bytes
from .map_systems import DEGREES_BY_STANDARD

MAP_SUFFIXES = (".shp", ".zip", ".gpkg")
MAP_FAULTS = OSError, RuntimeError, LookupError, UnicodeError, zipfile.BadZipFile, zlib.error
ZIPPED_SUFFIXES = (".shp", ".geojson", ".gpkg", ".json")


def _one_layer(path: Path, names: Collection[str], layer: str | None) -> str:
    """Return the layer that the user chose, or else the only one that there is."""
    if layer in names or (layer is None and len(names) == 1):
        return layer or next(iter(names))
    if not names:
        raise InputError(f"{path} holds no layer of polygons")
    advice = (
        f"choose one with {option('layer')} if it is the graph, or save one as a file of its own"
    )
    advice = advice if layer is None else f"none is called {layer!r}"
    raise InputError(f"{path} holds the layers {some(names, 30)}; {advice}")


def _read_layer(source: Path | bytes, layer: str | None, encoding: str | None) -> Any:
    """Read a map through GDAL, but for its dates, which are of no use and may be impossible."""
    info = require("pyogrio", "geo").read_info(source, layer=layer, encoding=encoding)
    names = [
        name
        for name, kind in zip(info["fields"], info["dtypes"], strict=True)
        if "date" not in kind
    ]
    return require("geopandas", "geo").read_file(
        source, columns=names, layer=layer, encoding=encoding
    )


def _zipped_map(path: Path, folder: str, layer: str | None, encoding: str | None) -> Any:
    """Read the map in a zip. `layer` names one of its files, or a layer of its GeoPackage."""
    with zipfile.ZipFile(path) as archive:
        check_bytes(path, sum(member.file_size for member in archive.infolist()))
        members = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        files = {name: archive.extract(name, folder) for name in members}
    kinds = [
        {name[: -len(suffix)]: name for name in members if name.lower().endswith(suffix)}
        for suffix in ZIPPED_SUFFIXES
    ]
    # Downloads have notes and neighbour lists in JSON beside the map.
    maps = next((kind for kind in kinds if layer in kind), next(filter(None, kinds), {}))
    if maps:
        inner = (
            layer if layer not in maps and maps is kinds[ZIPPED_SUFFIXES.index(".gpkg")] else None
        )
        member = maps[_one_layer(path, maps, None if inner else layer)]
        if not isinstance(
            frame := read_map_or_file(Path(files[member]), inner, encoding), Document
        ):
            return frame
    raise InputError(
        f"{path} holds no shapefile, GeoJSON or GeoPackage, but {some(members) or 'nothing'}; if "
        "one of those is the file to read, unzip it"
    )


def _read_map(path: Path, layer: str | None, encoding: str | None) -> Any:
    """Return the GeoDataFrame of a shapefile, a GeoPackage, or a zip that holds a map."""
    require("geopandas", "geo")  # The library that users know, if the extra is missing.
    suffix, table = path.suffix.lower(), path.with_suffix(".dbf")
    try:
        check_bytes(path, path.stat().st_size)
        with TemporaryDirectory() as folder:
            if suffix == ".zip":
                return _zipped_map(path, folder, layer, encoding)
            if suffix == ".gz":
                (unpacked := Path(folder, path.stem)).write_bytes(read_bytes(path))
                return _read_map(unpacked, layer, encoding)
        names = [name for name, kind in require("pyogrio", "geo").list_layers(path) if kind]
        if suffix == ".shp" and not (table.exists() or path.with_suffix(".DBF").exists()):
            raise InputError(f"the columns of {path} are in {table}, which is missing")
        return _read_layer(path, _one_layer(path, names, layer), encoding)
    except MAP_FAULTS as error:
        raise InputError(f"cannot read {path} as a map: {error}") from error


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


def _geojson_frame(path: Path, document: dict[str, Any]) -> Any:
    """Return a FeatureCollection as a GeoDataFrame, indexed by id if every feature has one."""
    geopandas = require("geopandas", "geo")
    try:
        features = document["features"]
        frame = geopandas.GeoDataFrame.from_features(features)
        if all("id" in feature for feature in features):
            frame.index = [feature["id"] for feature in features]
        crs, frame.attrs[DEGREES_BY_STANDARD] = _named_crs(document.get("crs")), True
        return frame if crs is None else frame.set_crs(crs)
    except Exception as error:  # geopandas passes on whatever a faulty feature causes.
        raise InputError(f"{path} is not valid GeoJSON: {error!r}") from error


def _json_map(path: Path, document: Any) -> Any:
    """Return the GeoDataFrame of GeoJSON or of Esri's JSON, or None for any other document."""
    if not isinstance(document, dict):
        return None
    if any(
        isinstance(part, dict) and part.get("exceededTransferLimit")
        for part in (document, document.get("properties"))
    ):
        raise InputError(f"{path} is only a part of its map, cut short by the server's limit")
    if list(document) == ["error"]:
        raise InputError(f"{path} holds only its server's error: {some([document['error']])}")
    if document.get("type") == "FeatureCollection":
        return _geojson_frame(path, document)
    if not ("features" in document and document.keys() & {"geometryType", "spatialReference"}):
        return None
    try:
        return _read_layer(json.dumps(document).encode(), None, None)
    except RuntimeError as error:
        raise InputError(f"cannot read {path} as Esri JSON: {error}") from error


def read_map_or_file(path: Path, layer: str | None, encoding: str | None) -> Any:
    """Return a map as a GeoDataFrame, and any other file as a `Sheet` or a `Document`."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".dbf", ".shx", ".prj"):
        raise InputError(f"{path} is one part of a shapefile; give the file that ends in .shp")
    if suffix in MAP_SUFFIXES:
        return _read_map(path, layer, encoding)
    contents = read_file(path, encoding)
    frame = _json_map(path, contents.json) if isinstance(contents, Document) else None
    return contents if frame is None else frame
