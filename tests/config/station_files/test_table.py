"""Every way of writing a station table gives the clean file's stations, or names the fault."""

import contextlib

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth

from groundhum.config.errors import GroundhumError
from groundhum.config.limits import MAX_STATIONS, MAX_TABLE_BYTES
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.read import read_layout, read_stations
from support.reference import dataset

CLEAN = [
    ("UT.A1", 0.0, 0.0),
    ("UT.B2", -18.25, 7.5),
    ("UT.C3", 24.125, 31.75),
    ("UT.D4", 9.0, -47.5),
]
CSV = "station,x_m,y_m\n" + "".join(f"{name},{x},{y}\n" for name, x, y in CLEAN)


def table(header, row, end="\n", footer=""):
    lines = [
        row.format(id=name, sta=name[3:], low=name.lower(), x=x, y=y, n=n, xk=x / 1e3, yk=y / 1e3)
        for n, (name, x, y) in enumerate(CLEAN, 1)
    ]
    return header + end.join(lines) + end + footer


@pytest.fixture
def read(tmp_path):
    def read_content(content, **array):
        path = tmp_path / "stations.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [(s.id, s.x_m, s.y_m) for s in read_stations(path, ArraySettings(**array))]

    return read_content


FORMS = {
    "clean": CSV,
    "crlf": CSV.replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "no last newline": CSV.strip(),
    "semicolons and decimal commas": table("Station;X;Y\n", "UT_{sta};{x};{y}").replace(".", ","),
    "tabs and decimal commas": table("", "UT_{sta}\t{x}\t{y}").replace(".", ","),
    "spaces and decimal commas": table("", "UT_{sta} {x} {y}").replace(".", ","),
    "quoted decimal commas": table("sta,x,y\n", 'UT_{sta},"{x}","{y}"').replace(".", ","),
    "sep line": table("sep=;\nstation;x;y\n", "{id};{x};{y}"),
    "all quoted": table('"station","x","y"\n', '"{id}","{x}","{y}"'),
    "padded": table("station , x , y\n", " {id} , {x}\xa0, {y} "),
    "markdown": table("| station | x | y |\n|---|---|---|\n", "| {id} | {x} | {y} |"),
    "aligned": table("Station name   Easting (m)   Northing (m)\n", "{id:<15}{x:<14}{y}"),
    "aligned with tabs": (
        "UT.A1\t0\t\t0\nUT.B2\t-18.25\t7.5\nUT.C3 24.125\t31.75\nUT.D4\t9\t\t-47.5\n"
    ),
    "spaces within headings": table("Station name x (m) y (m)\n", "{id} {x} {y}"),
    "lower case": table("STATION,X_M,Y_M\n", "{low},{x},{y}"),
    "underscore": table("", "UT_{sta}\t{x}\t{y}"),
    "whole channel id": table("id,x,y\n", "{id}.00.HHZ,{x},{y}"),
    "network column": table("Net,Sta,E,N\n", "UT,{sta},{x},{y}"),
    "network column, no header": table("", "UT {sta} {x} {y}"),
    "north first": table("Northing [m],Easting [m],Code\n", "{y},{x},{id}"),
    "surveyor's axes": table("Point,X (North),Y (East)\n", "{id},{y},{x}"),
    "german": table("Punkt;Rechtswert;Hochwert;Höhe\n", "{id};{x};{y};3"),
    "camel case": table("stationName,xCoord,yCoord\n", "{id},{x},{y}"),
    "extra columns": table(
        "#,Site name,Station,Elevation,X,Y,X error,Sensor type,Notes\n",
        '{n},Lawn,{id},12.5,{x},{y},0.02,T20,"wet, soft\nground"',
    ),
    "index column": table(",station,x,y\n", "{n},{id},{x},{y}"),
    "id column": table("ID,Name,X,Y\n", "{n},{id},{x},{y}"),
    "metres before degrees": table("sta,lat,lon,x,y\n", "{id},-41.27,174.78,{x},{y}"),
    "titles and blanks": table(
        "Survey of 9 June 2017,,\nCrew:,2,5\n,,\n\nstation,x,y\n", "{id},{x},{y}", "\n,,\n\n"
    ),
    "title without header": table("Survey of 9 June 2017 at 10\n\n", "{id}\t{x}\t{y}"),
    "title over spaces": table("Lawn array coordinates\n", "{id} {x} {y}"),
    "footers": table("sta,x,y\n", "{id},{x},{y}", footer="Total,14.9,-8.2\nSaved on 9 June\n"),
    "comments": table("# x and y in metres\n# name x y\n", "{id} {x} {y}", footer="#UT.E5 1 1\n"),
    "commented header": table("# y x name\n", "{y} {x} {id}"),
    "unit row": table("station,x,y\n,km,km\n", "{id},{xk},{yk}"),
    "kilometres": table("station,x_km,y_km\n", "{id},{xk},{yk}"),
    "header and rows twice": CSV + CSV,
    "geopsy, name last": table("", "{x} {y} 0 {id}"),
    "geopsy, name first": table("", "{id} {x} {y} 12.5"),
    "utm zone": table("", "59G {x} {y} 0 {id}"),
    "row numbers": table("", "{n} {id} {x} {y}"),
    "exponents": table("", "{id},{x:e},{y:+E}"),
    "unicode minus": CSV.replace("-", "−"),
    "kept as text": table("station,x,y\n", '="{id}",\'{x},{y}'),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_read_like_the_clean_file(read, form):
    assert read(FORMS[form]) == CLEAN


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"],
)
def test_encodings(read, encoding):
    assert read(("Réseau du café\n" + CSV).encode(encoding)) == CLEAN


@pytest.mark.parametrize(
    "write",
    [
        "{}".format,
        "{:,.3f}".format,
        lambda value: f"{value:,.3f}".replace(",", " "),
        lambda value: f"{value:,.3f}".translate(str.maketrans(",.", ".,")),
    ],
)
def test_utm_values(read, write):
    rows = [f"{name};{write(x + 313_000)};{write(y + 5_428_000)}\n" for name, x, y in CLEAN]
    stations = read("Station;UTM easting;UTM northing\n" + "".join(rows))
    assert [(name, x - 313_000, y - 5_428_000) for name, x, y in stations] == CLEAN


def test_three_decimals_after_commas_in_a_file_with_semicolons(read):
    assert read("A;11,250;7,125\nB;24,500;31,750\n") == [("A", 11.25, 7.125), ("B", 24.5, 31.75)]


def test_numbers_as_names_and_the_network_setting(read):
    assert read("101 0 0\n102 5 7.5\n", network="xx") == [("XX.101", 0, 0), ("XX.102", 5, 7.5)]


def test_feet(read):
    assert read("A 0 0\nB 100 0\n", coordinates="feet")[1] == ("B", pytest.approx(30.48), 0)


def test_one_name_in_two_networks_is_two_stations(read):
    assert read("UT.A 0 0\nXX.A 5 5\n") == [("UT.A", 0, 0), ("XX.A", 5, 5)]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Array")
    for row in (["Survey"], [], [None, "Station", "X (m)", "Y (m)"]):
        sheet.append(row)
    for name, x, y in CLEAN:
        sheet.append([None, name, x, str(y).replace(".", ",")])
    book.save(tmp_path / "a.xlsx")
    assert [(s.id, s.x_m, s.y_m) for s in read_stations(tmp_path / "a.xlsx")] == CLEAN
    sheet.append([None, "UT.E5", 3, "?"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(GroundhumError, match=r'sheet "Array" line 8: Y \(m\) "\?" is not a number'):
        read_stations(tmp_path / "a.xlsx")


def sexagesimal(angle, letters):
    minutes, seconds = divmod(abs(angle) * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.5f}\"{letters[angle < 0]}"


@pytest.mark.parametrize("centre", [(-41.27, 174.78), (0, 0), (69.6, -18.9), (-16.5, 179.9999)])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("station,latitude,longitude", "{0},{1:.9f},{2:.9f}"),
        ("Lon (°E);Lat (°N);Name", "{2:.9f};{1:.9f};{0}"),
        ("#Network|Station|Latitude|Longitude|Elevation", "|{0}|{1:.9f}|{2:.9f}|10"),
        ("name\tx_deg\ty_deg", "{0}\t{2:.9f}\t{1:.9f}"),
        ("name,lat,long", "{0},{3},{4}"),
    ],
)
def test_degrees_keep_geodesic_distances_and_azimuths(read, centre, header, row):
    offsets = np.array([(0, 0), (0.004, 0.001), (-0.002, 0.006), (0.001, -0.005)])
    places = [(lat, (lon + 180) % 360 - 180) for lat, lon in (offsets + centre).tolist()]
    rows = [
        row.format(f"S{n}", lat, lon, sexagesimal(lat, "NS"), sexagesimal(lon, "EW"))
        for n, (lat, lon) in enumerate(places)
    ]
    (_, x0, y0), *others = read("\n".join([header, *rows]))
    for (_, x, y), (north, east) in zip(others, offsets[1:], strict=True):
        # At longitude 0, since ObsPy's iteration is coarser across the date line.
        distance, azimuth, _ = gps2dist_azimuth(centre[0], 0, centre[0] + north, east)
        assert np.hypot(x - x0, y - y0) == pytest.approx(distance, abs=0.005)
        assert np.degrees(np.arctan2(x - x0, y - y0)) % 360 == pytest.approx(azimuth, abs=0.01)


def test_bare_degrees_once_the_settings_say_so(read):
    rows = "A -41.27 174.78\nB -41.271 174.781\n"
    assert read(rows, coordinates="degrees") == read("name lat lon\n" + rows)
    with pytest.raises(GroundhumError, match="either number could be the latitude"):
        read("A 45.27 5.78\nB 45.271 5.781\n", coordinates="degrees")


def test_coarse_degrees_are_warned_of(tmp_path):
    path = tmp_path / "a.csv"
    for decimals, count in (("", 1), ("001", 0)):
        path.write_text(f"sta,lat,lon\nA,45.2701{decimals},5.7801\nB,45.2703,5.7802\n")
        assert len(read_layout(path, ArraySettings()).warnings) == count


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("A 45.2701 5.7801\nB 45.2703 5.7802\nC 45.27 5.78\n", "line 1: .* degrees or metres"),
        ("sta,x,y\nA,5.78,45.27\nB,5.7802,45.2703\nC,57.8,45.27\n", "line 2: .* degrees or metres"),
        ("sta,x_m,y_m\nA,5.78,45.27\nB,5.7802,45.2703\n", "line 2: the array is only .* degrees"),
        ("sta,lat,lon\nA,174.78,-41.2\nB,174.781,-41.2\n", "line 2: .* swapped"),
        ("sta,lat,lon\nA,41.2,174.78\nB,-41.2,174.78\nC,-41.2,174.781\n", "line 2: A is .* km"),
        ("A 5428000 313000\nB 5428010 313020\n", "line 1: 5428000 looks like a northing"),
        (CSV + "UT.E5,9,-47.5\n", "line 6: UT.E5 is on the same spot as UT.D4 of .* line 5"),
        (CSV + "UT.A1,3,3\n", "line 6: UT.A1 has another position in .* line 2"),
        (CSV + "A1,3,3\n", "line 6: A1 could be UT.A1 of .* line 2"),
        (CSV + "UT.E5,5428000,3\n", "line 6: UT.E5 is 5428.* km"),
        (
            'name,easting,northing\nA,0,0\nB,"12,5 m",3\n',
            'line 3: easting "12,5 m" is not a number',
        ),
        (CSV + "UT.E5,,\n", "line 6: x_m is empty"),
        (CSV + "UT.E5,nan,3\n", "line 6: x_m .* not a number"),
        (CSV + "UT.E5,1,5,2,5\n", "line 6: 5 cells .* decimal commas"),
        (CSV + "<b>,1,5\n", "line 6: .* not a station code"),
        ("S1\tabout 0\t0\nS2\t5\t5\nS3\t0\t9\n", "line 1: "),
        ("S1 n/a n/a\nS2 5 5\nS3 0 9\n", "line 1: "),
        ("S1 0 0\nS2 5 5\nS3 n/a n/a\n", "line 3: "),
        ("name x y z\nS1 0 0 3\nS2 5 5 3\nS3 9 3\n", "line 4: 3 cells"),
        ("A\t2,060\t2,008\nB\t2,040\t2,024\n", 'line 1: the mark in "2,060"'),
        ("A,1,5,2,5\nB,7,5,9,5\n", "line 1: cannot tell which column"),
        ("1 10.5 20.5 A\n2 3.5 4.5 B\n3 9.5 1.5 C\n", "line 1: cannot tell which column"),
        ("name,u,v\nA,0,0\nB,5,5\n", 'line 1: the headings "u" and "v"'),
        ("station,x,x,y\nA,0,1,0\n", "line 1: both"),
        ("x,y\n0,0\n5,5\n", "line 1: no column names the stations"),
        ("station,x,y\n", "no stations below the header"),
        (" \n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 damaged", "not a readable workbook"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
    ],
)
def test_faults_name_the_line_and_the_cause(read, content, message):
    with pytest.raises(GroundhumError, match=message):
        read(content)


def test_limits(read):
    rows = [f"S{n} {n % 16} {n // 16}\n" for n in range(MAX_STATIONS + 1)]
    assert len(read("".join(rows[:-1]))) == MAX_STATIONS >= 200
    with pytest.raises(GroundhumError, match=f"limit of {MAX_STATIONS} stations"):
        read("".join(rows))
    with pytest.raises(GroundhumError, match="larger than the limit"):
        read(b"1" * (MAX_TABLE_BYTES + 1))


def test_the_reference_files():
    assert read_stations(dataset("wghs-c50") / "stations.txt")[0].id == "UT.STN11"
    last = read_stations(dataset("sesame-m21") / "stations.csv")[-1]
    assert (last.id, last.x_m, last.y_m) == ("S1036", 2080, 2080)


PIECES = st.sampled_from(
    [*',;\t \n\r"#|-.°', "station", "x", "y", "lat", "lon", "net", "km", "A", "UT.B", "0", "12.5",
     "1e308", "-1e308", "1,234", "٣", "²", "\0", "<", "\n1 2 3", "\nC,5,5"]
)  # fmt: skip


@st.composite
def damaged_forms(draw):
    text = draw(st.sampled_from(list(FORMS.values())))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(PIECES) + text[at + draw(st.integers(0, 6)) :]
    return text


@settings(max_examples=400)
@given(
    st.binary(max_size=60) | st.lists(PIECES, max_size=40).map("".join) | damaged_forms(),
    st.sampled_from(["auto", "degrees"]),
)
def test_any_content_gives_stations_or_our_own_error(tmp_path_factory, content, coordinates):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with contextlib.suppress(GroundhumError):
        stations = read_stations(path, ArraySettings(coordinates=coordinates))
        assert len({station.id for station in stations}) == len(stations) > 0
        assert np.isfinite([(station.x_m, station.y_m) for station in stations]).all()
