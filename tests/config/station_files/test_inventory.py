"""Which sensor of an inventory is used, and its response against ObsPy's evalresp."""

from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy import UTCDateTime
from obspy.core import inventory as xml

from groundhum.config.channel_codes import Channel
from groundhum.config.sections.array import ArraySettings
from groundhum.config.station_files.listing import Recorded
from groundhum.config.station_files.read import inventory_layout
from groundhum.config.stations import Response
from groundhum.processing.spectra.instrument import to_ground_motion

OBSPY = Path(obspy.__file__).parent
LATER, NEVER = UTCDateTime(2130, 1, 1), UTCDateTime(2599, 12, 31)


def sensor(prefix, end=None, location="", start=2020, depth=0, elevation=500, response=None):
    return [
        xml.Channel(
            prefix + letter, location, 47, 8, elevation, depth, azimuth, dip,
            start_date=UTCDateTime(start, 1, 1), end_date=end, response=response,
        )
        for letter, azimuth, dip in (("Z", 0, -90), ("1", 30, 0), ("2", 120, 0))
    ]  # fmt: skip


def lay_out(*stations, recorded=None, **array):
    listed = [xml.Station(f"S{n}", 47, 8, 500, channels) for n, channels in enumerate(stations)]
    for number, station in enumerate(listed):
        for channel in station:
            channel.latitude = 47 + number * 1e-4
    inventory = xml.Inventory([xml.Network("XX", listed)])
    return inventory_layout(inventory, "a.xml", ArraySettings(**array), recorded)


def staggered(end):
    channels = sensor("HH", end)
    channels[0].end_date += 1
    return channels


@pytest.mark.parametrize(
    "channels",
    [
        [*sensor("HH", LATER), xml.Channel("LOG", "", 47, 8, 500, 0)],
        sensor("HH", LATER) + sensor("HN", NEVER),
        sensor("HH", LATER) + sensor("LH"),
        sensor("HH", UTCDateTime(2021, 1, 1)) + sensor("LH"),
        staggered(LATER),
        staggered(UTCDateTime(2021, 1, 1)),
        sensor("HH", UTCDateTime(2021, 1, 1)) + sensor("HN", UTCDateTime(2021, 1, 1) + 60),
        sensor("HH") + sensor("CH", start=2129),
    ],
)
def test_end_dates_do_not_choose_among_channels_in_service(channels):
    layout = lay_out(channels)
    assert layout.stations[0].channels == ".HH?"
    assert layout.stations[0].sensors[0].azimuth_deg == (0, 30, 120)
    assert layout.warnings == ()


def test_a_sensor_that_was_replaced_is_named_and_can_be_chosen():
    channels = sensor("HH", UTCDateTime(2021, 1, 1)) + sensor("EH", start=2021)
    assert lay_out(channels).warnings == ("a.xml station XX.S0: HH? has ended, so EH? is used",)
    assert lay_out(channels, channels="HH?").stations[0].channels == ".HH?"


@pytest.mark.parametrize("deep", [{"depth": 100}, {"elevation": 400}])
def test_the_surface_sensor_is_chosen_over_the_borehole(deep):
    channels = sensor("HH", location="00", **deep) + sensor("EH", location="10", depth=2)
    data = {"XX.S0": frozenset(Channel(c.location_code, c.code) for c in channels)}
    for recorded in (None, Recorded(data, 17 * 10**17, 18 * 10**17)):
        assert lay_out(channels, recorded=recorded).stations[0].channels == "10.EH?"
    asked = lay_out(channels, channels=["00.HH?", "EH?"])
    assert asked.stations[0].channels == "00.HH?"
    assert "00.HH? is 100 m deep" in asked.warnings[0]


def test_an_earlier_site_far_away_is_not_part_of_the_live_array():
    earlier = sensor("HH", UTCDateTime(2020, 1, 1), start=2019)
    for channel in earlier:
        channel.longitude = 20
    (setup,) = lay_out(earlier + sensor("HH")).setups
    assert (setup.start_ns, setup.end_ns) == (UTCDateTime(2020, 1, 1).ns, None)


def test_a_fault_in_a_past_epoch_does_not_stop_a_live_array():
    earlier = sensor("HH", UTCDateTime(2020, 1, 1), start=2019)
    earlier[0].dip = 0
    layout = lay_out(earlier + sensor("HH"))
    assert layout.stations == lay_out(sensor("HH")).stations
    assert "2019-01-01T00:00:00Z has impossible directions" in layout.warnings[0]


def test_a_real_station_with_two_boreholes_and_a_faulty_past():
    inventory = obspy.read_inventory(OBSPY / "core/tests/data/IU_ANMO_BH.xml")
    (setup,) = inventory_layout(inventory, "a.xml", ArraySettings(), None).setups
    assert (setup.start_ns, setup.stations[0].channels) == (UTCDateTime(2014, 8, 12).ns, "10.BH?")


def removed(response, hz):
    """What the analysis divides by, beside a station with other digital stages."""
    layout = lay_out(sensor("HH", response=response), sensor("HH", response=geophone()))
    values = np.ones((3, round(hz[-1] * 10) + 1), dtype=np.complex64)
    to_ground_motion(values, layout.stations[0].sensors[0], None, 10.0)
    return 1 / values[0, 1:], layout.warnings


def assert_like_evalresp(response, top_hz, tolerance=0.005):
    hz = np.arange(1, 10 * top_hz + 1) / 10
    found, warnings = removed(response, hz)
    expected = response.get_evalresp_response_for_frequencies(hz, "VEL")
    assert np.abs(found / expected - 1).max() < tolerance
    return warnings


def geophone(a0_sign=1, gain=28.0):
    pole = 2 * np.pi * 4.5 * (-0.7 + 0.714j)
    s = 20j * np.pi
    a0 = a0_sign * abs((s - pole) * (s - pole.conjugate()) / s**2)
    response = xml.Response.from_paz(
        [0j, 0j], [pole, pole.conjugate()], gain, 10, "M/S", "COUNTS", 10, normalization_factor=a0
    )
    response.instrument_sensitivity.value = gain
    return response


@pytest.mark.parametrize("a0_sign", [1, -1])
@pytest.mark.parametrize("gain", [28.0, -28.0])
def test_the_signs_of_a0_and_gain_multiply(a0_sign, gain):
    assert assert_like_evalresp(geophone(a0_sign, gain), 40) == ()


def with_stage(kind, **fields):
    response = geophone()
    decimation = {"input_sample_rate": 200, "factor": 2, "offset": 0, "delay": 0.005}
    fields |= {f"decimation_{name}": value for name, value in decimation.items()}
    response.response_stages.append(
        kind(2, 1.0, 10.0, "COUNTS", "COUNTS", decimation_correction=0.005, **fields)
    )
    return response


@pytest.mark.parametrize(
    "response",
    [
        with_stage(xml.FIRResponseStage, symmetry="NONE", coefficients=[0.5, 0.3, 0.15, 0.05]),
        with_stage(xml.FIRResponseStage, symmetry="EVEN", coefficients=[0.1, 0.4]),
        with_stage(xml.FIRResponseStage, symmetry="ODD", coefficients=[0.2, 0.6]),
        with_stage(
            xml.CoefficientsTypeResponseStage,
            cf_transfer_function_type="DIGITAL",
            numerator=[0.99, -0.99],
            denominator=[1.0, -0.98],
        ),
        with_stage(
            xml.PolesZerosResponseStage,
            pz_transfer_function_type="DIGITAL (Z-TRANSFORM)",
            normalization_frequency=5.0,
            zeros=[1 + 0j],
            poles=[0.98 + 0j, 0.1 + 0j],
        ),
    ],
    ids=["minimum phase", "even", "odd", "recursive", "z-transform"],
)
def test_digital_stages(response):
    # evalresp trusts coefficients to have the stated gain. These do not, so shapes are compared.
    found, _ = removed(response, hz := np.arange(1, 401) / 10)
    ratio = found / response.get_evalresp_response_for_frequencies(hz, "VEL")
    assert np.abs(ratio / abs(ratio[99]) - 1).max() < 1e-4
    assert abs(found[99]) == pytest.approx(28, rel=1e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    ["IM_IL31__BHZ.xml", "DK.BSD..BHZ.xml", "AU.MEEK.xml", "IU_ANMO_00_BHZ.xml", "BW_RJOB.xml"],
)
def test_real_inventories(name):
    (path,) = sorted(OBSPY.glob(f"core/**/{name}"))[:1]
    channel = obspy.read_inventory(path)[0][-1][0]
    assert_like_evalresp(channel.response, 0.4 * channel.sample_rate)


def test_digital_stages_that_all_channels_share_are_left_in():
    filtered = with_stage(xml.FIRResponseStage, symmetry="EVEN", coefficients=[0.1, 0.4])
    stations = lay_out(*(sensor("HH", response=filtered) for _ in range(2))).stations
    assert type(stations[0].sensors[0].responses[0]) is Response
    assert stations[0].sensors == lay_out(sensor("HH", response=geophone())).stations[0].sensors


def test_what_is_in_doubt_is_said():
    response = geophone(a0_sign=2)
    response.instrument_sensitivity.value = -14
    said = " ".join(lay_out(sensor("HH", response=response)).warnings)
    for words in ("A0 is 2 times", "polarity is taken as reversed", "gain is 2 times"):
        assert words in said
