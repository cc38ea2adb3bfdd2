import numpy as np
import pytest

from groundhum.processing.spac.model import equivalent_radii, love_rings, mix, rayleigh_rings


def over_the_area(inner, outer):
    nodes, weights = np.polynomial.legendre.leggauss(80)
    radii = inner + (outer - inner) * (nodes + 1) / 2
    return radii, weights * radii / np.sum(weights * radii)


@pytest.mark.parametrize(("inner", "outer"), [(0, 12), (10, 17), (40, 41), (25, 25)])
@pytest.mark.parametrize("k_rayleigh", [0.002, 0.07, 0.6])
def test_ring_formulas_equal_the_integral_over_plane_waves(inner, outer, k_rayleigh):
    k_love, alpha = 1.3 * k_rayleigh, 0.3
    radii, shares = over_the_area(inner, outer)
    angle = (np.arange(400) + 0.5) * np.pi / 400

    def average(k, projection):
        return shares @ (np.cos(k * radii[:, None] * np.cos(angle)) * projection).mean(axis=1)

    along, across = 2 * np.cos(angle) ** 2, 2 * np.sin(angle) ** 2
    expected = [
        average(k_rayleigh, 1),
        alpha * average(k_rayleigh, along) + (1 - alpha) * average(k_love, across),
        alpha * average(k_rayleigh, across) + (1 - alpha) * average(k_love, along),
    ]
    ring = np.full((1, 3), float(inner)), np.full((1, 3), float(outer))
    waves = rayleigh_rings(np.array(k_rayleigh), *ring), love_rings(np.array(k_love), *ring)
    tolerance = 5e-4 if inner == outer else 1e-9
    np.testing.assert_allclose(mix(*waves, np.array(alpha))[0], expected, atol=tolerance)


@pytest.mark.parametrize("limits", [(0, 12), (10, 17), (40, 41)])
def test_equivalent_radii_of_an_evenly_filled_ring_are_its_own(limits):
    radii, shares = over_the_area(*limits)
    mean = shares @ radii
    std = np.sqrt(shares @ (radii - mean) ** 2)
    np.testing.assert_allclose(equivalent_radii(mean, std), limits, atol=1e-5)
