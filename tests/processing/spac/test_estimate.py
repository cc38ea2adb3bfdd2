from dataclasses import replace
from functools import cache, reduce
from operator import add

import numpy as np
import pytest

from groundhum.config.settings import Settings
from groundhum.daemon.files.archive import open_archive
from groundhum.processing.array.plan import make_plan
from groundhum.processing.block import compute_block
from groundhum.processing.estimate import estimate
from groundhum.processing.results.curves import Curve, Dispersion, Reason
from groundhum.processing.simulation.faults import Dropout
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.spac.estimate import mspac
from groundhum.processing.spac.sums import ring_sums
from groundhum.processing.spectra.transform import transform
from support.reference import dataset

STATIONS = layout("spiral", 12, 80)
# Wavelengths from about the aperture down to twice the least spacing.
RESOLVED = {"min_frequency_hz": 5, "max_frequency_hz": 13, "frequency_count": 12}
PAPER = {"bandwidth": 0.1, "window_periods": 40, "velocity_step_m_s": 10}


@cache
def summed(alpha=0.5, seconds=1500, stations=STATIONS, mspac=(), noise=0.05, faults=()):
    """The plan, its ring sums, and the truth as a guide."""
    plan = make_plan(Settings(analysis=RESOLVED, mspac=dict(mspac)), stations)
    scenario = Scenario(stations, SITES["soft"], 40, alpha=alpha, noise=noise, faults=faults)
    simulator, left_out = Simulator(scenario), np.zeros((len(stations), 2), dtype=bool)
    windows = (
        simulator.window(scenario.start_ns + second * 10**9, plan.window_s)
        for second in range(0, seconds, 15)
    )
    sums = reduce(add, (ring_sums(plan, transform(plan, window), left_out) for window in windows))
    truth = simulator.truth(plan.frequency_hz)
    curves = [
        Curve(values, 0 * values, np.zeros(len(values), dtype=np.int8))
        for values in (truth.rayleigh_m_s, truth.love_m_s, truth.love_fraction)
    ]
    return plan, sums, Dispersion(plan.frequency_hz, *curves, None, None)


def off(truth, factor, reason=Reason.VALID):
    """A guide whose values are all wrong by a factor."""
    curves = {
        name: Curve(curve.value * factor, curve.std, curve.reason + np.int8(reason))
        for name in ("rayleigh", "love", "love_fraction")
        for curve in [getattr(truth, name)]
    }
    return replace(truth, **curves)


def assert_recovered(found, truth, tolerance=0.03):
    np.testing.assert_allclose(found.rayleigh.value, truth.rayleigh.value, rtol=tolerance)
    np.testing.assert_allclose(found.love.value, truth.love.value, rtol=tolerance)
    np.testing.assert_allclose(found.love_fraction.value, truth.love_fraction.value, atol=0.05)


@pytest.mark.parametrize("alpha", [0.2, 0.5, 0.8])
def test_an_isotropic_field_is_recovered_from_a_guide_that_is_8_percent_off(alpha):
    plan, sums, truth = summed(alpha)
    found, _ = mspac(plan, sums, off(truth, 1.08))
    assert_recovered(found, truth)
    assert (found.rayleigh.reason == Reason.METHODS_DISAGREE).all()


def test_error_bars_match_the_errors_and_the_fit_the_autocorrelations():
    plan, sums, truth = summed()
    found, rings = mspac(plan, sums, truth)
    for name in ("rayleigh", "love", "love_fraction"):
        curve = getattr(found, name)
        assert curve.valid.mean() > 0.8
        errors = (curve.value - getattr(truth, name).value) / curve.std
        assert 0.2 < np.sqrt(np.mean(errors**2)) < 1.6
    assert np.sqrt(np.mean((rings.mean - rings.fitted) ** 2)) < 0.025
    sections = found.sections
    np.testing.assert_allclose(sections.rayleigh.min(axis=1), sections.alpha.min(axis=1), rtol=1e-4)
    least = sections.velocity_m_s[sections.love.argmin(axis=1)]
    np.testing.assert_allclose(least, truth.love.value, rtol=0.04)


def test_heavy_noise_and_missing_stations_do_not_bias_it():
    faults = (Dropout(1), Dropout(4, "NE"), Dropout(7, start_s=600))
    plan, sums, truth = summed(noise=0.3, faults=faults)
    assert_recovered(mspac(plan, sums, truth)[0], truth)


def test_the_papers_own_search_is_right_to_a_step_on_thin_rings():
    settings = (*PAPER.items(), ("refine", False))
    plan, sums, truth = summed(0.5, 900, layout("circle", 7, 30), settings, noise=0.01)
    found, rings = mspac(plan, sums, off(truth, np.nan, Reason.NO_DATA))
    np.testing.assert_allclose(rings.mean, sums.ratio / sums.windows)
    for steps in (found.rayleigh.value / 10, found.love.value / 10, found.love_fraction.value * 20):
        np.testing.assert_allclose(steps, np.rint(steps), atol=1e-9)
    np.testing.assert_allclose(found.misfit, found.sections.rayleigh.min(axis=1), rtol=1e-4)
    for wave, true in ((found.rayleigh, truth.rayleigh), (found.love, truth.love)):
        assert np.median(np.abs(wave.value - true.value)) < 5


def test_a_guide_on_an_alias_or_without_a_value_gives_nothing_valid():
    plan, sums, truth = summed()
    assert not mspac(plan, sums, off(truth, 0.5))[0].rayleigh.valid.any()
    found, _ = mspac(plan, sums, off(truth, np.nan, Reason.MACHINE_TONE))
    assert (found.love.reason == Reason.MACHINE_TONE).all()
    assert_recovered(found, truth)


def test_verticals_alone_give_only_rayleigh_waves():
    plan, sums, truth = summed(seconds=600, faults=tuple(Dropout(s, "NE") for s in range(12)))
    found, _ = mspac(plan, sums, truth)
    np.testing.assert_allclose(found.rayleigh.value, truth.rayleigh.value, rtol=0.03)
    assert np.isnan(found.love.value).all()
    assert (found.love_fraction.reason == Reason.NO_DATA).all()


@pytest.mark.parametrize(
    "case",
    [{"seconds": 15}, {"seconds": 60, "stations": stations_at(np.outer([0, 5, 12, 30], [1, 0]))}],
    ids=["one window", "a line of stations"],
)
def test_without_rings_to_fit_there_is_no_value(case):
    found, _ = mspac(*summed(**case))
    assert (found.rayleigh.reason == Reason.NO_DATA).all()
    assert np.isnan(found.rayleigh.value).all()


@pytest.mark.parametrize("name", ["wghs-c50", "sesame-m21"])
def test_valid_values_of_real_recordings_are_right(name):
    folder = dataset(name)
    archive = open_archive([folder / "waveforms"], station_file=next(folder.glob("stations.*")))
    plan = make_plan(Settings(fk={"methods": []}), archive.stations)
    found = estimate(plan, [compute_block(plan, archive, b) for b in archive.blocks(plan)]).mspac
    reference = np.genfromtxt(folder / "reference.csv", delimiter=",", names=True, dtype=None)
    errors = []
    for wave in ("rayleigh", "love"):
        points, curve = reference[reference["wave"] == wave], getattr(found, wave)
        true = np.interp(
            found.frequency_hz, points["frequency_hz"], points["velocity_m_s"], np.nan, np.nan
        )
        error = np.abs(curve.value / true - 1) / points["tolerance"][0]
        errors.extend(error[curve.valid & np.isfinite(true)])
    assert len(errors) >= 25
    assert np.mean(np.array(errors) > 2) <= 0.03
