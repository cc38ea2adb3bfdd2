"""The likelihood of the coherencies, against random fields of plane waves."""

import numpy as np

from groundhum.processing.setups.plane_waves import _KD, _principal_axes


def test_the_mean_and_covariance_are_those_of_a_wave_from_any_direction():
    pairs = np.array([1, 0.3 + 0.5j, -0.2 + 0.1j, -0.6j])
    spread, real_axes, imaginary_axes, mean = _principal_axes(tuple(pairs))
    ways = np.exp(2j * np.pi * np.arange(360) / 360)
    for step in (10, 60, 100):
        rho = np.exp(1j * _KD[step] * (pairs * ways[:, None]).real)
        along = np.hstack([rho.real @ real_axes[step], rho.imag @ imaginary_axes[step]])
        np.testing.assert_allclose(along.mean(axis=0), mean[step, 0], atol=1e-9)
        np.testing.assert_allclose(np.cov(along.T, bias=True), np.diag(spread[step, 0]), atol=1e-9)
