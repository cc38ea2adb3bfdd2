import math

import numpy as np
import pytest
from scipy.special import j0

from groundhum.processing.array.geometry import Geometry
from groundhum.processing.array.response import (
    aliasing_curves,
    array_limits,
    response,
    response_map,
)
from support.reference import dataset


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(0, 100, (count, 2))


def circle(count, radius):
    angles = np.arange(count) * 2 * np.pi / count
    return radius * np.column_stack([np.sin(angles), np.cos(angles)])


def test_limits_of_wghs_are_geopsys():
    positions = np.loadtxt(dataset("wghs-c50") / "stations.txt", usecols=(1, 2))
    limits = array_limits(Geometry(positions))
    assert limits.k_min == pytest.approx(0.103076, rel=0.02)
    assert limits.k_max == pytest.approx(0.246412, rel=0.02)


def test_a_dense_circle_responds_as_j0_squared():
    geometry, k = Geometry(circle(60, 20)), np.linspace(0, 1, 50)
    power = response(geometry, np.outer(k, [0.6, 0.8]))
    np.testing.assert_allclose(power, j0(20 * k) ** 2, atol=1e-5)
    # J₀(1.1264)² = 0.5
    assert array_limits(geometry).k_min == pytest.approx(2 * 1.1264 / 20, rel=0.01)


def test_the_map_runs_north_then_east():
    axis, power = response_map(Geometry(np.array([[0.0, 0], [10, 0]])), 0.5, size=11)
    np.testing.assert_allclose(power, np.tile(np.cos(5 * axis) ** 2, (11, 1)), atol=1e-6)


def test_limits_scale_with_the_layout_and_ignore_its_place_and_turn():
    positions = scattered(9)
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    own, moved = (array_limits(Geometry(p)) for p in (positions, 10 * positions[::-1] @ turn + 5e6))
    for name in ("k_min", "k_max", "k_search"):
        assert 10 * getattr(moved, name) == pytest.approx(getattr(own, name), rel=0.01)


def test_the_search_of_a_regular_grid_stops_at_its_nyquist_wavenumber():
    grid = np.stack(np.meshgrid(*[np.arange(6) * 10.0] * 2), axis=-1).reshape(-1, 2)
    assert 0.9 * math.pi / 10 < array_limits(Geometry(grid)).k_search <= math.pi / 10


@pytest.mark.parametrize("count", [3, 4, 5, 12, 50, 200])
def test_any_number_of_stations_resolves_some_wavelengths(count):
    geometry = Geometry(circle(3, 50) if count == 3 else scattered(count, seed=count))
    limits = array_limits(geometry)
    assert not limits.collinear
    assert geometry.min_spacing_m < limits.shortest_wavelength_m < limits.longest_wavelength_m
    assert 0.5 < limits.longest_wavelength_m / geometry.aperture_m < 4


def test_a_line_has_limits_along_itself():
    line = np.outer(np.arange(12) * 5.0, [0.6, 0.8])
    limits = array_limits(Geometry(line))
    assert limits.collinear
    assert limits.k_min == pytest.approx(0.886 * 2 * math.pi / 60, rel=0.01)
    assert limits.shortest_wavelength_m == pytest.approx(10, rel=0.06)


def test_two_stations_on_one_spot_leave_the_limits_finite():
    limits = array_limits(Geometry(np.repeat(circle(5, 30), 2, axis=0)))
    assert limits.k_min == pytest.approx(array_limits(Geometry(circle(5, 30))).k_min, rel=0.03)
    assert 0 < limits.k_search < math.inf


def test_aliasing_curves_put_half_a_wavelength_in_each_spacing():
    limits = array_limits(Geometry(np.array([[0.0, 0], [30, 0], [0, 40]])))
    curves = aliasing_curves(limits, np.array([1.0, 2.0]))
    np.testing.assert_allclose(curves, [[60, 120], [80, 160], [100, 200]])
