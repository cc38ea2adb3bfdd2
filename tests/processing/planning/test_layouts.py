from itertools import pairwise

import numpy as np
import pytest
from scipy.special import j0, j1

from groundhum.config.limits import MIN_SPACING_M
from groundhum.config.settings import Settings
from groundhum.processing.array.geometry import Geometry
from groundhum.processing.planning.layouts import proposals
from groundhum.processing.planning.needs import RoughCurve, needed_band, recording_s

CURVE = RoughCurve.of_vs30(250)


def planned(count, band=(7, 90), **more):
    return proposals([f"S{n}" for n in range(count)], band, Settings(), CURVE, **more)


@pytest.mark.parametrize("band", [(7, 90), (30, 45), (1, 9), (100, 900)])
@pytest.mark.parametrize("count", [2, 3, 4, 5, 7, 12, 40])
def test_the_set_ups_span_the_band_and_none_is_a_lattice(count, band):
    found = planned(count, band)
    bands = [each.wavelengths_m for each in found]
    assert bands[0][1] >= 0.99 * band[1]
    assert bands[-1][0] <= 1.02 * band[0]
    assert all(smaller[1] >= 0.98 * larger[0] for larger, smaller in pairwise(bands))
    for each in found:
        geometry = Geometry(each.positions_m)
        assert geometry.aperture_m == pytest.approx(each.aperture_m, abs=0.02)
        assert geometry.min_spacing_m > MIN_SPACING_M
        if 2 < count < 20:
            offsets = geometry.offsets_m @ [1, 1j]
            apart = np.abs(offsets[:, None] - np.r_[offsets, -offsets])
            assert np.sort(apart, axis=1)[:, 1].min() > 0.002 * each.aperture_m
            breadth, length = np.linalg.svd(geometry.centred_m)[1][::-1]
            assert breadth > 0.5 * length


def test_more_sensors_take_fewer_set_ups():
    assert [len(planned(count)) for count in (2, 3, 4, 7)] == [6, 4, 2, 1]


def test_a_rover_goes_round_the_sensor_that_stays():
    found = planned(2, origin_m=np.array([5e5, 6e6]))
    assert all(each.positions_m[0].tolist() == [5e5, 6e6] for each in found)
    axes = np.sort([Geometry(each.positions_m).azimuths_rad[0] % np.pi for each in found])
    assert np.diff(axes, append=axes[0] + np.pi).max() < np.radians(50)


def test_a_finer_vs30_needs_shorter_waves_and_a_depth_longer_ones():
    usual = needed_band(Settings(), CURVE)
    assert needed_band(Settings(target={"vs30_precision": 0.02}), CURVE)[0] < usual[0] / 2
    assert needed_band(Settings(target={"depth_m": 200}), CURVE)[1] == 600


def test_the_time_gives_a_pair_the_precision_in_random_draws():
    settings, distance_m, wavelength_m = Settings(), 100, 300
    pair = Geometry(np.array([[0, 0], [distance_m, 0.0]]))
    seconds = recording_s(pair, wavelength_m, settings, CURVE)
    spectra = round(seconds * 2 * settings.analysis.bandwidth * CURVE.at(300) / wavelength_m)
    kr = 2 * np.pi * distance_m / wavelength_m
    rho = 0.8 * j0(kr)
    # The real and imaginary part of each spectrum are two draws.
    a, noise = np.random.default_rng(1).standard_normal((2, 600, 2 * spectra))
    b = rho * a + np.sqrt(1 - rho**2) * noise
    measured = (a * b).sum(1) / np.sqrt((a * a).sum(1) * (b * b).sum(1))
    assert 1.645 * measured.std() / (0.8 * kr * j1(kr)) == pytest.approx(0.05, rel=0.1)
