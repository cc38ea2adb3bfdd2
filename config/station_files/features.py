"""The points of a GPX, KML, KMZ or GeoJSON file, as a station table."""

import io
import json
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_FEATURE_BYTES
from groundhum.config.station_files.columns import names_a_period_or_station
from groundhum.config.tables import MAX_ROWS, Row, Table
from groundhum.config.text import check_size, decode, parse_xml, quote, unicode_encoding

#: A point's two coordinates as the file has them, east first, and its attributes.
Point = tuple[str, str, dict[str, str]]

_ROOT = re.compile(r"<(?:\w+:)?(gpx|kml)[\s>]")
_MOST_ATTRIBUTES = 20


def feature_table(data: bytes, path: Path) -> Table | None:
    """None for a file of another kind."""
    if data.startswith(b"PK\x03\x04"):
        data = _unzipped_kml(data, path)
    head = data[:4000].decode(unicode_encoding(data), errors="ignore").lstrip("\ufeff \t\r\n")
    root = _ROOT.search(head) if head.startswith("<") else None
    if not (root or re.match(r'\[?\s*\{\s*["}]', head)):
        return None
    check_size(data, path, MAX_FEATURE_BYTES)
    system = ""
    if root:
        tree = parse_xml(data, path)
        points = list(_waypoints(tree) if root[1] == "gpx" else _placemarks(tree))
    else:
        points, system = _geojson(decode(data, path), path)
    if not points:
        raise GroundhumError(
            f"{path}: holds no points. Tracks, lines and areas are not read: mark each station "
            "with a point that has its name."
        )
    if len(points) > MAX_ROWS:
        raise GroundhumError(f"{path}: more than the limit of {MAX_ROWS} points")
    keys = dict.fromkeys(key for _, _, attributes in points for key in attributes)
    kept = [key for key in keys if names_a_period_or_station(key)][:_MOST_ATTRIBUTES]
    if not kept:
        raise GroundhumError(f'{path}: its points have no names. Give each a "name" or "station".')
    axes = ("easting", "northing") if system else ("longitude", "latitude")
    rows = [Row(-1, (system,), True), Row(0, (*axes, *kept))]
    for number, (x, y, attributes) in enumerate(points, 1):
        rows.append(Row(number, (x, y, *(attributes.get(key, "").strip() for key in kept))))
    return Table(tuple(rows), ";", row_name="point")


def _unzipped_kml(data: bytes, path: Path) -> bytes:
    """Empty for an archive without KML, such as a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            name = next((n for n in archive.namelist() if n.lower().endswith(".kml")), None)
            if name is None:
                return b""
            with archive.open(name) as member:
                return member.read(MAX_FEATURE_BYTES + 1)
    except Exception:  # zipfile and its decompressors fail in many ways.
        if b".kml" in data[:300]:
            raise GroundhumError(f"{path}: a damaged KMZ file. Save it again, or as KML.") from None
        return b""


def _waypoints(tree: Any) -> Iterator[Point]:
    for point in tree.findall("{*}wpt") or tree.findall("{*}rte/{*}rtept"):
        name = point.findtext("{*}name")
        yield point.get("lon", ""), point.get("lat", ""), {"name": name} if name else {}


def _placemarks(tree: Any) -> Iterator[Point]:
    for mark in tree.iterfind(".//{*}Placemark"):
        position = mark.findtext("{*}Point/{*}coordinates")
        position = position or mark.findtext("{*}MultiGeometry/{*}Point/{*}coordinates")
        if position is None:
            continue
        attributes = {
            "name": mark.findtext("{*}name"),
            "start": mark.findtext("{*}TimeSpan/{*}begin"),
            "end": mark.findtext("{*}TimeSpan/{*}end"),
        }
        for item in mark.iterfind("{*}ExtendedData/{*}Data"):
            attributes[item.get("name", "").lower()] = item.findtext("{*}value")
        for item in mark.iterfind("{*}ExtendedData/{*}SchemaData/{*}SimpleData"):
            attributes[item.get("name", "").lower()] = item.text
        x, y = [*position.split(","), ""][:2]
        yield x.strip(), y.strip(), {key: value for key, value in attributes.items() if value}


def _geojson(text: str, path: Path) -> tuple[list[Point], str]:
    """The points, and the grid that a file from before RFC 7946 may name."""
    try:
        content = json.loads(text, parse_float=str, parse_int=str)
    except json.JSONDecodeError as error:
        raise GroundhumError(f"{path} line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise GroundhumError(f"{path}: not valid JSON: it is nested too deeply") from None
    features = _member(content, "features") or (content if isinstance(content, list) else [content])
    points = []
    for feature in features if isinstance(features, list) else ():
        position = _member(feature, "geometry", "coordinates")
        kind = _member(feature, "geometry", "type")
        if kind == "MultiPoint" and isinstance(position, list) and len(position) == 1:
            kind, position = "Point", position[0]
        if kind != "Point":
            continue
        x, y, *_ = [*(position if isinstance(position, list) else []), "", ""]
        properties = _member(feature, "properties")
        attributes = {"id": _member(feature, "id")}
        attributes |= properties if isinstance(properties, dict) else {}
        texts = {key: value for key, value in attributes.items() if isinstance(value, str)}
        points.append((str(x or ""), str(y or ""), texts))
    system = str(_member(content, "crs", "properties", "name") or "CRS84")
    code = re.search(r"EPSG\D+(?:[\d.]+[:/])?(\d+)$", system[-100:])
    if not (code or system.endswith("CRS84")):
        raise GroundhumError(f"{path}: the coordinate system {quote(system)} has no EPSG code")
    return points, f"EPSG:{code[1]}" if code else ""


def _member(value: object, *keys: str) -> object:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value
