import numpy as np
import pytest
from disba import DispersionError, Ellipticity, PhaseDispersion
from scipy.optimize import brentq

from groundhum.processing.forward import modes as forward
from groundhum.processing.results.layered_model import LayeredModel, layered, power_law
from groundhum.processing.simulation.sites import SITES, random_site
from support.reference import dataset

FREQUENCY_HZ = np.geomspace(1, 30, 20)
MODELS = [SITES["m21"], SITES["reversal"], SITES["pulheim-d"], *map(random_site, range(5))]


def in_km(model):
    return [column / 1000 for column in model.columns]


def by_disba(model, wave, mode):
    """disba's own search, with a step of 5 cm/s."""
    curve = PhaseDispersion(*in_km(model), dc=5e-5)(1 / FREQUENCY_HZ[::-1], mode, wave)
    missing = np.full(len(FREQUENCY_HZ) - len(curve.velocity), np.nan)
    return np.append(missing, 1000 * curve.velocity[::-1])


@pytest.mark.parametrize("mode", [0, 1])
@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_both_steps_find_disbas_roots(wave, mode):
    for model in MODELS:
        expected = by_disba(model, wave, mode)
        for step, tolerance in ((forward.FINE, 1e-5), (forward.COARSE, 5e-4)):
            found = forward.phase_velocity(model, FREQUENCY_HZ, wave, mode, step)
            # disba steps over a root that lies within its step of the cut-off.
            unseen = np.isnan(expected) & (found > model.vs_m_s[-1] - 0.05)
            np.testing.assert_allclose(found[~unseen], expected[~unseen], rtol=tolerance)


def test_crowded_love_modes_keep_their_numbers():
    """At 60 periods in the layer, the first modes lie within 0.01% of one another."""
    (h, _, slow, light), (_, _, fast, heavy) = rows = (200, 400, 200, 1800), (0, 2000, 1000, 2400)
    omega = 2 * np.pi * 60.0

    def closed_form(c, mode):
        inside, below = np.sqrt(slow**-2 - c**-2), np.sqrt(c**-2 - fast**-2)
        ratio = heavy * fast**2 * below / (light * slow**2 * inside)
        return omega * h * inside - np.arctan(ratio) - mode * np.pi

    for mode in range(3):
        expected = brentq(closed_form, slow + 1e-9, fast, args=(mode,))
        found = forward.phase_velocity(layered(rows), np.array([60.0]), "love", mode)
        assert found == pytest.approx(expected, rel=1e-6)


def test_ellipticity_is_disbas_and_retrograde_on_a_half_space():
    for model in MODELS:
        velocity = forward.phase_velocity(model, FREQUENCY_HZ[:15], "rayleigh")
        found = forward.ellipticity(model, FREQUENCY_HZ[:15], velocity)
        expected = Ellipticity(*in_km(model), dc=2e-4)(1 / FREQUENCY_HZ[:15]).ellipticity
        np.testing.assert_allclose(np.arctan(found), np.arctan(expected), atol=2e-3)
    poisson_solid = layered([(10, 3**0.5 * 500, 500, 2000)] * 2)
    ratio = forward.fundamental_ellipticity(poisson_solid, FREQUENCY_HZ)
    np.testing.assert_allclose(ratio, 0.6813, atol=2e-3)


def test_a_model_without_a_root_is_nan_and_spares_its_neighbours():
    leaky = layered([(25, 2000, 1000, 2500), (0, 500, 200, 1900)])
    with pytest.raises(DispersionError):
        by_disba(leaky, "love", 0)
    stack = LayeredModel(*map(np.stack, zip(leaky.columns, SITES["m21"].columns, strict=True)))
    found = forward.phase_velocity(stack, FREQUENCY_HZ, "love")
    assert np.isnan(found[0]).all()
    np.testing.assert_allclose(found[1], by_disba(SITES["m21"], "love", 0), rtol=1e-5)


def test_m21_is_sesames_model():
    rows = np.genfromtxt(
        dataset("sesame-m21") / "reference.csv", delimiter=",", names=True, dtype=None
    )
    for wave in ("rayleigh", "love"):
        points = rows[rows["wave"] == wave]
        found = forward.phase_velocity(SITES["m21"], points["frequency_hz"].copy(), wave)
        np.testing.assert_allclose(found, points["velocity_m_s"], rtol=2e-3)
    assert SITES["m21"].average_vs() == pytest.approx(230.8, abs=0.05)


def test_extremes_lie_between_the_frequencies():
    coarse = np.geomspace(1, 8, 14)
    singular = np.tan(np.pi / 2 + np.log(coarse / 2.1) * (np.pi / 2) / np.log(3.9 / 2.1))
    smooth = 1 + 0.5 * np.cos(np.pi * np.log(coarse / 1.9) / np.log(4.4 / 1.9))
    peak, trough = forward.ellipticity_extremes(coarse, np.array([singular, smooth]))
    np.testing.assert_allclose(peak, [2.1, 1.9], rtol=0.015)
    np.testing.assert_allclose(trough, [3.9, 4.4], rtol=0.015)


def test_power_law_layers_keep_the_travel_time():
    edges_m = np.array([0.0, 3, 20, 90])
    depth_m = np.arange(0.0005, 90, 0.001)
    assert np.sum(np.diff(edges_m) / power_law(edges_m, 0.25)) == pytest.approx(
        np.sum(0.001 / depth_m**0.25), rel=1e-4
    )


def test_cutting_a_model_makes_that_layer_the_half_space():
    cut = SITES["soft"].down_to(10)
    assert cut.thickness_m.tolist() == [6, 0, 0, 0]
    assert cut.vs_at(np.array([5.0, 6, 500])).tolist() == [160, 240, 240]
    assert cut.average_vs() == pytest.approx(30 / (6 / 160 + 24 / 240))
