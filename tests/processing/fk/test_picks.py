import numpy as np
import pytest

from groundhum.processing.results.curves import Reason
from groundhum.processing.simulation.layouts import layout, stations_at
from groundhum.processing.simulation.scenario import Scenario
from groundhum.processing.simulation.sites import SITES, random_site
from groundhum.processing.simulation.sources import ISOTROPIC, dominant_sector, plane_waves
from support.fk import simulate

BAND = {"min_frequency_hz": 1.5, "max_frequency_hz": 20, "frequency_count": 40, "window_s": 30}


def errors(results, truth):
    """The relative errors of all valid picks of one wave type."""
    found = []
    for curve in results.curves:
        if curve.component not in ("north", "east"):
            wanted = truth.love_m_s if curve.component == "transverse" else truth.rayleigh_m_s
            found += list(np.abs(curve.velocity_m_s / wanted - 1)[curve.valid])
    return np.array(found)


@pytest.mark.parametrize(
    ("name", "count", "site", "sources"),
    [
        ("circle", 7, SITES["soft"], plane_waves(75)),
        ("circle", 12, random_site(12), ISOTROPIC),
        ("spiral", 10, random_site(10), dominant_sector(200)),
        ("L", 11, random_site(11), plane_waves(20, 260)),
        ("random", 9, random_site(9), dominant_sector(310)),
    ],
)
def test_valid_picks_are_right_and_need_the_main_fit(name, count, site, sources):
    stations = layout(name, count, 80)
    scenario = Scenario(stations, site, 50, count, rayleigh_from=sources, love_from=sources)
    recording, truth = simulate(scenario, 600, **BAND)
    found = errors(recording.results(rayleigh=truth.rayleigh_m_s, love=truth.love_m_s), truth)
    assert len(found) >= 50
    assert found.max() <= 0.09
    assert not any(curve.valid.any() for curve in recording.results().curves)


def test_three_stations_resolve_a_narrow_band():
    triangle = stations_at(np.array([[0, 0], [30, 0], [15, 26]]))
    scenario = Scenario(triangle, SITES["m21"], 50, rayleigh_from=plane_waves(140))
    recording, truth = simulate(scenario, 600, methods=("cvfk", "capon"), **BAND)
    results = recording.results(rayleigh=truth.rayleigh_m_s)
    for curve in (results.curve("cvfk"), results.curve("capon")):
        assert 2 <= curve.valid.sum() <= 8
        assert np.abs(curve.velocity_m_s / truth.rayleigh_m_s - 1)[curve.valid].max() < 0.05


@pytest.fixture(scope="module")
def one_wave():
    scenario = Scenario(
        layout("circle", 12, 80), SITES["m21"], 50, alpha=1, rayleigh_from=plane_waves(140)
    )
    return simulate(scenario, 600, methods=("cvfk", "capon", "rtbf"), **BAND)


def test_each_component_answers_to_its_own_wave(one_wave):
    results = one_wave[0].results(rayleigh=one_wave[1].rayleigh_m_s)
    for method in ("cvfk", "rtbf"):
        assert results.curve(method, "radial").valid.sum() > 10
        assert not results.curve(method, "transverse").valid.any()


def test_the_main_fit_vetoes_but_moves_nothing(one_wave):
    recording, truth = one_wave
    confirmed = recording.results(rayleigh=truth.rayleigh_m_s).curve("capon")
    refuted = recording.results(rayleigh=0.8 * truth.rayleigh_m_s).curve("capon")
    np.testing.assert_array_equal(refuted.velocity_m_s, confirmed.velocity_m_s)
    assert confirmed.valid.sum() > 10
    assert (refuted.reason[confirmed.valid] == Reason.METHODS_DISAGREE).all()


def test_agreement_does_not_lift_the_limit_of_resolution(one_wave):
    recording, truth = one_wave
    results = recording.results(rayleigh=truth.rayleigh_m_s)
    curve = results.curve("cvfk")
    unresolved = 2 * np.pi * truth.frequency_hz / curve.velocity_m_s < 0.35 * results.limits.k_min
    assert (unresolved & (np.abs(curve.velocity_m_s / truth.rayleigh_m_s - 1) < 0.05)).any()
    assert not curve.valid[unresolved].any()
    assert curve.reason[0] == Reason.BEYOND_RESOLUTION


@pytest.mark.parametrize("reason", [Reason.HIGHER_MODE, Reason.MACHINE_TONE, Reason.UNCERTAIN])
def test_the_main_fits_reason_is_passed_on(one_wave, reason):
    recording, truth = one_wave
    within = recording.results(rayleigh=truth.rayleigh_m_s).curve("capon").valid
    assert (recording.results(reason=reason).curve("capon").reason[within] == reason).all()


@pytest.mark.parametrize(("love", "valid"), [(0.7, True), (1.15, False), (np.nan, False)])
def test_north_may_lie_anywhere_between_the_two_waves(one_wave, love, valid):
    recording, truth = one_wave
    within = recording.results(rayleigh=truth.rayleigh_m_s).curve("cvfk", "north")
    results = recording.results(rayleigh=1.3 * within.velocity_m_s, love=love * within.velocity_m_s)
    assert within.valid.sum() > 10
    assert (results.curve("cvfk", "north").valid[within.valid] == valid).all()


def test_a_higher_mode_that_takes_over_is_not_valid():
    scenario = Scenario(
        layout("spiral", 12, 80),
        SITES["m21"],
        50,
        rayleigh_from=plane_waves(10),
        rayleigh_higher=(lambda f: 0.95 * (f > 8),),
    )
    recording, truth = simulate(scenario, 600, methods=("capon",), **BAND)
    curve = recording.results(rayleigh=truth.rayleigh_m_s).curve("capon")
    higher = np.abs(curve.velocity_m_s / truth.rayleigh_higher_m_s - 1) < 0.03
    apart = higher & (truth.rayleigh_higher_m_s > 1.25 * truth.rayleigh_m_s)
    assert apart.sum() >= 4
    assert not curve.valid[apart].any()
    assert curve.valid[truth.frequency_hz < 8].sum() >= 5


def test_a_higher_mode_that_rules_only_radial_motion_is_not_valid():
    sources, stations = dominant_sector(200), layout("spiral", 12, 150)
    scenario = Scenario(
        stations, random_site(0, 60), 50, alpha=0.8, rayleigh_from=sources, rayleigh_higher=(0.5,)
    )
    recording, truth = simulate(scenario, 600, methods=("rtbf",), **BAND)
    curve = recording.results(rayleigh=truth.rayleigh_m_s).curve("rtbf")
    too_fast = curve.velocity_m_s > 1.3 * truth.rayleigh_m_s
    assert (
        too_fast & (np.abs(curve.velocity_m_s / truth.rayleigh_higher_m_s - 1) < 0.05)
    ).sum() > 5
    assert not curve.valid[too_fast].any()
