import numpy as np
import pytest
from scipy import signal

from groundhum.config.sections.corrections import Correction
from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.numerics.lanes import LANES
from groundhum.processing.results.findings import WINDOW_STATES
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.spectra import window_quality
from groundhum.processing.spectra.balance import TONE_EXCESS, balance, band_power
from groundhum.processing.spectra.quality import quality, quality_sums
from groundhum.processing.spectra.transform import taper, transform
from groundhum.processing.spectra.window import Segment, Window

STATIONS = layout("circle", 5, 50)
PLAN = make_plan(Settings(), STATIONS)
TIME_S = np.arange(3000) / 100


def noise(seed=0):
    return np.random.default_rng(seed).normal(0, 1000, (15, 3000))


def spectra_of(rows, plan=PLAN):
    return transform(plan, Window(0, tuple(r if r is None else Segment(r, 100.0, 0) for r in rows)))


def test_values_are_the_density_of_the_detrended_tapered_samples():
    rows = noise() + 8e6 + 40 * TIME_S
    spectra = spectra_of(rows)
    expected = np.fft.rfft(signal.detrend(rows) * taper("hann", 3000)) * np.sqrt(2 / 300_000)
    top = spectra.bins[0]
    np.testing.assert_allclose(
        spectra.values.reshape(15, -1)[:, :top], expected[:, :top], atol=0.01
    )
    assert spectra.power.mean() == pytest.approx(2 * 1000**2 / 100, rel=0.05)


@pytest.mark.parametrize(
    ("rate_hz", "late_s"), [(200, 0), (100, 0.004), (800 / 7, -0.003), (50, 0)]
)
def test_rate_and_offset_do_not_change_a_spectrum(rate_hz, late_s):
    random = np.random.default_rng(1)
    hz, phase = random.uniform(1, 15, (2, 300, 1))

    def channel(rate_hz, late_s):
        time_s = late_s + np.arange(round(30 * rate_hz)) / rate_hz
        samples = np.sin(2 * np.pi * hz * time_s + phase).sum(axis=0)
        return Segment(samples, rate_hz, round(late_s * 1e9))

    values = transform(
        PLAN, Window(0, (channel(100, 0),) * 12 + (channel(rate_hz, late_s),) * 3)
    ).values
    np.testing.assert_allclose(values[4, 0, 20:500], values[0, 0, 20:500], atol=0.02)


def test_corrections_undo_their_faults():
    rows = noise()
    faulty = rows.copy()
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    faulty[3:6] = 10 * np.array(
        [-rows[3], cos * rows[4] + sin * rows[5], cos * rows[5] - sin * rows[4]]
    )
    faulty[3:6] = np.roll(faulty[3:6], 3, axis=1)
    fix = Correction(flip=("Z",), rotation_deg=20, gain=10, clock_offset_s=0.03)
    plan = make_plan(Settings(corrections={STATIONS[1].id: fix}), STATIONS)
    clean, mended = spectra_of(rows).values[1, :, 1:], spectra_of(faulty, plan).values[1, :, 1:]
    assert np.linalg.norm(mended - clean) < 0.01 * np.linalg.norm(clean)


RUMBLE = signal.sosfilt(signal.butter(4, 1.5, fs=100, output="sos"), noise(9)[0])
FAULTS = {
    "gap": lambda row: None,
    "flat": lambda row: np.where((TIME_S > 10) & (TIME_S < 18), 7.0, row),
    "clipped": lambda row: np.clip(row, -1500, 1500),
    "transient": lambda row: row * np.where(abs(TIME_S - 14) < 1, 20, 1),
    "settling": lambda row: row + 4e6 * np.exp(-TIME_S / 30) + 30 * RUMBLE,
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_costs_its_own_group_only(name):
    rows = list(noise())
    rows[7] = FAULTS[name](rows[7])
    spectra = spectra_of(rows)
    expected = np.zeros((5, 2), dtype=int)
    expected[2, 1] = WINDOW_STATES.index(name)
    np.testing.assert_array_equal(spectra.state, expected)
    assert not spectra.usable[:, 2, 1].any()
    assert not spectra.balanced[2, 1:].any()


def test_nan_is_a_gap_and_few_counts_are_no_clipping():
    rows = np.rint(noise() / 1000)
    rows[0, 5] = np.nan
    state = spectra_of(rows).state
    assert state[0, 0] == WINDOW_STATES.index("gap")
    assert np.count_nonzero(state) == 1


def test_a_burst_that_all_stations_share_is_kept():
    assert not spectra_of(noise() * np.where(abs(TIME_S - 14) < 1, 20, 1)).state.any()


def test_local_noise_costs_only_its_bands():
    rows = noise()
    rows[3] += 20 * signal.sosfilt(
        signal.butter(6, (9, 11), "band", fs=100, output="sos"), noise(1)[0]
    )
    usable = spectra_of(rows).usable[:, 1, 0]
    assert not usable[abs(PLAN.frequency_hz - 10) < 0.8].any()
    assert usable[(PLAN.frequency_hz > 3) & (abs(PLAN.frequency_hz - 10) > 4)].all()


def test_a_station_gain_changes_nothing_but_the_common_scale():
    rows = noise()
    plain = spectra_of(rows)
    rows[6:9] *= 30
    scaled = spectra_of(rows)
    np.testing.assert_array_equal(scaled.usable[20:], plain.usable[20:])
    levels = np.linalg.norm(scaled.balanced, axis=(1, 2))
    np.testing.assert_allclose(levels, levels.mean(), rtol=0.1)


def test_condition_equals_numpy():
    samples = noise()[0] * np.linspace(1, 4, 3000) + 900 * TIME_S
    tapered = np.empty(3000, dtype=np.float32)
    _, burst, drift = window_quality.condition(samples, taper("tukey", 3000), tapered)
    rest = signal.detrend(samples)
    spread = rest.reshape(10, -1).var(axis=1)
    np.testing.assert_allclose(tapered, rest * taper("tukey", 3000), atol=0.01)
    assert burst == pytest.approx(np.sqrt(spread.max() / np.median(spread)))
    assert drift == pytest.approx(
        np.polyfit(TIME_S, samples, 1)[0] * 30 / np.sqrt(np.median(spread))
    )


def test_compare_with_array_equals_numpy():
    power = np.random.default_rng(3).lognormal(size=(20, 6, 2))
    expected_gain = np.ones((6, 2))
    for _ in range(2):
        scaled = power / expected_gain
        ratio = scaled / np.median(scaled, axis=1, keepdims=True)
        step = np.median(ratio[::2], axis=0)
        expected_gain *= step
    gain, excess = window_quality.compare_with_array(power, power > 0)
    np.testing.assert_allclose(gain, expected_gain)
    np.testing.assert_allclose(excess, ratio / step)


def test_band_power_and_balance_equal_numpy():
    random = np.random.default_rng(4)
    values = (random.normal(size=(4, 3, 200)) + 1j * random.normal(size=(4, 3, 200))).astype("F")
    values[:, 0, 120] *= 30
    bands = np.array([[10, 20], [18, 50]])
    expected = [(abs(values[..., a:b]) ** 2).mean(axis=2) for a, b in bands]
    np.testing.assert_allclose(band_power(values, bands), expected, rtol=1e-5)

    gain = random.uniform(0.5, 2, (4, 2))
    balanced, excess, kept = balance(values, gain, np.ones((1, 4, 2), bool), np.array([0, 200]))
    equal = values / np.sqrt(gain[:, (0, 1, 1), None])
    power = np.array([(abs(part) ** 2).mean(axis=(0, 1)) for part in (equal[:, :1], equal[:, 1:])])
    sides = np.zeros((2, 2, 200))
    for b in range(1, 200):
        reach = min(max(14, int(0.12 * b)), b // 2)
        gap = 2 if reach > 2 else 0
        for side, part in enumerate(
            (power[:, b - reach : b - gap + 1], power[:, b + gap : b + reach + 1])
        ):
            sides[side, :, b] = np.log(part if part.size else power[:, b, None]).mean(axis=1)
    np.testing.assert_allclose(excess[:, 1:], (power / np.exp(sides.max(axis=0)))[:, 1:], rtol=1e-5)
    assert excess[0, 120] > TONE_EXCESS
    np.testing.assert_array_equal(np.flatnonzero(~kept), np.arange(118, 123))
    expected = equal * kept * np.exp(-sides.mean(axis=(0, 1)) / 2)
    np.testing.assert_allclose(balanced[..., 1:], expected[..., 1:], rtol=1e-4)


@pytest.mark.parametrize(("hz", "is_tone"), [(0.2, False), (2.0, True)])
def test_the_ocean_microseism_is_no_tone(hz, is_tone):
    windows = [
        spectra_of(noise(seed) + 2000 * np.sin(2 * np.pi * hz * TIME_S)) for seed in range(8)
    ]
    tones_hz = quality(PLAN, quality_sums(PLAN, windows)).tones_hz
    assert tones_hz.round(1).tolist() == [hz] * is_tone
    assert windows[0].kept[round(hz * PLAN.window_s)] != is_tone


@pytest.mark.parametrize("count", [1, 2, 15, 16, 17, 45, 100])
def test_middle_value_equals_numpy_with_ties_and_whatever_follows(count):
    for values in np.random.default_rng(count).integers(-9, 9, (20, count + LANES)) / 4:
        expected = np.median(values[:count])
        assert window_quality.middle_value(values, count) == expected
