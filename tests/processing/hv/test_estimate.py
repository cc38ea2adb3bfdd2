import math
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError

from groundhum.config.settings import Settings
from groundhum.config.stations import Station
from groundhum.processing.array.plan import make_plan
from groundhum.processing.hv.estimate import joined_hv
from groundhum.processing.hv.sums import _highest_within
from groundhum.processing.results.curves import Curve, Reason
from groundhum.processing.simulation.layouts import layout
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.spectra.window import Segment, Window
from support.hv_peer import our_hv

RATE_HZ, COUNT = 50, 3000
BINS_HZ = np.fft.rfftfreq(COUNT, 1 / RATE_HZ)


def resonance(f0_hz, height=5.0, width=0.25):
    return 1 + (height - 1) * np.exp(-((np.log(np.maximum(BINS_HZ, 1e-3) / f0_hz) / width) ** 2))


def noise_windows(shapes, count=40, tone_hz=0, tone=(0, 0, 0), seed=0):
    """White noise; each of `shapes` is a channel's amplitude spectrum, or None for no channel."""
    random = np.random.default_rng(seed)
    hum = np.sin(2 * np.pi * tone_hz * np.arange(COUNT) / RATE_HZ)

    def segment(row, start_ns):
        white = np.fft.rfft(random.normal(size=COUNT))
        return Segment(np.fft.irfft(white * shapes[row]) + tone[row % 3] * hum, RATE_HZ, start_ns)

    return [
        Window(t, tuple(None if s is None else segment(row, t) for row, s in enumerate(shapes)))
        for t in range(0, count * 60 * 10**9, 60 * 10**9)
    ]


def analyse(windows, **hv):
    stations = [Station(f"S{n}", 10 * n, n**2) for n in range(len(windows[0].channels) // 3)]
    settings = Settings(analysis={"window_s": 60, "overlap": 0}, hv=hv)
    return our_hv(make_plan(settings, stations), windows)


def test_north_and_east_apart_and_nothing_above_the_nyquist_frequency():
    results = analyse(noise_windows([1, 2, 4]))
    inside = (results.frequency_hz > 2) & (results.frequency_hz < 20)
    assert np.median(results.north[0, inside]) == pytest.approx(2, rel=0.03)
    assert np.median(results.east[0, inside]) == pytest.approx(4, rel=0.03)
    assert np.isnan(results.hv[0, results.frequency_hz > RATE_HZ / 2]).all()


def test_peak_and_trough():
    peak = analyse(noise_windows([resonance(4.4, 3), resonance(2), resonance(2)])).peaks[0]
    assert peak.f0_hz == pytest.approx(2, rel=0.03)
    assert peak.windows_f0_hz == pytest.approx(2, rel=0.04)
    assert peak.trough_hz == pytest.approx(4.4, rel=0.05)
    assert peak.reliable
    assert peak.clear
    assert math.isnan(peak.machine_hz)


@pytest.mark.parametrize(
    ("shape", "count", "note"),
    [
        (1, 40, "no peak is above 2"),
        (3, 40, "does not stand out"),
        (1 + 3 / (0.1 + BINS_HZ), 40, ""),
        (resonance(2), 1, "too few windows"),
    ],
    ids=["rock", "flat and high", "tilt noise", "one window"],
)
def test_no_f0_without_a_credible_peak(shape, count, note):
    results = analyse(noise_windows([1, shape, shape], count))
    assert math.isnan(results.f0_hz)
    assert results.peaks[0].note
    assert note in results.peaks[0].note


def test_the_lower_of_two_resonances_is_f0_unless_the_range_is_set():
    both = resonance(1, 4) * resonance(9, 7)
    windows = noise_windows([1, both, both])
    assert analyse(windows).f0_hz == pytest.approx(1, rel=0.05)
    assert analyse(windows, peak_range_hz=(3, 20)).f0_hz == pytest.approx(9, rel=0.03)


@pytest.mark.parametrize("tone", [(0.1, 3, 3), (0, 0.8, 0)])
@pytest.mark.parametrize("f0_hz", [math.nan, 6])
def test_a_machine_is_flagged_and_never_f0(tone, f0_hz):
    shape = 1 if math.isnan(f0_hz) else resonance(f0_hz, 3)
    peak = analyse(noise_windows([1, shape, shape], tone_hz=1.5, tone=tone)).peaks[0]
    assert peak.machine_hz == pytest.approx(1.5, rel=0.03)
    assert peak.f0_hz == pytest.approx(f0_hz, rel=0.03, nan_ok=True)


def test_windows_with_a_stray_peak_can_be_left_out_of_the_f0_statistics():
    usual, stray = resonance(2, 8, 0.15), resonance(3.4, 8, 0.15)
    windows = noise_windows([1, usual, usual], 37) + noise_windows([1, stray, stray], 3, seed=1)
    kept, rejected = (analyse(windows, reject_peaks_sigma=s).peaks[0] for s in (None, 3))
    assert (kept.windows_f0_count, rejected.windows_f0_count) == (40, 37)
    assert rejected.windows_f0_log_std < kept.windows_f0_log_std / 2


@pytest.mark.parametrize(("f0_hz", "flat"), [((2, 2.05, 1.95), True), ((1.5, 2, 2.7), False)])
def test_spread_across_the_array_without_a_vertical_only_station(f0_hz, flat):
    shapes = [shape for f0 in f0_hz for shape in (1, resonance(f0), resonance(f0))]
    results = analyse(noise_windows([*shapes, 1, None, None]))
    assert results.one_dimensional is flat
    assert results.f0_hz == pytest.approx(2 if flat else math.nan, rel=0.04, nan_ok=True)
    assert results.f0_log_std == pytest.approx(np.log(f0_hz).std(ddof=1), abs=0.03)
    assert results.windows[3] == 0
    assert np.isnan(results.hv[3]).all()


def test_ellipticity_is_hv_without_the_love_waves():
    stations = layout("circle", 4, 30)
    plan = make_plan(Settings(analysis={"min_frequency_hz": 6, "max_frequency_hz": 14}), stations)
    scenario = Scenario(stations, SITES["m21"], rate_hz=50, alpha=0.3, noise=0.001)
    simulator = Simulator(scenario)
    windows = [simulator.window(scenario.start_ns + n * 30 * 10**9, 30) for n in range(40)]
    truth = simulator.truth(plan.frequency_hz)
    reason = np.where(plan.frequency_hz > 12, Reason.ALIASED, Reason.VALID)
    fraction = Curve(truth.love_fraction, np.full(len(reason), 0.03), reason)
    dispersion = SimpleNamespace(frequency_hz=plan.frequency_hz, love_fraction=fraction)
    found = our_hv(plan, windows, dispersion).ellipticity
    np.testing.assert_allclose(found.value, np.abs(truth.ellipticity), rtol=0.08)
    np.testing.assert_array_equal(found.reason, reason)
    assert np.all(found.std >= 0.05 * found.value)


@pytest.mark.parametrize(
    "hv", [{"min_frequency_hz": 50}, {"peak_range_hz": (5, 2)}, {"peak_range_hz": (50, 60)}]
)
def test_impossible_ranges_are_refused(hv):
    with pytest.raises(ValidationError, match="max_frequency_hz"):
        Settings(hv=hv)


def through(*points):
    hz, ratio = np.log(points).T
    return np.exp(np.interp(np.log(np.maximum(BINS_HZ, 1e-3)), hz, ratio))


#: Tilt noise, as on a geophone: it never falls to half its height below its top.
HUMP = through((0.2, 6), (0.3, 6.2), (0.45, 8.8), (0.8, 8), (1.4, 1), (25, 1))


def test_a_clear_peak_is_f0_though_an_unclear_one_lies_below():
    shape = HUMP * resonance(3.1, 6, 0.15)
    results = analyse(noise_windows([1, shape, shape], 80))
    hump, peak = results.peaks[0].every
    assert (results.f0_hz, results.clear_f0_hz) == pytest.approx((3.1, 3.1), rel=0.03)
    assert (peak.verdict, peak.f0_hz) == ("clear", results.f0_hz)
    assert 0.4 < hump.f0_hz < 0.8
    assert hump.verdict.startswith("unclear: fails clarity i,")


def test_an_unclear_f0_is_marked_and_not_handed_on():
    results = analyse(noise_windows([1, HUMP, HUMP], 80))
    assert 0.4 < results.f0_hz < 0.8
    assert not results.f0_clear
    assert math.isnan(results.clear_f0_hz)
    assert results.f0_words.endswith("(unclear)")


def test_a_peak_below_a_taller_one_is_judged_as_if_alone():
    low, both = resonance(3, 4, 0.12), resonance(3, 4, 0.12) * resonance(14, 12, 0.12)
    alone, under = (analyse(noise_windows([1, s, s])).peaks[0] for s in (low, both))
    assert under.windows_f0_count == 40
    assert under.windows_f0_std_hz == pytest.approx(alone.windows_f0_std_hz, rel=0.2)
    assert [peak.verdict for peak in under.every] == ["clear", "clear"]


def test_the_array_takes_the_resonance_that_most_stations_share():
    one, other, shared, high = (resonance(hz, 8, 0.15) for hz in (0.9, 1.4, 6, 14))
    own = [one * shared, other * shared, shared, high]
    results = analyse(noise_windows([shape for h in own for shape in (1, h, h)]))
    assert [peak.f0_hz for peak in results.peaks] == pytest.approx([0.9, 1.4, 6, 14], rel=0.06)
    assert results.clear_f0_hz == pytest.approx(6, rel=0.03)
    assert len(results.f0_peaks) == 3
    assert results.one_dimensional is False


def test_a_clear_peak_of_one_station_does_not_displace_the_lower_one_of_the_array():
    broad = through((0.2, 3), (1, 3), (1.9, 4.4), (2, 5), (2.1, 4.4), (3.2, 4.2), (5, 1), (25, 1))
    own = [broad * resonance(14, 8, 0.1), broad, broad]
    windows = noise_windows([shape for h in own for shape in (1, h, h)], 80)
    first = analyse(windows).peaks[0]
    assert (first.f0_hz, first.clear) == (pytest.approx(2, rel=0.1), False)
    assert [(round(peak.f0_hz), peak.clear) for peak in first.others] == [(14, True)]


def test_joined_set_ups_give_what_one_array_would():
    windows = noise_windows([s for hz in (2, 2.1, 5) for s in (1, resonance(hz), resonance(hz))])
    whole, coarse = analyse(windows), analyse(windows, min_frequency_hz=0.5)
    joined = joined_hv([(whole, [0]), (coarse, [1, 2])])
    assert joined.f0_hz == pytest.approx(whole.f0_hz, rel=0.01)
    assert np.isnan(joined.hv[1:, whole.frequency_hz < 0.5]).all()
    inside = (whole.frequency_hz > 0.51) & (whole.frequency_hz < 20)
    np.testing.assert_allclose(joined.hv[:, inside], whole.hv[:, inside], rtol=0.03)


@pytest.mark.parametrize("reach", [0, 1, 5, 33, 49, 200])
def test_the_highest_within_a_reach(reach):
    rows = np.random.default_rng(0).normal(size=(3, 50))
    plain = [[row[max(i - reach, 0) : i + reach + 1].max() for i in range(50)] for row in rows]
    np.testing.assert_array_equal(_highest_within(rows, reach), plain)
