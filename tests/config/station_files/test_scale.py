"""Whatever a file says of its unit and grid gives true distances, or a refusal."""

import contextlib
import io
import json
import zipfile

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_FEATURE_BYTES
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.read import read_layout

XY = np.array([(0, 0), (-18.25, 7.5), (24.125, 31.75), (9, -47.5), (40, -3)])
NAMES = [f"S{n}" for n in range(len(XY))]
# South and west, so that a lost sign mirrors the array.
LON, LAT = pyproj.Proj(proj="aeqd", lat_0=-33.45, lon_0=-70.66, ellps="WGS84")(*XY.T, inverse=True)


def grid(code, longitude=-70.66, latitude=-33.45):
    local = pyproj.Proj(proj="aeqd", lat_0=latitude, lon_0=longitude, ellps="WGS84")
    to_grid = pyproj.Transformer.from_crs(4326, code, always_xy=True)
    return to_grid.transform(*local(*XY.T, inverse=True))


def table(head, row, *columns):
    rows = (row.format(*values) for values in zip(NAMES, *columns, strict=True))
    return "\n".join([head, *rows]) + "\n"


def packed(angles, form):
    parts = [(int(a), int(a * 60 % 60), a * 60 % 60, a * 3600 % 60) for a in np.abs(angles)]
    return [form.format(d=d, m=m, mm=mm, s=s, ss=round(s * 1e5)) for d, m, mm, s in parts]


def both_packed(form):
    return packed(LAT, form), packed(LON, form)


def features(x, y, **members):
    points = [
        {"geometry": {"type": "Point", "coordinates": [a, b, 3]}, "properties": {"Name": n, "x": 1}}
        for n, a, b in zip(NAMES, x, y, strict=True)
    ]
    line = {"geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}}
    return json.dumps({"type": "FeatureCollection", **members, "features": [line, *points]})


def zipped(text):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), text, zipfile.ZIP_DEFLATED)
    return data.getvalue()


FEET, MERCATOR, ILLINOIS = (XY / 0.3048).T, grid(3857), grid(3435, -88.33, 41.3)
THREE, FIVE = "{},{},{}", "{},{},{},{},{}"
GPX = table(
    '<?xml version="1.0"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk/>',
    '<wpt lat="{1}" lon="{2}"><ele>3</ele><name>{0}</name></wpt>', LAT, LON,
) + "</gpx>"  # fmt: skip
KML = table(
    '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Site</name><Folder>',
    "<Placemark><name>{}</name><Point><coordinates>\n {},{},0 </coordinates></Point></Placemark>",
    LON, LAT,
) + "<Placemark><name>Road</name><LineString/></Placemark></Folder></Document></kml>"  # fmt: skip
FORMS = {
    "survey feet": table("Station,Easting (sft),Northing (sft)", THREE, *FEET),
    "inches": table("Station,x (in),y (in)", THREE, *FEET * 12),
    "unit column": table("Station,X,Y,Units", THREE + ",US survey foot", *FEET),
    "unit is an instrument": table("Station,X,Y,Unit", "{0},{1},{2},M{0}", *XY.T),
    "title": table("Array A - coordinates in feet\nStation,X,Y", THREE, *FEET),
    "title without header": table("# Units: ft", "{} {} {}", *FEET),
    "footer": table("Station,X,Y", THREE, *FEET) + "All distances are in feet\n",
    "title of other things": table(
        "Rail yard in Ft. Collins, 200 ft array; heights in feet; Vs in ft/s\nStation,X,Y",
        THREE, *XY.T,
    ),
    "a grid's name": table("Station,Easting (NZTM2000),Northing (NZTM2000)", THREE, *XY.T),
    "feet beside degrees": table("Name,Easting,Northing,Lon,Lat", FIVE, *FEET, LON, LAT),
    "feet beside metres": table("Name,Easting,Northing,x_m,y_m", FIVE, *FEET, *XY.T),
    "both units": table("Name,x_ft,y_ft,x_m,y_m", FIVE, *FEET, *XY.T),
    "metres beside a hand-held receiver": table(
        "Name,x,y,lon,lat", FIVE, *XY.T, LON + 3e-5 * np.array([1, -1, 1, 0, 1]), LAT.round(4)
    ),
    "Mercator beside degrees": table("Name,X (m),Y (m),Lon,Lat", FIVE, *MERCATOR, LON, LAT),
    "Mercator by name": table("WGS 84 / Pseudo-Mercator\nName,X,Y", THREE, *MERCATOR),
    "code in a title": table("# EPSG:3435\nName,Easting,Northing", THREE, *ILLINOIS),
    "code in a column": table("Name,E,N,EPSG", THREE + ",3857", *MERCATOR),
    "code of degrees": table("# EPSG:4326\nName,X,Y", THREE, LON, LAT),
    "hemispheres in headings": table("Name,Latitude (S),Longitude (°W)", THREE, -LAT, -LON),
    "hemispheres in columns": table("Name,Lat,N/S,Lon,E/W", "{},{},S,{},W", -LAT, -LON),
    "hemispheres, no header": table("", "{} {}S {}W", -LAT, -LON),
    "hemispheres apart, no header": table("", "{} {} S {} W", -LAT, -LON),
    "NMEA": table("Name,Lat,NS,Lon,EW", "{},{},S,0{},W", *both_packed("{d}{mm:09.6f}")),
    "dd.mmss": table("Name,Lat (DMS),Lon (DMS)", THREE, *both_packed("-{d}.{m:02}{ss:07}")),
    "ddmmss": table("Name,Lat ddmmss.s,Lon dddmmss.s", THREE, *both_packed("-{d}{m:02}{s:08.5f}")),
    "three columns each": table(
        "Name,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", THREE, *both_packed("-{d},{m},{s}")
    ),
    "empty code": table("Name,Code,Easting,Northing", "{},,{},{}", *XY.T),
    "one feature code": table("Point,Code,Easting,Northing", "{},SEIS,{},{}", *XY.T),
    "empty grid": table(
        "Name,Code,Easting,Northing,Longitude,Latitude,Easting RMS,Antenna height units,"
        "Averaging start,Base longitude,Base latitude,CS name",
        "{},,,,{},{},0.01,ft,2024-03-13 08:00:00.2 UTC+01:00,-70,-33,Global CS", LON, LAT,
    ),
    "GPX": GPX,
    "GPX in UTF-16": GPX.encode("utf-16"),
    "KML": KML,
    "KMZ": zipped(KML),
    "GeoJSON": features(LON, LAT),
    "GeoJSON in a grid": features(
        *MERCATOR, crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    ),
}  # fmt: skip


def read(folder, content, **array):
    (folder / "s").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_layout(folder / "s", ArraySettings(**array))


def assert_true(layout):
    assert [station.id for station in layout.stations] == NAMES
    found = np.array([(station.x_m, station.y_m) for station in layout.stations])
    np.testing.assert_allclose(found - found[0], XY, atol=0.005)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_true_positions(tmp_path, form):
    assert_true(read(tmp_path, FORMS[form]))


def test_a_grid_by_the_setting(tmp_path):
    assert_true(read(tmp_path, table("", THREE, *MERCATOR), coordinates="epsg:3857"))
    utm = table("Name,E,N", THREE, *grid(32719))
    assert read(tmp_path, utm, coordinates="EPSG:32719") == read(tmp_path, utm)
    with pytest.raises(GroundhumError, match="give different units"):
        read(tmp_path, FORMS["title"], coordinates="metres")


def test_seconds_in_a_heading_are_not_south(tmp_path):
    north = table("Name,Lat (d m s),Lon (d m s)", "{},{},-{}", *both_packed("{d} {m} {s:.6f}"))
    first, second, *_ = read(tmp_path, north).stations
    assert second.y_m - first.y_m == pytest.approx(-XY[1, 1], abs=0.005)


def test_a_grid_with_a_hole_gives_way_to_degrees(tmp_path):
    layout = read(tmp_path, table("Name,E,N,Lon,Lat", FIVE, ["", *XY[1:, 0]], XY[:, 1], LON, LAT))
    assert_true(layout)
    assert "the other pair is used" in layout.warnings[0]


def test_large_numbers_without_a_unit_are_warned_of(tmp_path):
    (warning,) = read(tmp_path, table("Name,Easting,Northing", THREE, *FEET + 1.2e6)).warnings
    assert "read as metres" in warning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table("Name,Easting (links),Northing (links)", THREE, *FEET), "line 1: the unit .*links"),
        (table("Name,X,Y,Units", THREE + ",varas", *FEET), "line 2: the unit .*varas"),
        (table("Units: paces\nName,X,Y", THREE, *FEET), "line 1: the unit .*paces"),
        (table("State Plane\nName,X,Y", THREE, *FEET), "the unit .*State Plane"),
        (table("All in feet\nName,x_m,y_m", THREE, *FEET), "give different units"),
        (table("# EPSG:3435\nName,x_m,y_m", THREE, *ILLINOIS), "give different units"),
        (table("# EPSG:3435\nName,E,N", THREE, *FEET + 2e7), "outside the area"),
        (table("# EPSG:99999\nName,E,N", THREE, *FEET), "not a known coordinate system"),
        (table("Name,x_m,y_m,lon,lat", FIVE, *FEET, LON, LAT), "disagree in scale.* 0.305 times"),
        (table("Name,x,y,lon,lat", FIVE, *XY.T * 2, LON, LAT), "disagree in scale.* is 0.5 m"),
        (table("Name,X,Y", THREE, *MERCATOR), "look like Web Mercator"),
        (table("Name,Lat,Lon", THREE, *both_packed("{d}{mm:09.6f}")), "If it is packed"),
        (table("Name,Lat,Lon", "{},{}W,{}S", -LON, -LAT), "wrong hemisphere"),
        (table("Name,Lat (rad),Lon (rad)", THREE, *np.radians([LAT, LON])), "not in degrees"),
        (GPX.replace("<name>S2</name>", ""), "point 3: .* not a station code"),
        (GPX.replace(f'lat="{LAT[0]}"', ""), "point 1: latitude is empty"),
        (GPX[:-9], "not valid XML"),
        ("<gpx><trk/></gpx>", "holds no points"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "must not declare entities"),
        ('{"a":' * 5000, "not valid JSON"),
        (zipped("<kml>" + " " * MAX_FEATURE_BYTES), "larger than the limit"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_doubt_and_conflict_are_refused(tmp_path, content, message):
    with pytest.raises(GroundhumError, match=message):
        read(tmp_path, content)


PIECES = st.sampled_from(
    [*b',;\n "<>/[]{}-.:0NW', *(b"null", b"1e308", b"9" * 30, b" ft", b"EPSG:4807", b"\xff", b"")]
).map(lambda piece: bytes([piece]) if isinstance(piece, int) else piece)


@settings(max_examples=300)
@given(st.sampled_from(list(FORMS)), st.data())
def test_damaged_files_give_stations_or_our_own_error(tmp_path_factory, form, data):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content = content[:at] + data.draw(PIECES) + content[at + data.draw(st.integers(0, 20)) :]
    with contextlib.suppress(GroundhumError):
        stations = read(tmp_path_factory.getbasetemp(), content).stations
        assert np.isfinite([(station.x_m, station.y_m) for station in stations]).all()
