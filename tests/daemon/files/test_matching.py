"""Stations, channels and sensors, matched to recordings."""

import numpy as np
import obspy
import pytest

from groundhum.config.errors import GroundhumError
from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.daemon.files.archive import open_archive
from groundhum.daemon.files.stream import open_stream
from support.recordings import (
    PLACES,
    SECONDS,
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


@pytest.mark.parametrize("codes", [("EH0", "EH1", "EH2"), ("HHZ", "HHY", "HHX")])
def test_dropped_channels_are_named_and_a_setting_reads_them(stream, codes):
    for trace, code in zip(stream, codes * 3, strict=True):
        trace.stats.channel = code
    dropped = "EH0" if "EH0" in codes else "HHX, HHY"
    said = open_stream(stream, STATIONS).warnings[0]
    assert said.startswith(f"left out {dropped} at UT.A1, UT.B2, UT.C3")
    given = Settings(waveforms={"components": "ZNE" if "EH0" in codes else "ENZ"})
    archive = open_stream(stream, STATIONS, given)
    assert_same_windows(archive, stream)
    assert archive.warnings == ()


def test_a_shake_4d_gives_hv_alone_and_its_geophone_to_an_array(stream):
    geophones, accelerometers = (
        relabelled(stream[::3], 2, channel="EH{}"),
        relabelled(stream, channel="EN{}"),
    )
    alone = open_stream(geophones[:1] + accelerometers[:3])
    assert_same_windows(alone, stream[:3])
    assert any("only the accelerometer" in warning for warning in alone.warnings)
    in_array = open_stream(geophones + accelerometers, STATIONS)
    assert [row and row[2] for row in in_array.rows] == ["EHZ", None, None] * 3


@pytest.mark.parametrize("late_s", [SECONDS, -43_200, -START.timestamp])
def test_a_station_that_shares_no_time_is_named_and_left_out(stream, late_s):
    late = relabelled(stream[:3], station="D4", starttime=START + late_s)
    archive = open_stream(stream + late, [*STATIONS, Station("UT.D4", 40, -9)])
    assert_same_windows(archive, stream)
    assert (archive.start_ns, archive.end_ns) == (START.ns, (START + SECONDS).ns)
    assert "left out" in archive.warnings[0]
    assert "UT.D4" in archive.warnings[0]


def test_stations_that_follow_one_another_keep_their_hv(stream):
    for number, trace in enumerate(stream):
        trace.stats.starttime += number // 3 * 3600
    archive = open_stream(stream, STATIONS)
    assert len(archive.stations) == 3
    assert archive.warnings[0].startswith("only H/V can be had")


@pytest.mark.parametrize(("days", "is_pooled"), [(40, True), (1100, False)])
def test_records_far_apart(stream, days, is_pooled):
    later = relabelled(stream.slice(endtime=START + 150), starttime=START + days * 86_400)
    archive = open_stream(stream + later, STATIONS)
    assert (archive.end_ns > later[0].stats.starttime.ns) is is_pooled
    assert archive.warnings[0].startswith("pooling" if is_pooled else "left out the records")
    asked = open_stream(stream + later, STATIONS, None, START.ns)
    assert asked.end_ns > later[0].stats.starttime.ns
