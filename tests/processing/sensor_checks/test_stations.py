from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from groundhum.config.stations import Sensor
from groundhum.daemon.files.archive import open_archive
from groundhum.processing.results.findings import Finding
from groundhum.processing.simulation.faults import (
    ClockOffset,
    Dead,
    Dropout,
    Flipped,
    Gain,
    Noisy,
    Turned,
)
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import (
    ISOTROPIC,
    dominant_sector,
    plane_waves,
    point_source,
    village,
)
from support.reference import dataset
from support.station_faults import DESIGNS, Recording, beside_traffic, named

SINGLE_FAULTS = [
    (Turned(2, 20), pytest.approx(20, abs=4)),
    (Turned(8, -110), pytest.approx(-110, abs=4)),
    (Flipped(0, "Z"), -1),
    (Flipped(6, "N"), -1),
    (Flipped(8, "E"), -1),
    (Flipped(1, "ZNE"), -1),
    (ClockOffset(8, 0.03), pytest.approx(0.03, abs=0.003)),
    (ClockOffset(0, -1.0), pytest.approx(-1, abs=0.003)),
    (Gain(6, 10), pytest.approx(10, rel=0.15)),
    (Gain(2, 10, "N"), pytest.approx(10, rel=0.15)),
    (Gain(1, 0.1, "Z"), pytest.approx(0.1, rel=0.15)),
    (Dead(7, "E"), 1),
    (Noisy(7, 5), pytest.approx(5, rel=0.25)),
]


def simulate(stations, sources=ISOTROPIC, seconds=450, site="soft", **scenario):
    scenario = Scenario(
        stations, SITES[site], 50, rayleigh_from=sources, love_from=sources, **scenario
    )
    return Recording.read(Simulator(scenario), scenario.start_ns, seconds)


@cache
def recording(name):
    if name == "isotropic":
        return simulate(layout("random", 9, 50))
    if name == "directional":
        return simulate(layout("L", 9, 45), dominant_sector(70, 30, 0.9), alpha=0.3)
    folder = dataset(name)
    archive = open_archive([folder / "waveforms"], station_file=next(folder.glob("stations.*")))
    return Recording.read(archive, archive.start_ns, (archive.end_ns - archive.start_ns) / 1e9)


def ending(name):
    return replace(recording(name), windows=recording(name).windows[-30:])


@pytest.mark.parametrize("name", ["isotropic", "directional", "wghs-c50", "sesame-m21"])
class TestEachRecording:
    @pytest.mark.parametrize(("fault", "size"), SINGLE_FAULTS)
    def test_a_fault_is_named_and_its_fix_clears_it(self, name, fault, size):
        faulty = ending(name).with_faults(fault)
        findings = faulty.findings()
        assert named(findings) == faulty.expected(fault)
        assert findings[0].value == size
        assert findings[0].left_out
        assert faulty.findings(fixes=findings) == ()

    @pytest.mark.parametrize(
        "faults",
        [
            (Turned(1, 20), Flipped(4, "Z"), ClockOffset(6, 0.03)),
            (Gain(0, 10), Dead(3), Flipped(5, "N")),
            (ClockOffset(2, 0.03), ClockOffset(5, -0.2), Turned(5, 30)),
        ],
    )
    def test_three_at_once(self, name, faults):
        faulty = ending(name).with_faults(*faults)
        findings = faulty.findings()
        assert named(findings) == faulty.expected(*faults)
        assert faulty.findings(fixes=findings) == ()

    def test_healthy_as_a_whole_and_in_short_parts(self, name):
        whole = recording(name)
        assert whole.findings() == ()
        for length in (1, 4, 20):
            for first in range(0, len(whole.windows), max(length, 10)):
                part = replace(whole, windows=whole.windows[first : first + length])
                # This station of wghs-c50 is disturbed for the first minutes.
                assert named(part.findings()) <= {("UT.STN14", "noisy"), ("UT.STN14", "gain")}


@pytest.mark.parametrize(
    ("shape", "sources", "scenario"),
    [
        (("circle", 12, 53), plane_waves(30), {"noise": 0.01}),
        (("spiral", 9, 140), plane_waves(200), {"alpha": 1.0}),
        (("cross", 16, 40), point_source(45, 60), {"noise": 0.01}),
        (("spiral", 7, 30), point_source(300, 45), {"alpha": 1.0}),
        (("random", 6, 800), village(120, 2400, 800), {"site": "pulheim-a"}),
        (("L", 25, 95), plane_waves(2), {"alpha": 1.0, "noise": 0.01}),
        (("L", 5, 20), plane_waves(10, 140), {"alpha": 0.1}),
        (("circle", 3, 20), ISOTROPIC, {}),
        (("random", 9, 50), ISOTROPIC, {"noise": 0.999}),
    ],
)
def test_no_wavefield_passes_for_a_fault(shape, sources, scenario):
    assert simulate(layout(*shape), sources, **scenario).findings() == ()


@pytest.mark.parametrize(
    ("design", "seed"),
    [("uneven line of 8", 15), ("array of 10", 20), ("uneven line of 8", 29)],
    ids=["fronts bend across a line", "the edge is louder", "the end has a source to itself"],
)
def test_a_station_nearer_to_the_sources_is_not_faulty_but_a_faulty_one_is(design, seed):
    scenario = beside_traffic(design, seed)
    whole = Recording.read(Simulator(scenario), scenario.start_ns, 900)
    for windows in (whole.windows, whole.windows[:20], whole.windows[20:40]):
        assert replace(whole, windows=windows).findings() == ()
    for fault in (Gain(4, 2.2), Noisy(4, 5), ClockOffset(4, 0.03)):
        faulty = replace(whole, windows=whole.windows[:30]).with_faults(fault)
        assert named(faulty.findings()) == faulty.expected(fault)


def test_a_sensor_that_is_noisy_only_below_the_arrays_band_is_kept():
    line, random = simulate(DESIGNS["line of 16"]), np.random.default_rng(0)

    def with_self_noise(segment):
        spectrum = np.fft.rfft(random.normal(0, 3000, len(segment.samples)))
        spectrum[np.fft.rfftfreq(len(segment.samples), 1 / segment.rate_hz) > 4] = 0
        return replace(segment, samples=segment.samples + np.fft.irfft(spectrum))

    windows = [
        replace(window, channels=(with_self_noise(window.channels[0]), *window.channels[1:]))
        for window in line.windows
    ]
    assert replace(line, windows=windows).findings() == ()


def test_two_stations_cannot_tell_which_is_at_fault():
    pair = ending("isotropic").only([0, 1])
    faults = Gain(0, 10), Turned(0, 40), Flipped(0, "Z"), ClockOffset(0, 0.1), Noisy(0, 5)
    assert [pair.with_faults(fault).findings() for fault in faults] == [()] * 5


def test_a_line_of_stations_is_checked_too():
    line = simulate(stations_at(np.outer([0, 4, 10, 15, 22, 30, 36], [0.6, 0.8])))
    faults = Turned(1, 25), ClockOffset(4, 0.03)
    assert named(line.with_faults(*faults).findings()) == line.expected(*faults)


def test_where_a_flip_looks_like_a_turn_the_finding_says_so():
    one_wave = simulate(layout("circle", 7, 30), plane_waves(30), alpha=1.0, noise=0.01)
    (finding,) = one_wave.with_faults(Flipped(2, "N")).findings()
    assert "A reversed horizontal channel would look the same" in finding.message


def test_a_sensor_of_another_kind_is_not_given_a_gain():
    def geophone(segment):
        s = 2j * np.pi * np.fft.rfftfreq(len(segment.samples), 1 / segment.rate_hz)
        corner = 2 * np.pi * 4.5
        response = 10 * s**2 / (s**2 + 1.4 * corner * s + corner**2)
        return replace(segment, samples=np.fft.irfft(np.fft.rfft(segment.samples) * response))

    mixed = ending("isotropic")
    windows = [
        replace(window, channels=(*map(geophone, window.channels[:3]), *window.channels[3:]))
        for window in mixed.windows
    ]
    (finding,) = replace(mixed, windows=windows).findings()
    assert (finding.station, finding.kind) == ("XX.S01", "gain")
    assert "responses" in finding.message
    assert "exclude = true" in finding.fix


def test_clusters_far_apart_each_check_themselves():
    cluster = np.array([(0, 0), (6, 0), (0, 7), (-5, -4)])
    both = simulate(stations_at(np.vstack([cluster, cluster + 2000])), seconds=900)
    faults = Turned(1, 25), Turned(6, -30)
    assert named(both.with_faults(*faults).findings()) == both.expected(*faults)


def test_a_fix_adds_to_the_corrections_in_force():
    faulty = ending("isotropic").with_faults(Turned(2, 50), Flipped(2, "ZE"), Gain(2, 10))
    table = '[corrections."XX.S03"]\nrotation_deg = -15\nflip = ["N"]\ngain = 2'
    findings = faulty.findings(fixes=[Finding("XX.S03", "", 0, "", "", table)])
    assert {finding.kind for finding in findings} == {"gain", "polarity", "orientation"}
    assert len({finding.fix for finding in findings}) == 1
    assert faulty.findings(fixes=findings) == ()


@pytest.mark.parametrize("fault", [Flipped(2, "N"), Flipped(2, "E"), Gain(2, 10, "E")])
def test_channels_are_those_of_a_sensor_that_is_known_to_be_turned(fault):
    turned = ending("isotropic").with_faults(Turned(2, 35), fault)
    stations = list(turned.stations)
    stations[2] = replace(stations[2], sensors=(Sensor(azimuth_deg=(0, 35, 125)),))
    faulty = replace(turned, stations=tuple(stations))
    (finding,) = faulty.findings()
    assert {"N": "north", "E": "east"}[fault.components] in finding.message
    assert faulty.findings(fixes=[finding]) == ()


def test_a_channel_with_only_the_digitisers_noise_is_dead():
    faulty = ending("isotropic").with_faults(Noisy(3, 1000), Gain(3, 1e-5))
    assert named(faulty.findings()) == {("XX.S04", "dead")}


def test_a_station_without_data_is_dead_but_one_without_horizontals_is_not():
    findings = simulate(layout("circle", 7, 30), faults=(Dropout(1), Dropout(2, "NE"))).findings()
    assert named(findings) == {("XX.S02", "dead")}


def test_a_majority_is_never_left_out():
    faults = Gain(0, 10), Turned(1, 40), Flipped(2, "Z"), ClockOffset(3, 0.1), Flipped(4, "E")
    findings = ending("isotropic").with_faults(*faults).findings()
    assert len(findings) == 5
    assert [finding.kind for finding in findings if not finding.left_out] == ["gain"]
