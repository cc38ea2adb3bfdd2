"""Rows with `start` and `end` give set-ups."""

import pytest

from groundhum.config.errors import GroundhumError
from groundhum.config.sections.array import ArraySettings
from groundhum.config.site import load_settings
from groundhum.config.station_files.listing import Recorded
from groundhum.config.station_files.read import open_station_file
from groundhum.config.stations import Setup, Station
from groundhum.config.times import parse_time

HEADER = "station,x_m,y_m,start,end\n"


def at(hour):
    return parse_time(f"2024-03-13T{hour:02}:00", "")


def rows(*cells):
    def time(hour):
        return "" if hour is None else f"2024-03-13T{hour:02}:00:00Z"

    return HEADER + "".join(f"{n},{x},0,{time(a)},{time(b)}\n" for n, x, a, b in cells)


@pytest.fixture
def read(tmp_path):
    def read_text(text, recorded=None):
        (tmp_path / "s.csv").write_text(text)
        return open_station_file(tmp_path / "s.csv", ArraySettings())(recorded)

    return read_text


def outline(layout):
    return [(s.start_ns, s.end_ns, {t.id: t.x_m for t in s.stations}) for s in layout.setups]


def test_a_file_without_periods_is_one_setup(read):
    stations = (Station("A", 0, 0), Station("B", 5, 0))
    for text in ("B 5 0\nA 0 0\n", rows(("A", 0, None, None), ("B", 5, None, None))):
        assert read(text).setups == (Setup(None, None, stations),)


def test_an_array_that_is_spread_out(read):
    layout = read(rows(("A", 0, 8, 9), ("B", 5, 8, 9), ("B", 0, 10, None), ("A", 50, 10, None)))
    assert outline(layout) == [(at(8), at(9), {"A": 0, "B": 5}), (at(10), None, {"A": 50, "B": 0})]
    assert layout.latest == layout.setups[1]


def test_a_fixed_sensor_and_a_rover(read):
    layout = read(rows(("A", 0, None, None), ("B", 5, None, 9), ("B", 20, 10, 11)))
    assert outline(layout) == [
        (None, at(9), {"A": 0, "B": 5}),
        (at(9), at(10), {"A": 0}),
        (at(10), at(11), {"A": 0, "B": 20}),
        (at(11), None, {"A": 0}),
    ]
    assert layout.latest == layout.setups[2]


def test_rows_that_agree_are_joined_and_an_open_row_ends_at_the_next(read):
    layout = read(rows(("A", 0, 7, 9), ("A", 0, 8, None), ("A", 30, 10, None)))
    assert outline(layout) == [(at(7), at(10), {"A": 0}), (at(10), None, {"A": 30})]
    assert "A has no end" in layout.warnings[0]


def test_only_the_setups_of_the_data_are_kept(read):
    text = rows(("A", 0, 8, 9), ("B", 5, 8, 9), ("A", 50, 10, 11))
    channels = {"XX.A": frozenset(), "XX.B": frozenset()}
    layout = read(text, Recorded(channels, at(9), at(12)))
    assert outline(layout) == [(at(10), at(11), {"XX.A": 50})]
    assert layout.warnings == ("no position at the time of the data for XX.B",)
    with pytest.raises(GroundhumError, match="no station's period covers the data"):
        read(text, Recorded(channels, at(20), at(21)))


def test_a_new_setup_in_degrees_leaves_the_first_as_it_was(read):
    first = "sta,lat,lon,start,end\nA,47,8,,2024-03-13\nB,47.0001,8,,2024-03-13\n"
    both = read(first + "A,47,8,2024-03-14,\nB,47.001,8,2024-03-14,\n").setups
    assert both[0] == read(first).setups[0]
    assert both[1].stations[0] == both[0].stations[0]


@pytest.mark.parametrize(
    "text",
    [
        "sta x y start end\nA 0 0 2024-03-13 08:00:00 2024-03-13 13:00\n",
        "sta;x;y;Start (UTC);End (UTC)\nA;0;0;13.03.2024 08:00;13.3.24 13:00\n",
        "sta,x,y,StartTime,EndTime\nA,0,0,3/13/2024 8:00 AM,3/13/2024 1:00:00 PM\n",
        "sta,x,y,start,end\nA,0,0,13/03/2024 08:00,2024/03/13 13:00 UTC\n",
        "sta,x,y,start,end\nA,0,0,13 Mar 2024 08:00,2024.073 13:00\n",
        "sta,x,y,start local,end local\nA,0,0,2024-03-13T09:00+01:00,20240313T130000Z\n",
        "sta,date,start,end,x,y\nA,2024-03-13,8:00,13:00,0,0\n",
        "sta,x,y,start time,start date,end date,end time\nA,0,0,8:00,2024-03-13,2024-03-13,13:00\n",
    ],
)
def test_times_as_people_write_them(read, text):
    assert outline(read(text)) == [(at(8), at(13), {"A": 0})]


@pytest.mark.parametrize(
    "cells",
    [
        ("8:00,9:00", "8:05,9:00"),
        ("2024-03-13 8:00,2024-03-13 8:01", "2024-03-13 8:05,2024-03-13 8:06"),
    ],
)
def test_times_that_are_no_periods_are_named_and_not_used(read, cells):
    layout = read(HEADER + "A,0,0,{}\nB,5,0,{}\n".format(*cells))
    assert outline(layout) == [(None, None, {"A": 0, "B": 5})]
    assert "not used" in layout.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows(("A", 0, 8, 10), ("A", 5, 9, 11)), "line 3: A .* line 2, .* overlap from .*T09:00"),
        (rows(("A", 0, 8, 10), ("B", 0, 9, 11)), "same spot"),
        (rows(("A", 0, 9, 8)), "line 2: the end, .* is not after the start"),
        (HEADER + "A,0,0,03/04/2024 08:00,\n", "line 2: .* the day or the month first"),
        (HEADER + "A,0,0,2024-13-03,\n", 'line 2: "start" "2024-13-03" is not a UTC time'),
        ("sta,x,y,start (CET)\nA,0,0,2024-03-13 08:00\n", "is a local time"),
        ("sta,x,y,start (UTC+2)\nA,0,0,2024-03-13 08:00\n", "is a local time"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(GroundhumError, match=message):
        read(text)


def test_periods_left_out_by_hand(tmp_path):
    def load(value):
        (tmp_path / "site.toml").write_text(f"[array]\nexclude = {value}\n")
        return load_settings(tmp_path / "site.toml").array

    array = load('[["2024-03-13 08:00", 2024-03-13T10:00:00+01:00]]')
    assert array.exclude_ns == ((at(8), at(9)),)
    assert array == load('["2024-03-13 08:00", "2024-03-13 09:00"]')
    assert array == ArraySettings.model_validate_json(array.model_dump_json())
    assert [array.excludes(at(h), at(h + 1)) for h in (7, 8, 9)] == [False, True, False]
    with pytest.raises(GroundhumError, match=r"line 2: .*period 1 should end after it starts"):
        load('[["2024-03-13", "2024-03-12"]]')
