"""The simulator against theory, by plain spectral estimates that share no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0, jv

from groundhum.processing.forward.modes import fundamental_ellipticity
from groundhum.processing.simulation import faults
from groundhum.processing.simulation.layouts import LAYOUTS, layout, stations_at
from groundhum.processing.simulation.scenario import Drift, Scenario
from groundhum.processing.simulation.simulator import RMS_COUNTS, Simulator
from groundhum.processing.simulation.sites import SITES, random_site
from groundhum.processing.simulation.sources import named_sources, plane_waves, point_source

RATE_HZ, SECOND = 25.0, 10**9
#: A centre, one station 30 m east and one 200 m north.
STATIONS = stations_at(np.array([[0.0, 0], [30, 0], [0, 200]]))
BASE = Scenario(STATIONS, SITES["m21"], RATE_HZ, noise=0.0)
Z, N, E = range(3)


def record(duration_s=60, offset_s=0, **changes):
    """(station, component, sample)"""
    start_ns = BASE.start_ns + offset_s * SECOND
    samples = Simulator(replace(BASE, **changes)).samples(start_ns, round(duration_s * RATE_HZ))
    return samples.reshape(-1, 3, samples.shape[1])


def band(samples, frequency_hz, half_width_hz=0.02):
    frequencies = np.fft.rfftfreq(samples.shape[-1], 1 / RATE_HZ)
    return np.fft.rfft(samples)[..., np.abs(frequencies - frequency_hz) < half_width_hz]


def power(spectra):
    return np.mean(np.abs(spectra) ** 2, axis=-1)


def coherency(one, other):
    return np.mean(other * one.conj()) / np.sqrt(power(one) * power(other))


def truth(frequency_hz, **changes):
    return Simulator(replace(BASE, **changes)).truth(np.array([frequency_hz]))


def test_any_cut_in_any_order_gives_the_same_samples():
    scenario = replace(BASE, rate_hz=800 / 7, faults=(faults.Tone(3.1), faults.Transients(0)))
    whole = Simulator(scenario)
    first = whole.sample_index(scenario.start_ns + 86400 * 300 * SECOND)
    expected = whole.samples(whole.sample_time_ns(first), 20000)
    pieces = Simulator(scenario)
    for start, stop in ((12345, 20000), (0, 1), (4097, 12345), (1, 4097)):
        found = pieces.samples(pieces.sample_time_ns(first + start), stop - start)
        np.testing.assert_array_equal(found, expected[:, start:stop])
    assert not np.allclose(record(seed=1), record(seed=2))


def test_power_is_steady_across_frames():
    horizontal = record(8192 * 4 / RATE_HZ * 10, noise=0.5)[:, 1:]
    by_phase = np.mean(horizontal.reshape(6, -1, 8, 256) ** 2, axis=(0, 1, 3))
    np.testing.assert_allclose(np.sqrt(by_phase), RMS_COUNTS, rtol=0.02)


def test_an_isotropic_field_follows_the_bessel_functions_at_any_distance():
    samples = record(40000, alpha=0.3)
    for frequency_hz in (1.2, 3.0, 6.0, 9.5):
        x, true = band(samples, frequency_hz), truth(frequency_hz)
        for station, distance_m, radial, tangential in ((1, 30, E, N), (2, 200, N, E)):
            kr = 2 * np.pi * frequency_hz * distance_m / true.rayleigh_m_s[0]
            kl = 2 * np.pi * frequency_hz * distance_m / true.love_m_s[0]
            expected = {
                Z: j0(kr),
                radial: 0.3 * (j0(kr) - jv(2, kr)) + 0.7 * (j0(kl) + jv(2, kl)),
                tangential: 0.3 * (j0(kr) + jv(2, kr)) + 0.7 * (j0(kl) - jv(2, kl)),
            }
            for component, value in expected.items():
                assert abs(coherency(x[0, component], x[station, component]) - value) < 0.07


def test_a_rayleigh_wave_is_retrograde_but_between_peak_and_trough():
    samples = record(2000, alpha=1.0, rayleigh_from=plane_waves(270))
    for frequency_hz, sense in ((1.2, 1), (3.0, -1), (8.0, 1)):
        x, true = band(samples, frequency_hz), truth(frequency_hz)
        assert np.sign(true.ellipticity) == sense
        ratio = np.mean(x[0, E] * x[0, Z].conj()) / power(x[0, Z])
        assert ratio == pytest.approx(1j * true.ellipticity[0], rel=0.03)
        delay = np.exp(-2j * np.pi * frequency_hz * 30 / true.rayleigh_m_s[0])
        assert coherency(x[0, Z], x[1, Z]) == pytest.approx(delay, abs=0.02)
    # Retrograde: on a crest, the ground moves back towards the source in the west.
    fast = np.fft.irfft(np.fft.rfft(samples[0]) * (np.arange(25001) > 14000))
    assert np.corrcoef(fast[Z], np.gradient(fast[E]))[0, 1] < -0.9
    assert np.abs(samples[:, N]).max() < 0.01


def test_the_vertical_has_its_hole_at_the_hv_peak_and_alpha_follows_its_function():
    changes = {
        "alpha": lambda hz: 0.1 * hz,
        "noise": 0.1,
        "rayleigh_from": plane_waves(0),
        "love_from": plane_waves(0),
    }
    samples = record(20000, **changes)
    for frequency_hz in (2.0, 3.0, 7.0):
        levels, true = (
            power(band(samples, frequency_hz)).mean(axis=0),
            truth(frequency_hz, **changes),
        )
        assert true.alpha == pytest.approx(0.1 * frequency_hz)
        assert np.sqrt(levels[1:].sum() / levels[Z]) == pytest.approx(true.hv[0], rel=0.06)
        share = (levels[N] / levels[1:].sum() - 0.05) / 0.9
        assert share == pytest.approx(0.1 * frequency_hz, abs=0.03)
    hole = band(samples, 2.0)
    assert abs(coherency(hole[0, Z], hole[1, Z])) < 0.1


def test_the_ellipticity_is_the_models_but_for_a_floor_at_the_trough():
    frequency_hz = np.geomspace(1, 10, 300)
    true = Simulator(BASE).truth(frequency_hz)
    exact = fundamental_ellipticity(BASE.model, frequency_hz)
    away = np.abs(exact) > 0.55
    np.testing.assert_allclose(np.arctan(true.ellipticity[away]), np.arctan(exact[away]), atol=0.01)
    assert np.abs(true.ellipticity).min() == pytest.approx(0.3, abs=0.005)
    assert true.hv.argmin() == np.abs(exact).argmin()


def test_a_higher_mode_takes_its_share_only_where_it_exists():
    samples = record(20000, alpha=0.0, love_from=plane_waves(270), love_higher=(0.4,))
    for frequency_hz, share in ((3.0, 0.0), (7.0, 0.4)):
        x, true = band(samples, frequency_hz), truth(frequency_hz)
        speeds = np.append(true.love_m_s, true.love_higher_m_s)
        assert np.isnan(speeds[1]) == (share == 0)
        delays = np.exp(-2j * np.pi * frequency_hz * 30 / np.nan_to_num(speeds, nan=1))
        assert coherency(x[0, N], x[1, N]) == pytest.approx(delays @ [1 - share, share], abs=0.05)


def test_a_close_source_has_a_curved_front_that_spreads_and_is_damped():
    offsets_m = np.array([[0.0, 0], [30, 0], [0, 200]]) - [10, 200 / 3] - [100, 0]
    reach_m = np.hypot(*offsets_m.T)
    x = band(record(2000, alpha=1.0, rayleigh_from=point_source(90, 100), quality=(50, 50)), 7.0)
    k = 2 * np.pi * 7 / truth(7.0).rayleigh_m_s[0]
    expected = np.exp(-(1j + 1 / 100) * k * reach_m) / np.sqrt(reach_m)
    found = np.mean(x[:, Z] * x[0, Z].conj(), axis=1) / power(x[0, Z])
    np.testing.assert_allclose(found, expected / expected[0], atol=0.03)
    along = np.mean(x[:, N] * x[:, E].conj(), axis=1) / power(x[:, E])
    np.testing.assert_allclose(along, offsets_m[:, 1] / offsets_m[:, 0], rtol=1e-3)


def test_damping_shifts_alpha_as_the_truth_says():
    source = point_source(0, 3000)
    changes = {"rayleigh_from": source, "love_from": source, "quality": (200, 100)}
    levels = power(band(record(10000, **changes), 3.0))[0]
    expected = truth(3.0, **changes).alpha[0]
    assert expected > 0.75
    assert levels[N] / levels[1:].sum() == pytest.approx(expected, abs=0.04)


def test_a_heavily_damped_field_keeps_its_level_at_the_centre():
    source = point_source(35, 3000)
    changes = {"rayleigh_from": source, "love_from": source, "stations": STATIONS[:1]}
    assert record(200, quality=(10, 10), **changes)[:, 1:].std() == pytest.approx(
        RMS_COUNTS, rel=0.1
    )
    assert np.isfinite(record(rayleigh_from=source, quality=(0.5, 0.5))).all()


def test_drift_changes_velocity_alpha_and_direction():
    drift = Drift(
        velocity_factor=lambda s: 1.0 if s < 5000 else 0.9,
        alpha=lambda s: 0.0 if s < 5000 else 1.0,
        rayleigh_from=lambda s: plane_waves(90),
    )
    assert np.abs(record(drift=drift)[:, Z]).max() < 0.01
    x = band(record(1000, 6000, drift=drift), 7.0)
    later = Simulator(replace(BASE, drift=drift)).truth([7.0], BASE.start_ns + 6000 * SECOND)
    assert later.rayleigh_m_s == pytest.approx(0.9 * truth(7.0).rayleigh_m_s)
    lead = np.exp(2j * np.pi * 7 * 30 / later.rayleigh_m_s[0])
    assert coherency(x[0, Z], x[1, Z]) == pytest.approx(lead, abs=0.03)


def test_sensor_faults_touch_their_own_channels_and_times_only():
    clean = record()
    found = record(
        faults=(
            faults.Turned(0, 90),
            faults.Flipped(1, "N"),
            faults.Gain(1, 10, "E"),
            faults.Dead(2, "Z", start_s=10, end_s=20),
            faults.Dropout(2, "E", start_s=30),
        )
    )
    expected = clean.copy()
    expected[0, N], expected[0, E] = clean[0, E], -clean[0, N]
    expected[1] *= np.array([[1], [-1], [10]])
    expected[2, Z, 250:500], expected[2, E, 750:] = 0, np.nan
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_clock_noise_and_transients():
    clean = record(400)
    found = record(
        400, faults=(faults.ClockOffset(0, 0.03), faults.Noisy(1, 5), faults.Transients(2))
    )
    late = coherency(band(clean, 5.0, 0.2)[0, N], band(found, 5.0, 0.2)[0, N])
    assert late == pytest.approx(np.exp(-2j * np.pi * 5 * 0.03), abs=0.03)
    assert (found - clean)[1].std() == pytest.approx(5 * RMS_COUNTS, rel=0.03)
    loud_s = np.flatnonzero(np.abs(found - clean)[2, Z] > 20 * RMS_COUNTS) // RATE_HZ
    assert set(loud_s) == {60, 180, 300}


def test_a_tone_crosses_the_array_or_is_in_phase_everywhere():
    tones = faults.Tone(7.0, backazimuth_deg=270), faults.Tone(9.0, 2.0, stations=(0, 2))
    added = record(100, faults=tones) - record(100)
    wave, hum = band(added, 7.0, 0.005)[..., 0], band(added, 9.0, 0.005)[..., 0]
    delay = np.exp(-2j * np.pi * 7 * 30 / truth(7.0).rayleigh_m_s[0])
    assert wave[1, Z] / wave[0, Z] == pytest.approx(delay, abs=1e-3)
    np.testing.assert_allclose(hum / hum[0, Z], [[1] * 3, [0] * 3, [1] * 3], atol=1e-3)
    assert abs(hum[0, Z]) * 2**0.5 / 2500 == pytest.approx(2 * RMS_COUNTS, rel=1e-3)


def test_windows_and_segments_leave_out_a_drop_out():
    gap = faults.Dropout(1, "Z", start_s=10, end_s=12)
    simulator = Simulator(replace(BASE, faults=(gap,), counts=True))
    window = simulator.window(BASE.start_ns + 10**6, 30)
    assert [channel is None for channel in window.channels] == [n == 3 for n in range(9)]
    assert window.channels[0].samples.dtype == np.int32
    assert window.channels[0].start_ns == BASE.start_ns
    runs = [run for channel, run in simulator.segments(BASE.start_ns, 750) if channel == 3]
    assert [(run.start_ns - BASE.start_ns, len(run.samples)) for run in runs] == [
        (0, 250),
        (12 * SECOND, 450),
    ]


@pytest.mark.parametrize("name", LAYOUTS)
@pytest.mark.parametrize("count", [3, 5, 12, 100])
def test_layouts_have_their_size(name, count):
    points = np.array([complex(s.x_m, s.y_m) for s in layout(name, count, 80, seed=count)])
    distances = np.abs(points[:, None] - points)[np.triu_indices(count, 1)]
    assert distances.max() == pytest.approx(80, abs=0.01)
    assert distances.min() > 0.1


def test_every_named_source_and_site_gives_a_finite_field():
    for sources in named_sources(200).values():
        samples = record(rayleigh_from=sources, love_from=sources, quality=(20, 20), alpha=0.4)
        assert 0.05 < samples[:, 1:].std() / RMS_COUNTS < 20
    for model in (*SITES.values(), *map(random_site, range(12))):
        true = truth(3.0, model=model)
        assert 0.8 * model.vs_m_s.min() < true.rayleigh_m_s < model.vs_m_s[-1]
        assert model.vs_m_s.min() < true.love_m_s < model.vs_m_s[-1]
