"""Positions, directions and responses from SAC headers and StationXML."""

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Response

from groundhum.config.errors import GroundhumError
from groundhum.config.station_files.read import read_layout, read_stations
from groundhum.daemon.files.archive import open_archive
from groundhum.daemon.files.stream import open_stream
from support.recordings import (
    PLACES,
    START,
    assert_same_windows,
    degrees,
    ground_motion,
    inventory_of,
    noise_stream,
    relative_error,
    station_table,
)
from support.reference import dataset
from support.streams import STATIONS, array, relabelled, turn


@pytest.fixture
def stream():
    return noise_stream()


@pytest.fixture(scope="module")
def clean():
    return ground_motion(open_stream(noise_stream(), STATIONS))


def positions(stations):
    places = np.array([(station.x_m, station.y_m) for station in stations])
    return places - places[0]


# SAC headers


def write_sac(stream, folder, place, directions=()):
    for number, trace in enumerate(stream):
        trace.stats.sac = dict(zip(("stla", "stlo"), place(trace.stats.station), strict=True))
        if number < len(directions):
            trace.stats.sac.update(
                {"cmpaz": directions[number][0], "cmpinc": directions[number][1] + 90}
            )
        trace.write(str(folder / f"{number}.sac"), "SAC")


def test_sac_headers_in_degrees_with_directions(stream, tmp_path, clean):
    write_sac(stream, tmp_path, degrees, turn(stream, 130))
    archive = open_archive([tmp_path])
    # Single precision holds these latitudes to 0.4 m.
    assert positions(archive.stations) == pytest.approx(positions(STATIONS), abs=0.43)
    assert relative_error(ground_motion(archive), clean) < 1e-5
    assert archive.warnings == ()
    with_table = open_archive([tmp_path], None, station_table(tmp_path))
    assert relative_error(ground_motion(with_table), clean) < 1e-5


def test_impossible_sac_directions_give_way_to_the_codes(stream, tmp_path, clean):
    write_sac(stream, tmp_path, degrees, [(0, -90)] * 3)
    archive = open_archive([tmp_path])
    assert relative_error(ground_motion(archive), clean) < 1e-5
    assert "going by the channel codes" in archive.warnings[0]


def test_small_metres_in_sac_headers_are_not_guessed(stream, tmp_path):
    write_sac(stream, tmp_path, lambda name: PLACES[name][::-1])
    with pytest.raises(GroundhumError, match=r"\d\.sac: .* look like metres"):
        open_archive([tmp_path])
    assert list(open_archive([tmp_path], array(coordinates="metres")).stations) == STATIONS


def test_kilometres_in_sac_headers(stream, tmp_path):
    write_sac(stream, tmp_path, lambda name: np.divide(PLACES[name][::-1], 1000))
    with pytest.raises(GroundhumError, match="look like metres or kilometres"):
        open_archive([tmp_path])
    stations = open_archive([tmp_path], array(coordinates="km")).stations
    assert positions(stations) == pytest.approx(positions(STATIONS), abs=1e-4)


def test_the_benchmarks_sac_headers_equal_its_station_file():
    data = dataset("sesame-m21")
    assert open_archive([data / "waveforms"]).stations == read_stations(data / "stations.csv")


# StationXML


def through_xml(stream, inventory, folder, **span):
    inventory.write(str(folder / "a.xml"), "STATIONXML")
    return open_stream(stream, folder / "a.xml", **span)


def test_azimuths_and_dips(stream, tmp_path, clean):
    directions = turn(stream, 130)
    inventory = inventory_of(stream)
    for channel, direction in zip(inventory[0][0], directions, strict=True):
        channel.azimuth, channel.dip = direction
    archive = through_xml(stream, inventory, tmp_path)
    assert positions(archive.stations) == pytest.approx(positions(STATIONS), abs=0.001)
    assert relative_error(ground_motion(archive), clean) < 1e-5
    assert archive.warnings == ()
    assert (
        open_stream(stream, inventory).stations
        == archive.stations
        == read_stations(tmp_path / "a.xml")
    )


def pendulum(natural_hz, gain, unit="M/S", in_hertz=False):
    pole = natural_hz * (-0.7 + 0.714j) * (1 if in_hertz else 2 * np.pi)
    s = 5j * (1 if in_hertz else 2 * np.pi)
    return Response.from_paz(
        [0j, 0j], [pole, pole.conjugate()], gain, 5.0, unit, "COUNTS", 5.0,
        "LAPLACE (HERTZ)" if in_hertz else "LAPLACE (RADIANS/SECOND)",
        abs((s - pole) * (s - pole.conjugate()) / s**2),
    )  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*unit")
@pytest.mark.parametrize(
    "second",
    [
        lambda: pendulum(4.5, 28),
        lambda: pendulum(1, -400, in_hertz=True),
        lambda: pendulum(0.01, 4, "M/S**2"),
        lambda: pendulum(0.1, 9, "M"),
    ],
    ids=["geophone", "reversed, in hertz", "accelerometer", "displacement"],
)
def test_mixed_sensors_are_equalised(stream, tmp_path, clean, second):
    inventory = inventory_of(stream)
    channels = [channel for station in inventory[0] for channel in station]
    for number, (trace, channel) in enumerate(zip(stream, channels, strict=True)):
        channel.response = second() if number >= 3 else pendulum(0.05, 1500)
        # ObsPy's evalresp is the independent reference.
        counts, _ = channel.response.get_evalresp_response(0.01, len(trace), "VEL")
        trace.data = np.fft.irfft(np.fft.rfft(trace.data) * counts)
    assert relative_error(ground_motion(open_stream(stream, STATIONS)), clean) > 1
    # What is left is the sensors' ringing across the window's taper.
    assert relative_error(ground_motion(through_xml(stream, inventory, tmp_path)), clean) < 0.01


def test_sensitivities_alone_in_any_unit(stream, tmp_path, clean):
    inventory = inventory_of(stream)
    for station, (value, unit, gain) in zip(
        inventory[0], [(3, "m/s", 3), (2e-9, "nm/s", 2), (-0.05, "CM/S", -5)], strict=True
    ):
        for channel in station:
            sensitivity = obspy.core.inventory.InstrumentSensitivity(value, 1, unit, "count")
            channel.response = Response(instrument_sensitivity=sensitivity)
            stream.select(station=station.code, channel=channel.code)[0].data *= gain
    assert relative_error(ground_motion(through_xml(stream, inventory, tmp_path)), clean) < 1e-5


def test_a_station_without_a_response_is_taken_to_be_like_the_others(stream):
    inventory = inventory_of(stream)
    for channel in inventory[0][0]:
        channel.response = pendulum(4.5, 28)
    archive = open_stream(stream, inventory)
    assert archive.stations[2].sensors == archive.stations[0].sensors
    assert "no response for UT.B2, UT.C3" in archive.warnings[0]


def test_channels_that_the_inventory_lacks(stream):
    inventory = inventory_of(stream[:4] + relabelled(stream[6:], location="00"))
    inventory[0][1][0].response = pendulum(4.5, 28)
    archive = open_stream(stream, inventory)
    assert_same_windows(archive, stream)
    vertical, *horizontals = archive.stations[1].sensors[0].responses
    assert vertical.poles
    assert horizontals == [vertical, vertical]
    assert "UT.B2: does not describe HHE, HHN," in archive.warnings[0]
    assert "UT.C3: does not describe HHE, HHN, HHZ" in archive.warnings[1]


def test_unlike_sensors_without_responses_are_warned_of(stream):
    mixed = stream[:6] + relabelled(stream[6:], channel="HN{}")
    archive = open_stream(mixed, STATIONS)
    assert "the sensors differ (HH?, HN?)" in archive.warnings[0]
    assert archive.stations[2].sensors[0].responses[0].zeros == (0,)


def split_epochs(station, when):
    """Returns the later channels."""
    later = [channel.copy() for channel in station]
    for before, after in zip(station, later, strict=True):
        before.end_date = after.start_date = when
    station.channels += later
    return later


def test_a_sensor_turned_during_the_recording(stream, tmp_path):
    reference = open_stream(noise_stream(), STATIONS)
    inventory = inventory_of(stream)
    for trace, channel in zip(
        stream[1:3], split_epochs(inventory[0][0], START + 90)[1:], strict=True
    ):
        channel.azimuth = channel.azimuth + 180
        trace.data[9000:] *= -1
    archive = through_xml(stream, inventory, tmp_path)
    for offset_s in (30, 120):
        values = ground_motion(archive, offset_s)
        assert relative_error(values, ground_motion(reference, offset_s)) < 1e-5


def test_a_station_that_moved(stream, tmp_path):
    inventory = inventory_of(stream)
    for channel in split_epochs(inventory[0][1], START + 90):
        channel.latitude = channel.latitude + 9e-5
    before = through_xml(stream, inventory, tmp_path, end_ns=(START + 90).ns).stations
    after = through_xml(stream, inventory, tmp_path, start_ns=(START + 90).ns).stations
    assert positions(before)[1] == pytest.approx((-18, 7.5), abs=0.01)
    assert positions(after)[1] == pytest.approx((-18, 17.5), abs=0.01)
    assert read_stations(tmp_path / "a.xml") == after
    first, second = read_layout(tmp_path / "a.xml", array().array).setups
    assert first.end_ns == second.start_ns == (START + 90).ns
    assert positions(first.stations) == pytest.approx(positions(before), abs=1e-4)
    assert (first.stations[0], second.stations) == (after[0], after)


def test_an_earlier_deployment_is_not_part_of_the_live_array(stream, tmp_path):
    inventory = inventory_of(stream)
    old = inventory[0][0].copy()
    old.code = "OLD"
    for channel in old:
        channel.start_date, channel.end_date = START - 9e6, START - 8e6
    inventory[0].stations.append(old)
    assert through_xml(stream, inventory, tmp_path).stations == read_stations(tmp_path / "a.xml")


def test_the_described_sensor_is_the_recorded_one(stream, tmp_path):
    recorded = relabelled(stream, channel="EH{}")
    inventory = inventory_of(stream + recorded)
    archive = through_xml(recorded, inventory, tmp_path)
    assert {station.channels for station in archive.stations} == {".EH?"}
    assert {station.channels for station in read_stations(tmp_path / "a.xml")} == {".HH?"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_stationxml_without_channels_saved_by_an_editor(stream, tmp_path, encoding):
    inventory = inventory_of(stream)
    inventory.source = "Réseau"
    for station in inventory[0]:
        station.channels = []
    clean = through_xml(stream, inventory, tmp_path).stations
    assert positions(clean) == pytest.approx(positions(STATIONS), abs=0.001)
    (tmp_path / "b").write_text(
        "\n" + (tmp_path / "a.xml").read_text("utf-8"), encoding, newline="\r\n"
    )
    assert read_stations(tmp_path / "b") == clean


@pytest.mark.parametrize(
    ("channel", "change", "message"),
    [
        (0, {"dip": 0}, "dip of 0°"),
        (2, {"azimuth": 0}, "not at right angles"),
        (1, {"dip": 45}, "horizontal channel has a dip"),
    ],
)
def test_impossible_metadata(stream, channel, change, message):
    inventory = inventory_of(stream)
    for key, value in change.items():
        setattr(inventory[0][1][channel], key, value)
    with pytest.raises(GroundhumError, match=f"station UT.B2: .*{message}"):
        open_stream(stream, inventory)


def test_damaged_stationxml_gives_stations_or_our_own_error(stream, tmp_path):
    inventory = inventory_of(stream[:3])
    for channel in inventory[0][0]:
        channel.response = pendulum(4.5, 28)
    through_xml(stream[:3], inventory, tmp_path)
    lines = (tmp_path / "a.xml").read_text().splitlines()
    outcomes = set()
    for number, line in enumerate(lines[: len(lines) // 2]):
        start, _, rest = line.partition(">")
        values = ["", "0", "NaN", "1e308"] if "</" in rest else []
        for changed in ["", *(f"{start}>{value}{rest[rest.index('</') :]}" for value in values)]:
            (tmp_path / "b.xml").write_text(
                "\n".join([*lines[:number], changed, *lines[number + 1 :]])
            )
            try:
                assert "nan" not in repr(read_stations(tmp_path / "b.xml"))
                outcomes.add("read")
            except GroundhumError:
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}
