"""Valid points against the truth, where the curve's shape cannot tell which mode it follows."""

from dataclasses import replace

import numpy as np
import pytest

from groundhum.config.sections.analysis import AnalysisSettings
from groundhum.config.settings import Settings
from groundhum.processing.array.plan import make_plan
from groundhum.processing.estimate import analyse, estimate
from groundhum.processing.forward.modes import phase_velocity
from groundhum.processing.inversion.invert import invert
from groundhum.processing.results.curves import Reason
from groundhum.processing.results.layered_model import layered
from groundhum.processing.simulation.forces import scatter_forces
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.simulator import Simulator
from groundhum.processing.simulation.sites import SITES
from groundhum.processing.simulation.sources import Sector
from groundhum.processing.validity.curves import curves_of
from support import scoring
from support.reference import dataset
from support.sweep import recorded_blocks

CRUST = layered(
    [(3.5, 700, 340, 1900), (11, 1500, 145, 1750), (20, 1600, 300, 1950), (0, 1700, 700, 2150)]
)
SETTINGS = Settings(
    analysis=AnalysisSettings(min_frequency_hz=2, max_frequency_hz=16), inversion={"models": 40_000}
)


def recorded(scenario, settings=SETTINGS, minutes=20):
    plan = make_plan(settings, scenario.stations)
    return plan, recorded_blocks(plan, Simulator(scenario), minutes)


@pytest.fixture(scope="module")
def crust():
    stations = layout("random", 11, 70, seed=4)
    positions_m = np.array([(station.x_m, station.y_m) for station in stations])
    forces = scatter_forces(Sector(distance_m=(100, 800)), positions_m, 400, 0.6, 1)
    quality = np.array([40.0, 20, 35, 70])
    return recorded(Scenario(stations, CRUST, 40, noise=0.03, forces=forces, layer_quality=quality))


@pytest.fixture(scope="module")
def analysis(crust):
    return analyse(*crust)


def test_over_a_crust_each_mode_gets_its_own_number(analysis):
    field = analysis.results.wavefield
    for mode in field.modes:
        true, curve = (
            phase_velocity(CRUST, field.frequency_hz, mode.wave, mode.number),
            mode.measured,
        )
        np.testing.assert_allclose(curve.value[curve.valid], true[curve.valid], rtol=0.1)
    counts = {(mode.wave, mode.number): mode.measured.valid.sum() for mode in field.modes}
    assert min(counts["rayleigh", 0], counts["love", 0]) > 12
    assert counts["rayleigh", 1] > 3
    assert counts["love", 1] > 5


def test_the_crust_is_recovered_layer_by_layer(analysis):
    site = invert(analysis.results, SETTINGS, None, [analysis.measurement])
    depth_m = np.array([1.5, 9, 22])
    median = np.interp(depth_m, site.profile.depth_m, site.profile.median_m_s)
    np.testing.assert_allclose(median, CRUST.vs_at(depth_m), rtol=0.15)
    assert site.vs30_m_s.value == pytest.approx(CRUST.average_vs(), rel=0.03)
    assert site.vs30_m_s.low < CRUST.average_vs() < site.vs30_m_s.high


def scaled(ground, factor):
    """With every Vs and depth times that."""
    members = ground.members.copy()
    members[:, 8:] += np.log(factor)
    return replace(ground, members=members)


def test_a_valid_point_is_the_measurement_and_not_the_model(crust, analysis):
    right = analysis.results.dispersion.love
    ours = estimate(*crust, scaled(analysis.ground, 1.05)).dispersion.love
    both = ours.valid & right.valid
    assert both.sum() > 10
    assert np.median(np.abs(ours.value / right.value - 1)[both]) < 0.01


def test_a_wrong_ground_withholds_points_and_lends_none_its_values(crust, analysis):
    curves = estimate(*crust, scaled(analysis.ground, 0.8)).dispersion
    for wave in ("rayleigh", "love"):
        curve, true = getattr(curves, wave), phase_velocity(CRUST, curves.frequency_hz, wave)
        assert curve.valid.sum() < 5
        np.testing.assert_allclose(curve.value[curve.valid], true[curve.valid], rtol=0.15)


def test_the_section_of_alpha_is_least_at_the_measured_share(analysis):
    curves = analysis.results.dispersion
    valid, sections = curves.love_fraction.valid, curves.sections
    least = sections.alpha_grid[np.nanargmin(sections.alpha[valid], axis=1)]
    assert valid.sum() > 15
    assert np.median(np.abs(1 - least - curves.love_fraction.value[valid])) < 0.05


def test_the_modes_fit_the_coherencies_that_are_shown(analysis):
    pairs = analysis.results.wavefield.coherencies
    assert np.nanstd(pairs.measured - pairs.fitted) < 0.25 * np.nanstd(pairs.measured)


def test_a_flat_ellipse_costs_only_the_rayleigh_curve_where_love_waves_are_guided():
    scenario = Scenario(layout("random", 9, 70, seed=1), SITES["soft"], 40, noise=0.03)
    analysis = analyse(*recorded(scenario, minutes=10))
    measured, plain = analysis.measurement, analysis.results.dispersion
    flat = replace(measured, polarisation=0.1 * measured.polarisation)
    curves = curves_of([flat], analysis.ground)
    assert curves.findings == ()
    assert set(curves.dispersion.rayleigh.reason[plain.rayleigh.valid]) == {Reason.HIGHER_MODE}
    np.testing.assert_array_equal(curves.dispersion.love.valid, plain.love.valid)


def test_a_one_metre_triangle_measures_waves_many_times_its_size():
    corners = stations_at(np.array([[0, 0], [1, 0], [0.5, 0.87]]))
    settings = Settings(analysis=AnalysisSettings(min_frequency_hz=3, max_frequency_hz=35))
    scenario = Scenario(corners, SITES["soft"], 100, noise=0.001)
    curves = estimate(*recorded(scenario, settings, 10)).dispersion
    true, curve = phase_velocity(SITES["soft"], curves.frequency_hz, "rayleigh"), curves.rayleigh
    assert curve.valid[curves.frequency_hz > 14].mean() > 0.8
    np.testing.assert_allclose(curve.value[curve.valid], true[curve.valid], rtol=0.1)


def test_whitehorse_keeps_its_right_points():
    folder = dataset("whitehorse")
    found = scoring.score(scoring.analyse(folder).dispersion, folder)
    assert found.found >= 0.9
    assert found.wrong == 0


def test_the_body_waves_of_rutford_are_named_and_give_no_number():
    results = scoring.analyse(dataset("rutford"))
    curves = results.dispersion
    assert [finding.kind for finding in results.findings] == ["not_surface_waves"]
    assert not (curves.rayleigh.valid | curves.love.valid | curves.love_fraction.valid).any()
    assert (curves.rayleigh.reason == Reason.NOT_A_SURFACE_WAVE).sum() > 5
    assert "not surface waves" in invert(results, Settings()).vs30_m_s.reason
