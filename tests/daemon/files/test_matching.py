"""Stations, channels and sensors, matched to recordings."""

import numpy as np
import obspy
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.daemon.files.archive import open_archive
from groundhum.daemon.files.stream import open_stream
from support.recordings import (
    PLACES,
    START,
    assert_same_windows,
    noise_stream,
    station_table,
    windows,
    write_miniseed,
)
from support.streams import STATIONS, array, relabelled


@pytest.fixture
def stream():
    return noise_stream()


@pytest.mark.parametrize(("listed", "network"), [("", "UT"), ("ut_", "UT"), ("UT.", ""), ("", "")])
def test_stations_take_the_names_of_the_data(stream, tmp_path, listed, network):
    archive = open_stream(relabelled(stream, network=network), station_table(tmp_path, listed))
    assert [s.id for s in archive.stations] == [f"{network}.{name}".lstrip(".") for name in PLACES]
    assert_same_windows(archive, stream)


def test_one_name_in_two_networks(stream, tmp_path):
    both = stream + relabelled(stream[3:6], 2, network="XX")
    with pytest.raises(GroundhumError, match=r"line 3: station B2 could be UT\.B2 or XX\.B2"):
        open_stream(both, station_table(tmp_path, ""))
    assert_same_windows(open_stream(both, station_table(tmp_path, ""), array(network="UT")), stream)


def test_stations_without_data_and_data_without_stations(stream, tmp_path):
    table = station_table(tmp_path)
    write_miniseed(stream[:6], tmp_path / "d" / "listed")
    unknown = write_miniseed(relabelled(stream[6:], station="D4"), tmp_path / "d" / "unknown")
    archive = open_archive([tmp_path / "d"], None, table)
    assert_same_windows(archive, stream[:6])
    assert archive.warnings == ("no data for UT.C3", "left out, as not in the station file: UT.D4")
    with pytest.raises(GroundhumError, match=r"unknown: unknown station UT\.D4"):
        open_archive(list(unknown.parent.iterdir()), None, table)
    with pytest.raises(GroundhumError, match=r"none of the listed stations .* has UT\.D4"):
        open_archive([unknown], None, table)


def test_only_one_station_needs_no_station_file(stream):
    assert_same_windows(open_stream(stream[:3]), stream[:3])
    with pytest.raises(GroundhumError, match="--stations"):
        open_stream(stream)


@pytest.mark.parametrize(
    ("other", "pattern"),
    [({"channel": "BH{}"}, "BH"), ({"channel": "HN{}"}, "hn?"), ({"location": "10"}, "10.HH?")],
)
def test_several_sensors_at_a_station(stream, other, pattern):
    second = relabelled(stream, 2, **other)
    chosen = open_stream(second + stream, STATIONS)
    assert_same_windows(chosen, stream)
    assert "To choose, set channels" in chosen.warnings[0]
    asked = open_stream(stream + second, STATIONS, array(channels=pattern))
    assert_same_windows(asked, second)
    assert asked.warnings == ()


def test_a_pattern_for_one_station_overrides_the_others(stream):
    second = relabelled(stream, 2, location="10")
    archive = open_stream(stream + second, STATIONS, array(channels=["--.HH?", "UT.B2.10.HH?"]))
    assert_same_windows(archive, stream[:3] + second[3:6] + stream[6:])
    with pytest.raises(GroundhumError, match=r"no channel matches.*HHZ"):
        open_stream(stream, STATIONS, array(channels="EH?"))


def test_a_short_trial_does_not_displace_the_sensor_that_ran(stream):
    ran = relabelled(stream, channel="EH{}")
    assert_same_windows(open_stream(ran + stream.slice(endtime=START + 20), STATIONS), ran)


def test_vertical_only_stations(stream):
    archive = open_stream(stream[:4] + stream[6:7], STATIONS)
    has_data = [segment is not None for segment in windows(archive)[0].channels]
    assert has_data == [True] * 4 + [False, False, True, False, False]
    assert archive.warnings == (
        "no pair of horizontals at UT.B2, UT.C3: only the vertical is used",
    )


def test_numbered_channels_without_azimuths(stream):
    stream[1].stats.channel, stream[2].stats.channel = "HH1", "HH2"
    archive = open_stream(stream, STATIONS)
    assert_same_windows(archive, stream)
    assert "no azimuths for UT.A1" in archive.warnings[0]
    stream[0].stats.channel = "HH3"
    with pytest.raises(GroundhumError, match="do not say which is vertical"):
        open_stream(stream, STATIONS)


def test_masked_and_nan_samples_are_gaps(stream):
    stream[0].data = np.ma.masked_where(np.arange(18_000) == 100, stream[0].data)
    stream[1].data = np.where(np.arange(18_000) == 100, np.nan, stream[1].data)
    first, second = windows(open_stream(stream, STATIONS))[:2]
    assert first.channels[:2] == (None, None)
    assert np.array_equal(second.channels[0].samples, stream[0].data[1500:4500])


def test_two_hundred_stations(tmp_path):
    trace = noise_stream(20, 30)[0]
    many = obspy.Stream([relabelled([trace.copy()], n, station=f"S{n:03}")[0] for n in range(200)])
    stations = tmp_path / "stations.txt"
    stations.write_text("".join(f"S{n:03} {n % 15} {n // 15}\n" for n in range(200)))
    window = open_archive([write_miniseed(many, tmp_path / "a")], None, stations).window(
        START.ns, 30
    )
    assert [s.samples[0] for s in window.channels[::3]] == [n * trace.data[0] for n in range(200)]


def test_traces_from_a_generator(stream):
    assert_same_windows(open_stream((trace for trace in stream), STATIONS), stream)
